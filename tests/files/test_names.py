"""Files that look like a study's, and are not read."""

import re
import shutil

import pytest

import mkarns as mk
from mkarns.files.loading import draft_folder
from tests.files.test_loading import edited_workbook, problems
from tests.studies import case, corridor

MEANT = [
    *(
        f"capacities.{end}"
        for end in ("csv.txt", "txt", "csv.csv", "xlsx", "xls", "CSV.xlsx", "csv.zip", "csv ")
    ),
    *(
        "capacities",
        "capacities (1).csv",
        "Copy of capacities.csv",
        "capacities - Copy (2).txt",
        "capacites.xls",
    ),
]


@pytest.mark.parametrize("name", MEANT)
def test_a_file_meant_as_a_missing_table_is_refused(folder, name):
    (folder / "capacities.csv").rename(folder / name)
    (problem,) = problems(folder)
    assert problem.startswith(f"{name}: unknown table; did you mean 'capacities.csv'?")
    with pytest.raises(mk.InputError, match="unknown table"):
        draft_folder(folder, [])


@pytest.mark.parametrize("name", [*MEANT, "study.toml.txt", "study.xlsx"])
def test_a_second_file_for_a_table_gets_a_note(folder, name):
    shutil.copy(folder / "capacities.csv", folder / name)
    with pytest.warns(mk.InputWarning, match=f"{re.escape(name)} .*was not read"):
        assert mk.load(folder) == case("tiny")


@pytest.mark.parametrize(
    "name", ["capacities.csv.bak", "~capacities.csv", "2024 port capacities, final.xlsx"]
)
def test_a_table_that_may_be_put_aside_gets_a_note(folder, name):
    (folder / "capacities.csv").rename(folder / name)
    with pytest.warns(mk.InputWarning, match=f"{re.escape(name)} .*was not read"):
        assert mk.load(folder) == case("tiny").replace(capacities=[])


def test_nothing_is_said_of_other_files(folder):
    for name in (
        "README.txt",
        "quotes.xlsx",
        "map of ports.png",
        "~$demand.xlsx",
        "._links.csv",
        "~demand.csv",
    ):
        (folder / name).write_text("mine")
    assert mk.load(folder) == case("tiny")


def test_a_table_that_is_no_file_is_refused(folder):
    (folder / "links.csv").mkdir()
    assert "links.csv: is not a file" in problems(folder)[0]


def test_misnamed_settings_are_refused(folder):
    (folder / "study.toml").rename(folder / "study.toml.txt")
    assert "study.toml.txt: is not read; did you mean 'study.toml'?" in problems(folder)
    with pytest.raises(mk.InputError, match=r"study\.toml\.txt"):
        draft_folder(folder, [])


@pytest.mark.parametrize("title", ["factors (2)", "Copy of factors", "factors.csv"])
def test_a_misnamed_sheet_is_refused(tmp_path, title):
    (problem,) = problems(edited_workbook(tmp_path, lambda book: setattr(book["factors"], "title", title)))
    assert f"sheet {title}: unknown table; did you mean 'factors'?" in problem


def test_overwriting_keeps_files_that_are_only_named_like_tables(folder):
    names = ("~demand.csv", ".factors.csv", "._demand.csv", "~$supply.csv")
    for name in names:
        (folder / name).write_text("mine")
    assert mk.load(mk.save(corridor(), folder, overwrite=True)) == corridor()
    assert [(folder / name).read_text() for name in names] == ["mine"] * 4


@pytest.mark.parametrize("name", ["_demand.csv", "#links.csv"])
def test_overwriting_stops_at_a_file_that_would_be_read_as_a_table(folder, name):
    (folder / name).write_text("mine")
    with pytest.raises(mk.InputError, match=f"{name}: would be read as"):
        mk.save(corridor(), folder, overwrite=True)
    (folder / name).rename(folder / "mine.md")
    assert mk.load(folder) == case("tiny")
