"""The part of a scenario's LP that HiGHS sees: a few of the columns, and a row for each pool that they touch."""

from typing import Any, NamedTuple

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.highs import Status, add_rows, new_highs, require, run
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.engine.forest import Forest
from mkarns.solvers.engine.layout import Layout, among

_STATUS = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object
)
_QUICK = {
    "presolve": "off",
    "simplex_strategy": 0,  # the primal simplex after new columns, and the dual after new limits
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since runs are too short to repay steepest edge
    "threads": 1,
}


class Precision(NamedTuple):
    """How an LP is solved. A column must gain `tolerance` to come in. `zoomed` scales the tons up for HiGHS."""

    options: dict[str, Any]
    tolerance: float
    zoomed: bool

    def zoom(self, layout: Layout) -> float:
        return layout.zoom if self.zoomed else 1.0


QUICK = Precision(_QUICK, 1e-8, zoomed=False)
FINE = Precision(
    _QUICK | {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10}, 1e-10, zoomed=True
)
STURDY = Precision({"threads": 1}, 1e-8, zoomed=True)  # HiGHS's own options are slower, and cope with more


class Basis(NamedTuple):
    """A simplex basis: its basic columns, and the rows whose slack is not basic."""

    basic: Ints
    tight: Ints


class Solution(NamedTuple):
    """The columns in use with their values, and every row's dual."""

    columns: Ints
    values: Floats
    duals: Floats


class RestrictedLP:
    """Of the columns that pooling makes parallel, only the cheapest and the basic ones are loaded."""

    def __init__(
        self, layout: Layout, forest: Forest, columns: Ints, start: Basis, precision: Precision
    ) -> None:
        self._layout, self._forest, self._zoom = layout, forest, precision.zoom(layout)
        self._highs: Any = new_highs(**precision.options)
        self._limits = np.zeros(len(forest.root))
        self._place = np.full(len(forest.root), -1)  # where each root's row is in HiGHS
        self._rows: Ints = np.zeros(0, dtype=np.int64)
        self.columns: Ints = np.zeros(0, dtype=np.int64)
        matrix, costs = self._pooled(columns)
        parallel = pd.factorize(matrix.T @ layout.fingerprints[: matrix.shape[0]])[0]
        cheapest = np.full(len(columns), np.inf)
        np.minimum.at(cheapest, parallel, costs)
        self._load(columns, matrix, costs, (costs == cheapest[parallel]) | among(columns, start.basic))
        if len(start.basic):
            self._restore(start)

    def add(self, columns: Ints) -> bool:
        """Whether any of the columns was new to HiGHS."""
        columns, before = columns[~among(columns, self.columns)], len(self.columns)
        if len(columns):
            self._load(columns, *self._pooled(columns), np.ones(len(columns), dtype=bool))
        return len(self.columns) > before

    def set_rhs(self, rhs: Floats) -> None:
        before, self._limits = self._limits, self._forest.totals(rhs)
        changed = np.flatnonzero(self._limits[self._rows] != before[self._rows])
        bounds = self._bounds(self._rows[changed])
        require(self._highs.changeRowsBounds(len(changed), changed, *bounds), "a limit")

    def solve(self, deadline: Deadline) -> Solution:
        if not len(self.columns):  # every shipment keeps to its usual route
            return Solution(self.columns, np.zeros(0), np.zeros(len(self._place)))
        if (status := run(self._highs, deadline)) != Status.kOptimal:
            raise SolverFailure(f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}")
        solution, prices = self._highs.getSolution(), np.zeros(len(self._place))
        values = np.fromiter(solution.col_value, float, len(self.columns)) / self._zoom
        prices[self._rows] = np.fromiter(solution.row_dual, float, len(self._rows))
        used = np.flatnonzero(values != 0)
        return Solution(self.columns[used], values[used], self._forest.duals(prices))

    def basis(self) -> Basis:
        if not len(self.columns):
            return Basis(self.columns, self._rows)
        status, basic = self._highs.getBasicVariables()
        require(status, "to give its basis")
        tight = self._place[self._forest.root] >= 0
        tight[self._rows[-1 - basic[basic < 0]]] = False
        return Basis(self.columns[basic[basic >= 0]], np.flatnonzero(tight))

    def _pooled(self, columns: Ints) -> tuple[sparse.csc_array, Floats]:
        matrix = self._layout.matrix(columns, self._forest.periods)
        costs = self._layout.cost[columns % self._layout.activities] - matrix.T @ self._forest.offset
        return self._forest.pooled(matrix), costs

    def _load(self, columns: Ints, matrix: sparse.csc_array, costs: Floats, wanted: Mask) -> None:
        """A haul within a pool has no entries and costs no less than the eliminated ones, so it is left out."""
        kept = np.flatnonzero(wanted & (np.diff(matrix.indptr) > 0))
        matrix = matrix[:, kept]
        new = np.flatnonzero(
            (np.bincount(matrix.indices, minlength=len(self._place)) > 0) & (self._place < 0)
        )
        self._place[new] = len(self._rows) + np.arange(len(new))
        self._rows = np.concatenate([self._rows, new])
        self.columns = np.concatenate([self.columns, columns[kept]])
        add_rows(self._highs, sparse.csr_array((len(new), 0)), *self._bounds(new))
        bounds = np.zeros(len(kept)), np.full(len(kept), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], self._place[matrix.indices], matrix.data
        require(self._highs.addCols(len(kept), costs[kept], *bounds, *entries), "a column")

    def _bounds(self, rows: Ints) -> tuple[Floats, Floats]:
        limits = self._limits[rows] * self._zoom
        return np.where(self._layout.equality[rows % self._layout.rows], limits, -np.inf), limits

    def _restore(self, basis: Basis) -> None:
        slack = np.delete(self._forest.root, basis.tight)
        statuses = highspy.HighsBasis()
        statuses.col_status = _STATUS[among(self.columns, basis.basic).astype(int)].tolist()
        statuses.row_status = _STATUS[2 - among(self._rows, slack)].tolist()
        statuses.valid, statuses.alien = True, False
        require(self._highs.setBasis(statuses), "a basis")
