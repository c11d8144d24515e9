"""A study's settings, from their keys and values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mkarns.disk import refuse
from mkarns.errors import InputError, Problem, suggestion
from mkarns.fields.columns import units_of
from mkarns.fields.rules import Flag, Number, clean_cells
from mkarns.fields.units import Unit
from mkarns.network.tables import FORMAT, SETTINGS, STUDY_FORMAT, StudyFields
from mkarns.network.tabular.drafts import Draft
from mkarns.sheets.headers import match, unit_fault
from mkarns.sheets.records import read_records
from mkarns.sheets.sheets import NA, Fault, Sheet, is_percentage
from mkarns.sheets.values import parse_amount, parse_answer, parse_text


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
    units = units_of(SETTINGS) | {"value": Unit("the unit of its key")}
    records = read_records(sheet, ["key", "value"], units=units)
    if len(records.columns) < 2:
        raise InputError(records.problems)
    entries = [
        (number, str(row["key"]), row["value"]) for number, row in records.rows if row["key"] is not None
    ]
    settings = draft_settings(sheet.source, entries, version)
    settings.draft.problems += records.problems
    settings.draft.problems += [
        Problem("is missing", sheet.source, number, "key")
        for number, row in records.rows
        if row["key"] is None
    ]
    return settings


def draft_settings(
    source: str, entries: Sequence[tuple[int | None, str, Any]], version: int | None = None
) -> Settings:
    """`version` is the format of settings that name none. Without it they must."""
    rules = {cell.name: cell.rule for cell in (FORMAT, *SETTINGS)}
    units = units_of(SETTINGS)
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
            if value is not None and not isinstance(rules[key], Number):
                given[key] = parse_answer(value) if isinstance(rules[key], Flag) else parse_text(value)
            elif value not in (None, NA):
                given[key] = parse_amount(value) if isinstance(value, str) else value
        except ValueError as error:
            faults.append(Problem(str(error), column=key))
        rows[key] = number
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
