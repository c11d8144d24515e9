"""The user's own rows, which take the place of a build's estimates and outlast a rebuild.

A build leaves a digest of each row that it estimated. At the next one, a row that differs from its digest is the
user's, and a row that is gone stays gone.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from mkarns.disk import read_bytes, refuse, require_folder
from mkarns.errors import InputError
from mkarns.files.loading import draft_folder
from mkarns.files.settings import SETTINGS_FILE, toml_settings
from mkarns.network.cells import Key, cells
from mkarns.network.objects import Row
from mkarns.network.study import Study, fields_of
from mkarns.network.tables import TABLES

R = TypeVar("R", bound=Row)

RECORD = Path("build", "estimates.json")
GROUPS = Path("build", "commodity_groups.csv")
_RECORD_FORMAT = 1
_PER_PERIOD = ("capacities", "equipment", "locks", "shipments", "supply", "demand")


class Own:
    """What the user has in some folders. A later folder outranks an earlier one."""

    def __init__(self, folders: Iterable[Path], modes: Sequence[str]) -> None:
        self._modes = list(modes)
        self._rows: dict[str, dict[str, list[Any]]] = {name: {} for name in TABLES}
        self._gone: dict[str, set[str]] = {name: set() for name in TABLES}
        self._estimates: dict[str, Any] = {"format": _RECORD_FORMAT, "settings": {}, "tables": {}}
        self.settings: dict[str, Any] = {}
        self.periods: int | None = None
        self.lists_ports = False  # a ports table that no build wrote stands for all of the river's own
        for folder in folders:
            self._read(folder)

    def rows(self, table: str) -> list[Any]:
        return [row for rows in self._rows[table].values() for row in rows]

    def counts(self) -> dict[str, int]:
        """By table: the rows that the user added, changed or removed."""
        counts = {name: len(self.rows(name)) + len(self._gone[name]) for name in TABLES}
        return {name: count for name, count in counts.items() if count}

    def drop(self, table: str, ids: Iterable[str]) -> None:
        self._gone[table] |= {json.dumps([name]) for name in ids} - self._rows[table].keys()

    def apply(self, table: str, estimates: Iterable[R]) -> list[R]:
        """The estimates, with the user's rows in their places and after them."""
        keyed = _by_key(table, estimates)
        self._estimates["tables"][table] = {key: _digest(rows, self._modes) for key, rows in keyed.items()}
        kept = {key: rows for key, rows in keyed.items() if key not in self._gone[table]}
        return [row for rows in (kept | self._rows[table]).values() for row in rows]

    def apply_settings(self, estimates: Mapping[str, Any]) -> dict[str, Any]:
        self._estimates["settings"] = dict(estimates)
        return {**estimates, **self.settings}

    def require_periods(self, periods: int) -> None:
        tables = [name for name in _PER_PERIOD if self._rows[name]]
        if tables and self.periods not in (None, periods):
            raise InputError(
                f"your own {' and '.join(tables)} are for a year of {self.periods} periods, but the history makes it "
                f"{periods}; give their tons per month, set periods = {periods} in {SETTINGS_FILE}, and build again"
            )

    def record(self) -> bytes:
        return json.dumps(self._estimates).encode()

    def _read(self, folder: Path) -> None:
        require_folder(folder)
        record, tables = _read_record(folder / RECORD), draft_folder(folder, self._modes)
        if not tables and not (folder / SETTINGS_FILE).exists():
            raise refuse(folder, "has none of a study's tables, such as capacities.csv or ports.csv")
        self._modes = list(dict.fromkeys([*self._modes, *(row["id"] for row in tables.get("modes", ()))]))
        for name, fields in tables.items():
            keyed = _by_key(name, [TABLES[name].kind(**row) for row in fields])
            known = record["tables"].get(name, {}) if record else {}
            self._rows[name] |= {
                key: rows for key, rows in keyed.items() if known.get(key) != _digest(rows, self._modes)
            }
            self._gone[name] |= known.keys() - keyed.keys()
        self.lists_ports |= "ports" in tables and not record
        if (folder / SETTINGS_FILE).exists():
            self._read_settings(folder / SETTINGS_FILE, record["settings"] if record else {})

    def _read_settings(self, path: Path, estimates: Mapping[str, Any]) -> None:
        draft = toml_settings(path).draft
        if draft.problems:
            raise InputError(draft.problems)
        given = draft.rows[0]
        self.periods = given.pop("periods")
        defaults = {cell.name: cell.default for cell in cells(Study)}
        self.settings |= {
            key: value for key, value in given.items() if value != estimates.get(key, defaults[key])
        }


def _read_record(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        record: dict[str, Any] = json.loads(read_bytes(path))
        if record["format"] == _RECORD_FORMAT and dict(record["tables"]) and dict(record["settings"]):
            return record
    except (ValueError, KeyError, TypeError):
        pass
    raise refuse(
        path, "is damaged or from a later mkarns, so your own rows cannot be told; build into a new folder"
    )


def _by_key(table: str, rows: Iterable[R]) -> dict[str, list[R]]:
    """A row's key is its id, or else everything that it refers to."""
    refers = [
        cell.name for cell in cells(TABLES[table].kind) if isinstance(cell.rule, Key) or cell.name == "period"
    ]
    names = ["id"] if TABLES[table].id_column else TABLES[table].unique or refers or ["part"]
    keyed: dict[str, list[R]] = {}
    for row in rows:
        keyed.setdefault(json.dumps([getattr(row, name) for name in names]), []).append(row)
    return keyed


def _digest(rows: Iterable[Row], modes: Sequence[str]) -> str:
    """A place counts by the modes that it lacks, so that a new mode for all does not make every place the user's."""
    contents = []
    for row in rows:
        fields = fields_of(row)
        if "modes" in fields:
            fields["modes"] = sorted(set(modes) - fields["modes"])
        contents.append(fields)
    return hashlib.sha256(json.dumps(contents).encode()).hexdigest()[:12]
