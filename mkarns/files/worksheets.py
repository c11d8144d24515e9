"""The cells that a worksheet holds. Only those in the file are visited, however far apart they lie.

openpyxl's own loops visit every cell up to the last formatted one, and make an object for each merged one.
calamine gives a blank for an error, and for a formula with no result.
"""

from functools import cache
from typing import Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from mkarns.sheets.sheets import Fault, Percentage, Spot

RECALCULATE = "open the workbook in Excel and save it, or in LibreOffice use Recalculate Hard and save it"
_NO_RESULT = f"holds a formula that was never calculated; {RECALCULATE}"


class _Parser(WorkSheetParser):
    """xlsxwriter, and so pandas, stores 0 as every formula's result, and asks the spreadsheet to calculate them all."""

    awaits_calculation: bool
    results: set[Any]

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["data_type"] == "e":
            cell["value"] = Fault(f"holds the error {cell['value']}")
        elif element.find(FORMULA_TAG) is not None:
            is_empty_text = cell["data_type"] == "str" and element.find(VALUE_TAG) is not None
            is_placeholder = self.awaits_calculation and element.findtext(VALUE_TAG) in ("", "0")
            if is_placeholder or (cell["value"] is None and not is_empty_text):
                cell["value"] = Fault(_NO_RESULT)
            else:
                self.results.add(cell["value"])
        return cell


class Cells(NamedTuple):
    """`merges` has the first and last cell of each. `results` are the values that its formulas gave."""

    values: dict[Spot, Any]
    merges: list[tuple[Spot, Spot]]
    results: set[Any]


def read_cells(sheet: Any, awaits_calculation: bool) -> Cells:
    """Of a read-only worksheet."""

    @cache
    def shows_percent(style: int) -> bool:
        form = ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format if style else ""
        return "%" in form and '"' not in form and "\\%" not in form  # a quoted sign does not scale

    book, values = sheet.parent, {}
    with sheet._get_source() as source:
        parser = _Parser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        parser.awaits_calculation, parser.results = awaits_calculation, set()
        for cell in (cell for _, row in parser.parse() for cell in row):
            if (value := cell["value"]) is not None:
                is_percentage = type(value) in (int, float) and shows_percent(cell["style_id"])
                values[cell["row"], cell["column"] - 1] = Percentage(value) if is_percentage else value
    merges: Any = parser.merged_cells.mergeCell if parser.merged_cells else ()
    ends = [((m.min_row, m.min_col - 1), (m.max_row, m.max_col - 1)) for m in merges]
    return Cells(values, ends, parser.results)
