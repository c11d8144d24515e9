"""The ways that barges take on the inland network, where each lock adds to the cost."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from mkarns.files.importers.lockfile import Feature, is_in_service
from mkarns.gazetteer.places import Points
from mkarns.gazetteer.waterways import Nodes, path_to, waterways
from mkarns.model.arrays import Floats

LOCK_MILES = 2  # from the waterway
NEW_ORLEANS = np.array([[-90.06, 29.95]])


def lock_points(features: Sequence[Feature]) -> Points:
    """Each lock in service once, however many chambers it has."""
    spots = {
        (lock["RIVER"], lock.get("RIVERMI")): at[:2] for lock, at in features if at and is_in_service(lock)
    }
    return np.reshape(list(spots.values()), (-1, 2)).astype(float)


class Barges:
    """Passing a lock costs as much as `lock_miles` of river. `locks` has how many lie at each node."""

    def __init__(self, locks: Points, lock_miles: float) -> None:
        nodes, away = waterways().nearest(locks)
        self.points, self.nodes = locks[away <= LOCK_MILES], nodes[away <= LOCK_MILES]
        self.locks = np.bincount(self.nodes, minlength=len(waterways().points)).astype(float)
        self._detours = lock_miles * self.locks

    def lengths(self, starts: Nodes, ends: Nodes) -> Floats:
        """The cheapest way from each of some nodes to each of some others, as the miles that would cost as much."""
        parts = (starts[at : at + 50] for at in range(0, len(starts), 50))
        return np.vstack([waterways().search(part, self._detours)[0][:, ends] for part in parts])

    def to_the_sea(self, nodes: Nodes) -> tuple[Floats, Floats]:
        """From each node, the miles and the locks of the cheapest way to New Orleans."""
        (lengths,), (before,) = waterways().search(waterways().nearest(NEW_ORLEANS)[0], self._detours)
        paths = [path_to(node, before) for node in nodes.tolist()]
        locks = np.array(
            [self.locks[path].sum() - self.locks[[path[0], path[-1]]].sum() / 2 for path in paths]
        )
        detours = [
            sum(self._detours[[one, other]].sum() / 2 for one, other in pairwise(path)) for path in paths
        ]
        return lengths[nodes] - detours, locks

    def channels(self, nodes: Nodes) -> "nx.Graph[int]":
        """The cheapest ways between each two of some nodes. Each edge has its `miles`."""
        graph: nx.Graph[int] = nx.Graph()
        graph.add_nodes_from(nodes.tolist())
        for number, start in enumerate(nodes[:-1]):
            (lengths,), (before,) = waterways().search(start[None], self._detours)
            seen = {int(start)}
            for node in nodes[number + 1 :].tolist():
                while node not in seen:
                    seen.add(node)
                    if not graph.has_edge(node, back := int(before[node])):
                        miles = lengths[node] - lengths[back] - self._detours[[node, back]].sum() / 2
                        graph.add_edge(node, back, miles=float(miles))
                    node = back
        return graph
