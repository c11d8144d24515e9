import io
import math
import random

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import mkarns as mk
from mkarns.files.guide.book import save_with_guide
from mkarns.files.spreadsheets import plain_sheets
from mkarns.files.spreadsheets.plain_sheets import workbook_bytes
from tests.studies import NASTY, corridor


def read(content):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(content))}


def test_two_readers_find_every_value_as_it_was():
    draw = random.Random(0)
    numbers = [draw.uniform(-1, 1) * 10.0 ** draw.randint(-30, 30) for _ in range(200)]
    texts = [*NASTY, "05001", "1.0", "#N/A", " padded ", "two\nlines", "</t>&amp;", r"\1"]
    rows = [
        ("value", "row"),
        *((value, n) for n, value in enumerate([*numbers, *texts, 100.0, 7, True, False])),
    ]
    content = workbook_bytes({"table": rows})
    assert read(content) == {"table": rows}
    assert CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(
        0, load_merged_cells=False
    ).to_python() == [list(row) for row in rows]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (None, (None, "n", "General")),
        (math.inf, (None, "n", "General")),
        (True, (True, "b", "General")),
        ("=1+1", ("=1+1", "s", "@")),
        ("05001", ("05001", "s", "@")),
        ("a\x00b", ("a\ufffdb", "s", "General")),
    ],
)
def test_a_cell_has_its_values_kind(value, expected):
    cell = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"table": [("a",), (value,)]})))["table"]["A2"]
    assert (cell.value, cell.data_type, cell.number_format) == expected


def test_a_long_table_goes_on_in_another_sheet_or_is_refused(monkeypatch):
    monkeypatch.setattr(plain_sheets, "EXCEL_ROWS", 3)
    tables = {"long": [("a",), (1,), (2,), (3,)], "empty": [("b",)]}
    assert read(workbook_bytes(tables, continue_sheets=True)) == {
        "long": [("a",), (1,), (2,)],
        "long 2": [("a",), (3,)],
        "empty": [("b",)],
    }
    with pytest.raises(mk.InputError, match="long has more rows than a sheet can hold"):
        workbook_bytes(tables)


@pytest.mark.parametrize("name", ["bay_x0041_1", "_x0041_x0042_", "a _x005F_ b", "_x41_"])
def test_text_that_looks_like_excels_escape_stays_text(tmp_path, name):
    study = corridor().change("up", name=name)
    for path in (mk.save(study, tmp_path / "plain.xlsx"), save_with_guide(study, tmp_path / "guide.xlsx")):
        assert mk.load(path) == study
        for engine in ("calamine", "openpyxl"):
            assert pd.read_excel(path, "ports", engine=engine)["name"][0] == name
