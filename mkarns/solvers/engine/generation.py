"""An LP over a run of periods that holds only the rows and columns it has needed, and brings in the others."""

import itertools
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from attrs import frozen

from mkarns.model.activities import SHORTAGE
from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.engine.forest import Forest
from mkarns.solvers.engine.layout import Layout, among
from mkarns.solvers.engine.paths import Paths
from mkarns.solvers.engine.pricing import entering, worth_keeping
from mkarns.solvers.engine.restricted import QUICK, Basis, Precision, RestrictedLP, Solution

_MANY_ROWS = 6000


def is_large(rhs: Floats) -> bool:
    """Whether an LP's pivots are so dear that it pays to rebuild it to save some."""
    return rhs.size >= _MANY_ROWS


@frozen(eq=False)
class WarmStart:
    """All that is needed to bring an LP back. The `eliminated` hauls are basic too, and are not among the `columns`."""

    periods: int
    columns: Ints
    basis: Basis
    eliminated: Ints

    @classmethod
    def of_shortage(cls, layout: Layout, periods: int) -> "WarmStart":
        columns = np.arange(periods)[:, None] * layout.activities + layout.kind[SHORTAGE]
        none = np.zeros(0, dtype=np.int64)
        return cls(periods, columns.ravel(), Basis(none, none), none)

    @classmethod
    def join(cls, layout: Layout, parts: Sequence["WarmStart"]) -> "WarmStart":
        """The basis of consecutive runs of periods, with no stock carried from one into the next."""
        starts = np.cumsum([0] + [part.periods for part in parts])

        def shifted(name: str, size: int = layout.activities) -> Ints:
            pairs = zip(parts, starts, strict=False)
            return np.concatenate([attrgetter(name)(part) + start * size for part, start in pairs])

        basis = Basis(shifted("basis.basic"), shifted("basis.tight", layout.rows))
        return cls(int(starts[-1]), shifted("columns"), basis, shifted("eliminated"))


class ColumnGeneration:
    """Columns come in when their prices call for them, and rows when a eliminated haul would go negative."""

    _solution: Solution
    _prices: Floats

    def __init__(self, paths: Paths, start: WarmStart, precision: Precision = QUICK) -> None:
        self._paths, self._layout, self._precision = paths, paths.layout, precision
        self._few_tons = precision.tolerance / precision.zoom(self._layout)
        self._forest = Forest(self._layout, start.periods, start.eliminated)
        self._columns, self._first_size = start.columns, len(start.columns)
        self._lp = RestrictedLP(self._layout, self._forest, start.columns, start.basis, precision)

    @property
    def growth(self) -> float:
        """The columns now, as a multiple of those at the start."""
        return len(self._columns) / max(self._first_size, 1)

    def solve(self, rhs: Floats, deadline: Deadline) -> Floats:
        """Solve to the optimum over all rows and columns, and give the duals. Both arrays are by row and period."""
        limits, empty = rhs.T.ravel(), self._layout.is_empty(rhs)
        self._lp.set_rhs(limits)
        rounds = 0
        while True:
            solution = self._solve_pooled(limits, deadline)
            duals = solution.duals.reshape(rhs.shape[::-1]).T.copy()
            self._prices = np.where(empty, -np.inf, duals)
            if not self._lp.add(
                new := entering(self._paths, self._prices, rounds, self._precision.tolerance)
            ):
                self._solution = solution
                return duals
            known = among(new, self._columns) | among(new, self._forest.hauls)
            self._columns = np.concatenate([self._columns, new[~known]])
            rounds += 1

    def flows(self) -> tuple[Ints, Floats]:
        """The last solve's columns in use, and their values."""
        columns, values, _ = self._solution
        used = values > self._few_tons / 100
        return columns[used], values[used]

    def warm_start(self, *, eliminate: bool = False) -> WarmStart:
        """The last solve's basis. With `eliminate`, all the direct hauls in use become eliminated."""
        basis, eliminated = self._lp.basis(), self._forest.hauls
        if eliminate:
            used, _ = self.flows()
            eliminated = np.union1d(eliminated, used[self._layout.is_kind(used, "direct")])
        columns = worth_keeping(self._paths, self._prices, self._columns, basis)
        columns = columns[~among(columns, eliminated)]
        basic = basis.basic[among(basis.basic, columns)]
        return WarmStart(self._forest.periods, columns, Basis(basic, basis.tight), eliminated)

    def _solve_pooled(self, limits: Floats, deadline: Deadline) -> Solution:
        """The optimum over the columns so far. Settled hauls that go negative are released."""
        while True:
            columns, values, duals = self._lp.solve(deadline)
            hauled = self._forest.flows(limits, columns, values)
            if not (negative := hauled < -self._few_tons).any():
                return Solution(np.append(columns, self._forest.hauls), np.append(values, hauled), duals)
            basic, tight = self._lp.basis()
            released = self._forest.release(negative)
            self._columns = np.concatenate([self._columns, released])
            start = Basis(np.concatenate([basic, released]), tight)
            self._lp = RestrictedLP(self._layout, self._forest, self._columns, start, self._precision)
            self._lp.set_rhs(limits)


def cold_start(paths: Paths, rhs: Floats, deadline: Deadline) -> WarmStart:
    """Solve each period alone, then join neighbours in twos and threes and price in the stock between them.

    Only stock links the periods, and a pivot costs far less in a short run of periods than in the whole year.
    """
    layout = paths.layout
    lp, parts = ColumnGeneration(paths, WarmStart.of_shortage(layout, 1)), []
    for period in range(rhs.shape[1]):
        lp.solve(rhs[:, period : period + 1], deadline)
        parts.append(lp.warm_start(eliminate=is_large(rhs)))
    sizes = itertools.cycle((2, 3))
    while len(parts) > (size := next(sizes)):
        joined = [WarmStart.join(layout, parts[at : at + size]) for at in range(0, len(parts), size)]
        parts, first = [], 0
        for start in joined:
            lp = ColumnGeneration(paths, start)
            lp.solve(rhs[:, first : first + start.periods], deadline)
            parts.append(lp.warm_start())
            first += start.periods
    return WarmStart.join(layout, parts)


class PeriodLPs:
    """An LP for each period. They stand in for one LP where all freight is shipments, which are never stored."""

    def __init__(self, paths: Paths, bases: Sequence[WarmStart] = (), precision: Precision = QUICK) -> None:
        self._paths, self._precision = paths, precision
        self._lps = [ColumnGeneration(paths, basis, precision) for basis in bases]

    @property
    def growth(self) -> float:
        return float(np.mean([lp.growth for lp in self._lps]))

    def solve(self, rhs: Floats, deadline: Deadline) -> Floats:
        duals = []
        for period in range(rhs.shape[1]):
            if period == len(self._lps):  # the first time, a period starts where the one before it ended
                start = self._lps[-1].warm_start() if period else WarmStart.of_shortage(self._paths.layout, 1)
                self._lps.append(ColumnGeneration(self._paths, start, self._precision))
            duals.append(self._lps[period].solve(rhs[:, period : period + 1], deadline))
        return np.hstack(duals)

    def flows(self) -> tuple[Ints, Floats]:
        columns, values = zip(*(lp.flows() for lp in self._lps), strict=True)
        shifted = [part + period * self._paths.layout.activities for period, part in enumerate(columns)]
        return np.concatenate(shifted), np.concatenate(values)

    def warm_start(self) -> list[WarmStart]:
        return [lp.warm_start() for lp in self._lps]
