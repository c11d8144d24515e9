"""Tables on their way from cells to domain objects, with the faults found so far."""

from collections.abc import Sequence
from typing import Any

from attrs import Factory, define

from mkarns.errors import Problem, note
from mkarns.fields.rules import Flag, Rule, cells, clean_cells
from mkarns.fields.units import YES_OR_NO, limit_unit, study_units
from mkarns.network.tables import STUDY_FORMAT, Table
from mkarns.sheets.records import read_records
from mkarns.sheets.sheets import Sheet, header_match, plain
from mkarns.sheets.values import CellReader

MAY_STAY_EMPTY = "# may stay empty"
"""A header that says that a table with no rows has lost none."""


@define
class Draft:
    """Rows by field, each without its faulty fields, and the row numbers that they have in their source."""

    source: str
    rows: list[dict[str, Any]] = Factory(list)
    numbers: list[int] = Factory(list)
    problems: list[Problem] = Factory(list)
    may_stay_empty: bool = False
    has_na: bool = False  # R's NA stood for a blank


def column_rules(table: Table, modes: Sequence[str]) -> dict[str, Rule]:
    """A file's columns. The `modes` field is spread over one yes/no column per mode.

    Format 1 has no column `zone` or `opening_cost`, so a mode may be called that, and then the column is the mode's.
    """
    rules = {table.column(cell.name): cell.rule for cell in cells(table.kind)}
    if rules.pop("modes", None):
        rules |= {mode: Flag() for mode in modes if mode not in rules or mode in table.added}
    return rules


def draft_table(
    table: Table,
    sheet: Sheet,
    modes: Sequence[str] | None,
    periods: int | None = None,
    version: int = STUDY_FORMAT,
    *,
    has_stages: bool = True,
) -> Draft:
    """`modes` is None if that table was unreadable, and then no mode column can be told from a typo."""
    rules = column_rules(table, modes or ())
    if table.name == "scenarios" and not has_stages:  # the column may be a note of the river's stage
        del rules["stage"]
    for column in _too_new(table, sheet, version):
        del rules[column]
    required = table.required_columns
    has_modes = any(cell.name == "modes" for cell in cells(table.kind))
    optional = [column for column in rules if column not in required]
    units = {name: unit for name, unit in study_units(table.name, periods).items() if name in rules}
    units |= {name: YES_OR_NO for name, rule in rules.items() if isinstance(rule, Flag)}
    if "at_most" in rules:
        units["at_most"] = limit_unit(cell for _, row in sheet.rows for cell in row)
    records = read_records(sheet, required, optional, ignore_others=has_modes and modes is None, units=units)
    reader, draft = CellReader(records, rules), Draft(sheet.source, problems=list(records.problems))
    draft.may_stay_empty = header_match(sheet, [MAY_STAY_EMPTY])[0] > 0
    absent = set(required) - set(records.columns)
    for number, row in records.rows:
        values, faults = reader.read(number, row)
        unread = {fault.column for fault in faults} | absent
        fields = {cell.name: values.get(table.column(cell.name), cell.default) for cell in cells(table.kind)}
        if has_modes:
            fields |= {
                c.name: c.default for c in cells(table.kind) if c.name in table.added.keys() & (modes or ())
            }
            fields["modes"] = {
                m for m in modes or () if m not in records.columns or values.get(m) or m in unread
            }
        cleaned, invalid = clean_cells(table.kind, fields)
        for fault in invalid:
            if (column := table.column(str(fault.column))) not in unread:
                faults.append(Problem(fault.cause, sheet.source, number, column))
        draft.rows.append(
            {name: value for name, value in cleaned.items() if table.column(name) not in unread}
        )
        draft.numbers.append(number)
        draft.problems += faults
    draft.has_na = reader.has_na
    if len(draft.rows) > 1 and plain(draft.rows[-1].get("id")) in ("total", "totals", "grandtotal", "sum"):
        cause = "this looks like a row of totals; delete it, or if it is not one, move it up"
        draft.problems.append(Problem(cause, sheet.source, draft.numbers[-1], table.id_column))
    return draft


def _too_new(table: Table, sheet: Sheet, version: int) -> list[str]:
    """An older study may have columns of its own under, or like, the names that formats 3 and 5 gave a meaning.

    Format 4's are read in any study, and so is a charge at locks, since passing over a cost would change the answer.
    """
    unread = []
    for column, first in table.added.items():
        if version >= first or first not in (3, 5):
            continue
        is_given = header_match(sheet, [*table.required_columns, column])[0] > len(table.required_columns)
        if is_given and column == "cost_per_ton":
            continue
        if is_given:
            note(f"{sheet.source}: {column} is read only with format = {first} in the settings")
        unread.append(column)
    return unread
