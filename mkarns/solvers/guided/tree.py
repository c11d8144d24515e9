"""One branch-and-bound tree over the master, which lives on as cuts are added.

Neighbouring ports are near-ties: a fraction that is branched away from one just moves next door. So the tree
branches first on an asset's total over the whole river, then over ever smaller clusters of ports.
"""

import heapq
import itertools
import math

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage

from mkarns.model.operations import Floats
from mkarns.model.purchases import FirstStage
from mkarns.solvers.guided.relaxation import Box, Group, Relaxation, Vertex
from mkarns.solvers.search import Search

_WHOLE = 1e-6
_NODES_BEFORE_DIVE = 400


class Tree:
    """The open nodes cover every plan in the root's box that has not been evaluated."""

    def __init__(self, search: Search, relaxation: Relaxation, root: Box) -> None:
        self._search, self._relaxation = search, relaxation
        self._groups, self._priority = _groups(search.formulation.first, relaxation)
        columns = np.concatenate(self._groups)
        starts = np.cumsum([0, *map(len, self._groups)])
        self._sums = sparse.csr_array((np.ones(len(columns)), columns, starts))
        self._order = itertools.count(0, -1)  # among equal bounds the newest node comes first
        self._open: list[tuple[float, int, Box]] = []
        self._push(0.0, root)

    @property
    def bound(self) -> float:
        """Infinite if there is no plan at all."""
        least, upper = self._open[0][0] if self._open else math.inf, self._search.upper_bound
        return least if upper is None else min(least, upper)

    def next_plan(self) -> Floats | None:
        """A plan that the cuts cannot yet rule out, or None after some work on the bound alone."""
        for node in range(_NODES_BEFORE_DIVE + 1):
            if self.bound >= self._search.cutoff:
                break
            if (plan := self._visit(dive=node == _NODES_BEFORE_DIVE)) is not None:
                return plan
        return None

    def _visit(self, *, dive: bool) -> Floats | None:
        """Split the node with the least bound. A dive goes on down the best parts, to reach a plan."""
        bound, _, box = heapq.heappop(self._open)
        vertex = self._relaxation.solve(box)
        while vertex is not None:
            bound = max(bound, vertex.bound)
            worth_splitting = bound < self._search.cutoff and (dive or bound <= self.bound)
            if not worth_splitting or (parts := self._split(box, vertex)) is None:
                self._push(bound, box)
                return np.round(vertex.point) if worth_splitting else None
            if not dive:
                for part in parts:
                    self._push(bound, part)
                break
            solved = [(inside, part) for part in parts if (inside := self._relaxation.solve(part))]
            solved.sort(key=lambda pair: pair[0].bound)
            for inside, part in solved[1:]:
                self._push(max(bound, inside.bound), part)
            vertex, box = solved[0] if solved else (None, box)
        return None

    def _push(self, bound: float, box: Box) -> None:
        heapq.heappush(self._open, (bound, next(self._order), box))

    def _split(self, box: Box, vertex: Vertex) -> list[Box] | None:
        """Parts that leave out the vertex and hold the box's other plans, or None at a new plan."""
        sums = self._sums @ vertex.values[: self._sums.shape[1]]
        fraction = np.abs(sums - np.round(sums))
        if fraction.max() > _WHOLE:
            chosen = int(np.argmax(self._priority * np.sqrt(fraction) * (fraction > _WHOLE)))
            return _either_side(box, self._groups[chosen], math.floor(sums[chosen]), math.ceil(sums[chosen]))
        if self._search.was_cut_at(plan := np.round(vertex.point)):
            self._search.evaluate(plan)
        elif self._search.formulation.first.allows(plan):
            return None
        # This plan's cost is known, or it breaks a rule by less than the LP's tolerance. Every other plan
        # differs from it at some first site.
        parts = []
        for column, units in zip(self._relaxation.units.tolist(), plan, strict=True):
            parts += _either_side(box, (column,), units - 1, units + 1)
            box = {**box, (column,): (units, units)}
        return parts


def _either_side(box: Box, group: Group, at_most: float, at_least: float) -> list[Box]:
    low, high = box.get(group, (-math.inf, math.inf))
    return [{**box, group: limits} for limits in ((low, at_most), (at_least, high)) if limits[0] <= limits[1]]


def _groups(first: FirstStage, relaxation: Relaxation) -> tuple[list[Group], Floats]:
    """The groups of columns whose sums must be whole. Wide clusters of dear assets come first."""
    clusters, widths = [[port] for port in range(len(first.ports))], [0.0] * len(first.ports)
    if len(clusters) > 1:
        for one, other, width, _ in linkage(first.positions, "average"):
            clusters.append(clusters[int(one)] + clusters[int(other)])
            widths.append(width)
    widest, dearest = max(widths, default=0) or 1, first.price.max(initial=0) or 1
    priorities: dict[Group, float] = {(int(column),): 1.0 for column in relaxation.integers}
    for cluster, width in zip(clusters, widths, strict=True):
        for asset in range(len(first.assets)):
            sites = np.sort(cluster) * len(first.assets) + asset
            price = first.price[sites].mean() / dearest + 1e-3
            priorities[tuple(relaxation.units[sites].tolist())] = (width / widest + 0.02) * price
    return list(priorities), np.array(list(priorities.values()))
