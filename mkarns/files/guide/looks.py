"""How the workbook's cells look."""

import textwrap
from collections.abc import Sequence
from typing import Any

from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from mkarns.files.spreadsheets.plain_sheets import text_runs

DARK, LIGHT = "1F4E79", "DDEBF7"
TEXT = "@"
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_LINE_POINTS = 15
_NOTE_LETTERS, _NOTE_PIXELS, _NOTE_LINE_PIXELS = 45, 360, 20


def new_sheet(book: Any, name: str, widths: Sequence[float], *, required: bool) -> Any:
    sheet = book.create_sheet(name)
    sheet.sheet_properties.tabColor = DARK if required else LIGHT
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    return sheet


def text(sheet: Any, value: str | None, *, wrap: bool = False) -> Any:
    """Text stays text, also `=1+1` and `05007`, and so does what is typed over it."""
    runs = text_runs(value or "")
    content: Any = value if len(runs) == 1 else CellRichText(runs)
    cell = WriteOnlyCell(sheet, content)
    if value is not None:
        cell.data_type = "s"
    if len(value or "") <= 255:  # Excel may show a longer one in this format as ####
        cell.number_format = TEXT
    if wrap:
        cell.alignment = _WRAPPED
    return cell


def header(sheet: Any, title: str, note: str | None = None, *, required: bool = True) -> Any:
    cell = text(sheet, title, wrap=True)
    cell.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF" if required else DARK)
    cell.fill = PatternFill("solid", fgColor=DARK if required else LIGHT)
    cell.border = Border(right=Side("thin", color="FFFFFF"))
    if note:
        height = _NOTE_LINE_PIXELS * (_lines(note, _NOTE_LETTERS) + 1)
        cell.comment = Comment(note, "mkarns", height, _NOTE_PIXELS)
    return cell


def fit_row(sheet: Any, number: int, texts: Sequence[str], widths: Sequence[float]) -> None:
    """Make a row as tall as its wrapped text, before it is written."""
    lines = max(_lines(words, int(width) - 1) for words, width in zip(texts, widths, strict=True))
    sheet.row_dimensions[number].height = _LINE_POINTS * min(lines, 20) + 3


def _lines(words: str, width: int) -> int:
    return sum(len(textwrap.wrap(line, width)) or 1 for line in words.split("\n"))
