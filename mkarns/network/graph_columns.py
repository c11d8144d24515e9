"""Which columns the graph carries as attributes, in both directions.

A row of a table in `_PLACED` has a dict of its own in the graph, such as a node. The other tables of the first five
formats are compiled into edges and arrays. Later columns of modes and scenarios are then carried by id, under
`modes_columns` and `scenarios_columns` in `graph.graph`. Any later table is there whole, under its name.
"""

from functools import cache
from typing import Any

from mkarns.fields.columns import TABLE_OF, Record, Table
from mkarns.fields.rules import Cell, cells
from mkarns.network.tables import TABLES, StudyFields

_PLACED = (
    "counties",
    "ports",
    "locks",
    "commodities",
    "equipment",
    "storage",
    "capacities",
    "stages",
    "limits",
)
_LAST_COMPILED_FORMAT = 5


def is_compiled(table: Table) -> bool:
    return table.name not in _PLACED and table.since <= _LAST_COMPILED_FORMAT


@cache
def graph_cells(kind: Any) -> dict[str, Cell]:
    """The columns that the graph carries, by the names of their attributes."""
    after = _LAST_COMPILED_FORMAT if kind in TABLE_OF and is_compiled(TABLE_OF[kind]) else 0
    carried = (
        cell
        for cell in cells(kind)
        if cell.graph and cell.modelled and cell.name != "id" and cell.since > after
    )
    return {cell.graph if isinstance(cell.graph, str) else cell.name: cell for cell in carried}


def attributes_of(row: Record) -> dict[str, Any]:
    kind: type = type(row)
    return {name: getattr(row, cell.name) for name, cell in graph_cells(kind).items()}


def entry_of(study: StudyFields, table: Table) -> Any:
    """The rows' attributes: in a dict by id, or else in a list."""
    rows = getattr(study, table.name)
    if table.id_column:
        return {row.id: attributes_of(row) for row in sorted(rows, key=lambda row: row.id)}
    return list(map(attributes_of, rows))


def _entry_name(table: Table) -> str | None:
    kind: type = table.kind
    if is_compiled(table):
        return f"{table.name}_columns" if table.id_column and graph_cells(kind) else None
    return None if table.name in _PLACED else table.name


# The entries of `graph.graph` that hold a later table, or later columns.
FURTHER_TABLES = {entry: table for table in TABLES.values() if (entry := _entry_name(table))}
