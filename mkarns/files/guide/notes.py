"""A column's or a setting's note: its meaning, and what its rule says of its unit and its default."""

from typing import NamedTuple

from mkarns.fields.rules import Cell, Choice, Flag, Key, LockSet, Number
from mkarns.fields.units import BY_ASSET, BY_MEASURE, YES_OR_NO, study_units
from mkarns.files.guide.meanings import MEANINGS, SERVES

_OWN_UNITS = {
    ("study", "format"): "version number",
    ("capacities", "capacity"): BY_ASSET,
    ("limits", "at_most"): BY_MEASURE,
}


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


SERVES_NOTE = Note(SERVES.text, YES_OR_NO.name, SERVES.blank)


def note_on(table: str, title: str, cell: Cell) -> Note:
    meaning = MEANINGS[table][title]
    default = "no" if cell.default is False else f"{cell.default}".removesuffix(".0")
    return Note(meaning.text, _unit(table, title, cell), None if cell.required else meaning.blank or default)


def heading(title: str, cell: Cell, note: Note) -> str:
    """A number's header shows its unit, in a form that is read back. `miles` and `period` are their own."""
    says_more = isinstance(cell.rule, Number) and not note.unit.startswith(title)
    return f"{title} ({note.unit})" if says_more else title


def _unit(table: str, title: str, cell: Cell) -> str:
    match cell.rule:
        case Number():
            return _OWN_UNITS.get((table, title)) or study_units(table)[title].name
        case Flag():
            return YES_OR_NO.name
        case Choice(words):
            return f"none, one of {', '.join(words)}"
        case Key(refers) if refers:
            return f"none, an id from {' or '.join(refers)}"
        case LockSet():
            return "none, ids from locks"
    return "none, text"
