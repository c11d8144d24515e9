"""Shortest paths through the ports, at the prices that an LP puts on supply, demand and capacity.

A ton by water goes county, port, perhaps stock, port, perhaps stock, county. Where a side row's price makes some
costs negative, a path may also end in the last period's stock. An LP is optimal when no such
path and no direct haul has a negative reduced cost. So it needs no rows for a port and commodity that no good
path uses, and these are most of them.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.recourse import loops
from mkarns.solvers.recourse.loops import ArcFlows, Entries, Index, index
from mkarns.solvers.recourse.paths.layout import Layout
from mkarns.solvers.recourse.paths.routes import Routes
from mkarns.solvers.recourse.paths.side import SideRows


class Arcs:
    """One kind of flow at ports. Land flows that differ only in their county are bundled into one arc."""

    def __init__(self, layout: Layout, kind: str) -> None:
        self.activities, self._rows = layout.kind[kind], layout.rows
        tail, head = layout.tail[self.activities], layout.head[self.activities]
        uses = sparse.csr_array(layout.now[:, self.activities].T.multiply(layout.is_capacity))
        uses.eliminate_zeros()
        county = {"to_port": tail, "from_port": head}.get(kind)
        first = arc = np.arange(len(tail))
        if county is not None:  # a land flow uses one capacity row
            key = (tail + head - county) * layout.rows + uses.indices
            _, first, arc = np.unique(key, return_index=True, return_inverse=True)
        county = np.full(len(arc), layout.rows) if county is None else county
        self.flows = ArcFlows(index(self.activities), index(county), index(arc))
        self.tail, self.head, self.uses = index(tail[first]), index(head[first]), Entries.of(uses[first])

    def least_in(self, legs: Floats, behind: Floats | None = None) -> Floats:
        """By row: the least of the arcs that end there, each with what is `behind` its tail."""
        return self._least(self.tail, self.head, legs, behind)

    def least_out(self, legs: Floats, ahead: Floats | None = None) -> Floats:
        return self._least(self.head, self.tail, legs, ahead)

    def _least(self, start: Index, end: Index, legs: Floats, known: Floats | None) -> Floats:
        least = np.full((self._rows, legs.shape[1]), np.inf)
        loops.extend(start, end, legs, np.zeros(least.shape) if known is None else known, least)
        return least


class Legs(NamedTuple):
    """A value for each arc and period."""

    to_port: Floats
    origin_stock: Floats
    water: Floats
    destination_stock: Floats
    from_port: Floats


class Distances(NamedTuple):
    """By row and period: the least reduced cost from a supply to this side of a port, and from it to a demand."""

    behind: Floats
    ahead: Floats


def carry_forward(values: Floats, holding: Floats) -> Floats:
    """In place: a period's value is at most the last one's, plus the cost of holding."""
    for period in range(1, values.shape[1]):
        np.minimum(values[:, period], values[:, period - 1] + holding[:, period - 1], out=values[:, period])
    return values


def carry_back(values: Floats, holding: Floats) -> Floats:
    for period in reversed(range(values.shape[1] - 1)):
        np.minimum(values[:, period], values[:, period + 1] + holding[:, period], out=values[:, period])
    return values


class Paths:
    """A dual of minus infinity closes every flow that uses its row.

    `cost` is by activity and period, or has one period that stands for all.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.arcs = [Arcs(layout, kind) for kind in Legs._fields]
        self.routes = Routes(layout)
        # A direct haul is a flow too, whose arc is its demand row. The arcs at ports come after those.
        direct, first = layout.kind["direct"], layout.rows
        self._county, self._arc = np.full(layout.pooled, layout.rows), np.zeros(layout.pooled, dtype=np.int64)
        self._county[direct], self._arc[direct] = layout.tail[direct], layout.head[direct]
        for arcs in self.arcs:
            self._county[arcs.activities], self._arc[arcs.activities] = (
                arcs.flows.county,
                first + arcs.flows.arc,
            )
            first += len(arcs.tail)
        self.hauls, self.at_ports = (
            ArcFlows(index(some), index(self._county[some]), index(self._arc[some]))
            for some in (direct, np.concatenate([arcs.activities for arcs in self.arcs]))
        )
        self._ends = index(np.column_stack([layout.tail, layout.head])[: layout.pooled])
        self._charge(layout.cost)

    def at(self, side: SideRows) -> "Paths":
        """The same paths, at an LP's own costs, with the side constraints' prices in them."""
        if (costs := side.costs()) is self.cost:
            return self
        priced = copy.copy(self)
        priced._charge(costs)
        return priced

    def _charge(self, costs: Floats) -> None:
        self.cost, self.routes = costs, self.routes.costing(costs)
        # What lies ahead of the last period's stock. With no negative cost, no path that ends there could gain.
        self.closing = 0.0 if costs[: self.layout.pooled].min(initial=0) < 0 else np.inf

    def cheapest(self, duals: Floats) -> Legs:
        """Each arc's cheapest flow, less its county's dual."""
        legs, duals = self._filled(np.inf, duals), _and_no_county(duals)
        for arcs, least in zip(self.arcs, legs, strict=True):
            loops.bundle(arcs.flows, self.cost, duals, least)
        return legs

    def with_capacity(self, legs: Legs, duals: Floats) -> Legs:
        """The arcs' costs, with the price of the capacity that they use."""
        legs = Legs(*(costs.copy() for costs in legs))
        for arcs, costs in zip(self.arcs, legs, strict=True):
            loops.charge(arcs.uses, duals, costs)
        return legs

    def _filled(self, value: float, duals: Floats) -> Legs:
        return Legs(*(np.full((len(arcs.tail), duals.shape[1]), value) for arcs in self.arcs))

    def holding(self, legs: Legs) -> Floats:
        _, origin_stock, _, destination_stock, _ = self.arcs
        return np.minimum(
            origin_stock.least_in(legs.origin_stock), destination_stock.least_in(legs.destination_stock)
        )

    def selling(self, legs: Legs, holding: Floats) -> Floats:
        """By row and period: the least reduced cost of ending a path there, at a county or in closing stock."""
        least = self.arcs[-1].least_out(legs.from_port)
        least[:, -1] = np.minimum(least[:, -1], holding[:, -1] + self.closing)
        return least

    def distances(self, legs: Legs) -> Distances:
        to_port, _, water, _, _ = self.arcs
        holding = self.holding(legs)
        behind = carry_forward(to_port.least_in(legs.to_port), holding)
        ahead = carry_back(self.selling(legs, holding), holding)
        arriving = carry_forward(water.least_in(legs.water, behind), holding)
        leaving = carry_back(water.least_out(legs.water, ahead), holding)
        return Distances(np.minimum(behind, arriving), np.minimum(ahead, leaving))

    def rest(self, duals: Floats) -> Floats:
        """By arc and period: the reduced cost of the best path through it, but for its flow's cost and county."""
        legs = self.with_capacity(self.cheapest(duals), duals)
        behind, ahead = self.distances(legs)
        behind[~self.layout.is_port] = ahead[~self.layout.is_port] = 0
        later = np.column_stack([ahead[:, 1:], np.full(len(ahead), self.closing)])
        ends = (
            behind.take(arcs.tail, axis=0) + (later if "stock" in kind else ahead).take(arcs.head, axis=0)
            for kind, arcs in zip(Legs._fields, self.arcs, strict=True)
        )
        return np.vstack([-duals, *self.with_capacity(Legs(*ends), duals)])

    def through(self, columns: Ints, duals: Floats) -> Floats:
        """The reduced cost of the best path through each of some hauls and flows at ports."""
        period, activity = self.layout.split(columns)
        own = self.layout.costs_of(columns, self.cost) - _and_no_county(duals)[self._county[activity], period]
        return np.asarray(own + self.rest(duals)[self._arc[activity], period])

    def best_entering(
        self, flows: ArcFlows, duals: Floats, rest: Floats, tolerance: float, much: float
    ) -> tuple[Ints, int]:
        """Of the flows on paths with a negative reduced cost, the best out of and into each row.

        Also gives how many have one below `-much`.
        """
        best, which = np.full((2, *duals.shape), -tolerance), np.full((2, *duals.shape), -1)
        count = loops.best_entering(
            flows, self._ends, self.cost, _and_no_county(duals), rest, -much, best, which
        )
        found = np.flatnonzero(which >= 0)
        return found % duals.shape[1] * self.layout.activities + which.ravel()[found], count


def _and_no_county(duals: Floats) -> Floats:
    """With a last row of zeros, for the flows that touch no county."""
    return np.vstack([duals, np.zeros(duals.shape[1])])
