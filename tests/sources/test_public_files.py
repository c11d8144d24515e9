"""Finding and reading the public files."""

import shutil
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mkarns as mk
from mkarns.sources import tables
from mkarns.sources.faf import read_flows
from mkarns.sources.folder import find_files
from mkarns.sources.tables import glance
from tests.public import FLOW_HEADER, flow_rows, write_csv
from tests.studies import corridor


def flows(data):
    return read_flows(find_files(data).freight, 2017)


def as_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def spoil_dates(path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["docProps/core.xml"] = members["docProps/core.xml"].replace(b'W3CDTF">2', b'W3CDTF">x 2')
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    with pytest.raises((ValueError, TypeError)):
        openpyxl.load_workbook(path)
    return path


def zipped(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, "inside.csv")
    return path.with_suffix(".zip")


def test_a_workbook_with_a_bad_date_in_its_properties_opens_everywhere(tmp_path):
    assert mk.load(spoil_dates(mk.save(corridor(), tmp_path / "study.xlsx"))) == corridor()
    plan = as_workbook(tmp_path / "plan.xlsx", [["port", "asset", "units"], ["up", "crane", 2]])
    assert mk.load_plan(spoil_dates(plan))["units"].tolist() == [2]


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize("form", ["zip", "zip too", "copy", "workbooks", "european", "zeros", "chunks"])
def test_the_freight_reads_the_same_in_any_form(data, form, monkeypatch):
    usual, file, rows = flows(data), data / "three.csv", flow_rows()
    if form.startswith("zip"):
        zipped(file)
    if form in ("zip", "workbooks"):
        file.unlink()
    if form == "copy":
        shutil.copy(file, data / "three (1).csv")
    for sctg in (2, 5) if form == "workbooks" else ():
        part = [["A title"], [], FLOW_HEADER, *(row for row in rows if row[4] == sctg)]
        spoil_dates(as_workbook(data / "part.xlsx", part)).rename(data / f"download_{sctg}")
    if form == "european":
        write_csv(
            file, FLOW_HEADER, [[str(cell).replace(".", ",") for cell in row] for row in rows], delimiter=";"
        )
    if form == "zeros":
        write_csv(file, FLOW_HEADER, [["", f"{row[1]:03}", f"{row[2]:03}", *row[3:]] for row in rows])
    if form == "chunks":
        monkeypatch.setattr(tables, "_CHUNK_ROWS", 101)
    pd.testing.assert_frame_equal(flows(data), usual)


def test_what_is_missing_is_named_with_its_publisher(tmp_path):
    write_csv(
        tmp_path / "states.csv", ["dms_origst", "dms_destst", "dms_mode", "sctg2", "tons_2017"], [[1] * 5]
    )
    with pytest.raises(mk.InputError) as raised:
        find_files(tmp_path)
    freight, docks, locks = map(str, raised.value.problems)
    assert "Bureau of Transportation Statistics" in freight
    assert "states.csv is the database by state" in freight
    assert "Corps of Engineers" in docks
    assert "RIVERMI" in locks


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize("kind", ["csv", "zip", "workbook", "locks"])
def test_a_download_that_broke_off_is_named(data, kind):
    file = {
        "csv": lambda: data / "three.csv",
        "zip": lambda: zipped(data / "three.csv"),
        "workbook": lambda: as_workbook(data / "more.xlsx", [FLOW_HEADER]),
        "locks": lambda: data / "corps" / "two.json",
    }[kind]()
    file.write_bytes(file.read_bytes()[:-20])
    with pytest.raises(mk.InputError, match=f"{file.name}: .*cut short"):
        mk.build_river("Illinois River", data)


def test_a_file_that_ends_at_a_whole_row_gets_a_warning(data):
    write_csv(data / "three.csv", FLOW_HEADER, sorted(flow_rows())[:500])
    with pytest.warns(mk.InputWarning, match="cut short"):
        flows(data)


@pytest.mark.parametrize(
    ("column", "change", "cause"),
    [
        (6, lambda tons: tons * 1000, "wrong unit"),
        (6, lambda tons: tons / 1000, "wrong unit"),
        (6, lambda tons: -tons, "row 2, column tons_2017: .* is not a number of tons"),
        (6, lambda _: "(D)", r"row 2, column tons_2017: '\(D\)' is not a number"),
        (1, lambda _: 999, "row 2, column dms_orig: 999 is not a FAF5 zone"),
        (4, lambda _: "", "a blank is not a two-digit SCTG commodity"),
    ],
)
def test_wrong_figures_are_refused(data, column, change, cause):
    write_csv(
        data / "three.csv",
        FLOW_HEADER,
        [[*row[:column], change(row[column]), *row[column + 1 :]] for row in flow_rows()],
    )
    with pytest.raises(mk.InputError, match=cause):
        flows(data)


def test_another_year_or_an_overlapping_file_is_refused(data):
    other = write_csv(data / "other.csv", [name.replace("2017", "2012") for name in FLOW_HEADER], flow_rows())
    with pytest.raises(mk.InputError, match=r"other\.csv: has tons for 2012, but the base year is 2017"):
        flows(data)
    write_csv(other, FLOW_HEADER, flow_rows()[:50])
    with pytest.raises(mk.InputError, match=r"some of the same flows as other\.csv"):
        flows(data)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",40.02,", ",north,", "row 2, column LATITUDE: 'north' is not a number"),
        (",Dock,", ",,", "no rows whose"),
    ],
)
def test_a_faulty_docks_file_is_refused(data, old, new, cause):
    file = data / "corps" / "one.csv"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(mk.InputError, match=cause):
        mk.build_river("Illinois River", data)


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
def test_merged_cells_in_the_freight_read_as_they_look(data):
    usual, rows = flows(data), flow_rows()
    (data / "three.csv").unlink()
    book = openpyxl.load_workbook(as_workbook(data / "freight.xlsx", [["A title"], FLOW_HEADER, *rows]))
    book.active.merge_cells("A1:K1")
    pairs = [number for number in range(0, 200, 2) if rows[number][6] == rows[number + 1][6]]
    for number in pairs:
        book.active.merge_cells(f"G{number + 3}:G{number + 4}")
    book.save(data / "freight.xlsx")
    assert pairs
    pd.testing.assert_frame_equal(flows(data), usual)


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize("kind", [np.array, pd.Series, set])
@pytest.mark.slow
def test_a_rivers_waterways_may_be_an_array_a_series_or_a_set(data, built, kind):
    study = mk.build_river(kind(["Illinois River"]), data, miles=kind([7, 1000]))
    assert study == mk.build_river(["Illinois River"], data, miles=(7, 1000))
    assert study.name == f"{built.name}, miles 7 to 1000"


def test_freight_whose_formulas_were_never_calculated_is_refused(tmp_path):
    rows = pd.DataFrame(flow_rows(), columns=FLOW_HEADER).astype({"tons_2017": object})
    rows.loc[1, "tons_2017"] = "=2*3"
    rows.to_excel(path := tmp_path / "freight.xlsx", index=False, engine="xlsxwriter")
    with pytest.raises(mk.InputError, match="row 3, column tons_2017: holds a formula that was never"):
        read_flows(glance(path, ["dms_orig"]), 2017)
