"""A crash basis, built up by periods. A pivot costs far less in a short run of periods than in the whole year."""

import itertools

import numpy as np
from attrs import evolve

from mkarns.model.arrays import Floats, Mask
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.recourse.paths.generation import ColumnGeneration, WarmStart
from mkarns.solvers.recourse.paths.shortest import Paths
from mkarns.solvers.recourse.paths.side import SideRows

_MANY_ROWS = 6000
# The share of the eliminated hauls' tons that may stay negative in a part. One solve of the whole year mends those
# sooner than many solves of its parts would.
_LENIENCE = 0.01


def is_large(rhs: Floats) -> bool:
    """Whether an LP's pivots are so dear that it pays to rebuild it to save some."""
    return rhs.size >= _MANY_ROWS


def cold_start(paths: Paths, rhs: Floats, side: SideRows, deadline: Deadline) -> WarmStart:
    """Solve each period alone, then join neighbours in twos and threes and price in the stock between them.

    Until the whole year is joined, the side constraints are relaxed at a guess of their prices.
    """
    side, parts = _guess_prices(paths, rhs, side, deadline), []
    lp = ColumnGeneration(paths, WarmStart.of_shortage(side.relaxed(0, 1)))
    for period in range(side.periods):
        alone = side.relaxed(period, 1)
        if (alone.prices != lp.side.prices).any() or not np.array_equal(alone.cost, lp.side.cost):
            lp = ColumnGeneration(paths, evolve(lp.warm_start(), side=alone))
        lp.solve(rhs[:, period : period + 1], deadline)
        parts.append(lp.warm_start(eliminate=is_large(rhs)))
    sizes = itertools.cycle((2, 3))
    while paths.layout.pooled and len(parts) > (size := next(sizes)):
        groups, parts, first = [parts[at : at + size] for at in range(0, len(parts), size)], [], 0
        for group in groups:
            count = sum(part.side.periods for part in group)
            lp = ColumnGeneration(paths, WarmStart.join(side.relaxed(first, count), group))
            lp.solve(rhs[:, first : first + count], deadline, _LENIENCE)
            parts.append(lp.warm_start())
            first += count
    return WarmStart.join(side, parts)


def _guess_prices(paths: Paths, rhs: Floats, side: SideRows, deadline: Deadline) -> SideRows:
    """A row's price in the mean of the periods that it covers, with an even share of its limit.

    Extra columns tie their rows together, so those are priced last and all at once, in the mean of the year.
    """

    def priced(guess: SideRows, periods: Mask | slice) -> Floats:
        lp = ColumnGeneration(paths, WarmStart.of_shortage(evolve(guess, cost=side.mean_cost(periods))))
        lp.solve(rhs[:, periods].mean(axis=1, keepdims=True), deadline)
        return lp.side.prices

    tied = side.extras.may_fail if side.extras else np.zeros(len(side.limits), dtype=bool)
    alone, prices = np.isfinite(side.limits) & ~tied, np.zeros(len(side.limits))
    # In this order, a run of periods comes before any part of it.
    for periods in np.unique(side.covers[alone], axis=0)[::-1]:
        own, wider = alone & (side.covers == periods).all(axis=1), side.covers[:, periods].all(axis=1)
        limits = np.where(own, side.limits / periods.sum(), np.inf)
        prices = priced(SideRows(side.layout, side.cost, np.asarray(wider)[:, None], limits, prices), periods)
    if side.extras:
        limits, shares = (
            np.where(tied, side.limits / side.periods, np.inf),
            side.covers.mean(axis=1, keepdims=True),
        )
        prices = priced(evolve(side, covers=shares, limits=limits, prices=prices), slice(None))
    return side.at(prices)
