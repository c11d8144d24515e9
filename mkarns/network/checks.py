"""The rules that span rows and tables.

A check sees each row as a mapping that lacks its faulty fields, so that a loader can report these faults
together with those of single cells. A table that could not be read is absent, and raises no further faults.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any

from mkarns.errors import Problem, suggestion
from mkarns.network.cells import Key, cells
from mkarns.network.sizes import size_problems
from mkarns.network.tables import ID_SPACES, TABLES, TIMED

Fields = Mapping[str, Any]
Tables = Mapping[str, Sequence[Fields]]

_RESERVED_MODE_IDS = {"county", "port", "name", "latitude", "longitude", "local_miles", "river_mile"}


def find_problems(settings: Fields, tables: Tables) -> list[Problem]:
    """Every fault. Its source is a table's name or "settings", and its row counts from 1 in that table."""
    return [
        *_settings(settings, tables),
        *size_problems(settings, tables),
        *_duplicate_ids(tables),
        *_duplicate_rows(tables),
        *_unknown_ids(tables),
        *_periods(settings, tables),
        *_probabilities(tables),
        *_overlapping_tonnage(tables, "supply"),
        *_overlapping_tonnage(tables, "demand"),
        *_modes(tables),
        *_links(tables),
        *_shipments(tables),
        *_waterways(tables),
        *_purchase_limits(tables),
    ]


def _rows(tables: Tables, name: str, *needed: str) -> Iterator[tuple[int, Fields]]:
    """The numbered rows of a table that have all the `needed` fields."""
    wanted = set(needed)
    return ((number, row) for number, row in enumerate(tables.get(name, ()), 1) if wanted <= row.keys())


def _by_id(tables: Tables, *names: str) -> dict[str, Fields]:
    return {row["id"]: row for name in names for _, row in _rows(tables, name, "id")}


def _settings(settings: Fields, tables: Tables) -> Iterator[Problem]:
    pair = ("discount_rate", "asset_life_years")
    for given, other in (pair, pair[::-1]):
        if settings.get(given) is not None and settings.get(other, 0) is None:
            yield Problem(f"needs {other} too", "settings", column=given)
    if settings.get("carbon_price"):
        for number, mode in _rows(tables, "modes", "co2_grams_per_ton_mile"):
            if mode["co2_grams_per_ton_mile"] is None:
                yield Problem(
                    "is needed, since carbon has a price", "modes", number, "co2_grams_per_ton_mile"
                )
    for name in ("counties", "commodities", "scenarios"):
        if name in tables and not tables[name]:
            yield Problem("needs at least one row", name)


def _duplicate_ids(tables: Tables) -> Iterator[Problem]:
    for space in ID_SPACES:
        owners: dict[str, str] = {}
        for name in space:
            for number, row in _rows(tables, name, "id"):
                if owner := owners.get(row["id"]):
                    cause = "is a duplicate id" if owner == name else f"is already an id in {owner}"
                    yield Problem(f"{row['id']!r} {cause}", name, number, TABLES[name].id_column)
                owners.setdefault(row["id"], name)


def _duplicate_rows(tables: Tables) -> Iterator[Problem]:
    for table in filter(lambda table: table.unique, TABLES.values()):
        seen = set()
        for number, row in _rows(tables, table.name, *table.unique):
            key = tuple(row[field] for field in table.unique)
            if key in seen:
                cause = (
                    f"duplicate: an earlier row is also for {', '.join(repr(part) for part in key if part)}"
                )
                yield Problem(cause, table.name, number, table.unique[0])
            seen.add(key)


def _unknown_ids(tables: Tables) -> Iterator[Problem]:
    for table in TABLES.values():
        for cell in cells(table.kind):
            refers = cell.rule.refers if isinstance(cell.rule, Key) else ()
            if not refers or any(name not in tables for name in refers):
                continue
            known = _by_id(tables, *refers)
            hint = cache(partial(suggestion, choices=known))
            for number, row in enumerate(tables.get(table.name, ()), 1):
                if (value := row.get(cell.name)) is not None and value not in known:
                    cause = f"unknown id {value!r}: it is not in {' or '.join(refers)}{hint(value)}"
                    yield Problem(cause, table.name, number, cell.name)


def _periods(settings: Fields, tables: Tables) -> Iterator[Problem]:
    last = settings.get("periods", math.inf)
    for name in TIMED:
        for number, row in _rows(tables, name, "period"):
            if (row["period"] or 1) > last:
                yield Problem(f"period {row['period']} is out of range: 1 to {last}", name, number, "period")


def _probabilities(tables: Tables) -> Iterator[Problem]:
    shares = [row["probability"] for _, row in _rows(tables, "scenarios", "probability")]
    rounding = min(0.0005 * len(shares), 0.01) + 1e-9  # each may be rounded to three decimals
    if shares and len(shares) == len(tables["scenarios"]) and abs(sum(shares) - 1) > rounding:
        yield Problem(f"the probabilities sum to {sum(shares):.6g}, not 1", "scenarios", column="probability")


def _overlapping_tonnage(tables: Tables, name: str) -> Iterator[Problem]:
    """Two rows overlap when their scenarios match and their periods match, where None matches all."""
    covered: dict[tuple[str, str], dict[str | None, set[int | None]]] = defaultdict(dict)
    for number, row in _rows(tables, name, "county", "commodity", "period", "scenario"):
        scenario, period, earlier = row["scenario"], row["period"], covered[row["county"], row["commodity"]]
        rivals = list(earlier.values()) if scenario is None else [earlier.get(scenario), earlier.get(None)]
        if any(periods and (period is None or periods & {period, None}) for periods in rivals):
            cause = f"duplicate: an earlier row gives {row['commodity']!r} at {row['county']!r} for this time"
            yield Problem(cause, name, number, "tons")
        earlier.setdefault(scenario, set()).add(period)


def _modes(tables: Tables) -> Iterator[Problem]:
    modes = _by_id(tables, "modes")
    zoned = any(county.get("zone") for county in tables.get("counties", ()))
    reserved = _RESERVED_MODE_IDS | ({"zone"} if zoned else set())
    for number, mode in _rows(tables, "modes", "id"):
        if mode["id"].casefold() in reserved:
            yield Problem(f"{mode['id']!r} is a column of counties or ports", "modes", number, "mode")
    for name in ("counties", "ports") if "modes" in tables else ():
        for number, place in _rows(tables, name, "modes"):
            for mode_id in sorted(set(place["modes"] or ()) - modes.keys()):
                yield Problem(f"unknown mode {mode_id!r}{suggestion(mode_id, modes)}", name, number, "modes")


def _has_mode(place: Fields, mode: str) -> bool:
    return place.get("modes") is None or mode in place["modes"]


def _links(tables: Tables) -> Iterator[Problem]:
    modes, ports, places = (
        _by_id(tables, "modes"),
        _by_id(tables, "ports"),
        _by_id(tables, "counties", "ports"),
    )
    for number, link in _rows(tables, "links", "origin", "destination", "mode"):
        ends = {link["origin"], link["destination"]}
        if link["mode"] not in modes or not ends <= places.keys():
            continue
        kind = modes[link["mode"]].get("kind")
        if kind == "water" and len(ends & ports.keys()) != 2:
            yield Problem("a water mode joins two different ports", "links", number, "mode")
        elif kind == "land" and ends <= ports.keys():
            yield Problem("a land mode needs a county at one end", "links", number, "mode")
        else:
            for end in ("origin", "destination"):
                if not _has_mode(places[link[end]], link["mode"]):
                    yield Problem(f"{link[end]!r} lacks the mode {link['mode']!r}", "links", number, end)


def _shipments(tables: Tables) -> Iterator[Problem]:
    water = {name for name, mode in _by_id(tables, "modes").items() if mode.get("kind") == "water"}
    for number, shipment in _rows(tables, "shipments", "mode"):
        if shipment["mode"] in water:
            cause = (
                f"{shipment['mode']!r} is a water mode; give the land mode of the direct haul, or leave it blank, "
                "since any shipment may go by water"
            )
            yield Problem(cause, "shipments", number, "mode")


def _waterways(tables: Tables) -> Iterator[Problem]:
    """Any name can be a junction, so a misspelt port or lock shows only as one that no reach touches."""
    counties, seen = _by_id(tables, "counties"), set()
    for number, reach in _rows(tables, "waterways", "origin", "destination"):
        ends = frozenset((reach["origin"], reach["destination"]))
        if len(ends) == 1 or ends in seen:
            cause = (
                "a reach joins two different places" if len(ends) == 1 else "duplicate of an earlier reach"
            )
            yield Problem(cause, "waterways", number, "destination")
        seen.add(ends)
        for end in ("origin", "destination"):
            if reach[end] in counties:
                yield Problem(
                    f"{reach[end]!r} is a county, not a place on the water", "waterways", number, end
                )
    on_water = {end for ends in seen for end in ends}
    junctions = on_water - _by_id(tables, "ports", "locks").keys()
    routed = [
        mode["id"]
        for _, mode in _rows(tables, "modes", "id", "kind", "links")
        if mode["kind"] == "water" and mode["links"] == "all"
    ]
    for name in ("ports", "locks") if seen else ():
        for number, place in _rows(tables, name, "id"):
            if place["id"] not in on_water and (name == "locks" or any(_has_mode(place, m) for m in routed)):
                cause = f"{place['id']!r} is on no reach of waterways{suggestion(place['id'], junctions)}"
                yield Problem(cause, name, number, TABLES[name].id_column)


def _purchase_limits(tables: Tables) -> Iterator[Problem]:
    for number, site in _rows(tables, "capacities", "min_new", "max_new"):
        if site["max_new"] is not None and site["min_new"] > site["max_new"]:
            cause = f"{site['min_new']} is above max_new, {site['max_new']}"
            yield Problem(cause, "capacities", number, "min_new")
