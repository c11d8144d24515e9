"""The inland waterways, as a graph with a node at least every half mile."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from mkarns.gazetteer.places import Points, in_space, line, stored

Nodes = NDArray[np.int64]

_STEP_MILES = 0.5


class Waterways:
    """Each node has its `points` entry, and the `system` of connected waterways that it belongs to."""

    def __init__(self) -> None:
        links = stored("waterways")
        ends = {end: number for number, end in enumerate(sorted({end for link in links for end in link[:2]}))}
        self.courses = [line(link[3]) for link in links]
        points, edges, count = [np.zeros((len(ends), 2))], [], len(ends)
        for (first, last, miles, _), course in zip(links, self.courses, strict=True):
            along = np.append(0, np.linalg.norm(np.diff(in_space(course), axis=0), axis=1).cumsum())
            steps = max(int(np.ceil(along[-1] / _STEP_MILES)), 2)  # two, so that parallel links stay apart
            spots = np.linspace(0, along[-1], steps + 1)
            even = np.column_stack([np.interp(spots, along, axis) for axis in course.T])
            nodes = np.concatenate([[ends[first]], count + np.arange(steps - 1), [ends[last]]])
            points[0][nodes[[0, -1]]] = even[[0, -1]]
            points.append(even[1:-1])
            edges.append((np.full(steps, max(miles, 0.01) / steps), nodes[:-1], nodes[1:]))
            count += steps - 1
        self.points: Points = np.vstack(points)
        lengths, tails, heads = map(np.concatenate, zip(*edges, strict=True))
        self._graph = sparse.csr_array((lengths, (tails, heads)), (count, count))
        self._tree = KDTree(in_space(self.points))
        self.system: Nodes = connected_components(self._graph, directed=False)[1]

    def nearest(self, where: Points, system: int | None = None) -> tuple[Nodes, NDArray[np.float64]]:
        """The node nearest to each point, perhaps within one system, and its miles from it."""
        if system is not None:
            members = np.flatnonzero(self.system == system)
            miles, nodes = KDTree(in_space(self.points[members])).query(in_space(where))
            return members[nodes], miles
        miles, nodes = self._tree.query(in_space(where))
        return nodes, miles

    def search(
        self, starts: Nodes, detours: NDArray[np.float64] | None = None
    ) -> tuple[NDArray[np.float64], Nodes]:
        """From each start: the miles by water to every node, and the node before it on the way.

        To pass a node counts as so many more miles as it has in `detours`: half on the way in, and half on the way out.
        """
        graph = self._graph
        if detours is not None:
            graph = graph.tocoo(copy=True)
            graph.data += (detours[graph.row] + detours[graph.col]) / 2
        miles, before = dijkstra(graph, directed=False, indices=starts, return_predecessors=True)
        return miles, before


def path_to(end: int, before: Nodes) -> list[int]:
    """The nodes from `end` back to the start of a search."""
    path = [end]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path


@cache
def waterways() -> Waterways:
    return Waterways()
