"""The rules on modes, links and waterways."""

from collections.abc import Iterator
from itertools import product

from mkarns.errors import Problem, suggester, suggestion
from mkarns.network.checks.rows import Fields, Tables, by_id, numbered
from mkarns.network.tables import TABLES


def link_problems(tables: Tables) -> Iterator[Problem]:
    for check in (_modes, _links, _link_locks, _shipments, _waterways, _co2_limits):
        yield from check(tables)


def _modes(tables: Tables) -> Iterator[Problem]:
    modes = by_id(tables, "modes")
    # Each mode is a column of these tables. It may have the name of a later format's column that is not in use.
    reserved = {
        TABLES[name].column(cell.name)
        for name in ("counties", "ports")
        for cell in TABLES[name].cells
        if cell.since == 1
        or any(row.get(cell.name, cell.default) != cell.default for row in tables.get(name, ()))
    } - {"modes"}
    for number, mode in numbered(tables, "modes", "id"):
        if mode["id"].casefold() in reserved:
            yield Problem(f"{mode['id']!r} is a column of counties or ports", "modes", number, "mode")
    for name in ("counties", "ports") if "modes" in tables else ():
        for number, place in numbered(tables, name, "modes"):
            for mode_id in sorted(set(place["modes"] or ()) - modes.keys()):
                yield Problem(f"unknown mode {mode_id!r}{suggestion(mode_id, modes)}", name, number, "modes")


def _has_mode(place: Fields, mode: str) -> bool:
    return place.get("modes") is None or mode in place["modes"]


def _links(tables: Tables) -> Iterator[Problem]:
    modes = by_id(tables, "modes")
    ports = by_id(tables, "ports")
    places = by_id(tables, "counties", "ports")
    for number, link in numbered(tables, "links", "origin", "destination", "mode"):
        ends = {link["origin"], link["destination"]}
        if link["mode"] not in modes or not ends <= places.keys():
            continue
        kind = modes[link["mode"]].get("kind")
        # A ton may be loaded and landed at one port, but that is more often a slip unless it is marked one-way.
        if kind == "water" and not (ends <= ports.keys() and (len(ends) == 2 or link.get("one_way"))):
            yield Problem("a water mode joins two different ports", "links", number, "mode")
        elif kind == "land" and ends <= ports.keys() and len(ends) == 1:
            yield Problem("a land mode joins a port to a county, or to another port", "links", number, "mode")
        else:
            for end in ("origin", "destination"):
                if not _has_mode(places[link[end]], link["mode"]):
                    yield Problem(f"{link[end]!r} lacks the mode {link['mode']!r}", "links", number, end)


def _link_locks(tables: Tables) -> Iterator[Problem]:
    modes, locks = by_id(tables, "modes"), by_id(tables, "locks")
    hint = suggester(locks)
    for number, link in numbered(tables, "links", "mode", "locks") if "locks" in tables else ():
        if link["locks"] and modes.get(link["mode"], {}).get("kind") == "land":
            yield Problem("only a water mode passes locks", "links", number, "locks")
        for lock in sorted(set(link["locks"] or ()) - locks.keys()):
            cause = f"unknown id {lock!r}: it is not in locks{hint(lock)}"
            yield Problem(cause, "links", number, "locks")


def _shipments(tables: Tables) -> Iterator[Problem]:
    water = {name for name, mode in by_id(tables, "modes").items() if mode.get("kind") == "water"}
    for number, shipment in numbered(tables, "shipments", "mode"):
        if shipment["mode"] in water:
            cause = (
                f"{shipment['mode']!r} is a water mode; give the land mode of the direct haul, or leave it blank, "
                "since any shipment may go by water"
            )
            yield Problem(cause, "shipments", number, "mode")


def _waterways(tables: Tables) -> Iterator[Problem]:
    """Any name can be a junction, so a misspelt port or lock shows only as one that no reach touches."""
    counties, seen = by_id(tables, "counties"), set()
    for number, reach in numbered(tables, "waterways", "origin", "destination"):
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
    hint = suggester(on_water - by_id(tables, "ports", "locks").keys())
    routed = [
        mode["id"]
        for _, mode in numbered(tables, "modes", "id", "kind", "links")
        if mode["kind"] == "water" and mode["links"] == "all"
    ]
    for name in ("ports", "locks") if seen else ():
        for number, place in numbered(tables, name, "id"):
            if place["id"] not in on_water and (name == "locks" or any(_has_mode(place, m) for m in routed)):
                cause = f"{place['id']!r} is on no reach of waterways{hint(place['id'])}"
                yield Problem(cause, name, number, TABLES[name].id_column)


def _co2_limits(tables: Tables) -> Iterator[Problem]:
    modes = [mode for _, mode in numbered(tables, "modes", "id", "kind", "links", "co2_grams_per_ton_mile")]
    for number, limit in numbered(tables, "limits", "measure", "mode", "origin", "destination"):
        for mode in modes if limit["measure"] == "co2_tonnes" else ():
            if limit["mode"] in (None, mode["id"]) and _lacks_co2(tables, mode, limit):
                cause = f"counts CO2, but the mode {mode['id']!r} has no co2_grams_per_ton_mile"
                yield Problem(cause, "limits", number, "measure")


def _lacks_co2(tables: Tables, mode: Fields, limit: Fields) -> bool:
    """Whether the mode has a link between the limit's ends whose CO2 is unknown."""
    if mode["co2_grams_per_ton_mile"] is not None:
        return False
    wanted = limit["origin"], limit["destination"]
    links = [
        row
        for _, row in numbered(tables, "links", "origin", "destination", "mode")
        if row["mode"] == mode["id"]
    ]
    listed = {(row["destination"], row["origin"]): row for row in links if not row.get("one_way")}
    listed |= {(row["origin"], row["destination"]): row for row in links}
    if any(
        row.get("co2_grams_per_ton", 0) is None and wanted[0] in (None, origin) and wanted[1] in (None, to)
        for (origin, to), row in listed.items()
    ):
        return True
    if mode["links"] == "listed":
        return False
    ports, is_water = by_id(tables, "ports"), mode["kind"] == "water"
    places = ports if is_water else by_id(tables, "counties", "ports")
    served = [name for name, place in places.items() if _has_mode(place, mode["id"])]
    return any(
        (origin != to if is_water else not (origin in ports and to in ports)) and (origin, to) not in listed
        for origin, to in product(*([name for name in served if end in (None, name)] for end in wanted))
    )
