"""A table as it lies in a file, and how to find its header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from attrs import Factory, frozen

HEADER_SEARCH_ROWS = 30
NA = "NA"  # what R writes for a blank
_FORMULA = re.compile(r"'*[=+\-@]")
_BRACKETED = re.compile(r"([^(\[]+)[(\[]([^()\[\]]+)[)\]]")

Spot = tuple[int, int]
"""A cell's row number, and its place in the row, counted from 0."""


class Fault(ValueError):
    """Stands in a cell that has no value, such as Excel's #N/A, and is raised if that cell is read."""


class Percentage(float):
    """A workbook's 0.25, where it shows as 25%."""


@frozen
class Sheet:
    """The rows that are not blank, each with its number. A cell is None, text, or a workbook's own value.

    `merged` gives each cell of a merge the merge's first cell.
    """

    source: str
    rows: Sequence[tuple[int, Sequence[Any]]]
    delimiter: str | None = None
    merged: Mapping[Spot, Spot] = Factory(dict)

    def first(self, number: int, place: int) -> Spot:
        return self.merged.get((number, place), (number, place))

    def own_places(self, number: int, row: Sequence[Any]) -> list[int]:
        """The filled cells of a row, without those that only continue a merge."""
        filled = [place for place, cell in enumerate(row) if cell is not None]
        return [at for at in filled if self.first(number, at) == (number, at)] if self.merged else filled


def make_sheet(source: str, rows: Iterable[tuple[int, Iterable[Any]]], delimiter: str | None = None) -> Sheet:
    trimmed = ((number, [trim(cell) for cell in row]) for number, row in rows)
    return Sheet(source, [row for row in trimmed if any(cell is not None for cell in row[1])], delimiter)


def trim(cell: Any) -> Any:
    return (cell.strip().strip("\ufeff\u200b") or None) if isinstance(cell, str) else cell


def guard(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which `unguard` removes."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def plain(name: object) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold()) or str(name)


def bracketed(name: object) -> tuple[str, str]:
    """`Tons (short)` as its two parts. The second is empty if the name does not end in brackets."""
    parts = _BRACKETED.fullmatch(str(name))
    return (parts[1].strip(), parts[2].strip()) if parts else (str(name), "")


def is_percentage(cell: Any) -> bool:
    return isinstance(cell, Percentage) or str(cell).endswith("%") or cell in (0, "0")


def header_match(sheet: Sheet, known: Iterable[str]) -> tuple[int, int]:
    """How many known columns the likeliest header has, and its place among the rows."""
    wanted = set(map(plain, known))
    scores = [
        len(wanted & {plain(name) for cell in row if cell is not None for name in (cell, bracketed(cell)[0])})
        for _, row in sheet.rows[:HEADER_SEARCH_ROWS]
    ]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)
