import csv
import json
import shutil
from pathlib import Path

import highspy
import openpyxl
import pandas as pd
import pytest

import mkarns as mk
from mkarns.files.results import require_room
from mkarns.results.columns import COLUMNS
from tests.studies import NASTY, ROOT, corridor, nasty_study, random_study, solved, true_optimum


def assert_same(one, other):
    assert (one.study, one.summary(), one.versions) == (other.study, other.summary(), other.versions)
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


@pytest.mark.parametrize(
    "make", [solved, lambda: mk.solve(nasty_study()), lambda: mk.evaluate(corridor(demand=[]), {})]
)
@pytest.mark.filterwarnings("ignore:plan.csv has only a header")
def test_a_result_loads_back_whole(tmp_path, make):
    result = make()
    assert_same(mk.load_result(mk.save_result(result, tmp_path)), result)
    assert (
        mk.load_plan(tmp_path / "plan.csv").to_numpy().tolist()
        == result.plan[["port", "asset", "units"]].to_numpy().tolist()
    )


def test_a_sweep_loads_back_whole(tmp_path):
    sweep = mk.sweep(corridor(), [0, 1000])
    for loaded, result in zip(
        mk.load_result(mk.save_result(sweep, tmp_path)).results, sweep.results, strict=True
    ):
        assert_same(loaded, result)


def test_names_stay_text_in_spreadsheets(tmp_path):
    mk.save_result(mk.solve(nasty_study()), tmp_path)
    with (tmp_path / "shortage.csv").open(encoding="utf-8-sig") as file:
        names = {row["commodity"] for row in csv.DictReader(file)}
    assert "'=1+1" in names
    assert not any(name.startswith(tuple("=+-@")) for name in names)
    cells = list(openpyxl.load_workbook(tmp_path / "result.xlsx")["shortage"]["C"])[1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NASTY}


def test_only_our_own_unchanged_files_are_replaced(tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    mk.save_result(solved(), tmp_path)
    mk.save_result(result := mk.solve(corridor()), tmp_path)
    (tmp_path / "plan.csv").write_text("edited")
    with pytest.raises(mk.InputError, match=r"plan\.csv: exists"):
        mk.save_result(solved(), tmp_path)
    assert [(tmp_path / name).read_text() for name in ("notes.csv", "plan.csv")] == ["mine", "edited"]
    assert_same(mk.load_result(tmp_path), result)
    for write in (mk.export_geojson, mk.export_mps):
        with pytest.raises(mk.InputError, match="did not write it"):
            write(corridor(), tmp_path / "notes.csv")


def test_a_failed_write_leaves_the_old_result(tmp_path, monkeypatch):
    mk.save_result(old := mk.solve(corridor()), tmp_path)
    before, real = sorted(tmp_path.iterdir()), Path.open

    def full_disk(path, *arguments, **options):
        if path.name == "new-9":
            raise OSError(28, "No space left on device")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", full_disk)
    with pytest.raises(mk.InputError, match="No space"):
        mk.save_result(solved(), tmp_path)
    assert sorted(tmp_path.iterdir()) == before
    assert mk.load_plan(tmp_path / "plan.csv")["port"].tolist() == old.plan["port"].tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 99', "upgrade mkarns"),
        ('"shortage_penalty": 100.0', '"shortage_penalty": 1', "fingerprint"),
        ('"objective": 3400', '"objective": 3000', "changed after it was saved"),
        ("{", "", "damaged"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, old, new, message):
    file = mk.save_result(mk.solve(corridor()), tmp_path) / "result.json"
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(mk.InputError, match=message):
        mk.load_result(file)


def test_geojson_holds_the_network_and_the_plan(tmp_path):
    features = json.loads(mk.export_geojson(mk.solve(corridor()), tmp_path / "plan.geojson").read_text())[
        "features"
    ]
    up = next(feature for feature in features if feature["properties"].get("id") == "up")
    assert (up["geometry"]["coordinates"], up["properties"]["units"]) == ([-93.9, 35], {"crane": 1})
    assert [
        feature["properties"]["tons"] for feature in features if feature["properties"].get("mode") == "barge"
    ] == [100]
    assert (
        len(json.loads(mk.export_geojson(corridor(), tmp_path / "plan.geojson").read_text())["features"])
        == 4 + 8
    )


def test_the_mps_file_solves_to_the_optimum_in_dollars(tmp_path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(mk.export_mps(random_study(1), tmp_path / "model.mps")))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(true_optimum(1), rel=1e-4)
    assert highs.getColByName("buy_0")[0] == highspy.HighsStatus.kOk


def test_files_stored_in_format_1_still_open(tmp_path):
    """These files are never regenerated. A new format gets a new folder, and a migration."""
    stored = ROOT / "tests" / "stored" / "format-1"
    study = mk.load(stored / "study.xlsx")
    assert study == corridor()
    result = mk.load_result(stored / "result.json")
    assert (result.study, result.objective, len(result.flows), result.plan["units"].tolist()) == (
        study,
        3400,
        7,
        [1, 1],
    )
    assert mk.load_result(stored / "sweep.json").table["objective"].tolist() == [4000, 3400]
    resumed = mk.solve(
        study, "benders", checkpoint=shutil.copy(stored / "run.checkpoint", tmp_path), max_iterations=1
    )
    assert resumed.iterations == 3


GATE = mk.Limit("gate", "tons", 150, destination="mill")


class Noting(mk.Strategy):
    """Plain Benders, which records one of the `rows` in each of its first iterations."""

    def __init__(self, *rows):
        super().__init__()
        object.__setattr__(self, "rows", rows)

    def search(self, run):
        rows = iter(self.rows)
        for _ in run.iterations():
            run.record(**next(rows, {}))
            run.evaluate(run.solve_master())


def format_of(folder):
    return json.loads((folder / "result.json").read_text())["format"]


def test_limits_are_saved_and_go_with_their_run(tmp_path):
    result = mk.solve(corridor().add(GATE))
    assert repr(result).endswith("invested, 1 of 1 limit reached, demand left unmet by 'gate')")
    assert_same(mk.load_result(mk.save_result(result, tmp_path)), result)
    assert format_of(tmp_path) == 3
    assert pd.read_csv(tmp_path / "limits.csv")["unmet_tons"].tolist() == pytest.approx([75])
    assert {"limits", "limit_use"} <= set(openpyxl.load_workbook(tmp_path / "result.xlsx").sheetnames)
    mk.save_result(mk.sweep(result.study, [0, 1000]), tmp_path)
    table = pd.read_csv(tmp_path / "limits.csv")
    assert table.iloc[:, :2].to_numpy().tolist() == [[0, "gate"], [1000, "gate"]]
    assert [path.name for path in tmp_path.glob("limit*")] == ["limits.csv"]
    mk.save_result(mk.solve(corridor()), tmp_path)
    assert (format_of(tmp_path), list(tmp_path.glob("limit*"))) == (1, [])


@pytest.mark.parametrize(
    ("name", "sweep"), [("limits.csv", False), ("limit_use.csv", False), ("limits.csv", True)]
)
def test_a_table_of_limits_in_the_way_is_found_before_the_solve(tmp_path, name, sweep):
    (tmp_path / name).write_text("mine")
    require_room(tmp_path, corridor(), sweep=sweep)
    with pytest.raises(mk.InputError, match=f"{name}: exists"):
        require_room(tmp_path, corridor().add(GATE), sweep=sweep)


@pytest.mark.parametrize(
    "values", [(3, 4), (0.1 + 0.2,), (True, False), (None,), ("007", None), (True, 2, "a")]
)
def test_a_strategys_own_column_loads_back_whole(tmp_path, values):
    result = mk.solve(corridor(), Noting(*({"mine": value} for value in values)))
    loaded = mk.load_result(mk.save_result(result, tmp_path))
    assert_same(loaded, result)
    assert format_of(tmp_path) == 3
    cells = [row["mine"] for row in json.loads(json.dumps(loaded.summary(), allow_nan=False))["history"]]
    assert cells == [*values, *[None] * (result.iterations - len(values))]
    assert isinstance(cells[0], bool) == isinstance(values[0], bool)


def test_a_strategys_own_names_and_text_stay_text(tmp_path):
    result = mk.solve(corridor(), Noting({name: name for name in NASTY}))
    assert_same(mk.load_result(mk.save_result(result, tmp_path)), result)
    with (tmp_path / "history.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["'=1+1"] == "'=1+1"
    for row in openpyxl.load_workbook(tmp_path / "result.xlsx")["history"][1:2]:
        assert [(cell.value, cell.data_type) for cell in row[-len(NASTY) :]] == [
            (name, "s") for name in NASTY
        ]


def test_one_result_with_its_own_columns_raises_a_sweeps_format(tmp_path):
    results = mk.solve(corridor(budget=0)), mk.solve(corridor(budget=1000), Noting({"radius": 3}))
    loaded = mk.load_result(mk.save_result(mk.Sweep(results), tmp_path))
    assert (format_of(tmp_path), loaded.results[1].history["radius"][0]) == (3, 3)


def test_a_result_stored_in_format_3_still_opens():
    """This file is never regenerated."""
    result = mk.load_result(ROOT / "tests" / "stored" / "format-3" / "result.json")
    assert (result.study, result.objective) == (corridor().add(GATE), pytest.approx(9400))
    assert result.limits.iloc[0].tolist() == pytest.approx(["gate", "tons", 150, 150, 0.5, 40, 75])
    own = [(row["radius"], row["note"], row["flag"]) for row in result.summary()["history"]]
    assert own[:2] == [(3, "=1+1", True), (None, None, None)]
