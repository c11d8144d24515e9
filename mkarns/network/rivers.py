"""Water routes: their miles, the locks they pass, and what those charge."""

from itertools import pairwise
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
    tolls = any(reach.cost_per_ton for reach in study.waterways)

    def length(_: str, entered: str, reach: dict[str, Any]) -> Any:
        """A charge counts as the miles that would cost as much."""
        return reach["miles"] + (reach["cost_per_ton"] + locks.get(entered, 0)) / rate

    ports = sorted(port.id for port in study.ports if port.id in river)
    miles_of = {(a, b): reach["miles"] for a, others in river.adjacency() for b, reach in others.items()}
    routes = {}
    for number, origin in enumerate(ports):
        paths = nx.single_source_dijkstra_path(river, origin, weight=length)
        miles = {origin: 0.0}
        for path in sorted(paths.values(), key=len)[1:]:
            miles[path[-1]] = miles[path[-2]] + miles_of[path[-2], path[-1]]
        for destination in filter(paths.__contains__, ports[number + 1 :]):
            passed = tuple(sorted(locks.keys() & paths[destination]))
            charge = sum((locks[lock] for lock in passed), 0.0)
            for a, b in pairwise(paths[destination]) if tolls else ():
                charge += river[a][b]["cost_per_ton"]
            routes[origin, destination] = routes[destination, origin] = Route(
                miles[destination], passed, charge
            )
    return routes
