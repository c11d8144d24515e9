"""Shortest routes for the shipments, at the prices that an LP puts on lanes and capacity.

A route is three arcs within one period: to a port, over water, and to the lane's destination. Its reduced cost is
the sum of theirs, in which the duals of the two balance rows on its way cancel. So those are never needed.
A direct haul that is not its lane's usual route counts as a last arc, with nothing before it.
"""

import copy
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.engine.layout import Layout

_STAGES = (["shipped_to_port"], ["shipped_water"], ["shipped_from_port", "shipped_direct"])


class _Stage:
    """One of a route's three arcs, for every source. `uses` has their entries in the capacity and lane rows."""

    def __init__(self, layout: Layout, kinds: Sequence[str]) -> None:
        self.activities = np.concatenate([layout.kind[kind] for kind in kinds])
        self.tail, self.head = layout.tail[self.activities], layout.head[self.activities]
        self.uses = sparse.csr_array(layout.now[:, self.activities].T.multiply(~layout.equality))
        self.uses.eliminate_zeros()


class Routes:
    """Duals are by row and period. One of minus infinity closes every arc that uses its row."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._stages = layout, [_Stage(layout, kinds) for kinds in _STAGES]
        self._any = layout.pooled < layout.activities
        last = self._stages[-1].uses.tocoo()
        lands = layout.is_capacity[last.col]
        self._landing = layout.rows + np.arange(
            last.shape[0]
        )  # each last arc's row of equipment, if it has one
        self._landing[last.row[lands]] = last.col[lands]
        self._costs: list[Floats] = []

    def costing(self, costs: Floats) -> "Routes":
        """The same routes at these costs, which are by activity and period, or the same in every period."""
        routes = copy.copy(self)
        routes._costs = [costs[stage.activities].T.copy() for stage in self._stages]
        return routes

    def best(self, duals: Floats, tolerance: float, most: float) -> Ints:
        """The columns on a lane's best route, if that has a negative reduced cost.

        A port has room for few of the lanes that want it. So of those that land at one, only the `most` keenest come.
        """
        columns = [np.zeros(0, dtype=np.int64)]
        for period in self._periods(duals):
            _, reached, least = self._forward(duals[:, period], period)
            wanted = self._layout.is_lane & (least[:-1] < -tolerance)
            for stage, cost in zip(reversed(self._stages), reversed(reached), strict=True):
                arcs = np.flatnonzero(wanted[stage.head] & (cost == least[stage.head]))
                arcs = arcs[np.unique(stage.head[arcs], return_index=True)[1]]
                if stage is self._stages[-1]:
                    arcs = arcs[np.lexsort((cost[arcs], self._landing[arcs]))]
                    landing = self._landing[arcs]
                    arcs = arcs[np.arange(len(arcs)) - np.searchsorted(landing, landing) < most]
                columns.append(period * self._layout.activities + stage.activities[arcs])
                wanted = np.bincount(stage.tail[arcs] + 1, minlength=len(wanted) + 1)[1:] > 0
        return np.concatenate(columns)

    def within(self, duals: Floats, margin: float) -> Ints:
        """The columns on any route whose reduced cost is below `margin`."""
        columns = [np.zeros(0, dtype=np.int64)]
        for period in self._periods(duals):
            for stage, through in zip(self._stages, self._through(duals[:, period], period), strict=True):
                columns.append(period * self._layout.activities + stage.activities[through < margin])
        return np.concatenate(columns)

    def open(self, duals: Floats, shut: Mask, closed: Mask, shares: Sequence[tuple[float, float]]) -> Floats:
        """Raise the prices of the `shut` capacities until no route through them gains. `closed` rows never open.

        Each round charges a share of a water arc's gain: one if one of its ends is shut, and one if both are.
        The land arcs, which may use other equipment, are charged what is left at the end.
        """
        duals = duals.copy()
        to_port, water, from_port = self._stages
        for period in self._periods(duals):
            prices, is_shut = duals[:, period], shut[:, period] & self._layout.is_capacity
            ends = water.uses.sign() @ is_shut.astype(float)
            rounds = [{water: np.where(ends > 1, both, one)} for one, both in shares]
            for charged in (*rounds, {to_port: np.ones(1), from_port: np.ones(1)}):
                gains = self._through(np.where(closed[:, period], -np.inf, prices), period)
                if not any((through < 0).any() for through in gains):
                    break
                change = np.zeros(len(prices))
                for stage, through in zip(self._stages, gains, strict=True):
                    if stage in charged:
                        arcs = np.flatnonzero(through < 0)
                        entries = sparse.coo_array(stage.uses[arcs].multiply(is_shut))
                        entries.eliminate_zeros()
                        used = np.bincount(entries.row, entries.data, len(arcs))[entries.row]
                        charge = (np.minimum(through, 0) * charged[stage])[arcs][entries.row]
                        np.minimum.at(change, entries.col, charge / used)
                prices += change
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
        """By stage: each arc's reduced cost, and the least of a route up to its head. Then that least by row."""
        least = np.append(np.full(len(duals), np.inf), 0.0)  # a first arc has the tail -1
        pairs, reached = zip(self._stages, self._costs, strict=True), []
        costs = [cost[period % len(cost)] - stage.uses @ duals for stage, cost in pairs]
        for stage, cost in zip(self._stages, costs, strict=True):
            reached.append(least[stage.tail] + cost)
            np.minimum.at(least, stage.head, reached[-1])
        return costs, reached, least

    def _through(self, duals: Floats, period: int) -> list[Floats]:
        """By stage: the least reduced cost of a whole route through each arc."""
        costs, reached, _ = self._forward(duals, period)
        ahead = np.append(np.where(self._layout.is_lane, 0, np.inf), np.inf)
        for stage, cost in zip(reversed(self._stages), reversed(costs), strict=True):
            np.minimum.at(ahead, stage.tail, cost + ahead[stage.head])
        return [cost + ahead[stage.head] for stage, cost in zip(self._stages, reached, strict=True)]
