"""What the docs' reference and the guide workbook say of each table, column and setting."""

from collections.abc import Iterator
from typing import NamedTuple

from mkarns.fields.rules import LARGEST_NUMBER, Cell, Choice, Flag, IdSet, Key, Number
from mkarns.network.tables import FORMAT, SETTINGS, SETTINGS_MEANING, SETTINGS_SHEET, TABLES, is_required


class ColumnEntry(NamedTuple):
    """`name` is as in a file. `default` says in words what a blank stands for, and `since` is the first format."""

    name: str
    meaning: str
    unit: str
    allowed: str
    default: str
    required: bool
    since: int


class TableEntry(NamedTuple):
    """`kind` is the name of its class, and `key` has the columns that tell its rows apart."""

    name: str
    kind: str
    meaning: str
    need: str
    key: tuple[str, ...]
    since: int
    columns: list[ColumnEntry]


def reference() -> Iterator[TableEntry]:
    """The settings, and then each table."""
    settings = [column_entry(cell.name, cell) for cell in (*SETTINGS, FORMAT)]
    yield TableEntry(SETTINGS_SHEET, "Study", SETTINGS_MEANING, "Required", (), 1, settings)
    for table in TABLES.values():
        need = "Required" if is_required(table, has_shipments=True) else "Required, or shipments"
        yield TableEntry(
            table.name,
            table.kind.__name__,
            table.meaning,
            "Optional" if table.optional else need,
            tuple(map(table.column, table.key)),
            table.since,
            [column_entry(table.column(cell.name), cell, table.since) for cell in table.cells],
        )


def column_entry(name: str, cell: Cell, since: int = 1) -> ColumnEntry:
    unit = (cell.unit.heading or cell.unit.name) if cell.unit else ""
    default = ("yes" if cell.default else "no") if isinstance(cell.rule, Flag) else str(cell.default)
    default = "" if cell.required else cell.blank or default.removesuffix(".0").replace("None", "not given")
    return ColumnEntry(
        name, cell.meaning, unit, _allowed(cell), default, cell.required, max(cell.since, since)
    )


def _allowed(cell: Cell) -> str:
    match cell.rule:
        case Number(low, high, whole, above_low):
            top = f", up to {high:,.15g}" if high < LARGEST_NUMBER else ""
            bottom = f" {'above' if above_low else 'from'} {low:g}" if low > -LARGEST_NUMBER else ""
            return f"a {'whole ' * whole}number{bottom}{top}"
        case Flag():
            return "yes or no"
        case Choice(words):
            return f"one of {', '.join(words)}"
        case Key(refers) if refers:
            return f"an id from {' or '.join(refers)}"
        case IdSet(_, refers) if refers:
            return f"ids from {' or '.join(refers)}"
    return "text"
