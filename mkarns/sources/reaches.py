"""The waterways between a study's ports, and the locks on its own river."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from mkarns.files.importers.corps import Miles, as_locks, mile_range, slug
from mkarns.files.importers.lockfile import is_in_service, lock_features, note_closed
from mkarns.gazetteer.places import miles_between
from mkarns.gazetteer.waterways import waterways
from mkarns.network.objects import Lock, Reach
from mkarns.sources.barges import LOCK_MILES, NEW_ORLEANS, Barges

_BEYOND_MILES = 30


def own_locks(
    path: Path, names: Sequence[str], miles: Miles, between: "nx.Graph[int]", network: "nx.Graph[int]"
) -> list[Lock]:
    """The locks in service that lie `between` the river's sites, or bear its name and lie just beyond them."""
    features = lock_features(path)
    rivers = [f"_{slug(name.split(',')[0])}_" for name in names]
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
                and _nearest(network, position[:2])[1] <= LOCK_MILES
                and _nearest(between, position[:2])[1] <= _BEYOND_MILES
            )
        ):
            chosen.append(lock)
    note_closed(path, chosen)
    return as_locks(path, features, lambda lock: lock in chosen and is_in_service(lock))


def _is_on(graph: "nx.Graph[int]", position: Sequence[float]) -> bool:
    """A lock at the mouth of a side river is close to the main one, so only its own nearest node can tell."""
    (node,), (miles,) = waterways().nearest(np.array([position], dtype=float))
    return bool(miles <= LOCK_MILES and node in graph)


def _nearest(among: Iterable[int], position: Sequence[float]) -> tuple[int, float]:
    nodes = list(among)
    (miles,) = miles_between(np.array([position], dtype=float), waterways().points[nodes])
    return nodes[miles.argmin()], float(miles.min())


def lock_nodes(network: "nx.Graph[int]", ports: pd.DataFrame, locks: Iterable[Lock]) -> dict[str, int]:
    """Where each lock lies. It is never at a port or a fork, or barges would pass it whichever way they went."""
    free = {node for node in network if network.degree[node] == 2} - set(ports["node"])
    return {
        lock.id: _nearest(sorted(free or network), (lock.longitude, lock.latitude))[0]
        for lock in locks
        if lock.longitude is not None and lock.latitude is not None
    }


def reaches(
    network: "nx.Graph[int]", ports: pd.DataFrame, locks: Mapping[str, int], barges: Barges, charge: float
) -> list[Reach]:
    """The network with only its ports, `locks` and junctions left. Any other lock adds its `charge` to its reach."""
    stops: dict[int, list[str]] = {}
    for place, node in (*locks.items(), *zip(ports.index, ports["node"], strict=True)):
        stops.setdefault(node, []).append(place)
    others = barges.locks.copy()
    for miles in (
        miles_between(waterways().points[list(locks.values())], barges.points) if len(barges.points) else ()
    ):
        if miles.min() <= LOCK_MILES:
            others[barges.nodes[miles.argmin()]] = 0
    graph = network.copy()
    for one, other, edge in graph.edges(data=True):
        edge["locks"] = (others[one] + others[other]) / 2
    for node in list(graph):
        if node not in stops and graph.degree[node] == 2:
            (one, first), (other, second) = graph[node].items()
            if not graph.has_edge(one, other):  # else it stays, as a junction that keeps two channels apart
                graph.remove_node(node)
                graph.add_edge(
                    one, other, **{name: first[name] + second[name] for name in ("miles", "locks")}
                )

    def name(node: int) -> str:
        return stops[node][0] if node in stops else f"junction_{node}"

    found = [
        (name(one), name(other), round(edge["miles"], 1), round(edge["locks"] * charge, 3))
        for one, other, edge in graph.edges(data=True)
    ]
    found += [(first, other, 0.0, 0.0) for first, *rest in stops.values() for other in rest]
    return [Reach(*row) for row in sorted((min(a, b), max(a, b), miles, cost) for a, b, miles, cost in found)]


def ports_below(locks: Mapping[str, int], ports: pd.DataFrame, barges: Barges) -> dict[str, str]:
    """For each lock, the nearest port on its side towards New Orleans, which is downstream wherever USDA counts."""
    nodes = np.array([waterways().nearest(NEW_ORLEANS)[0][0], *locks.values(), *ports["node"]])
    lengths, below = barges.lengths(nodes[: 1 + len(locks)], nodes), {}
    to_sea, to_ports = lengths[0], lengths[1:, 1 + len(locks) :]
    for number, lock in enumerate(locks):
        # The way to the sea from a port above the lock is the way to the lock, and on from there.
        is_below = to_sea[1 + len(locks) :] < to_ports[number] + to_sea[1 + number] - 1e-6
        if is_below.any():
            below[lock] = str(ports.index[int(np.where(is_below, to_ports[number], np.inf).argmin())])
    return below
