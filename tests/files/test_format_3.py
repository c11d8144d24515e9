"""Limits, and links with a direction, CO2 or locks of their own."""

import shutil

import pytest

import mkarns as mk
from mkarns.network.study import stored_format, stored_tables
from tests.studies import CASES, ROOT, case, corridor


def full_study():
    return corridor(locks=[mk.Lock(name, 50) for name in ("dam", "none", 'a; "b"')]).add(
        mk.Link(
            "up", "down", "barge", 100, one_way=True, co2_grams_per_ton=700, locks={"none", 'a; "b"', "dam"}
        ),
        mk.Link("down", "up", "barge", 90, locks=set()),
        mk.Limit("low_water", "tons", 50, "barge", "grain", "up", "down", 1, "fat"),
        mk.Limit("emissions", "co2_tonnes", 9.5),
    )


@pytest.fixture
def limits(tmp_path):
    return shutil.copytree(CASES / "limits", tmp_path / "limits") / "limits.csv"


def rewritten(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return file.parent


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
def test_the_new_table_and_columns_come_back_whole(tmp_path, name):
    for study in (full_study(), case("limits"), full_study().remove("dam", 'a; "b"')):
        assert mk.load(mk.save(study, tmp_path / name, overwrite=True)) == study
        assert mk.Study.from_tables(study.tables()) == study


def test_a_study_stored_in_format_3_still_opens():
    """This file is never regenerated."""
    study = mk.load(ROOT / "tests" / "stored" / "format-3" / "study.xlsx")
    assert study == full_study()
    assert study.fingerprint == "a0d484c0d5e0a376c73c0e7ef9dfa19927fd9a9af8a586730967bd24af734123"


@pytest.mark.parametrize("field", [{"one_way": True}, {"co2_grams_per_ton": 0}, {"locks": set()}])
def test_format_3_is_written_only_when_it_is_needed(tmp_path, field):
    study = corridor().add(mk.Link("up", "down", "barge", 9, **field))
    assert "format = 3" in (mk.save(study, tmp_path / "new") / "study.toml").read_text()
    assert field.keys() < stored_tables(study)["links"][0].keys()
    assert stored_format(corridor()) == 1
    assert list(stored_tables(corridor())["links"][0]) == [
        "origin",
        "destination",
        "mode",
        "miles",
        "cost_per_ton",
    ]


def test_an_older_study_may_have_its_own_column_named_locks(tmp_path):
    folder = mk.save(corridor().replace(links=corridor().links[:1]), tmp_path / "study")
    (folder / "links.csv").write_text("origin,destination,mode,miles,locks\nfarm,mill,truck,100,3\n")
    with pytest.warns(mk.InputWarning) as notes:
        assert mk.load(folder).links == corridor().links[:1]
    assert "locks is read only with format = 3" in str(notes[0].message)


def test_a_links_locks_must_exist_and_be_on_water():
    with pytest.raises(
        mk.InputError, match=r"(?s)row 4, column locks: only a water mode.*did you mean 'dam'"
    ):
        corridor(locks=[mk.Lock("dam", 5)]).add(mk.Link("mill", "farm", "truck", 1, locks={"dams"}))


def test_saving_without_limits_removes_their_file(limits):
    mk.save(case("limits").replace(limits=[]), limits.parent, overwrite=True)
    assert not limits.exists()


def test_a_limits_ends_get_their_zeros_back(limits):
    with pytest.warns(mk.InputWarning, match=r"limits\.csv: ids without their leading zeros"):
        assert mk.load(rewritten(limits, "05119,05007", "5119,5007")) == case("limits")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("at_most", "at_most (1000s)", "at_most must be in the unit of its own row's measure"),
        ("at_most", "at_most (tons)", "at_most must be in the unit of its own row's measure"),
        ("at_most", "at_mots", "did you mean 'at_most'"),
        ("origin", "from", "did you mean 'origin'"),
        (",ton_miles,", ",ton-miles,", "row 5, column measure: .* did you mean 'ton_miles'"),
        (",2,2011", ",5,2011", "row 4, column period"),
        ("low_water", '"low_water', "not valid CSV"),
    ],
)
def test_a_fault_in_limits_is_named(limits, old, new, cause):
    with pytest.raises(mk.InputError, match=rf"limits\.csv.*{cause}"):
        mk.load(rewritten(limits, old, new))


def test_at_most_may_name_the_unit_that_all_rows_share(limits):
    limits.write_text("Limit,Measure,At most (metric tonnes)\ncap,co2_tonnes,5\n")
    assert mk.load(limits.parent).limits == (mk.Limit("cap", "co2_tonnes", 5),)


def test_a_co2_limit_needs_the_figure_of_each_link_that_it_counts():
    study = corridor().change("truck", co2_grams_per_ton_mile=None)
    for legs in ({"mode": "barge"}, {"origin": "up", "destination": "down"}):
        assert study.add(mk.Limit("cap", "co2_tonnes", 1, **legs)).limits
    for spoilt in (study, study.change("truck", links="all").replace(links=[])):
        with pytest.raises(
            mk.InputError, match="limits, row 1, column measure: counts CO2, but the mode 'truck'"
        ):
            spoilt.add(mk.Limit("cap", "co2_tonnes", 1, origin="up"))
