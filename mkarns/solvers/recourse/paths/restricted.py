"""The restricted LP, all that a solver sees of a scenario: a few columns, and a row for each tree they touch."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.recourse.paths.forest import Forest
from mkarns.solvers.recourse.paths.layout import Layout, among
from mkarns.solvers.recourse.paths.side import SideRows
from mkarns.solvers.recourse.simplex.program import LP

NONE: Ints = np.zeros(0, dtype=np.int64)

_PRICE_RANGE = (0.9, 1.1)  # columns are loaded for side prices within these multiples of the guess


class Precision(NamedTuple):
    """How an LP is solved: by HiGHS if there are `options` for it. `zoomed` scales the tons up.

    A column must gain `tolerance` to come in.
    """

    options: dict[str, Any] | None
    tolerance: float
    zoomed: bool

    def zoom(self, layout: Layout) -> float:
        return layout.zoom if self.zoomed else 1.0


_FINE = {
    "presolve": "off",
    "simplex_strategy": 0,  # the primal simplex after new columns, and the dual after new limits
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, since runs are too short to repay steepest edge
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
}
QUICK = Precision(None, 1e-8, zoomed=False)
FINE = Precision(_FINE, 1e-10, zoomed=True)
STURDY = Precision(
    {"presolve": "choose"}, 1e-8, zoomed=True
)  # HiGHS's own options are slower, and cope with more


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
        self._lp, self._options = LP(), precision.options
        self._rhs, self._totals = np.zeros((2, len(forest.root)))
        self._place = np.full(len(forest.root), -1)  # where each root's row is in the LP
        self._rows, self.columns, self._capped = NONE, NONE, 0
        if count := self._first:
            self._lp.add_rows(np.zeros(count), np.zeros(count, dtype=bool), np.ones(count, dtype=bool))
            self._lp.add_columns(side.prices[side.enforced], -sparse.eye_array(count, format="csc"), upper=0)
        offered = self._substituted(columns)
        self._load(offered, self._cheapest(offered) | among(columns, wanted))
        if len(start.basic):
            self._restore(start)

    def add(self, columns: Ints) -> bool:
        """Whether any of the columns was new to the LP."""
        columns, before = columns[~among(columns, self.columns)], len(self.columns)
        if len(columns):
            self._load(self._substituted(columns), np.ones(len(columns), dtype=bool))
        return len(self.columns) > before

    def set_rhs(self, rhs: Floats) -> None:
        self._rhs, self._totals = rhs, self._forest.totals(rhs)
        left = self._side.limits[self._side.enforced] - rhs @ self._forest.side_offset
        self._lp.limits = np.append(left, self._totals[self._rows]) * self._zoom

    def solve(self, deadline: Deadline) -> Solution:
        at_roots, prices, first = np.zeros(len(self._place)), self._side.prices.copy(), self._first
        if not len(self.columns):  # every shipment keeps to its usual route
            prices[self._side.enforced] = 0
            return Solution(self.columns, np.zeros(0), at_roots, prices)
        if first and len(self._forest.hauls):
            self._cap_hauls()
        values, duals = self._lp.solve(deadline, self._options)
        values = values[first:] / self._zoom
        at_roots[self._rows], prices[self._side.enforced] = duals[first:], np.maximum(-duals[:first], 0)
        used = np.flatnonzero(values != 0)
        return Solution(
            self.columns[used], values[used], self._forest.duals(at_roots, -duals[:first]), prices
        )

    def basis(self) -> Basis:
        if not len(self.columns):
            return Basis()
        lp, first, enforced = self._lp, self._first, self._side.enforced
        tight = self._place[self._forest.root] >= 0
        tight[self._rows[lp.loose[first:]]] = False
        binding, artificial = enforced[~lp.loose[:first]], enforced[lp.basic[:first]]
        return Basis(self.columns[lp.basic[first:]], np.flatnonzero(tight), binding, artificial)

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
        kinds = (kind[new % self._layout.rows] for kind in (self._layout.equality, self._layout.is_capacity))
        self._lp.add_rows(self._totals[new] * self._zoom, *kinds)
        matrix = sparse.csc_array(
            (matrix.data, self._place[matrix.indices], matrix.indptr), (len(self._rows), len(kept))
        )
        if self._first:
            matrix = sparse.vstack([columns.weights[:, kept], matrix], format="csc")
        self._lp.add_columns(columns.costs[kept], matrix)

    def _cap_hauls(self) -> None:
        """Hold each new direct haul to well above its county's demand, which no true optimum reaches.

        Else one that eases a side constraint would do so without end, against eliminated hauls. Those would then come
        back one cycle at a time, not all in a few rounds.
        """
        layout = self._layout
        new = self._capped + np.flatnonzero(layout.is_kind(self.columns[self._capped :], "direct"))
        period, activity = np.divmod(self.columns[new], layout.activities)
        most = (1.5 * self._rhs[period * layout.rows + layout.head[activity]] + 0.01) * self._zoom
        self._lp.upper[self._first + new], self._capped = most, len(self.columns)

    def _restore(self, basis: Basis) -> None:
        slack, enforced = np.delete(self._forest.root, basis.tight), self._side.enforced
        self._lp.basic = np.append(among(enforced, basis.artificial), among(self.columns, basis.basic))
        self._lp.loose = np.append(~among(enforced, basis.binding), among(self._rows, slack))
