"""Tables on their way from cells to domain objects, with the faults found so far."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from attrs import Factory, define

from mkarns.errors import Problem, note
from mkarns.fields.columns import Table, units_of
from mkarns.fields.rules import Flag, Rule, clean_cells
from mkarns.fields.units import BY_MEASURE, YES_OR_NO, limit_unit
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

    A mode may have the name of a column that came after format 1, such as `zone`, and then the column is the mode's.
    """
    rules = {table.column(cell.name): cell.rule for cell in table.cells}
    if rules.pop("modes", None):
        first = {table.column(cell.name) for cell in table.cells if cell.since == 1} - {"modes"}
        rules |= {mode: Flag() for mode in modes if mode not in first}
    return rules


def draft_table(
    table: Table, sheet: Sheet, modes: Sequence[str] | None, periods: int | None, version: int, staged: bool
) -> Draft:
    """`modes` is None if that table was unreadable, and then no mode column can be told from a typo."""
    rules = column_rules(table, modes or ())
    if table.name == "scenarios" and not staged:  # the column may be a note of the river's stage
        del rules["stage"]
    has_modes = any(cell.name == "modes" for cell in table.cells)
    taken = {cell.name for cell in table.cells if has_modes and cell.since > 1 and cell.name in (modes or ())}
    for column in _too_new(table, sheet, version, taken):
        del rules[column]
    required = table.required_columns
    optional = [column for column in rules if column not in required]
    units = {name: unit for name, unit in units_of(table.cells, periods).items() if name in rules}
    units |= {name: YES_OR_NO for name, rule in rules.items() if isinstance(rule, Flag)}
    for name in (cell.name for cell in table.cells if cell.unit == BY_MEASURE):
        units[name] = limit_unit(cell for _, row in sheet.rows for cell in row)
    records = read_records(sheet, required, optional, ignore_others=has_modes and modes is None, units=units)
    reader, draft = CellReader(records, rules), Draft(sheet.source, problems=list(records.problems))
    draft.may_stay_empty = header_match(sheet, [MAY_STAY_EMPTY])[0] > 0
    absent = set(required) - set(records.columns)
    columns = [(cell, None if cell.name in taken else table.column(cell.name)) for cell in table.cells]
    for number, row in records.rows:
        values, faults = reader.read(number, row)
        unread = {fault.column for fault in faults} | absent
        fields = {cell.name: values.get(column or "", cell.default) for cell, column in columns}
        if has_modes:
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


def _too_new(table: Table, sheet: Sheet, version: int, taken: Collection[str]) -> Iterator[str]:
    """The columns not to look for, since an older study may have its own under, or like, a later column's name.

    A fact is looked for only under its exact name in any format, since a DataFrame does not say which it has.
    """
    found = header_match(sheet, table.required_columns)[0]
    for cell in table.cells:
        is_later = version < cell.since and cell.older != "read"
        if cell.name in taken or not (is_later or cell.inferred):
            continue
        if header_match(sheet, [*table.required_columns, cell.name])[0] <= found:
            yield cell.name
        elif is_later and cell.older == "skip":
            note(f"{sheet.source}: {cell.name} is read only with format = {cell.since} in the settings")
            yield cell.name
