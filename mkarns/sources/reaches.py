"""The waterways between a study's ports, and the locks on its own river."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from mkarns.files.importers.corps import Miles, as_locks, mile_range, slug
from mkarns.files.importers.lockfile import is_in_service, lock_features, note_closed
from mkarns.gazetteer.places import miles_between
from mkarns.gazetteer.waterways import Nodes, waterways
from mkarns.network.objects import Lock, Reach

_LOCK_MILES = 2
_BEYOND_MILES = 30


def channels(nodes: Nodes) -> "nx.Graph[int]":
    """The shortest ways by water between each two of some nodes."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(nodes.tolist())
    for number, start in enumerate(nodes[:-1]):
        (miles,), (before,) = waterways().search(start[None])
        seen = {int(start)}
        for node in nodes[number + 1 :].tolist():
            while node not in seen:
                seen.add(node)
                if not graph.has_edge(node, back := int(before[node])):
                    graph.add_edge(node, back, miles=float(miles[node] - miles[back]))
                node = back
    return graph


def own_locks(
    path: Path, names: Sequence[str], miles: Miles, sites: Nodes, network: "nx.Graph[int]"
) -> list[Lock]:
    """The locks in service that lie between the river's sites, or bear its name and lie just beyond them."""
    features = lock_features(path)
    between, rivers = channels(sites), [f"_{slug(name.split(',')[0])}_" for name in names]
    low, high = mile_range(miles)
    chosen = []
    for lock, position in features:
        mile = lock.get("RIVERMI")
        is_named = any(f"_{slug(lock['RIVER'])}_" in river for river in rivers)
        is_named = is_named and isinstance(mile, int | float) and low <= mile <= high
        if position and (
            _is_on(between, position[:2])
            or (
                is_named
                and _nearest(network, position[:2])[1] <= _LOCK_MILES
                and _nearest(between, position[:2])[1] <= _BEYOND_MILES
            )
        ):
            chosen.append(lock)
    note_closed(path, chosen)
    return as_locks(path, features, lambda lock: lock in chosen and is_in_service(lock))


def _is_on(graph: "nx.Graph[int]", position: Sequence[float]) -> bool:
    """A lock at the mouth of a side river is close to the main one, so only its own nearest node can tell."""
    (node,), (miles,) = waterways().nearest(np.array([position], dtype=float))
    return bool(miles <= _LOCK_MILES and node in graph)


def _nearest(graph: "nx.Graph[int]", position: Sequence[float]) -> tuple[int, float]:
    nodes = list(graph)
    (miles,) = miles_between(np.array([position], dtype=float), waterways().points[nodes])
    return nodes[miles.argmin()], float(miles.min())


def reaches(network: "nx.Graph[int]", ports: pd.DataFrame, locks: Iterable[Lock]) -> list[Reach]:
    """The network with only its ports, locks and junctions left."""
    stops: dict[int, list[str]] = {}
    for lock in locks:  # they come first, so that a route through their node passes them
        if lock.longitude is not None and lock.latitude is not None:
            stops.setdefault(_nearest(network, (lock.longitude, lock.latitude))[0], []).append(lock.id)
    for port, node in zip(ports.index, ports["node"], strict=True):
        stops.setdefault(node, []).append(port)
    graph = network.copy()
    for node in list(graph):
        if node not in stops and graph.degree[node] == 2:
            (one, first), (other, second) = graph[node].items()
            graph.remove_node(node)
            known = graph.get_edge_data(one, other, {"miles": np.inf})
            graph.add_edge(one, other, miles=min(first["miles"] + second["miles"], known["miles"]))

    def name(node: int) -> str:
        return stops[node][0] if node in stops else f"junction_{node}"

    found = [(name(one), name(other), round(edge["miles"], 1)) for one, other, edge in graph.edges(data=True)]
    found += [(first, other, 0.0) for first, *others in stops.values() for other in others]
    return [Reach(*row) for row in sorted((min(ends), max(ends), miles) for *ends, miles in found)]
