"""The loops behind a curve, compiled by numba: which sinks go to which knapsacks in one period.

Prices and gains are positive here, unlike duals. A curve holds at any values of the sinks. They only set its height.
"""

from typing import NamedTuple

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.backend.compiling import compiled
from mkarns.solvers.recourse.loops import Entries, Index

_NEARLY = 1e-9


class Ways(NamedTuple):
    """Every route to each of the `sinks`, from `start[i]` up to `start[i + 1]`. Those that use no knapsack come first.

    A route has three `arcs`, of which some may be one past the last activity. It `uses` room in some knapsacks.
    """

    sinks: Index
    start: Ints
    arcs: Index
    uses: Entries


class Rivals(NamedTuple):
    """The routes that `gain` more than a sink's `least` value, from `start[i]` up to `start[i + 1]`.

    That value is at least the gain of its routes that use no knapsack.
    """

    least: Floats
    start: Ints
    route: Index
    gain: Floats


class Market(NamedTuple):
    """Each sink's `tons`, and each knapsack's `price` in the LP.

    A fractional plan mixes two sizes of each knapsack, with `weights`. A ton of room is worth `margins` in them. Of the
    knapsacks on a route, the one with most at `stake` takes what the route gains beyond their prices.
    """

    tons: Floats
    price: Floats
    stake: Floats
    weights: Floats
    margins: Floats


class Items(NamedTuple):
    """What one sink offers one `knapsack`: a `gain` for each ton of room, for up to `size` tons of it."""

    knapsack: Ints
    gain: Floats
    size: Floats


@compiled
def find_rivals(ways: Ways, gains: Floats, tons: Floats, rivals: Rivals) -> None:
    """From each arc's gain, and the `least` values so far."""
    count, arcs = 0, ways.arcs
    for sink in range(len(tons)):
        least, rivals.start[sink] = rivals.least[sink], count
        for number in range(ways.start[sink], ways.start[sink + 1] if tons[sink] else 0):
            route = np.uint32(number)
            gain = gains[arcs[route, 0]] + gains[arcs[route, 1]] + gains[arcs[route, 2]]
            if ways.uses.start[route] == ways.uses.start[route + 1]:
                least = max(least, gain)
            # Each is written down, and kept only if it gains: a branch here would often be guessed wrong.
            rivals.route[count], rivals.gain[count] = route, gain
            count += gain > least
        rivals.least[sink] = least
    rivals.start[-1] = count


@compiled
def offer(
    ways: Ways,
    rivals: Rivals,
    market: Market,
    revalue: bool,
    values: Floats,
    items: Items,
    bids: Floats,
    best: Floats,
    seen: Ints,
) -> int:
    """List the items at the sinks' `values`, and give their count. The last three arrays are work space."""
    count, uses = 0, ways.uses
    for sink in range(len(values)):
        if not market.tons[sink]:
            values[sink] = 0
            continue
        value = _value(ways, rivals, market, sink, bids, seen) if revalue else values[sink]
        value, first = max(value, rivals.least[sink]), count
        for rival in range(rivals.start[sink], rivals.start[sink + 1]):
            route, surplus = rivals.route[rival], rivals.gain[rival] - value
            if not surplus > 0:
                continue
            price, taker = _priced(ways, market, route)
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
def _value(ways: Ways, rivals: Rivals, market: Market, sink: int, bids: Floats, seen: Ints) -> float:
    """Each size of each knapsack bids for its weight of the sink's tons. The first bid left out sets the value."""
    least, uses, count = rivals.least[sink], ways.uses, 0
    for rival in range(rivals.start[sink], rivals.start[sink + 1]):
        gain = rivals.gain[rival]
        price, taker = _priced(ways, market, rivals.route[rival])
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
    while taken <= 1 + _NEARLY:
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
    return least + highest  # type: ignore[no-any-return]


@compiled
def _priced(ways: Ways, market: Market, route: int) -> tuple[float, int]:
    """What a route's knapsacks charge a ton in the LP, and the entry of the one with the most at stake."""
    uses, price = ways.uses, 0.0
    taker = np.int64(uses.start[route])
    for entry in range(uses.start[route], uses.start[route + 1]):
        price += uses.value[entry] * market.price[uses.row[entry]]
        if market.stake[uses.row[entry]] > market.stake[uses.row[taker]]:
            taker = np.int64(entry)
    return price, taker  # type: ignore[return-value]


@compiled
def fill(items: Items, order: Ints, rooms: Floats, filled: Floats, margins: Floats) -> None:
    """By knapsack and size: the gain of the best items that fit its room, and that of the first ton that does not."""
    for item in order:
        knapsack, gain, size = items.knapsack[item], items.gain[item], items.size[item]
        for level in range(rooms.shape[1]):
            taken = min(size, rooms[knapsack, level])
            filled[knapsack, level] += gain * taken
            rooms[knapsack, level] -= taken
            if taken < size:
                margins[knapsack, level] = max(margins[knapsack, level], gain)
