"""The Corps's locks file, as GeoJSON or as a table with the same names."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mkarns.disk import refuse
from mkarns.errors import note
from mkarns.fields.rules import Number, Rule, Text
from mkarns.fields.units import LATITUDE, LONGITUDE, MILES
from mkarns.files.spreadsheets.delimited import read_text
from mkarns.files.spreadsheets.typed import read_typed
from mkarns.files.spreadsheets.workbooks import is_workbook

Feature = tuple[dict[str, Any], Any]  # a lock's properties and position

_IN_SERVICE = ("1", "2", "3")  # the Corps's codes for operational, seasonal, and weekends or summer only
_NORTH, _EAST = Number(-90, 90), Number(-180, 180)
_COLUMNS: dict[str, Rule] = {
    "RIVER": Text(),
    "RIVERMI": Number(low=-1e15),
    **dict.fromkeys(("NAVSTR", "PMSNAME", "STATUS", "RIVERCD", "LOCKCD", "NOCHMB"), Text()),
    **{"LATITUDE": _NORTH, "LONGITUDE": _EAST, "Y": _NORTH, "X": _EAST},
}
_UNITS = {"RIVERMI": MILES, "LATITUDE": LATITUDE, "LONGITUDE": LONGITUDE, "Y": LATITUDE, "X": LONGITUDE}


def lock_features(path: Path) -> list[Feature]:
    if is_workbook(path):
        return _table_features(path)
    text = read_text(path)
    if not (path.suffix.lower().endswith("json") or re.match(r"\s*[{\[]", text)):
        return _table_features(path)
    try:
        rows = [
            (feature["properties"], (feature["geometry"] or {}).get("coordinates"))
            for feature in json.loads(text)["features"]
        ]
        if any("RIVER" not in lock for lock, _ in rows):
            raise KeyError("RIVER")
        return rows
    except json.JSONDecodeError as error:
        raise refuse(path, f"is not GeoJSON, or is cut short ({error})") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise refuse(
            path, f"is not GeoJSON with the properties RIVER, RIVERMI and NAVSTR ({error!r})"
        ) from None


def _table_features(path: Path) -> list[Feature]:
    table = read_typed(path, _COLUMNS, _COLUMNS, list(_COLUMNS)[2:], units=_UNITS, title="locks")
    table = table.fillna({"LONGITUDE": table["X"], "LATITUDE": table["Y"]}).astype(object)
    locks: list[Any] = table.where(table.notna(), None).to_dict("records")
    positions = [(lock["LONGITUDE"], lock["LATITUDE"]) for lock in locks]
    return [(lock, None if None in at else at) for lock, at in zip(locks, positions, strict=True)]


def lock_name(lock: dict[str, Any]) -> str:
    name = str(lock.get("PMSNAME") or lock.get("NAVSTR") or f"the lock at mile {lock.get('RIVERMI')}")
    return f"lock {name}" if name.isdigit() else name


def is_in_service(lock: dict[str, Any]) -> bool:
    """A lock with no status is taken to be."""
    status = "" if lock.get("STATUS") is None else str(lock["STATUS"])
    return status.strip().removesuffix(".0") in ("", *_IN_SERVICE)


def note_closed(path: Path, locks: Sequence[dict[str, Any]]) -> None:
    if closed := [lock_name(lock) for lock in locks if not is_in_service(lock)]:
        note(
            f"{path.name}: left out the locks that are not in service ({', '.join(closed)}); "
            "barges are taken to get past"
        )
