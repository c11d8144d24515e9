import shutil

import pytest

import mkarns as mk
from tests.examples import run_page
from tests.studies import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")


def test_the_docs_build_and_solve_a_study_of_the_red_river(shared, cli, tmp_path):
    for path in (shared / "public").glob("us*"):
        shutil.copy(path, tmp_path)
    shutil.copytree(ROOT / "docs" / "red-river", tmp_path / "docs" / "red-river")
    assert run_page(ROOT / "docs" / "importing.md", cli) >= 5
    result = mk.load_result("red-result")
    assert (result.status, len(result.study.locks)) == ("optimal", 5)
    assert len(result.study.ports) >= 5
    assert result.savings > 0
    assert result.totals["water_tons"] > 0
    assert result.totals["demand_tons"] == pytest.approx(
        sum(row.tons for row in result.study.demand) * 12, rel=0.15
    )


def test_the_arkansas_locks_are_found(shared):
    locks = mk.import_locks(shared / "public" / "usace_locks.geojson", ["Arkansas", "White"], miles=(0, 300))
    assert [lock.river_mile for lock in locks] == [lock.river_mile for lock in mk.load("arkansas").locks]


def test_the_usda_history_gives_the_papers_weights_and_reports_its_holes(shared):
    file = shared / "public" / "usda_lock1_weekly_barges.csv"
    with pytest.warns(mk.InputWarning) as notes:
        years = [scenario.id for scenario in mk.import_history(file)["scenarios"]]
    said = " ".join(str(note.message) for note in notes)
    assert "are blank" in said
    assert "2023 is a part year" in said
    assert "2015" in years
    assert "2023" not in years
    growth = {"plus_15_years": (1.1, 0.2), "plus_25_years": (1.2, 0.14)}
    assert (
        tuple(mk.import_history(file, years=(2009, 2016), growth=growth)["scenarios"])
        == mk.load("arkansas").scenarios
    )


def test_the_fox_rivers_locks_are_closed_and_two_share_a_mile(shared):
    file = shared / "public" / "usace_locks.geojson"
    with pytest.warns(mk.InputWarning) as notes:
        assert len(mk.import_locks(file, "Fox")) == 18
    closed, merged = (str(note.message) for note in notes)
    assert "no lock on FOX is in service" in closed
    assert "LITTLE CHUTE UPPER and LITTLE CHUTE LOWER" in merged
