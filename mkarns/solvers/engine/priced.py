"""An LP over a run of periods that holds only the rows and columns it has needed, and prices in the others."""

from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from attrs import frozen
from scipy import sparse

from mkarns.model.activities import SHORTAGE
from mkarns.model.operations import Floats, Ints
from mkarns.solvers.engine.layout import Layout
from mkarns.solvers.engine.paths import Paths
from mkarns.solvers.highs import Status, add_rows, new_highs, require, run
from mkarns.solvers.stopping import Deadline, SolverFailure

_TOLERANCE = 1e-8
_KEEP_BELOW = 0.4  # the reduced cost under which a column is worth keeping; a typical cost is 16
_STATUS = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object
)
# Strategy 0 lets HiGHS take the primal simplex after new columns, and the dual after new limits.
_HOT = {"presolve": "off", "simplex_strategy": 0, "simplex_scale_strategy": 0, "threads": 1}


@frozen(eq=False)
class Basis:
    """All that is needed to bring an LP back. A column is `period * activities + activity`; a row likewise."""

    periods: int
    columns: Ints
    basic_columns: Ints
    tight_rows: Ints

    @classmethod
    def join(cls, layout: Layout, parts: Sequence["Basis"]) -> "Basis":
        """The basis of consecutive runs of periods, with no stock carried from one into the next."""
        starts = np.cumsum([0] + [part.periods for part in parts])

        def shifted(name: str, size: int) -> Ints:
            return np.concatenate(
                [getattr(part, name) + at * size for part, at in zip(parts, starts, strict=False)]
            )

        columns, basic = shifted("columns", layout.activities), shifted("basic_columns", layout.activities)
        return cls(int(starts[-1]), columns, basic, shifted("tight_rows", layout.rows))


class PricedLP:
    """`careful` leaves the options to HiGHS, which is slower and copes with more."""

    def __init__(
        self, paths: Paths, periods: int, basis: Basis | None = None, *, careful: bool = False
    ) -> None:
        self._paths, self._layout, self._periods = paths, paths.layout, periods
        self._highs: Any = new_highs(**({} if careful else _HOT))
        self._sides = np.zeros(periods * self._layout.rows)
        self._place = np.full(len(self._sides), -1)  # where each row is in HiGHS
        self._rows: Ints = np.zeros(0, dtype=np.int64)
        self.columns: Ints = np.zeros(0, dtype=np.int64)
        if basis is None:
            self._add(
                (np.arange(periods)[:, None] * self._layout.activities + self._layout.kind[SHORTAGE]).ravel()
            )
        else:
            self._add(basis.columns)
            self._restore(basis)
        self.first_size = len(self.columns)

    def solve(self, sides: Floats, deadline: Deadline) -> Floats:
        """Solve to the optimum over all columns, and give the duals. Both arrays are by row and period."""
        self._set_limits(sides.T.ravel())
        empty = self._layout.is_empty(sides)
        while True:
            if (status := run(self._highs, deadline)) != Status.kOptimal:
                raise SolverFailure(
                    f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}"
                )
            duals = np.zeros(sides.shape)
            period, row = np.divmod(self._rows, self._layout.rows)
            duals[row, period] = self._highs.getSolution().row_dual
            if not len(entering := self._price(np.where(empty, -np.inf, duals))):
                return duals
            self._add(entering)

    def flows(self) -> tuple[Ints, Floats]:
        """The columns in use, and their values."""
        values = np.array(self._highs.getSolution().col_value)
        used = values > 1e-10
        return self.columns[used], values[used]

    def basis(self) -> Basis:
        """The last solve's basis, with only the columns that are near to entering it."""
        status, basic = self._highs.getBasicVariables()
        require(status, "to give its basis")
        keep = np.array(self._highs.getSolution().col_dual) < _KEEP_BELOW
        keep |= self._layout.tail[self.columns % self._layout.activities] < 0  # shortage keeps it feasible
        keep[basic[basic >= 0]] = True
        tight = np.delete(self._rows, -1 - basic[basic < 0])
        return Basis(self._periods, self.columns[keep], self.columns[basic[basic >= 0]], tight)

    def _price(self, duals: Floats) -> Ints:
        """The columns worth adding: of the improving hauls and paths, the best one out of and into each place."""
        layout, direct = self._layout, self._layout.kind["direct"]
        costs = layout.cost[direct, None] - duals.take(layout.tail[direct], axis=0)
        costs -= duals.take(layout.head[direct], axis=0)
        haul, period = np.divmod(np.flatnonzero(costs < -_TOLERANCE), self._periods)
        chosen = []
        for activity, when, value in (
            (direct[haul], period, costs[haul, period]),
            self._paths.improving(duals, _TOLERANCE),
        ):
            order = np.argsort(value, kind="stable")
            activity, when = activity[order], when[order]
            later = layout.tail[activity] == layout.head[activity]
            ends = (
                when * layout.rows + layout.tail[activity],
                (when + later) * layout.rows + layout.head[activity],
            )
            best = np.concatenate([np.unique(end, return_index=True)[1] for end in ends])
            chosen.append(when[best] * layout.activities + activity[best])
        entering = np.unique(np.concatenate(chosen))
        return entering[~np.isin(entering, self.columns, kind="table")]

    def _add(self, columns: Ints) -> None:
        period, activity = np.divmod(columns, self._layout.activities)
        entries = self._layout.columns[:, activity]
        rows = entries.indices + np.repeat(period * self._layout.rows, np.diff(entries.indptr))
        new = np.unique(rows[self._place[rows] < 0])
        self._place[new] = len(self._rows) + np.arange(len(new))
        self._rows = np.concatenate([self._rows, new])
        add_rows(self._highs, sparse.csr_array((len(new), 0)), *self._row_bounds(new))
        count, costs = len(columns), self._layout.cost[activity]
        bounds = np.zeros(count), np.full(count, np.inf)
        matrix = entries.nnz, entries.indptr[:-1], self._place[rows], entries.data
        require(self._highs.addCols(count, costs, *bounds, *matrix), "a column")
        self.columns = np.concatenate([self.columns, columns])

    def _row_bounds(self, rows: Ints) -> tuple[Floats, Floats]:
        return np.where(
            self._layout.equality[rows % self._layout.rows], self._sides[rows], -np.inf
        ), self._sides[rows]

    def _set_limits(self, sides: Floats) -> None:
        changed = np.flatnonzero(sides[self._rows] != self._sides[self._rows])
        self._sides = sides
        require(
            self._highs.changeRowsBounds(len(changed), changed, *self._row_bounds(self._rows[changed])),
            "a limit",
        )

    def _restore(self, basis: Basis) -> None:
        start = highspy.HighsBasis()
        start.col_status = _STATUS[np.isin(self.columns, basis.basic_columns).astype(int)].tolist()
        start.row_status = _STATUS[1 + np.isin(self._rows, basis.tight_rows)].tolist()
        start.valid, start.alien = True, False
        require(self._highs.setBasis(start), "a basis")


def cold_start(paths: Paths, sides: Floats, deadline: Deadline) -> Basis:
    """Solve each period alone, then join neighbours two by two and price in the stock between them.

    Only stock links the periods, and a pivot costs far less in a short run of periods than in the whole year.
    """
    lp, parts = PricedLP(paths, 1), []
    for period in range(sides.shape[1]):
        lp.solve(sides[:, period : period + 1], deadline)
        parts.append(lp.basis())
    while len(parts) > 3:
        groups = [parts[at : at + 2] for at in range(0, len(parts) - 1, 2)]
        groups[-1] += parts[2 * len(groups) :]
        parts, start = [], 0
        for group in groups:
            basis = Basis.join(paths.layout, group)
            lp = PricedLP(paths, basis.periods, basis)
            lp.solve(sides[:, start : start + basis.periods], deadline)
            parts.append(lp.basis())
            start += basis.periods
    return Basis.join(paths.layout, parts)
