"""The restricted LP, which is all that HiGHS sees of a scenario: a few columns, and a row for each tree they touch."""

from typing import Any, NamedTuple

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.highs import Status, add_rows, new_highs, require, run, set_options
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.engine.forest import Forest
from mkarns.solvers.engine.layout import Layout, among
from mkarns.solvers.engine.side import SideRows

NONE: Ints = np.zeros(0, dtype=np.int64)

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
_PRICE_RANGE = (0.9, 1.1)  # columns are loaded for side prices within these multiples of the guess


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
    """A simplex basis: its basic columns, the rows whose slack is not basic, and such side constraints.

    Each side constraint has an artificial column, fixed at 0, which costs its guessed price. While that is basic the
    guess is the row's dual. So a basis that was optimal with the row relaxed is where the dual simplex can start.
    """

    basic: Ints = NONE
    tight: Ints = NONE
    binding: Ints = NONE
    artificial: Ints = NONE


class Solution(NamedTuple):
    """The columns in use with their values, every row's dual, and the side constraints' prices."""

    columns: Ints
    values: Floats
    duals: Floats
    prices: Floats


class _Columns(NamedTuple):
    """With the eliminated hauls substituted out. `weights` are their entries in the enforced side constraints."""

    ids: Ints
    costs: Floats
    matrix: sparse.csc_array
    weights: sparse.csc_array


class RestrictedLP:
    """Of the columns that elimination makes parallel, only the cheapest and those that are `wanted` are loaded.

    The enforced side constraints and their artificial columns come first.
    """

    def __init__(
        self, side: SideRows, forest: Forest, columns: Ints, wanted: Ints, start: Basis, precision: Precision
    ) -> None:
        self._side, self._layout, self._forest = side, side.layout, forest
        self._zoom, self._first = precision.zoom(side.layout), len(side.enforced)
        self._highs: Any = new_highs(**precision.options)
        self._rhs, self._totals = np.zeros((2, len(forest.root)))
        self._place = np.full(len(forest.root), -1)  # where each root's row is in HiGHS
        self._rows, self.columns, self._capped = NONE, NONE, 0
        if count := self._first:
            require(self._highs.addVars(count, np.zeros(count), np.zeros(count)), "a column")
            require(self._highs.changeColsCost(count, np.arange(count), side.prices[side.enforced]), "a cost")
            add_rows(self._highs, -sparse.eye_array(count), np.full(count, -np.inf), np.zeros(count))
        offered = self._substituted(columns)
        self._load(offered, self._cheapest(offered) | among(columns, wanted))
        if len(start.basic):
            self._restore(start)

    def add(self, columns: Ints) -> bool:
        """Whether any of the columns was new to HiGHS."""
        columns, before = columns[~among(columns, self.columns)], len(self.columns)
        if len(columns):
            self._load(self._substituted(columns), np.ones(len(columns), dtype=bool))
        return len(self.columns) > before

    def set_rhs(self, rhs: Floats) -> None:
        before, self._rhs, self._totals = self._totals, rhs, self._forest.totals(rhs)
        changed = np.flatnonzero(self._totals[self._rows] != before[self._rows])
        bounds = self._bounds(self._rows[changed])
        require(self._highs.changeRowsBounds(len(changed), self._first + changed, *bounds), "a limit")
        if count := self._first:
            left = (self._side.limits[self._side.enforced] - rhs @ self._forest.side_offset) * self._zoom
            require(self._highs.changeRowsBounds(count, np.arange(count), left - np.inf, left), "a limit")

    def solve(self, deadline: Deadline) -> Solution:
        at_roots, prices, first = np.zeros(len(self._place)), self._side.prices.copy(), self._first
        if not len(self.columns):  # every shipment keeps to its usual route
            prices[self._side.enforced] = 0
            return Solution(self.columns, np.zeros(0), at_roots, prices)
        if first and len(self._forest.hauls):
            self._cap_hauls()
        if (status := run(self._highs, deadline)) != Status.kOptimal:
            raise SolverFailure(f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}")
        solution = self._highs.getSolution()
        values = np.fromiter(solution.col_value, float, first + len(self.columns))[first:] / self._zoom
        duals = np.fromiter(solution.row_dual, float, first + len(self._rows))
        at_roots[self._rows], prices[self._side.enforced] = duals[first:], np.maximum(-duals[:first], 0)
        used = np.flatnonzero(values != 0)
        return Solution(
            self.columns[used], values[used], self._forest.duals(at_roots, -duals[:first]), prices
        )

    def basis(self) -> Basis:
        if not len(self.columns):
            return Basis()
        status, basic = self._highs.getBasicVariables()
        require(status, "to give its basis")
        columns, slacks, enforced = basic[basic >= 0], -1 - basic[basic < 0], self._side.enforced
        tight, first = self._place[self._forest.root] >= 0, self._first
        tight[self._rows[slacks[slacks >= first] - first]] = False
        return Basis(
            self.columns[columns[columns >= first] - first],
            np.flatnonzero(tight),
            np.delete(enforced, slacks[slacks < first]),
            enforced[columns[columns < first]],
        )

    def _substituted(self, columns: Ints) -> _Columns:
        matrix, (costs, weights) = self._layout.matrix(columns, self._side.periods), self._side.terms(columns)
        if self._forest.side_offset.nnz:
            weights = sparse.csc_array(weights - self._forest.side_offset.T @ matrix)
        costs = costs - matrix.T @ self._forest.offset
        return _Columns(columns, costs, self._forest.aggregated(matrix), weights)

    def _cheapest(self, columns: _Columns) -> Mask:
        """Which are the cheapest of those with the same rows. One with no rows must cost less than nothing."""
        parallel = pd.factorize(columns.matrix.T @ self._layout.fingerprints[: columns.matrix.shape[0]])[0]
        prices, chosen = self._side.prices[self._side.enforced], np.zeros(len(parallel), dtype=bool)
        for share in _PRICE_RANGE if prices.any() else [0]:
            costs = columns.costs + share * prices @ columns.weights if share else columns.costs
            cheapest = np.full(len(costs), np.inf)
            np.minimum.at(cheapest, parallel, costs)
            chosen |= np.where(np.diff(columns.matrix.indptr) > 0, costs == cheapest[parallel], costs < 0)
        return chosen

    def _load(self, columns: _Columns, wanted: Mask) -> None:
        """A haul within a tree that has no entries costs no less than the eliminated ones, so it is left out."""
        kept = np.flatnonzero(wanted & (np.diff(columns.matrix.indptr) + np.diff(columns.weights.indptr) > 0))
        matrix = columns.matrix[:, kept]
        new = np.flatnonzero(
            (np.bincount(matrix.indices, minlength=len(self._place)) > 0) & (self._place < 0)
        )
        self._place[new] = len(self._rows) + np.arange(len(new))
        self._rows = np.concatenate([self._rows, new])
        self.columns = np.concatenate([self.columns, columns.ids[kept]])
        add_rows(self._highs, sparse.csr_array((len(new), 0)), *self._bounds(new))
        matrix = sparse.csc_array(
            (matrix.data, self._place[matrix.indices], matrix.indptr), (len(self._rows), len(kept))
        )
        if self._first:
            matrix = sparse.vstack([columns.weights[:, kept], matrix], format="csc")
        bounds = np.zeros(len(kept)), np.full(len(kept), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        require(self._highs.addCols(len(kept), columns.costs[kept], *bounds, *entries), "a column")

    def _cap_hauls(self) -> None:
        """Hold each new direct haul to well above its county's demand, which no true optimum reaches.

        Else one that eases a side constraint would do so without end, against eliminated hauls. Those would then come
        back one cycle at a time, not all in a few rounds.
        """
        layout = self._layout
        new = self._capped + np.flatnonzero(layout.is_kind(self.columns[self._capped :], "direct"))
        period, activity = np.divmod(self.columns[new], layout.activities)
        most = (1.5 * self._rhs[period * layout.rows + layout.head[activity]] + 0.01) * self._zoom
        # Perturbed costs would send the many tied hauls to their caps, and each would take a pivot to come back.
        set_options(self._highs, dual_simplex_cost_perturbation_multiplier=0.0)
        places = self._first + new
        require(self._highs.changeColsBounds(len(new), places, np.zeros(len(new)), most), "a column's limit")
        self._capped = len(self.columns)

    def _bounds(self, rows: Ints) -> tuple[Floats, Floats]:
        limits = self._totals[rows] * self._zoom
        return np.where(self._layout.equality[rows % self._layout.rows], limits, -np.inf), limits

    def _restore(self, basis: Basis) -> None:
        slack, enforced = np.delete(self._forest.root, basis.tight), self._side.enforced
        basic = np.append(among(enforced, basis.artificial), among(self.columns, basis.basic))
        loose = np.append(~among(enforced, basis.binding), among(self._rows, slack))
        statuses = highspy.HighsBasis()
        statuses.col_status, statuses.row_status = (
            _STATUS[basic.astype(int)].tolist(),
            _STATUS[2 - loose].tolist(),
        )
        # A basis from another study may have lost columns or rows. HiGHS then completes it.
        statuses.valid, statuses.alien = True, bool(basic.sum() + loose.sum() != len(loose))
        require(self._highs.setBasis(statuses), "a basis")
