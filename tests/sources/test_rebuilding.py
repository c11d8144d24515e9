"""The commands, and the user's own rows."""

import json

import pytest

import mkarns as mk
from mkarns.network.gateways import gateways
from tests.public import FLOW_HEADER, edit, flow_rows, write_csv, write_history

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")


def capacities(study):
    return {row.port: row.capacity for row in study.capacities}


def test_from_public_files_to_a_report(cli, data, built, tmp_path):
    said = cli("river", "Illinois River", "--data", data, "--out", "il").stdout
    assert "4 ports" in said
    assert "Backcast:" in said
    assert mk.load("il") == built
    assert mk.load("il").assumptions == built.assumptions
    found = json.loads(cli("backcast", "il", "--json", "--plot", "backcast.html").stdout)
    assert found["observed_tons"] == pytest.approx(sum(row.water_tons for row in built.observed))
    assert found["modelled_tons"] == pytest.approx(sum(row["modelled_tons"] for row in found["pairs"]))
    cli("solve", "il", "--out", "run")
    cli("report", "run")
    assert mk.load_result("run").study.assumptions == built.assumptions
    assert found["verdict"] in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    before = (tmp_path / "il" / "ports.csv").read_bytes()
    assert "already holds a study" in cli("river", "Ohio River", "--data", data, "--out", "il", code=2).stderr
    assert (tmp_path / "il" / "ports.csv").read_bytes() == before


@pytest.mark.slow
def test_edits_outlast_rebuilds_while_the_estimates_follow_the_data(data, built, tmp_path):
    out = tmp_path / "il"
    mk.build_river("Illinois River", data, out=out)
    edit(out / "capacities.csv", "peoria_il", "peoria_il,bulk_line,123,")
    edit(out / "equipment.csv", "bulk_line", "bulk_line,5,360000")
    edit(out / "ports.csv", "havana_il", "mine,41.25,-89.35,207,My dock,yes,no,yes")
    edit(out / "study.toml", "budget", "")
    edit(out / "build" / "commodity_groups.csv", "5,", "5,Meat,meat,,people,people")
    (out / "notes.txt").write_text("mine")
    write_csv(data / "three.csv", FLOW_HEADER, [[*row[:6], 2 * row[6], 2 * row[7]] for row in flow_rows()])
    for _ in range(2):
        study = mk.build_river("Illinois River", data, out=out, overwrite=True)
        assert mk.load(out) == study
        assert (capacities(study)["peoria_il"], study.equipment[0].cost, study.budget) == (123, 5, None)
        assert "havana_il" not in capacities(study)
        assert capacities(study)["mine"] == 0
        assert capacities(study)["beardstown_il"] > 1.9 * capacities(built)["beardstown_il"]
        assert study.graph().edges["mine", "ottawa_il", "barge"]["miles"] == pytest.approx(33, abs=2)
        assert {row.id for row in study.commodities} == {"grain_feed", "grain_feed_by_land", "meat"}
        assert "Your own rows of capacities" in {row.part for row in study.assumptions}
    assert (out / "notes.txt").read_text() == "mine"
    history = write_history(tmp_path / "h.csv", "x")
    edit(out / "study.toml", "periods", "periods = 4")
    with pytest.raises(mk.InputError, match="tons per month"):
        mk.build_river("Illinois River", data, out=out, overwrite=True, history=history)
    assert mk.load(out) == study.replace(periods=4)
    edit(out / "study.toml", "periods", "periods = 1")
    monthly = mk.build_river("Illinois River", data, out=out, overwrite=True, history=history)
    assert capacities(monthly)["peoria_il"] == 123 / 12
    (out / "capacities.csv").unlink()
    assert capacities(mk.build_river("Illinois River", data, out=out, overwrite=True))["peoria_il"] > 1000


@pytest.mark.slow
def test_a_folder_of_own_tables_replaces_the_sites_and_prices(data, tmp_path):
    (own := tmp_path / "own").mkdir()
    header = ["port", "latitude", "longitude", "river_mile"]
    write_csv(own / "ports.csv", header, [["a", 40.68, -89.6, 162], ["b", 41.25, -89.35, 207]])
    write_csv(own / "capacities.csv", ["port", "asset", "capacity"], [["a", "bulk_line", 7]])
    write_csv(
        own / "modes.csv",
        ["mode", "kind", "cost_per_ton_mile", "cost_per_ton"],
        [["barge", "water", 0.01, 9]],
    )
    study = mk.build_river("Illinois River", data, own=own, out=tmp_path / "il")
    assert {port.id for port in study.ports} - gateways(study) == {"a", "b"}
    assert capacities(study)["a"] == 7
    assert ("assumed", "$9.00 a ton on each water route. You gave it.") in [
        (a.standing, a.source) for a in study.assumptions
    ]
    assert mk.build_river("Illinois River", data, out=tmp_path / "il", overwrite=True) == study
    write_csv(own / "ports.csv", header, [["a", 40.68, 89.6, 162]])
    with pytest.raises(mk.InputError, match=r"'a' is .* miles from this river"):
        mk.build_river("Illinois River", data, own=own)


def test_the_record_of_an_earlier_release_still_tells_the_estimates(data, tmp_path):
    """These digests were written before equipment had upkeep, and scenarios a stage."""
    mk.build_river("Illinois River", data, out=tmp_path / "il")
    tables = json.loads((tmp_path / "il" / "build" / "estimates.json").read_text())["tables"]
    assert (tables["equipment"]['["bulk_line"]'], tables["scenarios"]['["2017"]']) == (
        "c7782c002c71",
        "82594e963596",
    )


def test_a_study_that_no_build_wrote_is_never_replaced(data, built, tmp_path):
    with pytest.raises(mk.InputError, match="no build wrote"):
        mk.build_river("Ohio River", data, out=mk.save(built, tmp_path / "mine"), overwrite=True)
    assert mk.load(tmp_path / "mine") == built
