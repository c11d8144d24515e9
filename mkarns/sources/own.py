"""The user's own rows, which take the place of a build's estimates and outlast a rebuild.

A build leaves a digest of each row that it estimated. At the next one, a row that differs from its digest is the
user's, and a row that is gone stays gone.

Stages, scenarios and the rows that name a scenario belong to a study with stages or to one without. While the study is
of the other kind, they wait in the record.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import attrs

from mkarns.disk.folders import reading
from mkarns.errors import InputError, note
from mkarns.files.settings import SETTINGS_FILE
from mkarns.network.legacy import is_marked_gateway
from mkarns.network.objects import Scenario, Shipment
from mkarns.network.tables import SETTINGS, TABLES, TIMED
from mkarns.sources.changes import unchanged_rows, unchanged_settings
from mkarns.sources.own_files import given_settings, given_tables
from mkarns.sources.record import (
    RECORD_FORMAT,
    R,
    as_rows,
    by_key,
    digest,
    key_fields,
    read_record,
    record_bytes,
    references,
    without_facts,
)
from mkarns.sources.upgrade import LATER_FIELDS, PER_PERIOD, by_kind, by_month, entailed, keys_by_kind

GROUPS = Path("build", "commodity_groups.csv")
_TIMELINE = ("stages", "scenarios")
_ROUNDING = 0.005  # of a sum of chances


class Own:
    """What the user has in an `earlier` build, and in an `own` folder, which outranks it.

    The study is `staged` if `stages` are asked for, or come from a table of the user's.
    """

    def __init__(self, earlier: Path | None, own: Path | None, modes: Sequence[str], stages: bool) -> None:
        self._modes = list(modes)
        self._rows: dict[str, dict[str, list[Any]]] = {name: {} for name in TABLES}
        self._gone: dict[str, set[str]] = {name: set() for name in TABLES}
        self._record: dict[str, Any] = {"format": RECORD_FORMAT, "settings": {}, "tables": {}}
        self._earlier: dict[str, dict[str, Any]] = {}  # the earlier build's places, by table and id
        self._outdated = set[tuple[str, str]]()  # the table and key of each edit under a record of format 1
        self.existing_ports = set[str]()  # those of the user's that stand for docks, and are no new sites
        self.settings: dict[str, Any] = {}
        self.periods: int | None = None
        self.lists_ports = False  # the user's ports table, which no build wrote, replaces the river's own
        self.lists_stages = False  # the user has changed more of the stages than their budgets
        with nullcontext() if earlier is None else reading(earlier):
            last = {} if earlier is None else read_record(earlier)
            tables = given_tables(earlier, self._modes, last.get("staged", False))
            self._read(given_settings(earlier), tables, last)
        self.had_tree: bool = last.get("had_tree", False)  # the latest build with stages had branches
        was_staged = last.get("staged", False) or self.lists_stages
        self.staged = stages or (self.lists_stages and not last.get("stages_asked"))
        tables = given_tables(own, self._modes, self.staged)
        self.staged |= bool(tables.get("stages"))
        aside = last.get("aside", {})
        self._record |= {"staged": self.staged, "stages_asked": stages}
        self._record["aside"] = aside if self.staged == was_staged else self._swap(aside)
        settings = given_settings(own)
        self.states_periods = bool(settings) or not any(tables.get(name) for name in PER_PERIOD)
        self._read(settings, tables, {} if own is None else read_record(own))
        if "changes" in last:
            note("the last build's --set applies only as far as it is given again")

    def rows(self, table: str) -> list[Any]:
        return [row for rows in self._rows[table].values() for row in rows]

    def counts(self) -> dict[str, int]:
        """By table: the rows that the user added, changed or removed."""
        counts = {name: len(self.rows(name)) + len(self._gone[name]) for name in TABLES}
        return {name: count for name, count in counts.items() if count}

    def drop(self, table: str, ids: Iterable[str]) -> None:
        self._gone[table] |= {json.dumps([name]) for name in ids} - self._rows[table].keys()

    def sums_to_one(self, scenarios: Iterable[Scenario]) -> bool:
        """Whether the chances of each stage would, with the user's rows among these estimates."""
        kept = {
            key: rows
            for key, rows in by_key("scenarios", scenarios).items()
            if key not in self._gone["scenarios"]
        }
        totals = defaultdict[str | None, float](float)
        for row, *_ in (kept | self._rows["scenarios"]).values():
            totals[row.stage] += row.probability
        return all(abs(total - 1) < _ROUNDING for total in totals.values())

    def replace(self, table: str, rows: Iterable[Any]) -> None:
        """Take these as all of the user's work on a table."""
        self._rows[table], self._gone[table] = by_key(table, rows), set()

    def apply(self, table: str, estimates: Iterable[R]) -> list[R]:
        """The estimates, with the user's rows in their places and after them."""
        keyed = by_key(table, estimates)
        self._record["tables"][table] = {
            key: digest(table, map(without_facts, rows), self._modes) for key, rows in keyed.items()
        }
        for key in keyed.keys() & self._rows[table].keys() if table in LATER_FIELDS else ():
            if (table, key) in self._outdated:
                later = {LATER_FIELDS[table]: getattr(keyed[key][0], LATER_FIELDS[table])}
                self._rows[table][key] = [attrs.evolve(row, **later) for row in self._rows[table][key]]
        for name in self.referred(table) & self._earlier.get(table, {}).keys():
            if json.dumps([name]) not in keyed:  # it is no longer estimated, but the user's rows need it
                self._rows[table].setdefault(json.dumps([name]), [self._earlier[table][name]])
        left_out = self._gone[table] | self._orphans(table, keyed)
        if TABLES[table].id_column:
            self._gone[table] = left_out
        kept = {key: rows for key, rows in keyed.items() if key not in left_out}
        return [row for rows in (kept | self._rows[table]).values() for row in rows]

    def referred(self, table: str) -> set[str]:
        """The ids that the user's rows may take from a table."""
        users = [(other, field) for other in TABLES for field, owner in references(other) if owner == table]
        return {getattr(row, field) for other, field in users for row in self.rows(other)} - {None}

    def _orphans(self, table: str, keyed: Mapping[str, list[Any]]) -> set[str]:
        """The keys of the estimates that name something which the user removed."""
        orphans = set()
        for field, owner in references(table):
            if gone := {json.loads(key)[0] for key in self._gone[owner] - self._rows[owner].keys()}:
                orphans |= {key for key, rows in keyed.items() if getattr(rows[0], field) in gone}
        return orphans

    def apply_settings(self, estimates: Mapping[str, Any]) -> dict[str, Any]:
        self._record["settings"] = dict(estimates)
        return {**estimates, **self.settings}

    def take_periods(self, periods: int) -> None:
        """Make the user's rows fit a year of so many periods."""
        if (self.periods, periods) == (1, 12):
            self._to_months()
        tables = [name for name in PER_PERIOD if self._rows[name]]
        if tables and self.periods not in (None, periods):
            raise InputError(
                f"your own {' and '.join(tables)} are for a year of {self.periods} periods, but the history makes it "
                f"{periods}; give their tons per month, set periods = {periods} in {SETTINGS_FILE}, and build again"
            )

    def split_years(self, scenarios: Collection[str], kinds: Mapping[str, float]) -> None:
        """Where these `scenarios` have a year in several `kinds`, the user's rows for that year go to them all."""
        years = {name.removesuffix("_usual") for name in scenarios} - set(scenarios)
        for table in ("scenarios", *TIMED):
            rows = (made for row in self.rows(table) for made in by_kind(table, row, years, kinds))
            self._rows[table] = by_key(table, rows)
        for table in ("scenarios", "factors"):
            self._gone[table] = {
                made for key in self._gone[table] for made in keys_by_kind(key, years, kinds)
            }
        self._outdated |= {
            (table, made) for table, key in self._outdated for made in keys_by_kind(key, years, kinds)
        }

    def record(self) -> bytes:
        return record_bytes(self._record | {"existing_ports": self.existing_ports, "had_tree": self.had_tree})

    def _to_months(self) -> None:
        before = {name: self.rows(name) for name in TABLES}
        for name, rows in before.items():
            self._rows[name] = by_key(name, self._monthly(name, rows))
        if tables := [name for name in PER_PERIOD if self.rows(name) != before[name]]:
            note(
                f"the study now has months, so the yearly tons of your own {' and '.join(tables)} were divided by 12"
            )
        self.periods = 12

    def _monthly(self, table: str, rows: Iterable[Any]) -> list[Any]:
        stores, limits = ({row.id for row in self.rows(name)} for name in ("storage", "limits"))
        return [by_month(table, row, stores, limits) for row in rows]

    def _read(
        self, settings: Mapping[str, Any], tables: Mapping[str, Any], record: Mapping[str, Any]
    ) -> None:
        if settings:
            self._read_settings(unchanged_settings(record, settings), record)
        self._modes = list(dict.fromkeys([*self._modes, *(row["id"] for row in tables.get("modes", ()))]))
        for name, fields in tables.items():
            keyed = unchanged_rows(record, name, as_rows(name, fields))
            known = record.get("tables", {}).get(name, {})
            if name == "stages":
                self._read_stages([row for rows in keyed.values() for row in rows], known)
                continue
            edited = {key for key, rows in keyed.items() if known.get(key) != digest(name, rows, self._modes)}
            gone = known.keys() - keyed.keys()
            if record.get("format") == 1:
                kept, dropped = entailed(name, edited | gone, keyed, known)
                edited, gone = edited | kept, gone | dropped
                self._outdated |= {(name, key) for key in edited}
            self._rows[name] |= {
                key: list(map(_as_given, rows)) for key, rows in keyed.items() if key in edited
            }
            self._gone[name] |= gone
            if name in ("ports", "counties"):
                self._earlier[name] = self._earlier.get(name, {}) | {
                    rows[0].id: rows[0] for rows in keyed.values()
                }
        if "ports" in tables:
            self._read_ports(as_rows("ports", tables["ports"]), record)

    def _read_ports(self, ports: Sequence[Any], record: Mapping[str, Any]) -> None:
        """A port that was added to a built study is a new site, unless the user's ports stand for all the river's."""
        self.lists_ports |= not record
        own = {port.id for port in ports if not is_marked_gateway(port)}
        estimated = own & {json.loads(key)[0] for key in record.get("tables", {}).get("ports", ())}
        self.existing_ports |= {*estimated, *record.get("existing_ports", () if estimated else own)} & own

    def _read_stages(self, stages: Sequence[Any], known: Mapping[str, str]) -> None:
        years = by_key("stages", [attrs.evolve(stage, budget=None) for stage in stages])
        if stages:
            self.lists_stages = known != {key: digest("stages", rows, ()) for key, rows in years.items()}
            self.replace("stages", [row for row in stages if self.lists_stages or row.budget is not None])

    def _read_settings(self, given: dict[str, Any], record: Mapping[str, Any]) -> None:
        if (self.periods, given["periods"]) == (1, 12):
            self._to_months()
        self.periods = given.pop("periods")
        usual = {cell.name: cell.default for cell in SETTINGS} | record.get("settings", {})
        self.settings |= {key: value for key, value in given.items() if value != usual[key]}

    def _swap(self, waiting: Mapping[str, Any]) -> dict[str, Any]:
        """Take back the work that is `waiting`, and give that on the kind of study that is left behind."""
        aside: dict[str, Any] = {"lists_stages": self.lists_stages, "periods": self.periods, "tables": {}}
        self.lists_stages = waiting.get("lists_stages", False)
        for name in (*_TIMELINE, *TIMED):
            bound = [row for row in self.rows(name) if name in _TIMELINE or row.scenario is not None]
            stay = [row for row in self.rows(name) if name not in _TIMELINE and row.scenario is None]
            back, gone = waiting.get("tables", {}).get(name, ([], []))
            lost = {key for key in self._gone[name] if name in _TIMELINE or _names_scenario(name, key)}
            self._gone[name] = self._gone[name] - lost | set(gone)
            back = as_rows(name, back)
            if back and (waiting["periods"], self.periods) == (1, 12):
                back = self._monthly(name, back)
            elif back and name in (*PER_PERIOD, "limits") and waiting["periods"] != self.periods:
                note(f"your {name} that were set aside had {waiting['periods']} periods; check their tons")
            self._rows[name] = by_key(name, back) | by_key(name, stay)
            if bound or lost:
                aside["tables"][name] = (bound, lost)
        if tables := " and ".join(aside["tables"]):
            kind = "without" if self.staged else "with"
            note(
                f"your edits of {tables} were for the study {kind} stages, and do not apply to this one. They are "
                f"set aside, and come back when you build {kind} stages again"
            )
        return aside


def _names_scenario(table: str, key: str) -> bool:
    return dict(zip(key_fields(table), json.loads(key), strict=False)).get("scenario") is not None


def _as_given(row: Any) -> Any:
    """The user's own tons are not calibrated."""
    return attrs.evolve(row, uncalibrated_tons=None) if isinstance(row, Shipment) else row
