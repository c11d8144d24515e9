"""Merged cells, and cells far from the rest."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

import mkarns as mk
from tests.files.test_loading import edited_workbook, problems
from tests.studies import case

TINY_OPTIMUM = 53_781_669.45


def workbook(path, rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def merge_in_file(path, title, cells):
    """Merge as LibreOffice does, keeping the values beneath. openpyxl would make an object for each cell."""
    member = f"xl/worksheets/sheet{openpyxl.load_workbook(path).sheetnames.index(title) + 1}.xml"
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    merge = f'</sheetData><mergeCells><mergeCell ref="{cells}"/></mergeCells>'
    members[member] = members[member].replace(b"</sheetData>", merge.encode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_cells_merged_across_count_in_each_column(tmp_path):
    def edit(book):
        for *_, supply, demand in book["factors"].iter_rows(min_row=2):
            if supply.value == demand.value:
                book["factors"].merge_cells(f"{supply.coordinate}:{demand.coordinate}")
        assert book["factors"].merged_cells.ranges

    study = mk.load(edited_workbook(tmp_path, edit))
    assert study == case("tiny")
    assert mk.solve(study, "extensive", gap=1e-9).objective == pytest.approx(TINY_OPTIMUM, abs=0.01)


def test_merged_titles_headers_and_settings_read_as_they_look(tmp_path):
    def edit(book):
        factors, demand, study = book["factors"], book["demand"], book["study"]
        factors.insert_rows(1, 2)
        factors["A1"], factors["D2"] = 2030, "Multipliers"
        for column in "ABC":
            factors[f"{column}2"] = factors[f"{column}3"].value
            factors.merge_cells(f"{column}2:{column}3")
        factors.merge_cells("A1:H1")
        factors.merge_cells("D2:E2")
        demand.insert_rows(2)
        demand["C2"] = "(short)"
        for cells in ("A1:A2", "B1:B2", "C3:E3"):
            demand.merge_cells(cells)
        for row in range(1, study.max_row + 1):
            study.merge_cells(f"B{row}:D{row}")
        study["E1"] = "Notes"

    assert mk.load(edited_workbook(tmp_path, edit)) == case("tiny")


def test_a_unit_on_a_headers_second_line_counts(tmp_path):
    rows = [
        ["origin", "destination", "commodity", "tons"],
        [None, None, None, "(metric)"],
        ["a", "b", "c", 1],
    ]
    with pytest.raises(mk.InputError, match="not 'metric'"):
        mk.import_tonnage(workbook(tmp_path / "od.xlsx", rows, "A1:A2", "B1:B2", "C1:C2"))


def test_a_tall_row_counts_once_and_a_shared_cell_in_each_row(tmp_path):
    rows = [
        ["origin", "destination", "commodity", "tons", "note"],
        ["a", "b", "corn", 12, "One line,"],
        [None, None, None, None, "and another"],
        [],
        [None, "c", None, 24],
    ]
    file = workbook(tmp_path / "od.xlsx", rows, "A2:A5", "B2:B4", "C2:C5", "D2:D4")
    assert mk.import_tonnage(file, pairs=True)["shipments"] == [
        mk.Shipment("a", "b", "corn", 1),
        mk.Shipment("a", "c", "corn", 2),
    ]


def test_a_merged_header_is_one_column(tmp_path):
    rows = [["port", "asset", "units"], ["up", "crane", None, 2], ["down", "crane", 3]]
    assert mk.load_plan(workbook(tmp_path / "plan.xlsx", rows, "C1:D1"))["units"].tolist() == [2, 3]
    with pytest.raises(mk.InputError, match="row 4, column units: has both 1 and 2"):
        mk.load_plan(workbook(tmp_path / "plan.xlsx", [*rows, ["up", "yard", 1, 2]], "C1:D1"))


def test_a_merge_to_the_sheets_end_hides_what_is_beneath_and_makes_no_rows(tmp_path):
    study = mk.load(merge_in_file(mk.save(case("tiny"), tmp_path / "study.xlsx"), "demand", "C2:XFD1048576"))
    assert [row.tons for row in study.demand] == [10354] * len(case("tiny").demand)


@pytest.mark.parametrize("cell", ["A1048576", "XFD1", "XFD1048576"])
def test_formatting_far_away_is_never_visited(tmp_path, monkeypatch, cell):
    def edit(book):
        book["demand"][cell].font = Font(bold=True)

    path = edited_workbook(tmp_path, edit)
    for kind in (openpyxl.worksheet.worksheet.Worksheet, openpyxl.worksheet._read_only.ReadOnlyWorksheet):
        monkeypatch.delattr(kind, "_cells_by_row")
    assert mk.load(path) == case("tiny")


def test_a_value_far_away_is_named(tmp_path):
    (problem,) = problems(edited_workbook(tmp_path, lambda book: book["demand"].cell(1_048_576, 16_384, 7)))
    assert re.search("sheet demand, row 1048576, column 16384: 7 is under no header", problem)


def test_a_formula_with_no_result_matters_only_where_it_is_read(tmp_path):
    def edit(book):
        book.create_sheet("workings")["A1"] = "=1+1"
        book["demand"]["D1"], book["demand"]["D2"] = "note", "=C2*12"

    with pytest.warns(mk.InputWarning, match="sheet workings is not one of"):
        assert mk.load(edited_workbook(tmp_path, edit)) == case("tiny")
    for sheet, row, column in (("study", 5, 2), ("factors", 1, 5)):
        path = edited_workbook(tmp_path / sheet, lambda book: book[sheet].cell(row, column, "=A1"))  # noqa: B023
        assert "never calculated" in problems(path)[0]
