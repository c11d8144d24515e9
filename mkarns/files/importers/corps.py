"""Ports and locks, from the US Army Corps of Engineers' files."""

import datetime
import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError, note, suggestion
from mkarns.files.delimited import read_text
from mkarns.files.importers.dates import parse_dates
from mkarns.files.sheets import Records, read_records
from mkarns.files.values import CellReader
from mkarns.files.workbooks import read_sheet
from mkarns.model.purchases import as_list
from mkarns.network.cells import Key, Number, Rule, Text, checked
from mkarns.network.graph import great_circle_miles
from mkarns.network.objects import Lock, Port

Miles = tuple[float, float] | None

_DOCK_COLUMNS: dict[str, Rule] = {
    "NAV_UNIT_ID": Key(),
    "LATITUDE": Number(-90, 90),
    "LONGITUDE": Number(-180, 180),
    "MILE": Number(),
    "NAV_UNIT_NAME": Text(),
}
_TYPE, _CLOSED, _WATERWAY = "FACILITY_TYPE", "SERVICE_TERMINATION_DATE", "WTWY_NAME"
_SAME_SPOT, _SAME_NAME = 0.02, 0.5  # miles


def import_ports(path: AnyPath, waterways: str | Iterable[str], *, miles: Miles = None) -> list[Port]:
    """The open docks on some waterways, in river order, from the Corps's navigation-units workbook.

    A waterway is its full name, or a part that fits only one. A dock within 100 feet of another, or within half
    a mile of one with the same name, is a duplicate. An `InputWarning` counts what was left out.
    """
    columns = [*_DOCK_COLUMNS, _TYPE, _CLOSED, _WATERWAY]
    records = read_records(read_sheet(Path(path), columns), columns, ignore_others=True)
    chosen = _choose(waterways, {str(row[_WATERWAY]) for _, row in records.rows if row[_WATERWAY]})
    docks = [
        (n, row)
        for n, row in records.rows
        if row[_WATERWAY] in chosen and str(row[_TYPE]).casefold() == "dock"
    ]
    reader = CellReader(Records(records.sheet, records.columns, docks, []), _DOCK_COLUMNS)
    closing = parse_dates(
        records.sheet.source, _CLOSED, {n: row[_CLOSED] for n, row in docks if row[_CLOSED]}
    )
    (low, high), ports = _range(miles), list[Port]()
    closed = duplicates = 0
    unusable = []
    for number, row in docks:
        values, faults = reader.read(number, row)
        if isinstance(mile := values.get("MILE"), int | float) and not low <= mile <= high:
            continue
        if number in closing and closing[number] <= datetime.date.today():
            closed += 1
            continue
        try:
            if faults:
                raise InputError(faults)
            fields: list[Any] = [values.get(column) for column in _DOCK_COLUMNS]
            port = Port(*fields)
        except InputError:
            unusable.append(str(number))
            continue
        if any(_same_dock(port, other) for other in ports):
            duplicates += 1
        else:
            ports.append(port)
    if closed or duplicates or unusable:
        rows = f", and rows {', '.join(unusable)}, which have no usable position or mile" if unusable else ""
        note(f"{records.sheet.source}: left out {closed} closed and {duplicates} duplicate docks{rows}")
    _require_some(ports, chosen, "open docks")
    return sorted(ports, key=lambda port: (port.river_mile, port.id))


def _same_dock(one: Port, other: Port) -> bool:
    same_name = one.name and _slug(one.name) == _slug(other.name or "")
    return one.id == other.id or great_circle_miles(one, other) <= (_SAME_NAME if same_name else _SAME_SPOT)


def import_locks(path: AnyPath, rivers: str | Iterable[str], *, miles: Miles = None) -> list[Lock]:
    """The locks on some rivers, in river order, from the Corps's locks GeoJSON. It gives no capacities."""
    try:
        features = json.loads(read_text(Path(path)))["features"]
        rows = [
            (feature["properties"], (feature["geometry"] or {}).get("coordinates")) for feature in features
        ]
        names = {str(lock["RIVER"]) for lock, _ in rows}
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise refuse(
            path, f"is not GeoJSON with the properties RIVER, RIVERMI and NAVSTR ({error!r})"
        ) from None
    chosen, (low, high) = _choose(rivers, names), _range(miles)
    locks: dict[tuple[str, float], Lock] = {}
    for number, (lock, position) in enumerate(rows, 1):
        if lock["RIVER"] not in chosen:
            continue
        name = _slug(lock.get("NAVSTR") or lock.get("PMSNAME") or number)
        name = name if "lock" in name else f"lock_{name}"
        try:
            mile, (longitude, latitude) = lock.get("RIVERMI"), position[:2] if position else (None, None)
            taken = any(other.id == name for other in locks.values())
            found = Lock(f"{name}_{number}" if taken else name, mile, latitude, longitude)
        except (ValueError, TypeError) as error:
            note(f"{Path(path).name}: feature {number} was left out: {error}")
            continue
        if low <= found.river_mile <= high:
            locks.setdefault((lock["RIVER"], found.river_mile), found)  # a second chamber is the same lock
    _require_some(list(locks), chosen, "locks")
    return sorted(locks.values(), key=lambda lock: (lock.river_mile, lock.id))


def _slug(name: object) -> str:
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def _choose(wanted: str | Iterable[str], names: set[str]) -> set[str]:
    chosen = set()
    for name in as_list(wanted):
        fits = [known for known in names if _slug(name) == _slug(known)]
        fits = fits or sorted(known for known in names if _slug(name) in _slug(known))
        if not fits:
            raise InputError(f"no waterway is named {name!r}{suggestion(name, names)}")
        if len({_slug(fit) for fit in fits}) > 1:
            raise InputError(f"{name!r} fits several waterways; give one of: {'; '.join(fits[:20])}")
        chosen.update(fits)
    return chosen


def _range(miles: Miles) -> tuple[float, float]:
    if miles is None:
        return 0, math.inf
    if len(ends := [checked("miles", mile, Number()) for mile in as_list(miles)]) != 2 or ends[0] > ends[1]:
        raise InputError(f"miles: {miles!r} is not a pair from low to high")
    return ends[0], ends[1]


def _require_some(found: Sequence[object], waterways: set[str], what: str) -> None:
    if not found:
        raise InputError(f"there are no {what} on {' or '.join(sorted(waterways))} within these miles")
    if len(waterways) > 1:
        note(
            "a tributary's miles restart at 0; unless these waterways share their miles, add a waterways table"
        )
