"""A study as pandas DataFrames, and back. Each frame is read as a sheet is, with its rows counted from 1."""

import numbers
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
import pandas as pd

from mkarns.errors import InputError, Problem, suggestion
from mkarns.fields.rules import Cell, Flag, IdSet, Number, is_collection
from mkarns.network.contents import Contents, fields_of
from mkarns.network.tables import SETTINGS_SHEET, STUDY_FORMAT, TABLES
from mkarns.network.tabular.marks import is_aid
from mkarns.network.tabular.reading import SheetReader, as_objects, checked_drafts
from mkarns.network.tabular.settings import Settings, attempt, draft_settings, sheet_settings
from mkarns.network.tabular.writing import columns_of, mode_columns
from mkarns.sheets.sheets import Fault, Sheet, make_sheet, plain, trim
from mkarns.sheets.values import spell_ids

_NAMES = {name: name for name in (SETTINGS_SHEET, *TABLES)} | {"settings": SETTINGS_SHEET}
_LISTS = {
    plain(cell.name) for table in TABLES.values() for cell in table.cells if isinstance(cell.rule, IdSet)
}


def write_frames(study: Contents) -> dict[str, pd.DataFrame]:
    """The settings and every table, with every column."""
    settings = fields_of(study)
    values = pd.Series(list(settings.values()), dtype=object)
    frames = {SETTINGS_SHEET: pd.DataFrame({"key": list(settings), "value": values})}
    for name, table in TABLES.items():
        columns = columns_of(table, getattr(study, name), mode_columns(study, name))
        frames[name] = pd.DataFrame(
            {title: pd.Series(column.values, dtype=_dtype(column.cell)) for title, column in columns.items()}
        )
    return frames


def read_frames(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of a study."""
    if not isinstance(tables, Mapping):
        raise InputError(
            f"expected a dict of DataFrames, as study.tables() gives, not a {type(tables).__name__}"
        )
    given, problems = _by_table(tables)
    front = given.pop(SETTINGS_SHEET, None)
    settings = attempt(lambda: _settings(front), SETTINGS_SHEET)._replace(format=STUDY_FORMAT)
    readers = {
        name: _reader(name, frame)
        for name, frame in given.items()
        if not (TABLES[name].optional and isinstance(frame, pd.DataFrame) and not len(frame))
    }
    try:
        drafts = checked_drafts(settings, readers, problems, "{}")
    except InputError as error:  # a frame's header is no row
        raise InputError(attrs.evolve(fault, row=fault.row or None) for fault in error.problems) from None
    return settings.draft.rows[0] | as_objects({name: draft.rows for name, draft in drafts.items()})


def _dtype(cell: Cell) -> Any:
    if isinstance(cell.rule, Number) and cell.rule.whole:
        return "Int64" if cell.is_nullable else "int64"
    if isinstance(cell.rule, Flag):
        return "boolean" if cell.is_nullable else bool
    return float if isinstance(cell.rule, Number) else str


def _by_table(tables: Mapping[str, Any]) -> tuple[dict[str, Any], list[Problem]]:
    keys: dict[str, str] = {}
    problems = []
    for key, frame in tables.items():
        if isinstance(frame, pd.DataFrame) and any(is_aid(key, title) for title in frame.columns):
            continue
        if (name := _NAMES.get(plain(key))) is None:
            problems.append(Problem(f"unknown table{suggestion(key, _NAMES)}", str(key)))
        elif keys.setdefault(name, key) != key:
            problems.append(Problem(f"is the same table as {keys[name]!r}", str(key)))
    return {name: tables[key] for name, key in keys.items()}, problems


def _settings(given: Any) -> Settings:
    if isinstance(given, pd.DataFrame):
        return sheet_settings(_sheet(SETTINGS_SHEET, given), STUDY_FORMAT)
    if isinstance(given, Mapping | pd.Series):
        entries = [(None, str(key), trim(_cell(value))) for key, value in given.items()]
        return draft_settings(SETTINGS_SHEET, entries, STUDY_FORMAT)
    found = "the settings are missing" if given is None else f"is a {type(given).__name__}"
    cause = f"{found}; give a dict, or a DataFrame with the columns key and value"
    raise InputError([Problem(cause, SETTINGS_SHEET)])


def _reader(name: str, frame: Any) -> SheetReader:
    def read(_known: object) -> Sheet:
        if not isinstance(frame, pd.DataFrame):
            raise InputError([Problem(f"must be a DataFrame, not a {type(frame).__name__}", name)])
        return _sheet(name, frame, TABLES[name].id_column)

    return read


def _sheet(source: str, frame: pd.DataFrame, id_column: str | None = None) -> Sheet:
    """A named index counts as a column, and so does an index of text where the ids have no column."""
    columns: list[tuple[Any, Any]] = list(frame.items())
    titles, names = set(map(plain, frame.columns)), list(frame.index.names)
    if names == [None] and frame.index.inferred_type == "string":
        names = [id_column]
    for level, name in enumerate(names):
        if name is not None and plain(name) not in titles:
            columns.append((name, frame.index.get_level_values(level)))
    cells = [[_cell(value, plain(title) in _LISTS) for value in column.tolist()] for title, column in columns]
    rows = [[str(title) for title, _ in columns], *zip(*cells, strict=True)]
    return make_sheet(source, enumerate(rows), ",")  # as in such a file, a point is the decimal mark


def _cell(value: Any, lists_ids: bool = False) -> Any:
    """A value as a workbook might hold it: None, text or a number."""
    if type(value) in (str, int, float):
        return value if value == value else None
    if lists_ids and is_collection(value):
        return spell_ids(map(str, value))
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_ | str):
        return str(value)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, np.timedelta64):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return Fault(f"{value!r} is neither a number nor text")
