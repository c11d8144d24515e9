"""Every fault of a study that no single cell shows."""

import math
from collections import defaultdict
from collections.abc import Iterator

from mkarns.errors import Problem, suggester
from mkarns.network.checks.counts import count_problems
from mkarns.network.checks.links import link_problems
from mkarns.network.checks.operations import operation_problems
from mkarns.network.checks.projects import project_problems
from mkarns.network.checks.rows import Fields, Tables, by_id, numbered
from mkarns.network.checks.stages import stage_problems
from mkarns.network.sizes import size_problems
from mkarns.network.tables import TABLES, TIMED


def find_problems(settings: Fields, tables: Tables) -> list[Problem]:
    """Every fault. Its source is a table's name or "settings", and its row counts from 1 in that table."""
    return [
        *_settings(settings, tables),
        *size_problems(settings, tables),
        *_duplicate_ids(tables),
        *_duplicate_rows(tables),
        *_unknown_ids(tables),
        *_periods(settings, tables),
        *stage_problems(settings, tables),
        *_overlapping_tonnage(tables, "supply"),
        *_overlapping_tonnage(tables, "demand"),
        *link_problems(tables),
        *_purchase_limits(tables),
        *operation_problems(tables),
        *project_problems(tables),
        *count_problems(tables),
    ]


def _settings(settings: Fields, tables: Tables) -> Iterator[Problem]:
    pair = ("discount_rate", "asset_life_years")
    for given, other in (pair, pair[::-1]):
        if settings.get(given) is not None and settings.get(other, 0) is None:
            yield Problem(f"needs {other} too", "settings", column=given)
    if settings.get("carbon_price"):
        for number, mode in numbered(tables, "modes", "co2_grams_per_ton_mile"):
            if mode["co2_grams_per_ton_mile"] is None:
                yield Problem(
                    "is needed, since carbon has a price", "modes", number, "co2_grams_per_ton_mile"
                )
    for name in ("counties", "commodities", "scenarios"):
        if name in tables and not tables[name]:
            yield Problem("needs at least one row", name)


def _duplicate_ids(tables: Tables) -> Iterator[Problem]:
    owners: dict[tuple[str, str], str] = {}
    for name, table in TABLES.items():
        for number, row in numbered(tables, name, "id") if table.id_column else ():
            if owner := owners.get(key := (table.id_space, row["id"])):
                cause = "is a duplicate id" if owner == name else f"is already an id in {owner}"
                yield Problem(f"{row['id']!r} {cause}", name, number, table.id_column)
            owners.setdefault(key, name)


def _duplicate_rows(tables: Tables) -> Iterator[Problem]:
    for table in filter(lambda table: table.unique, TABLES.values()):
        seen = set()
        for number, row in numbered(tables, table.name, *table.unique):
            key = tuple(row[field] for field in table.unique)
            if key in seen:
                cause = (
                    f"duplicate: an earlier row is also for {', '.join(repr(part) for part in key if part)}"
                )
                yield Problem(cause, table.name, number, table.unique[0])
            seen.add(key)


def _unknown_ids(tables: Tables) -> Iterator[Problem]:
    for table in TABLES.values():
        for cell in table.cells:
            if not (refers := cell.refers) or any(name not in tables for name in refers):
                continue
            known = by_id(tables, *refers)
            hint = suggester(known)
            for number, row in enumerate(tables.get(table.name, ()), 1):
                if (value := row.get(cell.name)) is not None and value not in known:
                    cause = f"unknown id {value!r}: it is not in {' or '.join(refers)}{hint(value)}"
                    yield Problem(cause, table.name, number, cell.name)


def _periods(settings: Fields, tables: Tables) -> Iterator[Problem]:
    last = settings.get("periods", math.inf)
    for name in TIMED:
        for number, row in numbered(tables, name, "period"):
            if (row["period"] or 1) > last:
                yield Problem(f"period {row['period']} is out of range: 1 to {last}", name, number, "period")


def _overlapping_tonnage(tables: Tables, name: str) -> Iterator[Problem]:
    """Two rows overlap when their scenarios match and their periods match, where None matches all."""
    covered: dict[tuple[str, str], dict[str | None, set[int | None]]] = defaultdict(dict)
    for number, row in numbered(tables, name, "county", "commodity", "period", "scenario"):
        scenario, period, earlier = row["scenario"], row["period"], covered[row["county"], row["commodity"]]
        rivals = list(earlier.values()) if scenario is None else [earlier.get(scenario), earlier.get(None)]
        if any(periods and (period is None or periods & {period, None}) for periods in rivals):
            cause = f"duplicate: an earlier row gives {row['commodity']!r} at {row['county']!r} for this time"
            yield Problem(cause, name, number, "tons")
        earlier.setdefault(scenario, set()).add(period)


def _purchase_limits(tables: Tables) -> Iterator[Problem]:
    for number, site in numbered(tables, "capacities", "min_new", "max_new"):
        if site["max_new"] is not None and site["min_new"] > site["max_new"]:
            cause = f"{site['min_new']} is above max_new, {site['max_new']}"
            yield Problem(cause, "capacities", number, "min_new")
