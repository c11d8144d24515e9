"""What a key such as `truck.cost_per_ton_mile` names in a study. docs/what-ifs.md lists the forms."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

from attrs import frozen

from mkarns.errors import suggestion
from mkarns.fields.rules import Cell, Flag, Number, Text
from mkarns.fields.units import MULTIPLE
from mkarns.network.contents import Contents
from mkarns.network.gateways import every_site
from mkarns.network.tables import SETTINGS, TABLES

SIDES = ("demand", "supply")
# The tables whose rows have freight of their own, each with its field in a `Factor`.
FREIGHTED = {"commodities": "commodity", "counties": "county", "scenarios": "scenario"}


@frozen
class Target:
    """A `field` of a `table`, or with no table a setting. `row` holds one row's ids, and is empty for every row."""

    field: str
    table: str = ""
    row: tuple[str, ...] = ()

    @property
    def scales_freight(self) -> bool:
        return self.field in SIDES and self.table != "factors"

    @property
    def cell(self) -> Cell:
        return _fields(self.table)[self.field]

    def rows(self, study: Contents) -> dict[int, Any]:
        """The rows that it names, by their place in `rows_of`. The settings are one row."""
        rows = enumerate(rows_of(study, self.table))
        return {place: row for place, row in rows if not self.row or _ids(self.table, row) == self.row}


def rows_of(study: Contents, table: str) -> list[Any]:
    """A table's rows. Every asset at every port has one in `capacities`, whether or not it is written."""
    if table != "capacities":
        return list(getattr(study, table)) if table else [study]
    return list(every_site(study).values())


def find(study: Contents, key: object) -> Target:
    """Raises a ValueError with the cause, and the key that was probably meant."""
    if not isinstance(key, str):
        raise ValueError("a key is text, such as 'budget' or 'truck.cost_per_ton_mile'")
    key = Text().clean(key) or ""
    if key in _fields(""):
        return Target(key)
    head, _, field = key.rpartition(".")  # an id may hold dots, but a field has none
    found = [target for spellings, target in _targets(study, field) if head in spellings]
    if len(found) > 1:
        full = (".".join((one.table, *(one.row or "*"), field)) for one in found)
        raise ValueError(f"is ambiguous; write {' or '.join(map(repr, full))}")
    if not found:
        raise ValueError(_unknown(study, key))
    return found[0]


def _fields(table: str) -> dict[str, Cell]:
    """What can be set: all the settings, and a table's numbers and yes-or-no columns."""
    own = TABLES[table].cells if table else SETTINGS
    fields = {cell.name: cell for cell in own if not table or isinstance(cell.rule, Number | Flag)}
    sides = SIDES if not table or table in FREIGHTED else ()
    return fields | {side: Cell(side, Number(unit=MULTIPLE), True, None) for side in sides}


def _ids(table: str, row: Any) -> tuple[str, ...]:
    parts = (getattr(row, name) for name in TABLES[table].key or TABLES[table].named_by)
    return tuple(str(part) for part in parts if part is not None)


def _targets(study: Contents, field: str) -> Iterator[tuple[tuple[str, str], Target]]:
    """All that has this field, each with the two ways to spell what stands before it."""
    for table in (name for name in TABLES if field in _fields(name)):
        rows = rows_of(study, table)
        if table == "stages" and field == "probability":  # in a chain, such a key is a scenario's
            rows = [row for row in rows if row.parent]
        if rows and not (column := Target(field, table)).scales_freight:
            yield (table, f"{table}.*"), column
        for ids in filter(None, dict.fromkeys(_ids(table, row) for row in rows)):
            yield (name := ".".join(ids), f"{table}.{name}"), Target(field, table, ids)


def _unknown(study: Contents, key: str) -> str:
    head, _, field = key.rpartition(".")
    for table in TABLES:
        names = {".".join(_ids(table, row)) for row in rows_of(study, table)} - {""}
        if head == table and not getattr(study, table) and not names:
            return f"the study has no {table}"
        owners, own = {table, *names, *(f"{table}.{name}" for name in names)}, _fields(table)
        if head in owners and field not in own and head not in SIDES:
            if field in {cell.name for cell in TABLES[table].cells}:
                return f"only numbers can be set; edit {field} in the table {table}"
            if field not in names:
                return f"unknown key: {table} has no number {field!r}{suggestion(field, own)}"
        if key in owners and own:
            return f"unknown key: it lacks a field; write {' or '.join(f'{key}.{name}' for name in own)}"
    if head in SIDES:
        owned = [f"{spellings[0]}.{head}" for spellings, target in _targets(study, head) if target.row]
        return f"unknown key: the id goes first{suggestion(f'{field}.{head}', owned)}"
    if head in FREIGHTED and field in SIDES:
        return f"unknown key; write {field!r} for all, or an id before it for one"
    if heads := [spellings[0] for spellings, _ in _targets(study, field)]:
        if not head:
            return (
                f"unknown key: say whose it is, such as {f'{heads[:2][-1]}.{field}'!r}, "
                f"or {f'{heads[0]}.{field}'!r} for all"
            )
        bare = head.partition(".")[2] if head.partition(".")[0] in TABLES else head
        return f"unknown key: the study has no {head!r} with a {field}{suggestion(bare, heads)}"
    fields = {name for table in TABLES for name in _fields(table)} if head else ()
    keys = [
        f"{spellings[0]}.{name}"
        for name in get_close_matches(field, sorted(fields), n=2)
        for spellings, _ in _targets(study, name)
    ]
    if close := get_close_matches(key.casefold(), [*_fields(""), *keys], n=1):
        return f"unknown key; did you mean {close[0]!r}?"
    return f"unknown key; expected ID.FIELD, TABLE.FIELD, or one of {', '.join(_fields(''))}"
