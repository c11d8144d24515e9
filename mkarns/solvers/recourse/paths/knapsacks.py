"""A scenario's curve, by Lagrangian relaxation: the strong form of facility location. docs/method.md derives it.

A sink is a lane or a demand. Put a value on each sink's tons, and the capacities no longer compete: each is a knapsack,
filled with the tons that gain most from it. Its gain is concave in its size, and is worked out at whole units only.
Here prices and gains are positive, unlike duals.
"""

import os
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.curves import Bends, Curve
from mkarns.model.second_stage.activities import STOCKS
from mkarns.model.second_stage.blocks import Role
from mkarns.model.second_stage.scenario import ScenarioData
from mkarns.solvers.backend.compiling import compiled
from mkarns.solvers.recourse.loops import Entries, Index, index
from mkarns.solvers.recourse.paths.duals import cut_from
from mkarns.solvers.recourse.paths.layout import Layout
from mkarns.solvers.recourse.paths.side import SideRows

_BELOW, _ABOVE = (
    int(os.environ.get("BELOW", 2)),
    int(os.environ.get("ABOVE", 4)),
)  # a curve bends within so many units of its point, and runs straight beyond
_ROUNDS = int(os.environ.get("ROUNDS", 2))  # of new values for the sinks
_MOST_ROUTES, _MOST_FOR_EACH_ARC = 100_000, 8  # beyond both, curves would cost more than the LPs
_ROUNDING = 1e-12  # of a sum of gains
_WHOLE = 1e-9


class _Routes(NamedTuple):
    """Every way to each of the `sinks`, from `start[i]` up to `start[i + 1]`. Those that use no knapsack come first.

    A route has three `arcs`, of which some may be one past the last activity. It `uses` some of the knapsacks.
    """

    sinks: Index
    start: Ints
    arcs: Index
    uses: Entries


class _Market(NamedTuple):
    """One period: each arc's `gain`, each sink's `tons` and `least` value, and each knapsack's `price` in the LP.

    A fractional plan mixes two sizes of each knapsack, with `weights`. A ton of room is worth `margins` in them. Of two
    knapsacks on a route, the one with more at `stake` takes what the route gains beyond their prices.
    """

    gain: Floats
    tons: Floats
    least: Floats
    price: Floats
    stake: Floats
    weights: Floats
    margins: Floats


class _Items(NamedTuple):
    """What one sink offers one `knapsack`: a `gain` for each ton of room, for up to `size` tons of it."""

    knapsack: Ints
    gain: Floats
    size: Floats


class Knapsacks:
    """The capacities that one `buyable` site alone adds to, and that have no steps. All other rows keep their prices."""

    def __init__(self, layout: Layout, buyable: Mask) -> None:
        self._layout, adds = layout, sparse.csr_array(layout.matrices.adds.multiply(buyable))
        every = np.diff(sparse.csr_array(layout.matrices.adds != 0).indptr)
        alone = layout.is_capacity & (every == 1) & (adds.sum(axis=1) > 0)
        alone[layout.matrices.steps.row] = False
        self._rows = np.flatnonzero(alone)
        self._adds = adds[self._rows]
        self._adds.eliminate_zeros()
        is_sink = layout.matrices.rows_that_are(Role.DEMAND, Role.LANE)
        self._is_priced = ~(alone | is_sink | layout.is_balance)
        self._by_arc = sparse.csr_array(layout.now.T.multiply(self._is_priced))
        self._by_arc.eliminate_zeros()
        self._routes = _routes(layout, self._rows) if len(self._rows) else None

    def curve(self, data: ScenarioData, side: SideRows, owned: Floats, duals: Floats) -> Curve | None:
        """From feasible `duals`. At the units `owned` it lies no lower than their cut."""
        if self._routes is None:
            return None
        priced = np.where(self._is_priced[:, None], duals, 0)
        constant, slopes = cut_from(data, side, priced)
        layout, rows, sinks, site = self._layout, self._rows, self._routes.sinks, self._adds.indices
        below = np.floor(owned + _WHOLE)
        first = np.maximum(below - _BELOW, 0)
        units = first[:, None] + np.arange(_BELOW + _ABOVE + 1)
        closed = layout.is_empty(data.fixed) & (data.working == 0) & self._is_priced[:, None]
        gains = self._by_arc @ np.where(closed, -np.inf, priced) - side.costs()
        level, part = (below - first)[site].astype(int), np.clip(owned - below, 0, 1)[site]
        sides = np.arange(len(rows))[:, None], level[:, None] + [0, 1]
        weights, least = np.column_stack([1 - part, part]), np.where(layout.is_lane[sinks], 0, -np.inf)
        items = _Items(
            np.empty(count := len(self._routes.uses.row), np.int64), np.empty(count), np.empty(count)
        )
        by_row, valued, sizes = np.zeros((len(rows), units.shape[1])), 0.0, 0.0
        for period in range(layout.periods):
            tons, each = data.fixed[sinks, period], data.working[rows, period] * self._adds.data
            rooms = data.fixed[rows, period, None] + each[:, None] * units[site]
            room = data.fixed[rows, period] + each * owned[site]
            newest = each * np.where(part > _WHOLE, part, np.minimum(below[site], 1))
            stake = np.divide(newest, room, out=np.full(len(rows), np.inf), where=room > 0)
            market = _Market(
                np.append(gains[:, period], 0),
                tons,
                least,
                -duals[rows, period],
                stake,
                weights,
                np.zeros(weights.shape),
            )
            values, best = -duals[sinks, period], (np.inf, 0.0, 0.0, by_row)
            for round in range(_ROUNDS + 1):
                count = _offer(
                    self._routes,
                    market,
                    round > 0,
                    values,
                    items,
                    *np.zeros((2, len(rows), 2)),
                    np.empty(len(rows), np.int64),
                )
                filled, margins = np.zeros((2, *rooms.shape))
                _fill(items, np.argsort(-items.gain[:count]), rooms.copy(), filled, margins)
                market.margins[:] = np.where(rooms > 0, margins, np.inf)[sides]
                total = values @ tons + (weights * filled[sides]).sum()
                if total <= best[0] + _ROUNDING * abs(total):
                    best = total, values @ tons, np.abs(values) @ tons, filled
            valued, sizes, by_row = valued + best[1], sizes + best[2], by_row + best[3]
        money, saved = layout.matrices.money_unit, np.zeros(units.shape)
        np.add.at(saved, site, by_row * money)
        # Rounding could make a later unit seem to save more than an earlier one.
        steps = np.maximum.accumulate(np.diff(saved)[:, ::-1], axis=1)[:, ::-1]
        constant += steps[:, 0] @ first - saved[:, 0].sum() - valued * money
        constant -= _ROUNDING * (sizes * money + saved[:, -1] @ (1 + first))
        bent, level = np.nonzero(sizes := -np.diff(steps))
        return Curve(constant, slopes - steps[:, 0], Bends(bent, units[bent, level + 1], sizes[bent, level]))


def _routes(layout: Layout, knapsacks: Ints) -> _Routes | None:
    """None if there are too many, or if stock lets a route run over several periods."""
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
    return _Routes(index(sinks), np.append(start, len(order)), index(arcs[order]), Entries.of(uses[order]))


@compiled
def _offer(
    routes: _Routes,
    market: _Market,
    revalue: bool,
    values: Floats,
    items: _Items,
    bids: Floats,
    best: Floats,
    seen: Ints,
) -> int:
    """List the items at the sinks' `values`, and give their count. The last three arrays are work space, by knapsack."""
    count, uses = 0, routes.uses
    for sink in range(len(values)):
        if not market.tons[sink]:
            values[sink] = 0
            continue
        value = _value(routes, market, sink, bids, seen) if revalue else max(values[sink], market.least[sink])
        first = count
        for route in range(routes.start[sink], routes.start[sink + 1]):
            surplus = _gain(routes, market, route) - value
            if not surplus > 0:
                continue
            if uses.start[route] == uses.start[route + 1]:
                value += surplus
                continue
            price, taker = _priced(routes, market, route)
            # Up to their prices, the knapsacks share the surplus in proportion. The parts sum to all of it.
            share = min(surplus / price, 1.0) if price else 0.0
            for entry in range(uses.start[route], uses.start[route + 1]):
                knapsack, room = uses.row[entry], uses.value[entry]
                gain = share * market.price[knapsack] + (entry == taker) * max(surplus - price, 0.0) / room
                if gain > 0:
                    if not best[knapsack, 0]:
                        items.knapsack[count], count = knapsack, count + 1
                    best[knapsack, 0], best[knapsack, 1] = (
                        max(best[knapsack, 0], gain),
                        max(best[knapsack, 1], room),
                    )
        for item in range(first, count):
            own = items.knapsack[item]
            items.gain[item], items.size[item] = best[own, 0], best[own, 1] * market.tons[sink]
            best[own, 0] = best[own, 1] = 0
        values[sink] = value
    return count


@compiled
def _value(routes: _Routes, market: _Market, sink: int, bids: Floats, seen: Ints) -> float:
    """Each size of each knapsack bids for a share of the sink's tons, its weight. The first bid left out sets the value."""
    least, uses, count = market.least[sink], routes.uses, 0
    for route in range(routes.start[sink], routes.start[sink + 1]):
        gain = _gain(routes, market, route)
        if not gain > least:
            continue
        if uses.start[route] == uses.start[route + 1]:
            least = gain
            continue
        price, taker = _priced(routes, market, route)
        knapsack, own = uses.row[taker], market.price[uses.row[taker]]
        was_seen = bids[knapsack, 0] > 0 or bids[knapsack, 1] > 0
        for size in range(2):
            margin = market.margins[knapsack, size]
            needed = price * margin / own if margin < own else price + uses.value[taker] * (margin - own)
            if market.weights[knapsack, size]:
                bids[knapsack, size] = max(bids[knapsack, size], gain - needed - least)
        if not was_seen and (bids[knapsack, 0] > 0 or bids[knapsack, 1] > 0):
            seen[count], count = knapsack, count + 1
    taken, highest = 0.0, 0.0
    while taken <= 1 + _WHOLE:
        highest, where, which = 0.0, 0, 0
        for at in range(count):
            for size in range(2):
                if bids[seen[at], size] > highest:
                    highest, where, which = bids[seen[at], size], seen[at], size
        if not highest:
            break
        taken, bids[where, which] = taken + market.weights[where, which], 0
    for at in range(count):
        bids[seen[at], 0] = bids[seen[at], 1] = 0
    return least + highest


@compiled
def _gain(routes: _Routes, market: _Market, route: int) -> float:
    arcs = routes.arcs
    return market.gain[arcs[route, 0]] + market.gain[arcs[route, 1]] + market.gain[arcs[route, 2]]


@compiled
def _priced(routes: _Routes, market: _Market, route: int) -> tuple[float, int]:
    """What a route's knapsacks charge a ton in the LP, and the entry of the one with the most at stake."""
    uses, price = routes.uses, 0.0
    taker = np.int64(uses.start[route])
    for entry in range(uses.start[route], uses.start[route + 1]):
        price += uses.value[entry] * market.price[uses.row[entry]]
        if market.stake[uses.row[entry]] > market.stake[uses.row[taker]]:
            taker = np.int64(entry)
    return price, taker  # type: ignore[return-value]


@compiled
def _fill(items: _Items, order: Ints, rooms: Floats, filled: Floats, margins: Floats) -> None:
    """By knapsack and size: the gain of the best items that fit its room, and that of the first ton that does not."""
    for item in order:
        knapsack, gain, size = items.knapsack[item], items.gain[item], items.size[item]
        for level in range(rooms.shape[1]):
            taken = min(size, rooms[knapsack, level])
            filled[knapsack, level] += gain * taken
            rooms[knapsack, level] -= taken
            if taken < size:
                margins[knapsack, level] = max(margins[knapsack, level], gain)
