"""A column's or a setting's note: its meaning, and what its rule says of its unit and its default."""

from typing import NamedTuple

from mkarns.fields.rules import Cell, Number
from mkarns.fields.units import YES_OR_NO
from mkarns.network.reference import column_entry


class Note(NamedTuple):
    """`blank` is what an empty cell stands for, and None if it must be filled."""

    meaning: str
    unit: str
    blank: str | None

    @property
    def need(self) -> str:
        return "Required." if self.blank is None else f"Optional. Default: {self.blank}."

    def __str__(self) -> str:
        return f"{self.meaning}\nUnit: {self.unit}.\n{self.need}"


SERVES_NOTE = Note(
    "Whether this mode serves the place. A mode with no column serves every place.", YES_OR_NO.name, "no"
)
REMARKS_NOTE = Note(
    "This column tells mkarns that the sheet may have no rows. Its cells are not read, so use it for remarks.",
    "none, text",
    "blank",
)


def note_on(cell: Cell) -> Note:
    entry = column_entry(cell.name, cell)
    return Note(
        entry.meaning, entry.unit or f"none, {entry.allowed}", None if entry.required else entry.default
    )


def heading(title: str, cell: Cell, note: Note) -> str:
    """A number's header shows its unit, in a form that is read back. `miles` and `period` are their own."""
    says_more = isinstance(cell.rule, Number) and not note.unit.startswith(title)
    return f"{title} ({note.unit})" if says_more else title
