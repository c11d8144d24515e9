"""The cells that a worksheet holds. Only those in the file are visited, however far apart they lie.

openpyxl's own loops visit every cell up to the last formatted one, and make an object for each merged one.
calamine gives a blank for an error, and for a formula with no result.
"""

from functools import cache
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from mkarns.network.tabular.sheets import Fault, Percentage, Spot

_NO_RESULT = "holds a formula that was never calculated; open the workbook in Excel and save it"


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["data_type"] == "e":
            cell["value"] = Fault(f"holds the error {cell['value']}")
        elif cell["value"] is None and cell["data_type"] == "n" and element.find(FORMULA_TAG) is not None:
            cell["value"] = Fault(_NO_RESULT)
        return cell


def read_cells(sheet: Any) -> tuple[dict[Spot, Any], list[tuple[Spot, Spot]]]:
    """The values of a read-only worksheet, and the first and last cell of each merge."""

    @cache
    def shows_percent(style: int) -> bool:
        form = ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format if style else ""
        return "%" in form and '"' not in form and "\\%" not in form  # a quoted sign does not scale

    book, values = sheet.parent, {}
    with sheet._get_source() as source:
        parser = _Parser(
            source, sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        for cell in (cell for _, row in parser.parse() for cell in row):
            if (value := cell["value"]) is not None:
                is_percentage = type(value) in (int, float) and shows_percent(cell["style_id"])
                values[cell["row"], cell["column"] - 1] = Percentage(value) if is_percentage else value
    merges: Any = parser.merged_cells.mergeCell if parser.merged_cells else ()
    return values, [((m.min_row, m.min_col - 1), (m.max_row, m.max_col - 1)) for m in merges]
