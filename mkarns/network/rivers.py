"""Water routes: their miles, the locks they pass, and what those charge."""

from itertools import combinations, pairwise
from typing import Any, NamedTuple

import networkx as nx

from mkarns.network.objects import Mode
from mkarns.network.tables import StudyFields

_LEAST_RATE = 1e-9  # so that a mode with no rate a mile takes the shortest of the routes that charge least


class Route(NamedTuple):
    """`charge` is the dollars a ton at its locks and on its reaches."""

    miles: float
    locks: tuple[str, ...]
    charge: float = 0.0


def river_graph(study: StudyFields) -> "nx.Graph[str]":
    """Ports, locks and junctions, joined by reaches that have `miles` and a `cost_per_ton`."""
    river: nx.Graph[str] = nx.Graph()
    if study.waterways:
        reaches = [
            (*sorted((reach.origin, reach.destination)), reach.miles, reach.cost_per_ton)
            for reach in study.waterways
        ]
    else:
        # A lock lies just below a port at the same mile: a route passes it when lower < lock <= upper.
        stops = sorted(
            [(lock.river_mile, 0, lock.id) for lock in study.locks]
            + [(port.river_mile, 1, port.id) for port in study.ports]
        )
        reaches = [(low[2], high[2], high[0] - low[0], 0.0) for low, high in pairwise(stops)]
    for origin, destination, miles, charge in sorted(reaches):
        river.add_edge(str(origin), str(destination), miles=miles, cost_per_ton=charge)
    return river


def water_routes(study: StudyFields, mode: Mode) -> dict[tuple[str, str], Route]:
    """A mode's cheapest route between each two connected ports, the same in both directions. A land mode has none."""
    if mode.kind != "water":
        return {}
    river, locks = river_graph(study), {lock.id: lock.cost_per_ton for lock in study.locks}
    rate = max(mode.cost_per_ton_mile * mode.circuity, _LEAST_RATE)

    def length(_: str, entered: str, reach: dict[str, Any]) -> Any:
        """A charge counts as the miles that would cost as much."""
        return reach["miles"] + (reach["cost_per_ton"] + locks.get(entered, 0)) / rate

    ports = sorted(port.id for port in study.ports if port.id in river)
    paths = {port: nx.single_source_dijkstra_path(river, port, weight=length) for port in ports}
    routes = {}
    for origin, destination in combinations(ports, 2):
        if path := paths[origin].get(destination):
            reaches, passed = [river[a][b] for a, b in pairwise(path)], tuple(sorted(locks.keys() & path))
            miles, charge = 0.0, sum(locks[lock] for lock in passed)
            for reach in reaches:
                miles, charge = miles + reach["miles"], charge + reach["cost_per_ton"]
            routes[origin, destination] = routes[destination, origin] = Route(miles, passed, charge)
    return routes
