"""A study's settings, from their keys and values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from mkarns.disk import refuse
from mkarns.errors import InputError, Problem, suggestion
from mkarns.fields.columns import units_of
from mkarns.fields.rules import Cell, Flag, IdSet, Number, Rule, clean_cells
from mkarns.fields.units import Unit
from mkarns.network.tables import FORMAT, SETTINGS, STUDY_FORMAT, StudyFields
from mkarns.network.tabular.drafts import Draft
from mkarns.sheets.headers import match, unit_fault
from mkarns.sheets.records import Records, read_records
from mkarns.sheets.sheets import NA, Fault, Sheet, is_percentage
from mkarns.sheets.values import parse_amount, parse_answer, parse_ids, parse_text, require_dollars

Entry = tuple[int | None, str, Any]
"""A row's number, its key as it is spelt, and its value."""


class Settings(NamedTuple):
    """The draft has one row."""

    draft: Draft
    format: int


def attempt(read: Callable[[], Settings], source: str) -> Settings:
    """The settings, or the reason that there are none, so that the tables' faults can be reported with it."""
    try:
        return read()
    except InputError as error:
        return Settings(Draft(source, [{}], [], list(error.problems)), 1)


def sheet_settings(sheet: Sheet, version: int | None = None) -> Settings:
    records, entries = keyed_records(sheet, SETTINGS)
    settings = draft_settings(sheet.source, entries, version)
    settings.draft.problems += records.problems
    return settings


def keyed_records(sheet: Sheet, columns: Sequence[Cell]) -> tuple[Records, list[Entry]]:
    """A sheet of keys and values."""
    units = units_of(columns) | {"value": Unit("the unit of its key")}
    records = read_records(sheet, ["key", "value"], units=units)
    if len(records.columns) < 2:
        raise InputError(records.problems)
    keyless = [
        Problem("is missing", sheet.source, at, "key") for at, row in records.rows if row["key"] is None
    ]
    entries: list[Entry] = [
        (at, str(row["key"]), row["value"]) for at, row in records.rows if row["key"] is not None
    ]
    return evolve(records, problems=[*records.problems, *keyless]), entries


def read_entries(
    entries: Sequence[Entry], columns: Sequence[Cell]
) -> tuple[dict[str, Any], dict[str | None, int | None], list[Problem]]:
    """Each key's value as it is given, and its row; and the faults of those that cannot be read."""
    rules, units = {cell.name: cell.rule for cell in columns}, units_of(columns)
    given: dict[str, Any] = {}
    rows: dict[str | None, int | None] = {}
    faults = []
    for number, spelt, value in entries:
        found = match(spelt, list(rules), units)
        key = found.name if found else spelt
        try:
            if key not in rules or key in rows:
                raise ValueError("is given twice" if key in rows else f"unknown key{suggestion(key, rules)}")
            if found and (cause := unit_fault(spelt, found, units, is_percentage(value))):
                raise ValueError(cause)
            if isinstance(value, Fault):
                raise value
            if value is not None and not (value == NA and isinstance(rules[key], Number)):
                given[key] = _value(rules[key], value)
        except ValueError as error:
            faults.append(Problem(str(error), column=key))
        rows[key] = number
    return given, rows, faults


def _value(rule: Rule, cell: Any) -> Any:
    if isinstance(rule, Number):
        require_dollars(rule, cell)
        return parse_amount(cell) if isinstance(cell, str) else cell
    if isinstance(rule, Flag):
        return parse_answer(cell)
    return parse_ids(parse_text(cell)) if isinstance(rule, IdSet) else parse_text(cell)


def draft_settings(source: str, entries: Sequence[Entry], version: int | None = None) -> Settings:
    """`version` is the format of settings that name none. Without it they must."""
    given, rows, faults = read_entries(entries, (FORMAT, *SETTINGS))
    unread = {fault.column for fault in faults}
    if (version := given.get("format", version)) is None:
        faults.append(Problem("is missing; add format = 1", column="format"))
    elif version not in range(1, STUDY_FORMAT + 1) or version is True:
        raise refuse(
            source, f"has format {version}, and this mkarns reads up to {STUDY_FORMAT}; upgrade mkarns"
        )
    settings, invalid = clean_cells(StudyFields, given)
    faults += [fault for fault in invalid if fault.column not in unread]
    problems = [Problem(f"{fault.column}: {fault.cause}", source, rows.get(fault.column)) for fault in faults]
    kept = {key: value for key, value in settings.items() if key not in unread}
    return Settings(Draft(source, [kept], [], problems), int(version or 1))
