"""The links that each mode has: those computed from the places, and those that are listed."""

import math
from collections.abc import Collection, Iterable, Iterator
from itertools import product
from typing import NamedTuple

from mkarns.gazetteer import EARTH_RADIUS_MILES
from mkarns.network.objects import County, Link, Mode, Port
from mkarns.network.rivers import Route, water_routes
from mkarns.network.tables import StudyFields

Ends = tuple[str, str]


class Edge(NamedTuple):
    """One direction of a link, with the attributes that the graph gives it."""

    miles: float
    cost_per_ton: float
    co2_grams_per_ton: float | None
    locks: tuple[str, ...]


def usual_edge(mode: Mode, miles: float, route: Route | None = None) -> Edge:
    """So many miles at the mode's own rates, with the charges on the route."""
    cost, grams = mode.cost_per_ton + mode.cost_per_ton_mile * miles, mode.co2_grams_per_ton_mile
    locks, charge = (route.locks, route.charge) if route else ((), 0.0)
    return Edge(miles, cost + charge, None if grams is None else grams * miles, locks)


def mode_edges(study: StudyFields, mode: Mode) -> dict[Ends, Edge]:
    """All the links of a mode. A listed one takes the place of a computed one."""
    routes = water_routes(study, mode)
    return computed_edges(study, mode, routes) | listed_edges(study, study.links, mode, routes)


def locks_passed(study: StudyFields) -> dict[tuple[str, str, str], tuple[str, ...]]:
    """The locks of each water link, by its origin, destination and mode."""
    afloat = [mode for mode in study.modes if mode.kind == "water"]
    return {(*ends, mode.id): edge.locks for mode in afloat for ends, edge in mode_edges(study, mode).items()}


def computed_edges(study: StudyFields, mode: Mode, routes: dict[Ends, Route]) -> dict[Ends, Edge]:
    """The links that a mode has without being listed."""
    return {
        (origin, destination): usual_edge(mode, miles, routes.get((origin, destination)))
        for origin, destination, miles in _computed_miles(study, mode, routes)
    }


def listed_edges(
    study: StudyFields, links: Iterable[Link], mode: Mode, routes: dict[Ends, Route]
) -> dict[Ends, Edge]:
    """A link serves both ways, unless it is one-way or the way back has a row of its own."""
    there, back = {}, {}
    for link in (link for link in links if link.mode == mode.id):
        ends = link.origin, link.destination
        usual = usual_edge(
            mode, link.miles, routes.get(ends) if link.locks is None else past(study, link.locks)
        )
        there[ends] = edge = Edge(
            link.miles,
            usual.cost_per_ton if link.cost_per_ton is None else link.cost_per_ton,
            usual.co2_grams_per_ton if link.co2_grams_per_ton is None else link.co2_grams_per_ton,
            usual.locks,
        )
        if not link.one_way:
            back[link.destination, link.origin] = edge
    return back | there


def past(study: StudyFields, locks: Collection[str]) -> Route:
    """The route of a link that names its locks. It pays their charges, and those of no reach."""
    charges = sorted((lock.id, lock.cost_per_ton) for lock in study.locks if lock.id in locks)
    return Route(0.0, tuple(sorted(locks)), sum(charge for _, charge in charges))


def great_circle_miles(one: County | Port, other: County | Port) -> float:
    north, east = math.radians(other.latitude - one.latitude), math.radians(other.longitude - one.longitude)
    cosines = math.cos(math.radians(one.latitude)) * math.cos(math.radians(other.latitude))
    haversine = math.sin(north / 2) ** 2 + cosines * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_MILES * math.asin(math.sqrt(min(haversine, 1.0)))


def _computed_miles(
    study: StudyFields, mode: Mode, routes: dict[Ends, Route]
) -> Iterator[tuple[str, str, float]]:
    if mode.links == "listed":
        return
    counties = [county for county in study.counties if mode.id in (county.modes or ())]
    ports = [port for port in study.ports if mode.id in (port.modes or ())]
    if mode.kind == "water":
        for ends in product([port.id for port in ports], repeat=2):
            if (route := routes.get((ends[0], ends[1]))) is not None:
                yield ends[0], ends[1], route.miles * mode.circuity
        return
    for one, other in product(counties, counties):
        yield (
            one.id,
            other.id,
            one.local_miles if one is other else great_circle_miles(one, other) * mode.circuity,
        )
    for county, port in product(counties, ports):
        miles = great_circle_miles(county, port) * mode.circuity
        yield county.id, port.id, miles
        yield port.id, county.id, miles
