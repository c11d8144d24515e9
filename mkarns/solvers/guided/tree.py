"""One best-first branch-and-bound tree over the master, which lives on as cuts are added."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from mkarns.model.operations import Floats
from mkarns.solvers.guided.branching import Brancher, Fractions, either_side
from mkarns.solvers.guided.relaxation import Box, Relaxation, Vertex
from mkarns.solvers.search import Search

_NODES_BEFORE_DIVE = 200


class _Node(NamedTuple):
    """`fractions` are those of the box's optimum when the master had this many `cuts`."""

    bound: float
    order: int
    box: Box
    cuts: int = -1
    fractions: Fractions | None = None


class Tree:
    """The open nodes cover every plan in the root's box that has not been evaluated."""

    def __init__(self, search: Search, relaxation: Relaxation, root: Box) -> None:
        self._search, self._relaxation = search, relaxation
        self._brancher = Brancher(search.formulation.first, relaxation)
        self._order = itertools.count(0, -1)  # among equal bounds the newest node comes first
        self._open = [_Node(0.0, next(self._order), root)]

    @property
    def bound(self) -> float:
        """Infinite if there is no plan at all."""
        least, upper = self._open[0].bound if self._open else math.inf, self._search.upper_bound
        return least if upper is None else min(least, upper)

    def next_plan(self) -> Floats | None:
        """A plan that the cuts cannot yet rule out, or None after some work on the bound alone."""
        for count in range(_NODES_BEFORE_DIVE + 1):
            if self.bound >= self._search.cutoff:
                break
            if (plan := self._visit(dive=count == _NODES_BEFORE_DIVE)) is not None:
                return plan
        return None

    def _visit(self, *, dive: bool) -> Floats | None:
        """Work on the node with the least bound. A dive goes on down the best parts, to reach a plan."""
        node = heapq.heappop(self._open)
        while True:
            if node.cuts == len(self._search.oracle.cuts) and node.fractions and len(node.fractions.groups):
                enough = min(self._search.cutoff - node.bound, abs(node.bound) or 1)
                parts = self._brancher.split(node.box, node.bound, node.fractions, enough)
            else:
                vertex = self._relaxation.solve(node.box)
                parts = [(node.box, vertex)]
                if vertex and (dive or node.cuts == len(self._search.oracle.cuts)) and self._is_whole(vertex):
                    if self._is_new(plan := np.round(vertex.point)):
                        heapq.heappush(self._open, self._node(node.bound, node.box, vertex))
                        return plan
                    parts = []
                    for box in self._all_but(plan, node.box):
                        heapq.heappush(
                            self._open, _Node(max(node.bound, vertex.bound), next(self._order), box)
                        )
            nodes = sorted(self._node(node.bound, box, vertex) for box, vertex in parts if vertex)
            goes_on = dive and bool(nodes) and nodes[0].bound < self._search.cutoff
            for other in nodes[goes_on:]:
                heapq.heappush(self._open, other)
            if not goes_on:
                return None
            node = nodes[0]

    def _node(self, at_least: float, box: Box, vertex: Vertex) -> _Node:
        cuts, fractions = len(self._search.oracle.cuts), self._brancher.fractions(vertex)
        return _Node(max(at_least, vertex.bound), next(self._order), box, cuts, fractions)

    def _is_whole(self, vertex: Vertex) -> bool:
        return not len(self._brancher.fractions(vertex).groups)

    def _is_new(self, plan: Floats) -> bool:
        """False if the plan's cost is known, or if it breaks a rule by less than the LP's tolerance."""
        if self._search.was_cut_at(plan):
            self._search.evaluate(plan)
            return False
        return self._search.formulation.first.allows(plan)

    def _all_but(self, plan: Floats, box: Box) -> list[Box]:
        """Every other plan in the box differs from this one at some first site."""
        parts = []
        for column, units in zip(self._relaxation.units.tolist(), plan, strict=True):
            parts += either_side(box, (column,), units - 1, units + 1)
            box = {**box, (column,): (units, units)}
        return parts
