"""Ports and locks, from the US Army Corps of Engineers' files."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mkarns.disk import AnyPath
from mkarns.errors import InputError, note, suggestion
from mkarns.fields.rules import Key, Number, Rule, Text, checked
from mkarns.fields.units import LATITUDE, LONGITUDE, MILES
from mkarns.files.importers.arguments import ids, listed
from mkarns.files.importers.dates import parse_dates
from mkarns.files.importers.lockfile import Feature, is_in_service, lock_features, lock_name, note_closed
from mkarns.files.spreadsheets.workbooks import read_sheet
from mkarns.network.links import great_circle_miles
from mkarns.network.objects import Lock, Port
from mkarns.sheets.records import Records, read_records
from mkarns.sheets.sheets import header_match
from mkarns.sheets.values import CellReader

Miles = tuple[float, float] | None

_DOCK_COLUMNS: dict[str, Rule] = {
    "NAV_UNIT_ID": Key(),
    "LATITUDE": Number(-90, 90),
    "LONGITUDE": Number(-180, 180),
    "MILE": Number(),
    "NAV_UNIT_NAME": Text(),
}
_DOCK_UNITS = {"LATITUDE": LATITUDE, "LONGITUDE": LONGITUDE, "MILE": MILES}
DOCK_TYPES = ("FACILITY_TYPE", "FAC_TYPE")  # the Corps's name for the column, and that of BTS
DOCK_STATUS, _CLOSED, _WATERWAY = "DATA_RECORD_STATUS", "SERVICE_TERMINATION_DATE", "WTWY_NAME"
_SAME_SPOT, _SAME_NAME = 0.02, 0.5  # miles


def import_ports(path: AnyPath, waterways: str | Iterable[str], *, miles: Miles = None) -> list[Port]:
    """The open docks on some waterways, in river order, from the Corps's docks file.

    A waterway is its full name, or a part that fits only one. A dock within 100 feet of another, or within half
    a mile of one with the same name, is a duplicate. An `InputWarning` counts what was left out.
    """
    sheet = read_sheet(Path(path), [*_DOCK_COLUMNS, *DOCK_TYPES, _CLOSED, _WATERWAY])
    kind = max(DOCK_TYPES, key=lambda name: header_match(sheet, [*_DOCK_COLUMNS, name])[0])
    records = read_records(
        sheet,
        [*_DOCK_COLUMNS, kind, _WATERWAY],
        [_CLOSED, DOCK_STATUS],
        ignore_others=True,
        units=_DOCK_UNITS,
    )
    if _CLOSED not in records.columns:
        note_undated(sheet.source)
    if faults := records.faults_in([kind, _WATERWAY]):
        raise InputError(faults)
    chosen = choose(waterways, {str(row[_WATERWAY]) for _, row in records.rows if row[_WATERWAY]})
    docks = [
        (n, row)
        for n, row in records.rows
        if row[_WATERWAY] in chosen and str(row[kind]).casefold() == "dock"
    ]
    reader = CellReader(Records(records.sheet, records.columns, docks, []), _DOCK_COLUMNS)
    closing = parse_dates(
        records.sheet.source, _CLOSED, {n: row[_CLOSED] for n, row in docks if row.get(_CLOSED)}
    )
    (low, high), ports = mile_range(miles), list[Port]()
    closed = duplicates = 0
    unusable = []
    for number, row in docks:
        values, faults = reader.read(number, row)
        if isinstance(mile := values.get("MILE"), int | float) and not low <= mile <= high:
            continue
        if says_closed(row.get(DOCK_STATUS)) or (
            number in closing and closing[number] <= datetime.date.today()
        ):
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


def says_closed(status: object) -> bool:
    """The publisher does not list the values of DATA_RECORD_STATUS, so only plain words count."""
    return slug(status) in ("inactive", "closed", "terminated", "deleted", "abandoned")


def note_undated(source: str) -> None:
    note(
        f"{source} has no {_CLOSED}, so a dock is taken as open unless another column says in words that it is not"
    )


def _same_dock(one: Port, other: Port) -> bool:
    same_name = one.name and slug(one.name) == slug(other.name or "")
    return one.id == other.id or great_circle_miles(one, other) <= (_SAME_NAME if same_name else _SAME_SPOT)


def import_locks(
    path: AnyPath, rivers: str | Iterable[str], *, miles: Miles = None, closed: bool = False
) -> list[Lock]:
    """The locks in service on some rivers, in river order, from the Corps's locks file. It gives no capacities.

    The file is GeoJSON, a workbook or CSV. `closed` keeps the locks that are not in service too, as does
    a river that has no others.
    """
    path, (low, high) = Path(path), mile_range(miles)
    rows = lock_features(path)
    chosen = choose(rivers, {str(lock["RIVER"]) for lock, _ in rows if lock["RIVER"] is not None})
    here = [
        lock
        for lock, _ in rows
        if lock["RIVER"] in chosen
        and (not isinstance(mile := lock.get("RIVERMI"), int | float) or low <= mile <= high)
    ]
    if not closed and here and not any(map(is_in_service, here)):
        closed = True
        note(
            f"{path.name}: by its STATUS, no lock on {' or '.join(sorted(chosen))} is in service "
            f"({', '.join(map(lock_name, here))}). They were kept, and let barges pass unless disruptions shuts them"
        )
    if not closed:
        note_closed(path, here)
    locks = as_locks(path, rows, lambda lock: lock in here and (closed or is_in_service(lock)))
    _require_some(locks, chosen, "locks")
    return locks


def as_locks(path: Path, rows: Sequence[Feature], wanted: Callable[[Any], bool]) -> list[Lock]:
    """The features whose properties are `wanted`, in river order. Those at one mile are one lock."""
    locks: dict[tuple[str, float], Lock] = {}
    firsts: dict[tuple[str, float], dict[str, Any]] = {}
    for number, (lock, position) in enumerate(rows, 1):
        if not wanted(lock):
            continue
        name = lock_id(lock, number)
        try:
            mile: Any = lock.get("RIVERMI")
            longitude, latitude = position[:2] if position else (None, None)
            taken = any(other.id == name for other in locks.values())
            found = Lock(f"{name}_{number}" if taken else name, mile, latitude, longitude)
        except (ValueError, TypeError) as error:
            note(f"{path.name}: feature {number} was left out: {error}")
            continue
        kept = locks.setdefault(spot := (lock["RIVER"], found.river_mile), found)
        first = firsts.setdefault(spot, lock)
        if any(lock.get(key) != first.get(key) for key in ("NAVSTR", "PMSNAME")):  # else a second chamber
            note(
                f"{path.name}: {lock_name(first)} and {lock_name(lock)} are both at mile {found.river_mile:g}, "
                f"and were merged into the lock {kept.id}"
            )
    return sorted(locks.values(), key=lambda lock: (lock.river_mile, lock.id))


def lock_id(lock: dict[str, Any], number: int = 0) -> str:
    name = slug(lock.get("NAVSTR") or lock.get("PMSNAME") or number)
    return name if "lock" in name else f"lock_{name}"


def slug(name: object) -> str:
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def choose(wanted: str | Iterable[str], names: set[str], *, stretches: bool = False) -> set[str]:
    """With `stretches`, a river's name stands for every waterway that has it before the first comma."""
    chosen = set()
    if not (wanted := ids("waterways", wanted)):
        raise InputError("name at least one waterway")
    for name in wanted:
        fits = [known for known in names if slug(name) == slug(known)]
        heads = [known for known in names if slug(name) == slug(known.split(",")[0])]
        if not fits and stretches and heads:
            chosen.update(heads)
            continue
        fits = fits or sorted(known for known in names if slug(name) in slug(known))
        if not fits:
            raise InputError(f"no waterway is named {name!r}{_nearest(name, names)}")
        if len({slug(fit) for fit in fits}) > 1:
            raise InputError(f"{name!r} fits several waterways; give one of: {'; '.join(fits[:20])}")
        chosen.update(fits)
    return chosen


def _nearest(name: object, names: set[str]) -> str:
    """Only the part before a comma is compared, since the rest can be far longer than the name."""
    heads: dict[str, list[str]] = {}
    for known in sorted(names):
        heads.setdefault(known.split(",")[0].casefold(), []).append(known)
    close = get_close_matches(str(name).split(",")[0].casefold(), heads, n=3)
    shown = [repr(known) for head in close for known in heads[head]][:6]
    return f"; did you mean {' or '.join(shown)}?" if shown else suggestion(name, names)


def mile_range(miles: Miles) -> tuple[float, float]:
    if miles is None:
        return 0, math.inf
    if len(ends := [checked("miles", mile, Number()) for mile in listed(miles)]) != 2 or ends[0] > ends[1]:
        raise InputError(f"miles: {miles!r} is not a pair from low to high")
    return ends[0], ends[1]


def _require_some(found: Sequence[object], waterways: set[str], what: str) -> None:
    if not found:
        raise InputError(f"there are no {what} on {' or '.join(sorted(waterways))} within these miles")
    if len(waterways) > 1:
        note(
            "a tributary's miles restart at 0; unless these waterways share their miles, add a waterways table"
        )
