"""What the parts of the conversion share."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs

from mkarns.errors import InputError, Problem, note
from mkarns.fields.columns import TABLE_OF
from mkarns.fields.rules import Number, cells
from mkarns.network.contents import Contents
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.graph_columns import graph_cells

ROUNDING = 1e-13  # figures this close are one figure, summed or multiplied in another order


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Give a row's faults the `source` of the part of the graph that it was made from."""
    try:
        yield
    except InputError as error:
        raise InputError(Problem(problem.cause, source) for problem in error.problems) from None


def row_from(kind: type, attributes: Mapping[str, Any], old: Any, /, **own: Any) -> Any:
    """A row with its `own` fields and the graph's attributes. The rest are those of the `old` row, if there is one."""
    fields = {cell.name: attributes[name] for name, cell in graph_cells(kind).items() if name in attributes}
    for cell in cells(kind):
        # A graph may say "no limit" with infinity. A study says it with None, or a number that is never reached.
        if (
            isinstance(cell.rule, Number)
            and cell.rule.is_cap
            and (fields.get(cell.name) or 0) > cell.rule.high
        ):
            fields[cell.name] = AMPLE_TONS if cell.required else None
    if old is not None:
        return attrs.evolve(old, **fields | own)
    return kind(**{cell.name: cell.default for cell in cells(kind)} | fields | own)


def rows_by_id(
    kind: type,
    old: Iterable[Any],
    given: Mapping[str, Any],
    source: str,
    own: Callable[[str, Any], dict[str, Any]] = lambda *_: {},
) -> list[Any]:
    """A row for each id and its attributes. `source` has a place for the id, and `own` gives further fields."""
    had, rows = {row.id: row for row in old}, []
    for name, attributes in given.items():
        with naming(source.format(name)):
            rows.append(row_from(kind, attributes, had.get(name), id=name, **own(name, attributes)))
    return in_order(had.values(), rows)


def _key(row: Any) -> tuple[Any, ...]:
    return tuple(getattr(row, name) for name in TABLE_OF[type(row)].key)


def in_order(old: Iterable[Any], new: Iterable[Any]) -> list[Any]:
    """The `new` rows, in the order of the `old` ones with their keys, and then the others."""
    places = {_key(row): place for place, row in enumerate(old)}
    return sorted(new, key=lambda row: places.get(_key(row), len(places)))


def still_valid(rows: Iterable[Any], study: Contents) -> list[Any]:
    """The rows that name no period that the study lacks, nor a place, commodity or scenario that it lacks."""
    ids = {
        table: {row.id for row in getattr(study, table)}
        for table in ("counties", "ports", "locks", "commodities", "scenarios")
    }

    def is_valid(row: Any) -> bool:
        named = ((getattr(row, cell.name), cell.refers) for cell in cells(type(row)) if cell.refers)
        return (getattr(row, "period", None) or 1) <= study.periods and all(
            name is None or any(table not in ids or name in ids[table] for table in refers)
            for name, refers in named
        )

    return list(filter(is_valid, rows))


def note_unknown(what: str, named: Iterable[str], *known: Collection[str]) -> None:
    """The model passes over such ids. One that was removed needs no word, but any other may be misspelt."""
    if unknown := sorted(set(named).difference(*known)):
        note(
            f"the graph has no {what} {', '.join(map(repr, unknown))}, so each mention of it was passed over"
        )
