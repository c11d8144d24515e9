"""Results and sweeps, to and from a folder. docs/reference/formats.md has the format."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mkarns.analysis.sweep import Sweep
from mkarns.analysis.varying import size
from mkarns.disk import AnyPath, read_bytes, refuse
from mkarns.disk.folders import reading
from mkarns.disk.interrupts import deferred_interrupt
from mkarns.errors import InputError
from mkarns.files.exports import geojson_bytes
from mkarns.files.integrity import DIGEST_KEY, require_digest, require_sums, with_digest
from mkarns.files.loading import build_study
from mkarns.files.runs import require_free, write_run
from mkarns.files.spreadsheets.delimited import csv_bytes
from mkarns.files.spreadsheets.plain_sheets import workbook_bytes
from mkarns.network.contents import stored_settings, stored_tables
from mkarns.network.edits.keys import find
from mkarns.network.study import Study, fields_of, stored_format
from mkarns.network.tables import STUDY_FORMAT
from mkarns.results.columns import COLUMNS, plain_values, recorded, typed
from mkarns.results.result import Result
from mkarns.results.utilisation import without_unlimited

RESULT_FORMAT = STUDY_FORMAT  # a result holds its study
RESULT_FILE = "result.json"
_HEAD_START_FILE = "head-start.zip"
_MOST_BYTES = 2_000_000_000
_MOST_SHEET_FLOWS = 50_000  # shipments can make millions, which would take many minutes to write
_FIGURES = (
    "strategy",
    "method",
    "status",
    "objective",
    "lower_bound",
    "empty_plan_cost",
    "seconds",
    "versions",
)
_RESULT_TABLES = (
    "plan",
    "costs",
    "modal_split",
    "scenario_costs",
    "utilisation",
    "history",
    "flows",
    "stock",
    "shortage",
)
# locks.csv is a study's, and a result may be saved beside that.
_ATTRIBUTES = {"lock_totals": "locks", "projects_built": "projects", "congestion_costs": "congestion"}
_OPTIONAL = ("lock_values", "charges", "congestion")  # stored only if they have rows
_SHIFT_TABLES = ("shifts", "port_tons")
_SWEEP_TABLES = ("ports", "plans", "modal_split")
_EVERY_TABLE = (
    "summary",
    *_RESULT_TABLES,
    *_SWEEP_TABLES,
    "shipments",
    "limits",
    "limit_use",
    "lock_totals",
    "lock_use",
    *_SHIFT_TABLES,
    "stages",
    "openings",
    "projects_built",
    "congestion_costs",
    "charges",
    "assumptions",
)
_EVERY_FILE = (
    *(f"{name}.csv" for name in _EVERY_TABLE),
    "plan.geojson",
    "result.xlsx",
    RESULT_FILE,
    _HEAD_START_FILE,
)


@deferred_interrupt()
def save_result(result: Result | Sweep, folder: AnyPath) -> Path:
    """Write each table as CSV, one workbook, and `result.json`, which `load_result` reads back.

    An earlier run's files and its report go, all of them or none. Any other file is left alone, and is an error if
    it is in the way. Ctrl-C takes effect once all is saved.
    """
    if not isinstance(result, Result | Sweep):
        raise InputError(f"expected a Result or a Sweep, not {result!r}")
    results = result.results if isinstance(result, Sweep) else (result,)
    study, version = results[0].study, max(map(_format, results))
    if isinstance(result, Sweep):
        tables = {"summary": result.table} | {name: getattr(result, name) for name in _SWEEP_TABLES}
        tables |= {"limits": result._by_value("limits")} if study.limits else {}
        varied = {"key": result.key, "values": result.values, "own": result._own}
        if result.key == "budget" and None not in result.values:
            varied = {}
        version = max(version, 4) if varied else version  # an older mkarns would take it for one over budgets
        stored: dict[str, Any] = {"mkarns": "sweep", "format": version, **varied}
        stored["results"] = [_stored(one, version) for one in results]
        extra = {}
    else:
        figures = {name: value for name, value in result.summary().items() if not isinstance(value, list)}
        summary = pd.DataFrame([figures | result.totals])
        tables = {"summary": summary} | {
            name: getattr(result, _ATTRIBUTES.get(name, name)) for name in _result_tables(study)
        }
        tables |= {"charges": result.charges} if len(result.charges) else {}
        tables |= {name: getattr(result, name) for name in _SHIFT_TABLES if result._shifts is not None}
        stored = {"mkarns": "result", "format": version, **_stored(result, version)}
        extra = {"plan.geojson": geojson_bytes(result)}
        extra |= {_HEAD_START_FILE: result._head_start} if result._head_start else {}
    if study.assumptions:
        tables["assumptions"] = pd.DataFrame(map(fields_of, study.assumptions)).drop(columns="inputs")
    files = {f"{name}.csv": csv_bytes(_rows(table)) for name, table in tables.items()} | extra
    sheets = {name: _rows(table) for name, table in tables.items()}
    if "utilisation" in tables:
        sheets["utilisation"] = _rows(without_unlimited(study, tables["utilisation"]))
    if study.shipments and len(tables.get("flows", ())) > _MOST_SHEET_FLOWS:
        sheets["flows"] = iter([["flows"], [f"There are {len(tables['flows']):,} rows: see flows.csv."]])
    files["result.xlsx"] = workbook_bytes(sheets, continue_sheets=True)
    files[RESULT_FILE] = with_digest(stored)
    write_run(Path(folder), files, _EVERY_FILE, results)
    return Path(folder)


def require_room(folder: AnyPath, study: Study, *, sweep: bool = False) -> None:
    """Raise now what `save_result` would raise after a long solve."""
    tables = _SWEEP_TABLES if sweep else (*_result_tables(study), *_SHIFT_TABLES)
    names = [f"{name}.csv" for name in ("summary", *tables)]
    names += ["limits.csv"] if study.limits and sweep else []
    names += ["assumptions.csv"] if study.assumptions else []
    require_free(
        Path(folder),
        [*names, "result.xlsx", RESULT_FILE, *([] if sweep else ["plan.geojson", _HEAD_START_FILE])],
    )


def load_result(path: AnyPath) -> Result | Sweep:
    """Read what `save_result` wrote, from its folder or its `result.json`."""
    file = Path(path) / RESULT_FILE if Path(path).is_dir() else Path(path)
    with reading(file.parent):
        content, head_start = read_bytes(file, _MOST_BYTES), _head_start(file.with_name(_HEAD_START_FILE))
    try:
        stored = json.loads(content)
        if not isinstance(stored, dict) or stored.get("mkarns") not in ("result", "sweep"):
            raise ValueError("it lacks the mark of one; a result is written by --out, not by --json")
        if stored["format"] in range(1, RESULT_FORMAT + 1):
            found = _restored_sweep(stored) if stored["mkarns"] == "sweep" else _restored(stored, head_start)
            if DIGEST_KEY in stored:
                require_digest(content, stored)
            else:
                for result in found.results if isinstance(found, Sweep) else (found,):
                    require_sums(result)
            return found
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise refuse(file, f"is damaged, or is no saved result ({error})") from None
    raise refuse(
        file,
        f"has result format {stored['format']}, and this mkarns reads up to {RESULT_FORMAT}; upgrade mkarns",
    )


def _result_tables(study: Study) -> list[str]:
    has = {
        "shipments": study.shipments,
        "limits": study.limits,
        "limit_use": study.limits,
        "lock_totals": study.locks,
        "lock_use": study.locks,
        "stages": study.stages,
        "projects_built": study.projects,
        "congestion_costs": study.congestion,
    }
    opens = any(port.opening_cost for port in study.ports)
    return [*_RESULT_TABLES, *(name for name in has if has[name]), *["openings"] * opens]


def _format(result: Result) -> int:
    """The lowest that holds it all. An older mkarns would drop a strategy's own columns, or charges, without a word."""
    return max(stored_format(result.study), 3 if recorded(result.history) else 1, 6 * result._has_terms)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {str(name): plain_values(column) for name, column in table.items()}


def _rows(table: pd.DataFrame) -> Iterator[Sequence[Any]]:
    yield list(table.columns)
    yield from zip(*_columns(table).values(), strict=True)


def _stored(result: Result, version: int) -> dict[str, Any]:
    study, results = result.study, list(COLUMNS)
    if version < 3:
        results.remove("limit_use")
    if version == 1:
        results.remove("shipments")
    results = [name for name in results if name not in _OPTIONAL or len(getattr(result, name))]
    tables = {name: getattr(result, name) for name in results if name != "shifts"}
    tables |= {} if result._shifts is None else {"shifts": result._yearly_shifts}
    return {
        **{name: getattr(result, name) for name in _FIGURES},
        **({"requirements": result.requirements} if result.requirements else {}),
        "fingerprint": study.fingerprint,
        "study": {"settings": stored_settings(study), "tables": stored_tables(study)},
        "tables": {name: _columns(table) for name, table in tables.items()},
    }


def _restored_sweep(stored: Mapping[str, Any]) -> Sweep:
    results = tuple(map(_restored, stored["results"]))
    if not results:
        raise ValueError("it holds no result")
    if "key" not in stored:
        return Sweep(results)
    key, values, own = stored["key"], tuple(stored["values"]), stored["own"]
    find(results[0].study, key)
    if len(values) != len(results) or any(math.isnan(size(value)) for value in (*values, own)):
        raise ValueError("its values do not match its results")
    return Sweep(results, key, values, own)


def _head_start(path: Path) -> bytes | None:
    """A result is whole without it."""
    try:
        return read_bytes(path, _MOST_BYTES)
    except InputError:
        return None


def _restored(stored: Mapping[str, Any], head_start: bytes | None = None) -> Result:
    study: Study = build_study(stored["study"]["settings"], stored["study"]["tables"])
    if study.fingerprint != stored["fingerprint"]:
        raise ValueError("its study does not match its fingerprint")
    absent = {"shipments": not study.shipments, "limit_use": not study.limits}
    # Any format may lack these. The ledger and shifts can be made again, and an unpriced lock shows as unknown.
    absent |= {name: name not in stored["tables"] for name in ("ledger", "shifts", *_OPTIONAL)}
    names = [name for name in COLUMNS if not absent.get(name)]
    tables: dict[str, Any] = {name: typed(name, pd.DataFrame(stored["tables"][name])) for name in names}
    figures: dict[str, Any] = {name: stored[name] for name in _FIGURES} | {
        "requirements": tuple(stored.get("requirements", ()))
    }
    shifts = tables.pop("shifts", None)
    return Result(study=study, **figures, **tables, _head_start=head_start, _shifts=shifts)
