"""An LP over a run of periods that holds only the rows and columns it has needed, and brings in the others."""

import itertools
from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from attrs import frozen

from mkarns.model.activities import SHORTAGE
from mkarns.model.operations import Floats, Ints
from mkarns.solvers.engine.forest import Forest
from mkarns.solvers.engine.layout import Layout, among
from mkarns.solvers.engine.paths import Paths
from mkarns.solvers.engine.pooled import QUICK, Care, Corner, PooledLP, Solution
from mkarns.solvers.engine.pricing import entering, worth_keeping
from mkarns.solvers.stopping import Deadline

_MANY_ROWS = 6000


def is_large(sides: Floats) -> bool:
    """Whether an LP's pivots are so dear that it pays to rebuild it to save some."""
    return sides.size >= _MANY_ROWS


@frozen(eq=False)
class Basis:
    """All that is needed to bring an LP back. The `settled` hauls are basic too, and are not among the `columns`."""

    periods: int
    columns: Ints
    corner: Corner
    settled: Ints

    @classmethod
    def of_shortage(cls, layout: Layout, periods: int) -> "Basis":
        columns = np.arange(periods)[:, None] * layout.activities + layout.kind[SHORTAGE]
        none = np.zeros(0, dtype=np.int64)
        return cls(periods, columns.ravel(), Corner(none, none), none)

    @classmethod
    def join(cls, layout: Layout, parts: Sequence["Basis"]) -> "Basis":
        """The basis of consecutive runs of periods, with no stock carried from one into the next."""
        starts = np.cumsum([0] + [part.periods for part in parts])

        def shifted(name: str, size: int = layout.activities) -> Ints:
            pairs = zip(parts, starts, strict=False)
            return np.concatenate([attrgetter(name)(part) + start * size for part, start in pairs])

        corner = Corner(shifted("corner.basic"), shifted("corner.tight", layout.rows))
        return cls(int(starts[-1]), shifted("columns"), corner, shifted("settled"))


class PricedLP:
    """Columns come in when their prices call for them, and rows when a settled haul would go negative."""

    _solution: Solution
    _prices: Floats

    def __init__(self, paths: Paths, basis: Basis, care: Care = QUICK) -> None:
        self._paths, self._layout, self._care = paths, paths.layout, care
        self._few_tons = care.tolerance / care.zoom(self._layout)
        self._forest = Forest(self._layout, basis.periods, basis.settled)
        self._columns, self._first_size = basis.columns, len(basis.columns)
        self._lp = PooledLP(self._layout, self._forest, basis.columns, basis.corner, care)

    @property
    def growth(self) -> float:
        """The columns now, as a multiple of those at the start."""
        return len(self._columns) / max(self._first_size, 1)

    def solve(self, sides: Floats, deadline: Deadline) -> Floats:
        """Solve to the optimum over all rows and columns, and give the duals. Both arrays are by row and period."""
        limits, empty = sides.T.ravel(), self._layout.is_empty(sides)
        self._lp.set_sides(limits)
        rounds = 0
        while True:
            solution = self._solve_pooled(limits, deadline)
            duals = solution.duals.reshape(sides.shape[::-1]).T.copy()
            self._prices = np.where(empty, -np.inf, duals)
            if not self._lp.add(new := entering(self._paths, self._prices, rounds, self._care.tolerance)):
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

    def basis(self, *, settle: bool = False) -> Basis:
        """The last solve's basis. With `settle`, all the direct hauls in use become settled."""
        corner, settled = self._lp.corner(), self._forest.hauls
        if settle:
            used, _ = self.flows()
            settled = np.union1d(settled, used[self._layout.is_kind(used, "direct")])
        columns = worth_keeping(self._paths, self._prices, self._columns, corner)
        columns = columns[~among(columns, settled)]
        basic = corner.basic[among(corner.basic, columns)]
        return Basis(self._forest.periods, columns, Corner(basic, corner.tight), settled)

    def _solve_pooled(self, limits: Floats, deadline: Deadline) -> Solution:
        """The optimum over the columns so far. Settled hauls that go negative are released."""
        while True:
            columns, values, duals = self._lp.solve(deadline)
            hauled = self._forest.flows(limits, columns, values)
            if not (negative := hauled < -self._few_tons).any():
                return Solution(np.append(columns, self._forest.hauls), np.append(values, hauled), duals)
            basic, tight = self._lp.corner()
            released = self._forest.release(negative)
            self._columns = np.concatenate([self._columns, released])
            start = Corner(np.concatenate([basic, released]), tight)
            self._lp = PooledLP(self._layout, self._forest, self._columns, start, self._care)
            self._lp.set_sides(limits)


def cold_start(paths: Paths, sides: Floats, deadline: Deadline) -> Basis:
    """Solve each period alone, then join neighbours in twos and threes and price in the stock between them.

    Only stock links the periods, and a pivot costs far less in a short run of periods than in the whole year.
    """
    layout = paths.layout
    lp, parts = PricedLP(paths, Basis.of_shortage(layout, 1)), []
    for period in range(sides.shape[1]):
        lp.solve(sides[:, period : period + 1], deadline)
        parts.append(lp.basis(settle=is_large(sides)))
    sizes = itertools.cycle((2, 3))
    while len(parts) > (size := next(sizes)):
        joined = [Basis.join(layout, parts[at : at + size]) for at in range(0, len(parts), size)]
        parts, start = [], 0
        for basis in joined:
            lp = PricedLP(paths, basis)
            lp.solve(sides[:, start : start + basis.periods], deadline)
            parts.append(lp.basis())
            start += basis.periods
    return Basis.join(layout, parts)


class PeriodLPs:
    """An LP for each period. It stands in for a `PricedLP` where all freight is shipments, which are never stored."""

    def __init__(self, paths: Paths, bases: Sequence[Basis] = (), care: Care = QUICK) -> None:
        self._paths, self._care = paths, care
        self._lps = [PricedLP(paths, basis, care) for basis in bases]

    @property
    def growth(self) -> float:
        return float(np.mean([lp.growth for lp in self._lps]))

    def solve(self, sides: Floats, deadline: Deadline) -> Floats:
        duals = []
        for period in range(sides.shape[1]):
            if period == len(self._lps):  # the first time, a period starts where the one before it ended
                start = self._lps[-1].basis() if period else Basis.of_shortage(self._paths.layout, 1)
                self._lps.append(PricedLP(self._paths, start, self._care))
            duals.append(self._lps[period].solve(sides[:, period : period + 1], deadline))
        return np.hstack(duals)

    def flows(self) -> tuple[Ints, Floats]:
        columns, values = zip(*(lp.flows() for lp in self._lps), strict=True)
        shifted = [part + period * self._paths.layout.activities for period, part in enumerate(columns)]
        return np.concatenate(shifted), np.concatenate(values)

    def basis(self) -> list[Basis]:
        return [lp.basis() for lp in self._lps]
