"""Column generation's restricted master: a few columns, and a row for each tree of the forest that they touch."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import SHORTAGE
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
        return layout.matrices.zoom if self.zoomed else 1.0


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
# HiGHS's default options are slower, and cope with more.
STURDY = Precision({"presolve": "choose"}, 1e-8, zoomed=True)


class Basis(NamedTuple):
    """A simplex basis: its basic flows, the network and side rows whose slacks are nonbasic, and its basic extras.

    `steps` are the basic columns of the steps, and `full` those at their upper bounds.

    Each side constraint has an artificial column, fixed at 0, which costs its guessed price. While that is basic the
    guess is the row's dual. So a basis that was optimal with the row relaxed is where the dual simplex can start.
    """

    basic: Ints = NONE
    tight: Ints = NONE
    binding: Ints = NONE
    artificial: Ints = NONE
    extras: Ints = NONE
    steps: Ints = NONE
    full: Ints = NONE


class Optimum(NamedTuple):
    """The columns in use with their values, every row's dual, the side rows' prices, and the extras' values."""

    columns: Ints
    values: Floats
    duals: Floats
    prices: Floats
    extras: Floats


class _Columns(NamedTuple):
    """With the eliminated hauls substituted out. `weights` are their entries in the enforced side constraints."""

    ids: Ints
    costs: Floats
    matrix: sparse.csc_array
    weights: sparse.csc_array


class RestrictedLP:
    """Of the columns that elimination makes parallel, only the cheapest and those that are `wanted` are loaded.

    The enforced side constraints come first among the rows. Their artificial columns, the extra ones and those of
    the steps come first among the columns.

    A row with steps allows only its lowest share for free. Each step has a column, by which the row can be used up to
    the next one. So the steps take no rows of their own.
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
        if side.extras:
            self._lp.add_columns(side.extras.cost, side.extras.entries[side.enforced].tocsc())
        self._first_step = len(self._lp.costs)
        self._load_steps()
        self._first_flow = len(self._lp.costs)
        offered = self._substituted(columns)
        self._load(offered, self._cheapest(offered) | among(columns, wanted))
        if len(start.basic) or len(start.extras):
            self._restore(start)

    def add(self, columns: Ints) -> bool:
        """Whether any of the columns was new to the LP."""
        columns, before = columns[~among(columns, self.columns)], len(self.columns)
        if len(columns):
            self._load(self._substituted(columns), np.ones(len(columns), dtype=bool))
        return len(self.columns) > before

    def set_rhs(self, rhs: Floats, side_limits: Floats) -> None:
        self._rhs, self._totals = rhs, self._forest.totals(rhs)
        left = side_limits[self._side.enforced] - rhs @ self._forest.side_offset
        self._lp.limits = np.append(left, self._totals[self._rows]) * self._zoom
        if len(steps := self._layout.matrices.steps):
            tons = rhs[self._stepped] * self._zoom
            self._lp.upper[self._first_step : self._first_flow] = (tons * steps.width).ravel()
            lowest = self._first + self._place[self._stepped[:, steps.is_first]]
            self._lp.limits[lowest] = (tons * steps.above)[:, steps.is_first]

    def solve(self, deadline: Deadline) -> Optimum:
        at_roots, prices, first = np.zeros(len(self._place)), self._side.prices.copy(), self._first
        if not (len(self.columns) or self._side.extras):  # every shipment keeps to its usual route
            prices[self._side.enforced] = 0
            return Optimum(self.columns, np.zeros(0), at_roots, prices, np.zeros(0))
        if first and len(self._forest.hauls):
            self._cap_hauls()
        values, duals = self._lp.solve(deadline, self._options)
        _, extras, _, values = np.split(values / self._zoom, [first, self._first_step, self._first_flow])
        at_roots[self._rows], prices[self._side.enforced] = duals[first:], np.maximum(-duals[:first], 0)
        used = np.flatnonzero(values != 0)
        duals = self._forest.duals(at_roots, -duals[:first])
        return Optimum(self.columns[used], values[used], duals, prices, np.maximum(extras, 0))

    def basis(self) -> Basis:
        if not (len(self.columns) or self._side.extras):
            return Basis()
        lp, first, enforced = self._lp, self._first, self._side.enforced
        tight = self._place[self._forest.root] >= 0
        tight[self._rows[lp.loose[first:]]] = False
        binding, artificial = enforced[~lp.loose[:first]], enforced[lp.basic[:first]]
        _, extras, steps, flows = np.split(lp.basic, [first, self._first_step, self._first_flow])
        others = map(np.flatnonzero, (extras, steps, lp.at_upper[self._first_step : self._first_flow]))
        return Basis(self.columns[flows], np.flatnonzero(tight), binding, artificial, *others)

    def _load_steps(self) -> None:
        steps, periods = self._layout.matrices.steps, self._side.periods
        self._stepped = (
            np.arange(periods)[:, None] * self._layout.rows + steps.row
        )  # by period and step: its row
        if count := self._stepped.size:
            self._add_rows(np.unique(self._stepped))
            entries = -np.ones(count), self._first + self._place[self._stepped.ravel()], np.arange(count + 1)
            matrix = sparse.csc_array(entries, (len(self._lp.limits), count))
            self._lp.add_columns(np.tile(steps.slope, periods), matrix)

    def _add_rows(self, new: Ints) -> None:
        self._place[new] = len(self._rows) + np.arange(len(new))
        self._rows = np.concatenate([self._rows, new])
        kinds = (kind[new % self._layout.rows] for kind in (self._layout.equality, self._layout.is_capacity))
        self._lp.add_rows(self._totals[new] * self._zoom, *kinds)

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
        self._add_rows(new)
        self.columns = np.concatenate([self.columns, columns.ids[kept]])
        matrix = sparse.csc_array(
            (matrix.data, self._place[matrix.indices], matrix.indptr), (len(self._rows), len(kept))
        )
        if self._first:
            matrix = sparse.vstack([columns.weights[:, kept], matrix], format="csc")
        self._lp.add_columns(columns.costs[kept], matrix)

    def _cap_hauls(self) -> None:
        """Give each new direct haul an upper bound well above its county's demand, which no true optimum reaches.

        Without it, a haul that eases a side constraint could grow without end while eliminated hauls go negative.
        Those would then be released one cycle at a time, not all in a few rounds. With extra columns, a shortage can
        do the same.
        """
        layout, columns = self._layout, self.columns[self._capped :]
        is_capped = layout.is_kind(columns, "direct")
        if self._side.extras:
            is_capped |= layout.is_kind(columns, SHORTAGE)
        new = self._capped + np.flatnonzero(is_capped)
        period, activity = layout.split(self.columns[new])
        most = (1.5 * self._rhs[period * layout.rows + layout.head[activity]] + 0.01) * self._zoom
        self._lp.upper[self._first_flow + new], self._capped = most, len(self.columns)

    def _restore(self, basis: Basis) -> None:
        slack, enforced = np.delete(self._forest.root, basis.tight), self._side.enforced
        extras, steps = (
            among(np.arange(self._first_step - self._first), basis.extras),
            np.arange(self._stepped.size),
        )
        self._lp.basic = np.concatenate(
            [
                among(enforced, basis.artificial),
                extras,
                among(steps, basis.steps),
                among(self.columns, basis.basic),
            ]
        )
        self._lp.at_upper[self._first_step + basis.full] = True
        self._lp.loose = np.append(~among(enforced, basis.binding), among(self._rows, slack))
