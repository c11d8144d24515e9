"""One best-first branch-and-bound tree over the master, which lives on as cuts are added."""

import heapq
import itertools
import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.solvers.backend.stopping import TooFarApart
from mkarns.solvers.master.branching import Brancher, Fractions, either_side
from mkarns.solvers.master.milp import explain_infeasible
from mkarns.solvers.master.relaxation import Box, Frame, Relaxation, Start, Vertex
from mkarns.solvers.search.search import Search

_NODES_BEFORE_DIVE = 200
_LARGE_NODES_AT_ONCE = 5  # a large master's take seconds, and the bound should show as it rises


class _Node(NamedTuple):
    """`fractions` are those of the box's optimum after so many `changes` to the master's cuts."""

    bound: float
    order: int
    box: Box
    start: Start | None = None
    changes: int = -1
    fractions: Fractions | None = None


class Tree:
    """The open nodes cover every plan within the `frame` that has not been evaluated."""

    def __init__(self, search: Search, relaxation: Relaxation, frame: Frame | None = None) -> None:
        self._search, self._relaxation = search, relaxation
        self._solve = partial(relaxation.solve, frame=frame)
        self._brancher = Brancher(search.formulation.first, relaxation, self._solve)
        self._order = itertools.count(0, -1)  # among equal bounds the newest node comes first
        self._open = [_Node(search.formulation.floor, next(self._order), {})]
        self._least_evaluated = math.inf  # by the cuts, among the plans that have left the tree
        self._fruitless = 0  # the nodes since the last plan or dive

    @property
    def bound(self) -> float:
        """Infinite if there is no plan at all."""
        return min(self._least_open, self._least_evaluated)

    @property
    def _least_open(self) -> float:
        least, upper = self._open[0].bound if self._open else math.inf, self._search.upper_bound
        return least if upper is None else min(least, upper)

    def prove_or_offer(self) -> Floats | None:
        """`next_plan`, for a tree whose root holds every plan. Its bound becomes the search's."""
        plan = self.next_plan()
        if self.bound == math.inf:
            explain_infeasible(self._search)
        self._search.prove(self.bound)
        if self._least_open >= self._search.cutoff and not self._search.proven:
            raise TooFarApart("rounding keeps the cuts below the best plan's cost, so the gap cannot close")
        return plan

    def next_plan(self) -> Floats | None:
        """A plan that the cuts cannot yet rule out, or None after some work on the bound alone."""
        for _ in range(_LARGE_NODES_AT_ONCE if self._relaxation.is_large else _NODES_BEFORE_DIVE + 1):
            if self._least_open >= self._search.cutoff:
                break
            plan = self._visit(dive=(dives := self._fruitless >= _NODES_BEFORE_DIVE))
            self._fruitless = 0 if dives or plan is not None else self._fruitless + 1
            if plan is not None:
                return plan
        return None

    def _visit(self, *, dive: bool) -> Floats | None:
        """Work on the node with the least bound. A dive goes on down the best parts, to reach a plan."""
        node = heapq.heappop(self._open)
        self._search.nodes += 1
        while True:
            current = node.changes == self._search.pool.changes
            if current and node.fractions is not None:
                enough = min(self._search.cutoff - node.bound, abs(node.bound) or 1)
                parts = self._brancher.split(node.box, node.start, node.bound, node.fractions, enough)
            elif (vertex := self._solve(node.box, node.start)) is None:
                return None
            elif (current or dive) and self._brancher.fractions(node.box, vertex) is None:
                return self._offer(self._node(node.bound, node.box, vertex), vertex)
            else:
                parts = [(node.box, vertex)]
            nodes = sorted(self._node(node.bound, box, optimum) for box, optimum in parts if optimum)
            if not (dive and nodes and nodes[0].bound < self._search.cutoff):
                self._push(nodes)
                return None
            node, *others = nodes
            self._push(others)

    def _offer(self, node: _Node, vertex: Vertex) -> Floats | None:
        """The plan at a node's optimum, if it is new. If not, the node gives way to its other plans."""
        plan = np.round(vertex.point)
        if parts := self._brancher.open_or_shut(node.box, vertex):
            self._push(_Node(node.bound, next(self._order), part, node.start) for part in parts)
            return None
        if self._search.is_solved(plan):
            cost, _ = self._search.solve(plan)
            if cost < math.inf and self._search.formulation.first.allows(plan):
                least = max(node.bound, self._search.estimate(plan))
                self._least_evaluated = min(self._least_evaluated, least)
        elif self._search.formulation.first.allows(plan):
            self._push([node])
            return plan
        # This plan's cost is known, or it breaks a rule by less than the LP's tolerance. Every other plan
        # differs from it at some first site.
        box, owned = node.box, self._search.formulation.first.owned(plan)
        for column, units in dict(zip(self._relaxation.owned.tolist(), owned, strict=True)).items():
            parts = either_side(box, (column,), units - 1, units + 1)
            self._push(_Node(node.bound, next(self._order), part, node.start) for part in parts)
            box = {**box, (column,): (units, units)}
        return None

    def _node(self, at_least: float, box: Box, vertex: Vertex) -> _Node:
        changes, fractions = self._search.pool.changes, self._brancher.fractions(box, vertex)
        return _Node(max(at_least, vertex.bound), next(self._order), box, vertex.start, changes, fractions)

    def _push(self, nodes: Iterable[_Node]) -> None:
        for node in nodes:
            heapq.heappush(self._open, node)
