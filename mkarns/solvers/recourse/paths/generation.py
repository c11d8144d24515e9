"""Column generation: an LP over a run of periods holds only the rows and columns that it has needed."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from attrs import evolve, field, frozen

from mkarns.model.arrays import Floats, Ints
from mkarns.model.second_stage.activities import SHORTAGE
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.recourse.paths.forest import Forest
from mkarns.solvers.recourse.paths.layout import among
from mkarns.solvers.recourse.paths.pricing import entering, worth_keeping
from mkarns.solvers.recourse.paths.restricted import NONE, QUICK, Basis, Optimum, Precision, RestrictedLP
from mkarns.solvers.recourse.paths.shortest import Paths
from mkarns.solvers.recourse.paths.side import SideRows


@frozen(eq=False)
class WarmStart:
    """All that is needed to bring an LP back. The `eliminated` hauls are basic too, and not among the `columns`."""

    side: SideRows
    columns: Ints
    basis: Basis = field(factory=Basis)
    eliminated: Ints = NONE

    @classmethod
    def of_shortage(cls, side: SideRows) -> "WarmStart":
        layout = side.layout
        return cls(
            side, (np.arange(side.periods)[:, None] * layout.activities + layout.kind[SHORTAGE]).ravel()
        )

    @classmethod
    def join(cls, side: SideRows, parts: Sequence["WarmStart"]) -> "WarmStart":
        """Of consecutive runs of periods, with no stock carried from one into the next.

        The parts have every side constraint relaxed, at the prices of `side`.
        """
        starts = np.cumsum([0] + [part.side.periods for part in parts])

        def shifted(name: str, size: int = side.layout.activities) -> Ints:
            pairs = zip(parts, starts, strict=False)
            return np.concatenate([attrgetter(name)(part) + start * size for part, start in pairs])

        priced = side.enforced[side.prices[side.enforced] > 0]
        steps = (shifted(f"basis.{name}", len(side.layout.matrices.steps)) for name in ("steps", "full"))
        basis = Basis(
            shifted("basis.basic"), shifted("basis.tight", side.layout.rows), priced, priced, NONE, *steps
        )
        return cls(side, shifted("columns"), basis, shifted("eliminated"))


class ColumnGeneration:
    """Columns come in when their prices call for them, and rows when an eliminated haul would go negative.

    After a solve, `side` has the side constraints' prices, and `extras` the extra columns' values.
    """

    extras: Floats
    _solution: Optimum
    _duals: Floats

    def __init__(self, paths: Paths, start: WarmStart, precision: Precision = QUICK) -> None:
        self._layout, self._precision, self.side = paths.layout, precision, start.side
        self._paths = paths.at(start.side.at(0 * start.side.prices))
        self._few_tons = precision.tolerance / precision.zoom(self._layout)
        self._forest = Forest(start.side, start.eliminated)
        self._columns, self._first_size = start.columns, len(start.columns)
        self._lp = RestrictedLP(
            start.side, self._forest, start.columns, start.basis.basic, start.basis, precision
        )

    @property
    def growth(self) -> float:
        """The columns now, as a multiple of those at the start."""
        return len(self._columns) / max(self._first_size, 1)

    def solve(self, rhs: Floats, deadline: Deadline, lenience: float = 0.0) -> Floats:
        """Solve to the optimum over all rows and columns, and give the duals. Both arrays are by row and period.

        With `lenience`, that share of the eliminated hauls' tons may stay negative. It then gives only a start.
        """
        limits, empty = rhs.T.ravel(), self._layout.is_empty(rhs)
        self._lp.set_rhs(limits, self.side.limits)
        rounds = 0
        while True:
            solution = self._solve_restricted(limits, deadline, lenience)
            duals = solution.duals.reshape(rhs.shape[::-1]).T.copy()
            self._duals = np.where(empty, -np.inf, duals)
            new = entering(self._paths.at(self.side), self._duals, rounds, self._precision.tolerance)
            if not self._lp.add(new):
                self._solution = solution
                return duals
            known = among(new, self._columns) | among(new, self._forest.hauls)
            self._columns = np.concatenate([self._columns, new[~known]])
            rounds += 1

    def flows(self) -> tuple[Ints, Floats]:
        """The last solve's columns in use, and their values."""
        used = self._solution.values > self._few_tons / 100
        return self._solution.columns[used], self._solution.values[used]

    def warm_start(self, *, eliminate: bool = False) -> WarmStart:
        """From the last solve. With `eliminate`, all the direct hauls in use are eliminated."""
        basis, eliminated = self._lp.basis(), self._forest.hauls
        if eliminate:
            used, _ = self.flows()
            eliminated = np.union1d(eliminated, used[self._layout.is_kind(used, "direct")])
        columns = worth_keeping(self._paths.at(self.side), self._duals, self._columns, basis)
        columns = columns[~among(columns, eliminated)]
        basis = basis._replace(basic=basis.basic[among(basis.basic, columns)])
        return WarmStart(self.side, columns, basis, eliminated)

    def _solve_restricted(self, limits: Floats, deadline: Deadline, lenience: float) -> Optimum:
        """The optimum over the columns so far. Eliminated hauls that are in its way are released."""
        forest, enforced = self._forest, len(self.side.enforced)
        while True:
            columns, values, duals, prices, self.extras = self._lp.solve(deadline)
            self.side, hauled = self.side.at(prices), forest.flows(limits, columns, values)
            wrong = hauled < -self._few_tons
            if enforced:
                wrong |= forest.from_unwanted_supply(duals, self._precision.tolerance)
            if not wrong.any() or (lenience and -hauled[wrong].sum() < lenience * hauled.sum()):
                return Optimum(
                    np.append(columns, forest.hauls), np.append(values, hauled), duals, prices, self.extras
                )
            basis, released = self._lp.basis(), forest.release(wrong)
            self._columns = np.concatenate([self._columns, released])
            basis = basis._replace(basic=np.concatenate([basis.basic, released]))
            wanted = np.concatenate([self._lp.columns, released]) if prices.any() else basis.basic
            self._lp = RestrictedLP(self.side, forest, self._columns, wanted, basis, self._precision)
            self._lp.set_rhs(limits, self.side.limits)


class PeriodLPs:
    """An LP for each large period, where nothing links them: all freight is shipments, and no side row holds."""

    extras = np.zeros(0)

    def __init__(
        self, paths: Paths, side: SideRows, starts: Sequence[WarmStart] = (), precision: Precision = QUICK
    ) -> None:
        self._paths, self.side, self._precision = paths, side, precision
        self._lps = [ColumnGeneration(paths, start, precision) for start in starts]

    @property
    def growth(self) -> float:
        return float(np.mean([lp.growth for lp in self._lps]))

    def solve(self, rhs: Floats, deadline: Deadline) -> Floats:
        duals = []
        for period in range(rhs.shape[1]):
            if period == len(self._lps):  # the first time, a period starts where the one before it ended
                side = self.side.relaxed(period, 1)
                start = (
                    evolve(self._lps[-1].warm_start(), side=side) if period else WarmStart.of_shortage(side)
                )
                self._lps.append(ColumnGeneration(self._paths, start, self._precision))
            duals.append(self._lps[period].solve(rhs[:, period : period + 1], deadline))
        return np.hstack(duals)

    def flows(self) -> tuple[Ints, Floats]:
        columns, values = zip(*(lp.flows() for lp in self._lps), strict=True)
        shifted = [part + period * self._paths.layout.activities for period, part in enumerate(columns)]
        return np.concatenate(shifted), np.concatenate(values)

    def warm_start(self) -> list[WarmStart]:
        return [lp.warm_start() for lp in self._lps]
