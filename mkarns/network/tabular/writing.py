"""A study's rows as columns of cells, in the form that is read back."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mkarns.fields.columns import Table
from mkarns.fields.rules import Cell, Flag, IdSet
from mkarns.network.contents import Contents
from mkarns.sheets.values import spell_ids


class Column(NamedTuple):
    cell: Cell
    values: list[Any]

    @property
    def is_needed(self) -> bool:
        """An optional column that holds only its default says nothing."""
        return self.cell.required or any(value != self.cell.default for value in self.values)


def mode_columns(study: Contents, table: str) -> list[str]:
    """The modes that may serve a table's places."""
    kinds = {"counties": ("land",), "ports": ("land", "water")}.get(table, ())
    return [mode.id for mode in study.modes if mode.kind in kinds]


def columns_of(table: Table, rows: Sequence[Any], modes: Sequence[str]) -> dict[str, Column]:
    """By title. The `modes` field is spread over one column for each of these."""
    columns = {}
    for cell in table.cells:
        values = list(map(cell.stated, rows))
        if cell.name != "modes":
            if isinstance(cell.rule, IdSet):
                values = [None if ids is None else spell_ids(ids) for ids in values]
            columns[table.column(cell.name)] = Column(cell, values)
    return columns | {
        mode: Column(Cell(mode, Flag(), True, None), [mode in row.modes for row in rows]) for mode in modes
    }
