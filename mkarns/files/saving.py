"""Save a study, or some of its tables, in the form that `load` reads."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mkarns.disk import AnyPath, refuse, writing
from mkarns.disk.folders import changing, replace_files, settle
from mkarns.disk.interrupts import deferred_interrupt
from mkarns.errors import InputError, Problem
from mkarns.fields.columns import Table
from mkarns.files.names import folder_files, tables_among
from mkarns.files.settings import SETTINGS_FILE
from mkarns.files.spreadsheets.delimited import csv_bytes
from mkarns.files.spreadsheets.plain_sheets import workbook_bytes
from mkarns.files.spreadsheets.workbooks import is_workbook
from mkarns.network.objects import Row
from mkarns.network.study import Study, require_study, stored_format
from mkarns.network.tables import SETTINGS, SETTINGS_SHEET, TABLES, is_required
from mkarns.network.tabular.writing import columns_of, mode_columns
from mkarns.sheets.sheets import plain


def save(study: Study, path: AnyPath, *, overwrite: bool = False) -> Path:
    """Write a study as a folder, or as one workbook if the path ends in `.xlsx`. `load` gives it back equal.

    A study that is already there is replaced only with `overwrite`. No other file is touched.
    """
    require_study(study)
    return write_study(study, Path(path), overwrite, {})


@deferred_interrupt()
def write_study(study: Study, path: Path, overwrite: bool, beside: Mapping[Path, bytes]) -> Path:
    """`beside` are further files for a study's folder. They are written together with its tables."""
    given = {cell.name: value for cell in SETTINGS if (value := cell.stated(study)) != cell.default}
    settings = {"format": stored_format(study)} | {key: plain_value(value) for key, value in given.items()}
    tables = {
        name: _rows(table, getattr(study, name), mode_columns(study, name))
        for name, table in TABLES.items()
        if getattr(study, name) or is_required(table, has_shipments=bool(study.shipments))
    }
    if is_workbook(path):
        sheets: dict[str, Any] = {SETTINGS_SHEET: [("key", "value"), *settings.items()], **tables}
        write_files({path: workbook_bytes(sheets)}, [], overwrite)
        return path
    toml = "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
    files = {path / f"{name}.csv": csv_bytes(rows) for name, rows in tables.items()}
    with changing(path):
        _require_plain_names(present := _tables_in(path))
        if foreign := [file for file in files if file.exists() and not any(map(file.samefile, present))]:
            raise refuse(foreign[0], "is not one of a study's tables, and is in the way of one; rename it")
        stale = [file for file in present if not any(new.exists() and new.samefile(file) for new in files)]
        # No folder is read as a study without its settings, so they come last.
        files |= {**{path / name: beside[name] for name in beside}, path / SETTINGS_FILE: toml.encode()}
        write_files(files, stale, overwrite)
    return path


def save_tables(
    tables: Mapping[str, Sequence[Row]], folder: AnyPath, *, overwrite: bool = False
) -> list[Path]:
    """Write some tables into a study's folder."""
    if is_workbook(Path(folder)):
        raise refuse(folder, "tables are imported into a folder; copy them into a workbook from there")
    files = {
        Path(folder) / f"{name}.csv": csv_bytes(_rows(TABLES[name], rows, ()))
        for name, rows in tables.items()
    }
    settle(Path(folder))
    write_files(files, [], overwrite)
    return list(files)


def holds_study(folder: Path) -> bool:
    """Whether any part of a study is there."""
    settle(folder)
    return (folder / SETTINGS_FILE).exists() or bool(_tables_in(folder))


def _tables_in(folder: Path) -> list[Path]:
    """A file that is only named like one of the later formats' tables is somebody's notes."""
    with writing(folder):
        readers = folder_files(folder)[0] if folder.is_dir() else {}
    tables = tables_among(readers, 1, ".csv")
    with suppress(
        OSError, ValueError, TypeError, KeyError
    ):  # with no readable format, projects may be notes too
        if (
            tomllib.loads((folder / SETTINGS_FILE).read_text("utf-8-sig"))["format"]
            >= TABLES["projects"].since
        ):
            tables |= {name: "projects" for name in readers if name == "projects.csv"}
    return [folder / name for name in tables]


def _require_plain_names(tables: Sequence[Path]) -> None:
    """`_demand.csv`, or `Demand.csv` beside `demand.csv`, is likely a copy that somebody wants to keep."""
    names = [file.name for file in tables]
    odd = [
        file
        for file in tables
        if file.name != (usual := f"{plain(file.stem)}.csv")
        and (usual in names or file.name.lower() != usual)
    ]
    if odd:
        cause = "would be read as one of the study's tables; move it, or give it another name"
        raise InputError(Problem(cause, str(file)) for file in odd)


def write_files(files: Mapping[Path, bytes], stale: Sequence[Path], overwrite: bool) -> None:
    if not overwrite and (taken := [path for path in (*files, *stale) if path.exists()]):
        raise InputError(
            Problem("already exists; choose another place, or overwrite it", str(path)) for path in taken
        )
    replace_files(files, stale)


def _rows(table: Table, rows: Sequence[Any], modes: Sequence[str]) -> list[list[Any]]:
    """The header and the rows. An optional column that holds only its default is left out, unless it is telling."""
    columns = {
        title: column.values
        for title, column in columns_of(table, rows, modes).items()
        if column.is_needed or title in table.telling
    }
    return [list(columns), *(list(map(plain_value, row)) for row in zip(*columns.values(), strict=True))]


def plain_value(value: Any) -> Any:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return int(value) if isinstance(value, float) and value.is_integer() else value
