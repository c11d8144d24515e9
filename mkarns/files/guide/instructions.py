"""The first sheet: what to do, and what each of the other sheets is for."""

from collections.abc import Iterable
from typing import Any

from openpyxl.styles import Font
from openpyxl.worksheet.hyperlink import Hyperlink

from mkarns.files.guide.looks import DARK, fit_row, header, new_sheet, text
from mkarns.network.reference import reference
from mkarns.network.tabular.drafts import MAY_STAY_EMPTY
from mkarns.network.tabular.marks import INSTRUCTIONS_TITLE

_WIDTHS = (18, 105, 24)
_STEPS = {
    "1. Fill in": "Go through the sheets from the left. The rows are made-up examples, unless copied with --from.",
    "2. Check": "Save, and run: mkarns check FILE.xlsx. It names each problem's sheet, row and column.",
    "3. Solve": "Run: mkarns solve FILE.xlsx. It says which ports should buy what, and what that saves.",
}
_RULES = {
    "Notes": "Point at a header to read what it means, its unit and its default. This sheet is not read.",
    "Colours": "Dark tabs and headers are required. Light ones are optional, and count as soon as you fill them in.",
    "Units": "Short tons, miles and dollars; CO2 is metric. Freight is in tons per period. Nothing is converted.",
    "Ids": "Give a county, port or commodity a row on its own sheet, and it appears in the other sheets' lists. "
    "Ids are text, so 05007 keeps its zero. Paste values only, to keep the lists and formats.",
    "Modes": "In counties and ports, choose yes under each mode that serves the place: a blank there means no.",
    "Empty sheets": f"An optional sheet with the header '{MAY_STAY_EMPTY}' needs no rows. If you clear another "
    "optional sheet, give it that header too, or mkarns will ask whether its rows were lost.",
    "Your remarks": "Put them in a column named note, or one whose name starts with #. It is not read.",
}


def write_instructions(book: Any, sheets: Iterable[str]) -> None:
    sheet = new_sheet(book, "instructions", _WIDTHS, required=True)
    sheet.sheet_properties.tabColor, sheet.sheet_view.showGridLines = "548235", False
    title = text(sheet, INSTRUCTIONS_TITLE)
    title.font = Font(name="Calibri", size=16, bold=True, color=DARK)
    sheet.row_dimensions[1].height = 26
    sheet.append([title])
    rows: list[list[Any]] = []
    for part in (_STEPS, _RULES):
        rows += [[], *([_label(sheet, label), text(sheet, part[label], wrap=True)] for label in part)]
    rows += [[], [header(sheet, words) for words in ("Sheet", "What it holds", "Needed?")]]
    about = {entry.name: (entry.meaning, entry.need) for entry in reference()}
    rows += [
        [_link(sheet, name), *(text(sheet, words, wrap=True) for words in about[name])] for name in sheets
    ]
    for number, row in enumerate(rows, 2):
        if row:
            fit_row(sheet, number, [cell.value for cell in row], _WIDTHS[: len(row)])
        sheet.append(row)


def _label(sheet: Any, words: str) -> Any:
    cell = text(sheet, words, wrap=True)
    cell.font = Font(name="Calibri", size=11, bold=True)
    return cell


def _link(sheet: Any, name: str) -> Any:
    cell = text(sheet, name, wrap=True)
    cell.hyperlink = Hyperlink(ref="", location=f"{name}!A1", display=name)
    cell.font = Font(name="Calibri", size=11, underline="single", color=DARK)
    return cell
