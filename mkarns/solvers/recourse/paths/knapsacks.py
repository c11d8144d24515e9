"""A scenario's curve, by Lagrangian relaxation: the strong form of facility location. docs/method.md derives it.

A sink is a lane or a demand. Put a value on each sink's tons, and the capacities no longer compete: each is a knapsack,
filled with the tons that gain most from it. Its gain is concave in its size, and is worked out at whole units only.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.curves import Bends, Curve
from mkarns.model.second_stage.activities import STOCKS
from mkarns.model.second_stage.blocks import Role
from mkarns.model.second_stage.scenario import ScenarioData
from mkarns.solvers.recourse.loops import Entries, index
from mkarns.solvers.recourse.paths.duals import cut_from
from mkarns.solvers.recourse.paths.layout import Layout
from mkarns.solvers.recourse.paths.market import Items, Market, Rivals, Ways, fill, find_rivals, offer
from mkarns.solvers.recourse.paths.side import SideRows

_BELOW, _ABOVE = 2, 4  # a curve bends within so many units of its point, and runs straight beyond
_MOST_ROUTES, _MOST_FOR_EACH_ARC = 100_000, 8  # beyond both, curves would cost more than the LPs
_ROUNDING = 1e-12  # of a sum of gains
_WHOLE = 1e-9


class _Saving(NamedTuple):
    """The most that flows can gain: the sinks' tons at their values, and what `fills` each knapsack at each size.

    `size` is the sum of the sinks' terms without their signs.
    """

    of_sinks: float
    size: float
    fills: Floats


class Knapsacks:
    """The capacities without steps that one `buyable` site alone adds to. All other rows keep their prices."""

    def __init__(self, layout: Layout, buyable: Mask) -> None:
        self._layout, adds = layout, sparse.csr_array(layout.matrices.adds.copy())
        adds.eliminate_zeros()
        alone = layout.is_capacity & (np.diff(adds.indptr) == 1) & (adds @ buyable > 0)
        alone[layout.matrices.steps.row] = False
        self._rows = np.flatnonzero(alone)
        self._site, self._tons = adds[self._rows].indices, adds[self._rows].data
        self._is_priced = ~(alone | layout.matrices.rows_that_are(Role.DEMAND, Role.LANE, Role.BALANCE))
        self._by_arc = sparse.csr_array(layout.now.T.multiply(self._is_priced))
        self._by_arc.eliminate_zeros()
        self._ways = _ways(layout, self._rows) if len(self._rows) else None

    def curve(self, data: ScenarioData, side: SideRows, owned: Floats, duals: Floats) -> Curve | None:
        """From feasible `duals`. At the units `owned` it lies no lower than their cut."""
        if (ways := self._ways) is None:
            return None
        layout, rows, site = self._layout, self._rows, self._site
        priced = np.where(self._is_priced[:, None], duals, 0)
        closed = layout.is_empty(data.fixed) & (data.working == 0)  # no plan opens these
        gains = self._by_arc @ np.where(closed, -np.inf, priced) - side.costs()
        below = np.floor(owned + _WHOLE)
        units = np.maximum(below - _BELOW, 0)[:, None] + np.arange(_BELOW + _ABOVE + 1)
        part, level = np.clip(owned - below, 0, 1)[site], (below - units[:, 0])[site].astype(int)
        # A knapsack's stake is the share of its room that its last unit, or the fraction of one, gives it. One with no
        # room outranks those, since it takes a gain at no cost. One that no plan opens comes first of all.
        newest = np.where(part > _WHOLE, part, np.minimum(below[site], 1))
        weights, least = np.column_stack([1 - part, part]), np.where(layout.is_lane[ways.sinks], 0, -np.inf)
        savings, routes = [], len(ways.arcs)
        rivals = Rivals(np.empty(len(least)), 0 * ways.start, np.empty(routes, np.uint32), np.empty(routes))
        for period in range(layout.periods):
            fixed, each = data.fixed[rows, period], data.working[rows, period] * self._tons
            room = fixed + each * owned[site]
            stake = np.divide(each * newest, room, out=2.0 + closed[rows, period], where=room > 0)
            tons, prices = data.fixed[ways.sinks, period], -duals[rows, period]
            rivals.least[:] = least
            find_rivals(ways, np.append(gains[:, period], 0), tons, rivals)
            market = Market(tons, prices, stake, weights, 0 * weights)
            rooms = fixed[:, None] + each[:, None] * units[site]
            savings.append(_saving(ways, rivals, market, -duals[ways.sinks, period], rooms, level))
        of_sinks, size, fills = (np.sum(parts, axis=0) for parts in zip(*savings, strict=True))
        return self._bent(*cut_from(data, side, priced), _Saving(of_sinks, size, fills), units)

    def _bent(self, constant: float, slopes: Floats, saving: _Saving, units: Floats) -> Curve:
        """A cut less the saving, of which the `fills` are at these `units` of each site."""
        money, saved = self._layout.matrices.money_unit, np.zeros(units.shape)
        np.add.at(saved, self._site, saving.fills * money)
        # Rounding could make a later unit seem to save more than an earlier one.
        steps = np.maximum.accumulate(np.diff(saved)[:, ::-1], axis=1)[:, ::-1]
        constant += steps[:, 0] @ units[:, 0] - saved[:, 0].sum() - saving.of_sinks * money
        constant -= _ROUNDING * (saving.size * money + saved[:, -1] @ (1 + units[:, 0]))
        site, level = np.nonzero(sizes := -np.diff(steps))
        return Curve(constant, slopes - steps[:, 0], Bends(site, units[site, level + 1], sizes[site, level]))


def _saving(
    ways: Ways, rivals: Rivals, market: Market, values: Floats, rooms: Floats, level: Ints
) -> _Saving:
    """At the LP's `values`, or better ones. The plan lies between each knapsack's `level` of `rooms` and the next."""
    count, most = len(rooms), min(len(ways.uses.row), len(rooms) * len(values))
    items, around = (
        Items(np.empty(most, np.int64), np.empty(most), np.empty(most)),
        (np.arange(count)[:, None], level[:, None] + np.arange(2)),
    )
    found = []
    for revalue in (False, True):
        work = np.zeros((count, 2)), np.zeros((count, 2)), np.empty(count, np.int64)
        listed = offer(ways, rivals, market, revalue, values, items, *work)
        fills, margins = np.zeros((2, *rooms.shape))
        fill(items, np.argsort(-items.gain[:listed]), rooms.copy(), fills, margins)
        market.margins[:] = np.where(rooms > 0, margins, np.inf)[around]
        found.append(_Saving(float(values @ market.tons), float(np.abs(values) @ market.tons), fills))
    before, after = (one.of_sinks + (market.weights * one.fills[around]).sum() for one in found)
    return found[bool(after <= before + _ROUNDING * abs(before))]


def _ways(layout: Layout, knapsacks: Ints) -> Ways | None:
    """None if there are too many, or if there is stock, which makes routes of any length."""
    kind, none = layout.kind, layout.activities
    if any(len(kind[name]) for name in STOCKS):
        return None
    loading, sailing, landing = (
        np.append(kind[name], kind[f"shipped_{name}"]) for name in ("to_port", "water", "from_port")
    )
    hauls = np.concatenate(
        [kind[shipped + name] for shipped in ("", "shipped_") for name in ("direct", "shortage")]
    )
    arriving = np.bincount(layout.head[loading], minlength=layout.rows)
    arriving = np.bincount(layout.head[sailing], arriving[layout.tail[sailing]], layout.rows)
    if arriving[layout.tail[landing]].sum() > max(_MOST_ROUTES, _MOST_FOR_EACH_ARC * none):
        return None
    arcs = loading[:, None]
    for layer in (sailing, landing):
        leaving = sparse.csr_array((np.ones(len(layer)), (layout.tail[layer], layer)), (layout.rows, none))
        pairs = leaving[layout.head[arcs[:, -1]]].tocoo()
        arcs = np.column_stack([arcs[pairs.row], pairs.col])
    arcs = np.vstack([arcs, np.column_stack([np.full((len(hauls), 2), none), hauls])])
    by_arc = sparse.vstack([layout.now[knapsacks].T, sparse.csr_array((1, len(knapsacks)))], format="csr")
    uses, sink = by_arc[arcs[:, 0]] + by_arc[arcs[:, 1]] + by_arc[arcs[:, 2]], layout.head[arcs[:, 2]]
    order = np.lexsort((np.diff(uses.indptr), sink))
    sinks, start = np.unique(sink[order], return_index=True)
    return Ways(index(sinks), np.append(start, len(order)), index(arcs[order]), Entries.of(uses[order]))
