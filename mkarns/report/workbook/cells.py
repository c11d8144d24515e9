"""Styled cells, formulas that carry their values, and named ranges."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.files.spreadsheets.plain_sheets import write_text
from mkarns.report.style import ACCENT, GRID, INK, MUTED, WATER

# These formats have no section for negatives, so Excel shows a rounding error below zero as 0, not -0.
DOLLARS, WHOLE, RATIO, FACTOR, PERCENT, GENERAL = '"$"#,##0', "#,##0", "0.00", "0.0000", "0.0%", "General"

_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"font_size": 16, "bold": True},
    "note": {"font_color": MUTED},
    "warning": {"font_color": ACCENT, "bold": True},
    "header": {"font_color": "white", "bg_color": WATER, "bold": True},
    "row": {"bottom": 1, "bottom_color": GRID},
    "input": {"font_color": "#0000ff", "bg_color": "#fffbe6", "bottom": 1, "bottom_color": GRID},
    "total": {"bold": True, "bg_color": "#f1f6fa", "top": 1},
}
_LINE, _TALLEST = 15, 409  # points


class Cell(NamedTuple):
    """With no `form` it is text. A formula's `value` is what a viewer shows that does not calculate."""

    value: Any
    form: str = ""
    formula: str = ""
    look: str = ""


class Sheet:
    """Rows are added from the top. `next` is the number of the one to come, as Excel counts."""

    def __init__(self, book: Any, title: str, widths: Sequence[float]) -> None:
        self.book, self.title, self.widths, self.next = book, title, widths, 1
        self.page, self._formats = book.add_worksheet(title), dict[tuple[str, str], Any]()
        self.page.hide_gridlines(2)
        self.page.fit_to_pages(1, 0)
        self.page.set_footer("&L&A&RPage &P of &N")
        if sum(widths) > 130:
            self.page.set_landscape()
        for column, width in enumerate(widths):
            self.page.set_column(column, column, width)

    def add(self, cells: Iterable[Cell | str], look: str = "row") -> int:
        """Gives the row's number."""
        lines = 1
        for column, given in enumerate(cells):
            cell = given if isinstance(given, Cell) else Cell(given)
            self._write(column, cell, cell.look or look)
            if isinstance(cell.value, str):
                lines = max(lines, _lines(cell.value, self.widths[column]))
        return self._close(lines)

    def header(self, texts: Sequence[str], figures: Sequence[str]) -> None:
        self.add([*texts, *(Cell(name, GENERAL) for name in figures)], "header")

    def say(self, text: Cell | str, look: str = "note", room: str = "") -> None:
        """Across the sheet. `room` is the longest text that a formula may give."""
        cell = text if isinstance(text, Cell) else Cell(text)
        self.page.merge_range(
            self.next - 1, 0, self.next - 1, len(self.widths) - 1, "", self._format("", look)
        )
        self._write(0, cell, look)
        size = 1.6 if look == "title" else 1
        self._close(size * _lines(room or cell.value, sum(self.widths) / size))

    def skip(self) -> None:
        self.next += 1

    def name(self, name: str, column: int, first: int, last: int | None = None) -> None:
        span = f"${xl_col_to_name(column)}${first}" + (
            "" if last is None else f":${xl_col_to_name(column)}${last}"
        )
        self.book.define_name(name, f"='{self.title}'!{span}")

    def _close(self, lines: float) -> int:
        self.page.set_row(self.next - 1, min(lines * _LINE + 2, _TALLEST))
        self.next += 1
        return self.next - 1

    def _write(self, column: int, cell: Cell, look: str) -> None:
        place, style = (self.next - 1, column), self._format(cell.form, look)
        if cell.formula:
            self.page.write_formula(*place, f"={cell.formula}", style, cell.value)
        elif not isinstance(cell.value, str):
            self.page.write_number(*place, cell.value, style)
        else:
            write_text(self.page, *place, cell.value, style)

    def _format(self, form: str, look: str) -> Any:
        if (form, look) not in self._formats:
            # The prefix keeps text as text when its cell is edited.
            kind = (
                {"num_format": form, "align": "right"}
                if form
                else {"quote_prefix": look != "warning", "align": "left", "indent": 1}
            )
            common = {"font_color": INK, "valign": "top", "text_wrap": True}
            self._formats[form, look] = self.book.add_format(common | kind | _LOOKS[look])
        return self._formats[form, look]


def _lines(text: str, width: float) -> int:
    return max(math.ceil(len(text) / (width - 2)), 1)
