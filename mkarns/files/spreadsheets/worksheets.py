"""The cells that a workbook's sheets hold. Only those in the file are visited, however far apart they lie.

openpyxl reads the strings and the styles, but its loops over cells visit every position up to the last formatted one,
and give a formula or its result, never both. calamine allocates the whole rectangle, and gives a blank for an error.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import from_excel, from_ISO8601
from openpyxl.xml.constants import SHEET_MAIN_NS

from mkarns.sheets.sheets import Fault, Percentage, Spot

RECALCULATE = "open the workbook in Excel and save it, or in LibreOffice use Recalculate Hard and save it"
_NO_RESULT = f"holds a formula that was never calculated; {RECALCULATE}"
_ROW, _MERGE, _CELL, _VALUE, _FORMULA, _INLINE, _RUN, _TEXT = (
    f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("row", "mergeCell", "c", "v", "f", "is", "r", "t")
)


class Cells(NamedTuple):
    """`merges` has the first and last cell of each. `results` are the values that its formulas gave."""

    values: dict[Spot, Any]
    merges: list[tuple[Spot, Spot]]
    results: set[Any]


def read_cells(reader: Any, awaits_calculation: bool) -> Iterator[tuple[str, Cells]]:
    """Each worksheet's title and cells, from an `ExcelReader` that has read its workbook."""
    parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    for sheet in reader.wb.worksheets:
        with reader.archive.open(parts[sheet.title]) as source:
            yield sheet.title, _SheetReader(sheet, reader.shared_strings, awaits_calculation).read(source)


class _SheetReader:
    def __init__(self, sheet: Any, strings: list[str], awaits_calculation: bool) -> None:
        self._epoch, self._strings, self._awaits_calculation = sheet.parent.epoch, strings, awaits_calculation
        self._cells = Cells({}, [], set())
        self._format = cache(lambda style: _format_of(sheet, int(style or 0)))

    def read(self, source: Any) -> Cells:
        number = 0
        for _, element in iterparse(source):
            if element.tag == _ROW:
                number, column = int(float(element.get("r", number + 1))), 0
                for cell in element.iterfind(_CELL):
                    row, column = coordinate_to_tuple(at) if (at := cell.get("r")) else (number, column + 1)
                    if (value := self._content(cell)) is not None:
                        self._cells.values[row, column - 1] = value
                element.clear()
            elif element.tag == _MERGE:
                ends: Any = range_boundaries(element.attrib["ref"])
                left, top, right, bottom = ends
                self._cells.merges.append(((top, left - 1), (bottom, right - 1)))
        return self._cells

    def _content(self, cell: Element) -> Any:
        """xlsxwriter, and so pandas, stores 0 as every formula's result, and asks the spreadsheet to calculate them."""
        text = cell.findtext(_VALUE)
        value = self._value(cell, text)
        if isinstance(value, Fault) or cell.find(_FORMULA) is None:
            return value
        is_empty_text = cell.get("t") == "str" and text is not None
        if (self._awaits_calculation and text in ("", "0")) or (value is None and not is_empty_text):
            return Fault(_NO_RESULT)
        self._cells.results.add(value)
        return value

    def _value(self, cell: Element, text: str | None) -> Any:
        match cell.get("t", "n"):
            case "e":
                return Fault(f"holds the error {text}")
            case "inlineStr" if (inline := cell.find(_INLINE)) is not None:
                return "".join(part.findtext(_TEXT, "") for part in (inline, *inline.iterfind(_RUN)))
            case "n" if text:
                return self._number(int(text) if text.lstrip("-").isdigit() else float(text), cell.get("s"))
            case "s" if text:
                return self._strings[int(text)]
            case "b" if text:
                return bool(int(text))
            case "d" if text:
                return from_ISO8601(text)
        return text or None

    def _number(self, number: float, style: str | None) -> Any:
        if (shown_as := self._format(style)) in ("date", "duration"):
            try:
                return from_excel(number, self._epoch, timedelta=shown_as == "duration")
            except (OverflowError, ValueError):
                return Fault("holds the error #VALUE!")
        return Percentage(number) if shown_as == "percentage" else number


def _format_of(sheet: Any, style: int) -> str:
    form = ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or ""
    if is_date_format(form):
        return "duration" if is_timedelta_format(form) else "date"
    is_scaled = "%" in form and '"' not in form and "\\%" not in form  # a quoted sign does not scale
    return "percentage" if is_scaled else "number"
