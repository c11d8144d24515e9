"""Water routes: their miles, and the locks they pass."""

from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx

from mkarns.network.contents import Contents


class Route(NamedTuple):
    miles: float
    locks: tuple[str, ...]


def river_graph(study: Contents) -> "nx.Graph[str]":
    """Ports, locks and junctions, joined by reaches that have `miles`."""
    river: nx.Graph[str] = nx.Graph()
    if study.waterways:
        reaches = [(*sorted((reach.origin, reach.destination)), reach.miles) for reach in study.waterways]
    else:
        # A lock lies just below a port at the same mile: a route passes it when lower < lock <= upper.
        stops = sorted(
            [(lock.river_mile, 0, lock.id) for lock in study.locks]
            + [(port.river_mile, 1, port.id) for port in study.ports]
        )
        reaches = [(low[2], high[2], high[0] - low[0]) for low, high in pairwise(stops)]
    for origin, destination, miles in sorted(reaches):
        river.add_edge(str(origin), str(destination), miles=miles)
    return river


def water_routes(study: Contents, river: "nx.Graph[str]") -> dict[tuple[str, str], Route]:
    """The shortest route between each two connected ports, the same in both directions."""
    locks = {lock.id for lock in study.locks}
    ports = sorted(port.id for port in study.ports if port.id in river)
    shortest = {port: nx.single_source_dijkstra(river, port, weight="miles") for port in ports}
    routes = {}
    for origin, destination in combinations(ports, 2):
        miles, paths = shortest[origin]
        assert isinstance(miles, dict) and isinstance(paths, dict)
        if destination in miles:
            passed = tuple(sorted(locks.intersection(paths[destination])))
            routes[origin, destination] = routes[destination, origin] = Route(miles[destination], passed)
    return routes
