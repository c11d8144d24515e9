"""Shortest routes for the shipments, at the prices that an LP puts on lanes and capacity.

A route is three arcs within one period: to a port, over water, and to the lane's destination. Its reduced cost is
the sum of theirs, in which the duals of the two balance rows on its way cancel. So those are never needed.
A direct haul or a shortage that is not its lane's usual route counts as a last arc, with nothing before it.
"""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.compiling import compiled
from mkarns.solvers.recourse.loops import Entries, Index, index, take_up
from mkarns.solvers.recourse.paths.layout import Layout

_MANY_ARCS = 20_000  # with more, it pays to set aside those that cannot gain
_LAYERS = (
    ["shipped_to_port"],
    ["shipped_water"],
    ["shipped_from_port", "shipped_direct", "shipped_shortage"],
)


class _Layer:
    """One of a route's three arcs, for every source. `uses` has their entries in the capacity and lane rows.

    A route's first arc has its `tail` one past the last row.
    """

    def __init__(self, layout: Layout, kinds: Sequence[str]) -> None:
        self.activities = np.concatenate([layout.kind[kind] for kind in kinds])
        self.tail = index(layout.tail[self.activities] % (layout.rows + 1))
        self.head = index(layout.head[self.activities])
        self.matrix = sparse.csr_array(layout.now[:, self.activities].T.multiply(~layout.equality))
        self.matrix.eliminate_zeros()
        self.uses = Entries.of(self.matrix)

    def only(self, kept: Mask) -> "_Layer":
        layer, arcs = copy.copy(self), np.flatnonzero(kept)
        layer.activities, layer.tail, layer.head = self.activities[arcs], self.tail[arcs], self.head[arcs]
        layer.matrix = self.matrix[arcs]
        layer.uses = Entries.of(layer.matrix)
        return layer


class Routes:
    """Duals are by row and period. One of minus infinity closes every arc that uses its row."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._layers = layout, [_Layer(layout, kinds) for kinds in _LAYERS]
        self._any = layout.pooled < layout.activities
        last = self._layers[-1].matrix.tocoo()
        lands = layout.is_capacity[last.col]
        # Each last arc's row of equipment, if it has one.
        self._landing = layout.rows + np.arange(last.shape[0])
        self._landing[last.row[lands]] = last.col[lands]
        self._costs = layout.cost.T  # by period, so that each one's lie together

    def costing(self, costs: Floats) -> "Routes":
        """The same routes at these costs, which are by activity and period, or the same in every period."""
        routes = copy.copy(self)
        routes._costs = np.ascontiguousarray(costs.T) if self._any else costs.T
        return routes

    def best(self, duals: Floats, tolerance: float, most: float) -> Ints:
        """The columns on a lane's best route, if that has a negative reduced cost.

        A port has room for few of the lanes that want it. So of those that land at one, only the best `most` enter.
        """
        columns = [np.zeros(0, dtype=np.int64)]
        for period in self._periods(duals):
            _, reached, least = self._forward(duals[:, period], period)
            wanted = np.append(self._layout.is_lane, False) & (least < -tolerance)
            for layer, cost in zip(reversed(self._layers), reversed(reached), strict=True):
                arcs = np.empty(wanted.sum(), dtype=np.int64)
                arcs = arcs[: _arrivals(layer.head, cost, least, wanted, arcs)]
                if layer is self._layers[-1]:
                    arcs = arcs[np.lexsort((cost[arcs], self._landing[arcs]))]
                    landing = self._landing[arcs]
                    arcs = arcs[np.arange(len(arcs)) - np.searchsorted(landing, landing) < most]
                columns.append(period * self._layout.activities + layer.activities[arcs])
                wanted[:] = False
                wanted[layer.tail[arcs]] = True
        return np.concatenate(columns)

    def within(self, duals: Floats, margin: float) -> Ints:
        """The columns on any route whose reduced cost is below `margin`."""
        columns = [np.zeros(0, dtype=np.int64)]
        for period in self._periods(duals):
            for layer, through in zip(self._layers, self._through(duals[:, period], period), strict=True):
                columns.append(period * self._layout.activities + layer.activities[through < margin])
        return np.concatenate(columns)

    def open(self, duals: Floats, shut: Mask, closed: Mask, shares: Sequence[tuple[float, float]]) -> Floats:
        """Raise the prices of the `shut` capacities, which are 0 under this plan, until no route through them has a
        negative reduced cost. No plan adds to the `closed` rows.

        Each round charges a share of a water arc's gain: the first of a pair if one end is shut, the second if both.
        The land arcs, which may use other equipment, are charged what is left at the end.
        """
        duals = duals.copy()
        rounds = [*((None, pair, None) for pair in shares), ((1.0, 1.0), None, (1.0, 1.0))]  # by layer
        for period in self._periods(duals):
            prices, is_shut = duals[:, period], (shut[:, period] & self._layout.is_capacity)[:, None]
            routes = self
            for charged in rounds if is_shut.any() else ():
                costs = routes._through(np.where(closed[:, period], -np.inf, prices), period)
                if not any(through.min(initial=0) < 0 for through in costs):
                    break
                change = np.zeros(is_shut.shape)
                for layer, through, pair in zip(routes._layers, costs, charged, strict=True):
                    if pair:
                        take_up(layer.uses, -through[:, None], is_shut, *pair, change)
                prices += change[:, 0]
                if routes is self and sum(map(len, costs)) > _MANY_ARCS:
                    routes = copy.copy(self)  # prices only rise, so an arc that gains nothing now never will
                    routes._layers = [
                        layer.only(own < 0) for layer, own in zip(self._layers, costs, strict=True)
                    ]
        return duals

    def prove(self, duals: Floats, closed: Mask) -> Floats:
        """Give each lane the highest dual under which none of its routes has a negative reduced cost.

        This is the shipments' part of a cut's proof. It holds for any prices of capacity.
        """
        duals, lanes = duals.copy(), self._layout.is_lane
        duals[lanes] = 0
        for period in self._periods(duals):
            _, _, least = self._forward(np.where(closed[:, period], -np.inf, duals[:, period]), period)
            duals[lanes, period] = np.minimum(least[:-1][lanes], 0)
        return duals

    def _periods(self, duals: Floats) -> range:
        return range(duals.shape[1] if self._any else 0)

    def _forward(self, duals: Floats, period: int) -> tuple[list[Floats], list[Floats], Floats]:
        """By layer: each arc's reduced cost, and the least of a route up to its head. Then that least by row."""
        least, duals = np.append(np.full(len(duals), np.inf), 0.0), np.ascontiguousarray(duals)
        costs, reached = ([np.empty(len(layer.head)) for layer in self._layers] for _ in range(2))
        own = self._costs[period % len(self._costs)]
        for layer, *found in zip(self._layers, costs, reached, strict=True):
            _advance(layer.activities, layer.tail, layer.head, layer.uses, own, duals, least, *found)
        return costs, reached, least

    def _through(self, duals: Floats, period: int) -> list[Floats]:
        """By layer: the least reduced cost of a whole route through each arc."""
        costs, reached, _ = self._forward(duals, period)
        ahead = np.append(np.where(self._layout.is_lane, 0, np.inf), np.inf)
        for layer, *found in reversed(list(zip(self._layers, costs, reached, strict=True))):
            _retreat(layer.tail, layer.head, ahead, *found)
        return reached


@compiled
def _advance(
    activities: Ints,
    tail: Index,
    head: Index,
    uses: Entries,
    own: Floats,
    duals: Floats,
    least: Floats,
    costs: Floats,
    reached: Floats,
) -> None:
    """Fill in each arc's reduced cost, and that of the best route up to its head. Lower `least` there."""
    for arc in range(len(tail)):
        cost = own[np.uint32(activities[arc])]
        for entry in range(uses.start[arc], uses.start[arc + 1]):
            cost -= uses.value[np.uint32(entry)] * duals[uses.row[np.uint32(entry)]]
        costs[arc], reached[arc] = cost, least[tail[arc]] + cost
        least[head[arc]] = min(least[head[arc]], reached[arc])


@compiled
def _retreat(tail: Index, head: Index, ahead: Floats, costs: Floats, reached: Floats) -> None:
    """Add to each route so far what lies `ahead` of it, and lower that at each arc's tail."""
    for arc in range(len(tail)):
        reached[arc] += ahead[head[arc]]
        ahead[tail[arc]] = min(ahead[tail[arc]], costs[arc] + ahead[head[arc]])


@compiled
def _arrivals(head: Index, reached: Floats, least: Floats, wanted: Mask, arcs: Ints) -> int:
    """List the first of the best `arcs` into each row, which is then no longer `wanted`. Gives their count."""
    count = 0
    for arc in range(len(head)):
        if wanted[head[arc]] and reached[arc] == least[head[arc]]:
            arcs[count], count, wanted[head[arc]] = arc, count + 1, False
    return count
