"""Shortest paths through the ports, at the prices that an LP puts on supply, demand and capacity.

A ton by water goes county, port, perhaps stock, port, perhaps stock, county. An LP is optimal when no such
path and no direct haul has a negative reduced cost. So it needs no rows for a port and commodity that no good
path uses, and these are most of them.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.engine.layout import Layout
from mkarns.solvers.engine.routes import Routes
from mkarns.solvers.engine.side import SideRows


class Least:
    """The least value in each group of lines, for each period. An empty group has infinity.

    Line `i`, or line `lines[i]` if that is given, belongs to `group[i]`.
    """

    def __init__(self, group: Ints, groups: int, lines: Ints | None = None) -> None:
        order = np.argsort(group, kind="stable")
        self._present, starts, sizes = np.unique(group[order], return_index=True, return_counts=True)
        # Short groups are padded with their last line, since a dense minimum is far faster than reduceat.
        self._lines = order[starts + np.minimum(np.arange(sizes.max(initial=1))[:, None], sizes - 1)]
        self._lines = self._lines if lines is None else lines[self._lines]
        self._groups = groups

    def __call__(self, values: Floats) -> Floats:
        least = np.full((self._groups, values.shape[1]), np.inf)
        least[self._present] = values.take(self._lines, axis=0).min(axis=0)
        return least


class Arcs:
    """One kind of flow at ports. Land flows that differ only in their county are bundled into one arc."""

    def __init__(self, layout: Layout, kind: str) -> None:
        self.activities = layout.kind[kind]
        tail, head = layout.tail[self.activities], layout.head[self.activities]
        uses = sparse.csr_array(layout.now[:, self.activities].T.multiply(layout.is_capacity))
        uses.eliminate_zeros()
        self.county = {"to_port": tail, "from_port": head}.get(kind)
        first = self.arc = np.arange(len(tail))
        if self.county is not None:  # a land flow uses one capacity row
            key = (tail + head - self.county) * layout.rows + uses.indices
            _, first, self.arc = np.unique(key, return_index=True, return_inverse=True)
        self.tail, self.head, self.uses = tail[first], head[first], uses[first]
        self.cheapest = Least(self.arc, len(first))
        self.least_in, self.least_out = Least(self.head, layout.rows), Least(self.tail, layout.rows)
        entries = self.uses.tocoo()
        self.least_by_capacity = Least(entries.col, layout.rows, entries.row)
        self.factor = self.uses.data[self.uses.indptr[:-1], None]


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
        self._charge(layout.cost[:, None])

    def at(self, side: SideRows) -> "Paths":
        """The same paths, with the side constraints' prices in their costs."""
        if (costs := side.costs()) is None:
            return self
        priced = copy.copy(self)
        priced._charge(costs)
        return priced

    def _charge(self, costs: Floats) -> None:
        self.cost, self.routes = costs, self.routes.costing(costs)
        self._arc_costs = [costs[arcs.activities] for arcs in self.arcs]

    def flow_costs(self, duals: Floats) -> list[Floats]:
        """Each flow's cost, less its county's dual."""
        periods = duals.shape[1]
        return [
            np.broadcast_to(costs, (len(costs), periods))
            if arcs.county is None
            else costs - duals.take(arcs.county, axis=0)
            for arcs, costs in zip(self.arcs, self._arc_costs, strict=True)
        ]

    def cheapest(self, flow_costs: list[Floats]) -> Legs:
        pairs = zip(self.arcs, flow_costs, strict=True)
        return Legs(*(costs if arcs.county is None else arcs.cheapest(costs) for arcs, costs in pairs))

    def with_capacity(self, legs: Legs, duals: Floats) -> Legs:
        """The arcs' costs, with the price of the capacity that they use."""
        return Legs(*(costs - arcs.uses @ duals for arcs, costs in zip(self.arcs, legs, strict=True)))

    def holding(self, legs: Legs) -> Floats:
        _, origin_stock, _, destination_stock, _ = self.arcs
        return np.minimum(
            origin_stock.least_in(legs.origin_stock), destination_stock.least_in(legs.destination_stock)
        )

    def distances(self, legs: Legs) -> Distances:
        to_port, _, water, _, from_port = self.arcs
        holding = self.holding(legs)
        behind = carry_forward(to_port.least_in(legs.to_port), holding)
        ahead = carry_back(from_port.least_out(legs.from_port), holding)
        arriving = carry_forward(water.least_in(behind[water.tail] + legs.water), holding)
        leaving = carry_back(water.least_out(legs.water + ahead[water.head]), holding)
        return Distances(np.minimum(behind, arriving), np.minimum(ahead, leaving))

    def improving(self, duals: Floats, tolerance: float) -> tuple[Ints, Ints, Floats]:
        """The activities and periods that lie on a path of negative reduced cost, and the best such cost."""
        flow_costs = self.flow_costs(duals)
        cheapest = self.cheapest(flow_costs)
        legs = self.with_capacity(cheapest, duals)
        behind, ahead = self.distances(legs)
        behind[~self.layout.is_port] = ahead[~self.layout.is_port] = 0
        ahead_later = np.column_stack([ahead[:, 1:], np.full(len(ahead), np.inf)])
        found = []
        for kind, arcs, costs, least, leg in zip(
            Legs._fields, self.arcs, flow_costs, cheapest, legs, strict=True
        ):
            through = behind[arcs.tail] + leg + (ahead_later if "stock" in kind else ahead)[arcs.head]
            on_good_arc = (through < -tolerance).take(arcs.arc, axis=0)
            flow, period = np.divmod(np.flatnonzero(on_good_arc), duals.shape[1])
            value = costs[flow, period] - least[arcs.arc[flow], period] + through[arcs.arc[flow], period]
            good = value < -tolerance
            found.append((arcs.activities[flow[good]], period[good], value[good]))
        activities, periods, values = map(np.concatenate, zip(*found, strict=True))
        return activities, periods, values
