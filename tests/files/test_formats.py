"""Format 2, and what it must not take from format 1."""

import json
import shutil

import pandas as pd
import pytest

import mkarns as mk
from tests.studies import CASES, ROOT, case, corridor

NOTED = mk.Assumption("=Rates", "assumed", "A guess, <b>only</b>")


def full_study():
    return case("shipments").change("05003", zone="050").add(NOTED, mk.Observation("050", "050", 1.5))


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_the_new_tables_come_back_whole(tmp_path, name):
    study = full_study().replace(supply=[], demand=[])
    loaded = mk.load(mk.save(study, tmp_path / name))
    assert (loaded, loaded.assumptions) == (study, (NOTED,))


def test_a_higher_format_is_written_only_when_it_is_needed(tmp_path):
    for number, study in (
        (1, corridor()),
        (2, corridor().add(NOTED)),
        (2, corridor().change("farm", zone="a")),
    ):
        assert (
            f"format = {number}"
            in (mk.save(study, tmp_path / "study", overwrite=True) / "study.toml").read_text()
        )
        stored = json.loads((mk.save_result(mk.solve(study), tmp_path / "run") / "result.json").read_text())
        assert stored["format"] == number
        assert (
            ("zone" in stored["study"]["tables"]["counties"][0])
            == ("observed" in stored["study"]["tables"])
            == (number > 1)
        )
        assert mk.load_result(tmp_path / "run").study.assumptions == study.assumptions


def test_assumptions_leave_the_fingerprint_alone():
    arkansas = mk.load("arkansas")
    assert {row.standing for row in arkansas.assumptions} >= {"published", "estimated", "fitted", "assumed"}
    assert arkansas.fingerprint == "1e33eee4a5aaeacf88b0ac23e0e0a0d9794e84145595c41e2dc81d7aaf53d604"


@pytest.mark.parametrize("name", ["assumptions.csv", "observed.csv", "shipments.csv", "shipment.csv"])
def test_format_1_may_keep_notes_under_a_later_tables_name(folder, name):
    (folder / name).write_text("what,source\nrates,a guess\n")
    with pytest.warns(mk.InputWarning, match=f"{name} is not one of a study's tables"):
        assert mk.load(folder) == case("tiny")
    mk.save(case("tiny"), folder, overwrite=True)
    assert (folder / name).exists()


def test_such_notes_are_never_overwritten(folder):
    (folder / "assumptions.csv").write_text("mine")
    with pytest.raises(mk.InputError, match="in the way"):
        mk.save(case("tiny").add(NOTED), folder, overwrite=True)
    assert (folder / "assumptions.csv").read_text() == "mine"


def test_format_1_may_have_a_mode_named_zone(tmp_path):
    study = corridor().add(mk.Mode("zone", "land", 1)).serve("zone", ["farm"])
    assert mk.load(mk.save(study, tmp_path / "study")) == study


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",tons,", ",tonnes,", "row 1, column tonnes: unknown column"),
        ("05003,05031,", "05003,P02,", "row 2, column destination: unknown id 'P02'"),
        ("10210,,2,", "10210,,4,", "row 2, column period: period 4 is out of range"),
        ("10210,,2,", "10210,barge,2,", "row 2, column mode: 'barge' is a water mode"),
    ],
)
def test_a_fault_in_shipments_is_named(tmp_path, old, new, cause):
    file = shutil.copytree(CASES / "shipments", tmp_path / "study") / "shipments.csv"
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(mk.InputError, match=f"shipments.csv, {cause}"):
        mk.load(file.parent)


def test_import_tonnage_can_keep_the_pairs(cli, tmp_path):
    (tmp_path / "flows.csv").write_text(
        "origin,destination,commodity,tons\na,b,corn,24\na,b,corn,12\nb,a,corn,6\n"
    )
    cli("import", "tonnage", "flows.csv", "--pairs", "--out", "study")
    rows = (tmp_path / "study" / "shipments.csv").read_text().split()
    assert rows == ["origin,destination,commodity,tons", "a,b,corn,3", "b,a,corn,0.5"]


def test_files_stored_in_format_2_still_open():
    """These files are never regenerated."""
    stored = ROOT / "tests" / "stored" / "format-2"
    study, result = mk.load(stored / "study.xlsx"), mk.load_result(stored / "result.json")
    assert (result.study, result.study.assumptions) == (study, (NOTED,))
    assert result.objective == pytest.approx(3400)
    assert result.shipments[["tons", "by_land", "by_water"]].to_numpy().tolist() == [[200, 100, 100]]
    pd.testing.assert_frame_equal(result.shipments, mk.solve(study).shipments)
    assert mk.backcast(study).pair_error == pytest.approx(0.25)
