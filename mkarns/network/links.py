"""The links that each mode has: those computed from the places, and those that are listed."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mkarns.gazetteer import EARTH_RADIUS_MILES
from mkarns.network.objects import County, Link, Mode, Port
from mkarns.network.rivers import Route, water_routes
from mkarns.network.tables import StudyFields

Ends = tuple[str, str]
Floats = NDArray[np.float64]
_Place = TypeVar("_Place", County, Port)
_RADIANS = math.pi / 180


class Edge(NamedTuple):
    """One direction of a link, with the attributes that the graph gives it."""

    miles: float
    cost_per_ton: float
    co2_grams_per_ton: float | None
    locks: tuple[str, ...]


LINK_COLUMNS = ["origin", "destination", "mode", "kind", *Edge._fields]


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


def link_table(study: StudyFields) -> pd.DataFrame:
    """Every mode's `mode_edges`, with the `LINK_COLUMNS`. Land links are too many to make an object of each."""
    parts = [as_link_table([])]
    for mode in sorted(study.modes, key=lambda mode: mode.id):
        routes = water_routes(study, mode)
        edges = listed_edges(study, study.links, mode, routes)
        if mode.kind == "water":
            edges = computed_edges(study, mode, routes) | edges
        else:
            origins, destinations, miles = _overland(study, mode)
            columns = origins, destinations, mode.id, mode.kind, *usual_edge(mode, miles)[:3]  # type: ignore[arg-type]
            table = _as_table([*columns, [()] * len(miles)], len(miles))
            listed = [ends in edges for ends in zip(origins, destinations, strict=True)] if edges else []
            parts.append(table.drop(np.flatnonzero(listed)))
        parts.append(as_link_table([(*ends, mode.id, mode.kind, *edge) for ends, edge in edges.items()]))
    return pd.concat(parts, ignore_index=True)


def as_link_table(rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    return _as_table([[row[at] for row in rows] for at in range(len(LINK_COLUMNS))], len(rows))


def _as_table(columns: Sequence[Any], count: int) -> pd.DataFrame:
    """Emissions that are not known become NaN."""
    types = [object] * 4 + [float] * 3 + [object]
    named = zip(LINK_COLUMNS, columns, types, strict=True)
    return pd.DataFrame({name: pd.Series(values, range(count), kind) for name, values, kind in named})


def great_circle_miles(one: County | Port, other: County | Port) -> float:
    return float(_great_circles([one], [other])[0])


def _great_circles(ones: Sequence[County | Port], others: Sequence[County | Port]) -> Floats:
    """Miles from each of the `ones` in turn, to each of the `others`."""
    here, there = (
        np.reshape([(at.latitude, at.longitude) for at in some], (-1, 2)) for some in (ones, others)
    )
    north, east = ((there - here[:, None]) * _RADIANS / 2).reshape(-1, 2).T
    cosines = np.outer(
        _each(math.cos, here[:, 0] * _RADIANS), _each(math.cos, there[:, 0] * _RADIANS)
    ).ravel()
    haversine = _each(_sine_squared, north) + cosines * _each(_sine_squared, east)
    return 2 * EARTH_RADIUS_MILES * _each(math.asin, np.sqrt(np.minimum(haversine, 1.0)))


def _sine_squared(angle: float) -> float:
    return math.sin(angle) ** 2


def _each(function: Callable[[float], float], values: Floats) -> Floats:
    """NumPy's own functions round differently on some processors, and a head start knows an LP by its last bits."""
    return np.fromiter(map(function, values.tolist()), float, len(values))


def _overland(study: StudyFields, mode: Mode) -> tuple[Any, Any, Floats]:
    """The origins, destinations and miles of a land mode's computed links."""
    counties, ports = _served(study.counties, mode), _served(study.ports, mode)
    direct, to_port = (miles * mode.circuity for miles in _distances(counties, ports))
    direct[:: len(counties) + 1] = [county.local_miles for county in counties]
    county, port = (np.array([place.id for place in some], dtype=object) for some in (counties, ports))
    both_ways = np.column_stack([np.repeat(county, len(port)), np.tile(port, len(county))])
    return (
        np.append(np.repeat(county, len(county)), both_ways),
        np.append(np.tile(county, len(county)), both_ways[:, ::-1]),
        np.append(direct, np.repeat(to_port, 2)),
    )


@lru_cache(maxsize=4)
def _distances(counties: tuple[County, ...], ports: tuple[Port, ...]) -> tuple[Floats, Floats]:
    """Most what-ifs of a study have the same places."""
    return _great_circles(counties, counties), _great_circles(counties, ports)


def _served(places: Iterable[_Place], mode: Mode) -> tuple[_Place, ...]:
    return tuple(place for place in places if mode.links != "listed" and mode.id in (place.modes or ()))


def _computed_miles(
    study: StudyFields, mode: Mode, routes: dict[Ends, Route]
) -> Iterator[tuple[str, str, float]]:
    if mode.kind != "water":
        yield from zip(*(column.tolist() for column in _overland(study, mode)), strict=True)
        return
    for ends in product([port.id for port in _served(study.ports, mode)], repeat=2):
        if (route := routes.get((ends[0], ends[1]))) is not None:
            yield ends[0], ends[1], route.miles * mode.circuity
