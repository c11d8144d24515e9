"""An LP that can grow and change its limits, with the basis at which its next solve starts."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.linear import Program
from mkarns.solvers.backend import highs
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.recourse.loops import Entries, index
from mkarns.solvers.recourse.simplex.factor import MOST_PIVOTS, Factor
from mkarns.solvers.recourse.simplex.pivots import OPTIMAL, UNFINISHED, optimise
from mkarns.solvers.recourse.simplex.tableau import Scratch, Tableau

_STATUS = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kLower", "kBasic", "kUpper")], dtype=object
)
_ROUNDS = 20  # between looks at the clock
_PATIENCE = 10  # pivots for each row. More than that are likely to be a cycle.


class LP:
    """The least of `costs @ x`, where 0 <= x <= `upper`, and `matrix @ x` meets or keeps to the `limits`.

    The basis is the `basic` columns and the slacks of the `loose` rows. Nonbasic columns are at 0 or `at_upper`.
    If that is no basis, a solve completes it.
    """

    def __init__(self) -> None:
        self.matrix = sparse.csc_array((0, 0))
        self.costs, self.upper, self.limits = np.zeros((3, 0))
        self.basic, self.at_upper, self.equality, self.loose, self._coupling = np.zeros((5, 0), dtype=bool)
        self._sizes = np.zeros(0, dtype=np.int64)

    def add_rows(self, limits: Floats, equality: Mask, coupling: Mask) -> None:
        """Empty ones, for the next columns. Without the `coupling` rows, the LP is a network."""
        self.limits, self.equality = np.append(self.limits, limits), np.append(self.equality, equality)
        self.loose = np.append(self.loose, np.ones(len(limits), dtype=bool))
        self._coupling = np.append(self._coupling, coupling)
        self._sizes = np.append(self._sizes, np.zeros(len(limits), dtype=np.int64))

    def add_columns(self, costs: Floats, matrix: sparse.csc_array, upper: float = np.inf) -> None:
        self.costs = np.append(self.costs, costs)
        self.upper = np.append(self.upper, np.full(len(costs), upper))
        no = np.zeros(len(costs), dtype=bool)
        self.basic, self.at_upper = np.append(self.basic, no), np.append(self.at_upper, no)
        self._sizes += np.bincount(matrix.indices, minlength=len(self._sizes))
        entries = np.append(self.matrix.data, matrix.data), np.append(self.matrix.indices, matrix.indices)
        start = np.append(self.matrix.indptr, matrix.indptr[1:] + self.matrix.nnz)
        self.matrix = sparse.csc_array((*entries, start), (len(self.limits), len(self.costs)))

    def solve(self, deadline: Deadline, options: dict[str, Any] | None = None) -> tuple[Floats, Floats]:
        """The columns' values and the rows' duals. With `options`, HiGHS alone solves it, with those."""
        found = self._by_own_simplex(deadline) if options is None else None
        return found or self._by_highs(deadline, options or {"presolve": "off"})

    def _by_own_simplex(self, deadline: Deadline) -> tuple[Floats, Floats] | None:
        tableau, count = self._tableau(), len(self.costs)
        scratch, costs = Scratch.of(tableau), tableau.costs.copy()
        for _ in range(1 + _PATIENCE * len(self.limits) // (_ROUNDS * MOST_PIVOTS)):
            deadline.left()
            if (status := optimise(tableau, scratch, costs, _ROUNDS)) != UNFINISHED:
                break
        if status != OPTIMAL or not np.isfinite(tableau.values.sum() + tableau.duals.sum()):
            return None
        values = np.where(tableau.direction < 0, tableau.upper, 0)
        values[tableau.factor.variable] = tableau.values
        self.basic, self.loose, self.at_upper = (
            *np.split(tableau.basic, [count]),
            tableau.direction[:count] < 0,
        )
        return values[:count], tableau.duals

    def _tableau(self) -> Tableau:
        matrix, size, none = self.matrix, len(self.limits), np.zeros(len(self.limits))
        slacks = np.arange(size, dtype=np.uint32)
        columns = Entries(
            np.append(index(matrix.indptr), index(matrix.nnz + 1 + slacks)),
            np.append(index(matrix.indices), slacks),
            np.append(matrix.data, np.ones(size)),
        )
        rows = Entries.blank(size, len(columns.row))
        rows.start[1:] = (1 + self._sizes).cumsum()
        upper = np.append(self.upper, np.where(self.equality, 0, np.inf))
        basic = np.append(self.basic, self.loose)
        # The basis is a forest without the rows that couple it, and the longest of them close most cycles.
        urgency = (np.minimum(self._sizes, 63) + 64 * self._coupling).astype(np.int8)
        return Tableau(
            columns=columns,
            rows=rows,
            split=np.empty(size, np.uint32),
            order=index(np.argsort(-urgency, kind="stable")),
            limits=self.limits,
            costs=np.append(self.costs, none),
            upper=upper,
            basic=basic,
            direction=np.append(1.0 - 2.0 * self.at_upper, 1 + none) * (~basic & (upper > 0)),
            values=np.empty(size),
            duals=np.empty(size),
            reduced=np.empty(len(basic)),
            factor=Factor.empty(size, len(columns.row)),
        )

    def _by_highs(self, deadline: Deadline, options: dict[str, Any]) -> tuple[Floats, Floats]:
        rows = self.matrix.tocsr(), np.where(self.equality, self.limits, -np.inf), self.limits
        solver = highs.load(
            Program(self.costs, np.zeros(len(self.costs)), self.upper, *rows), threads=1, **options
        )
        if self.basic.any():
            start = highspy.HighsBasis()
            start.col_status = _STATUS[np.where(self.basic, 1, 2 * self.at_upper)].tolist()
            start.row_status = _STATUS[2 - self.loose].tolist()
            start.valid, start.alien = True, bool(self.basic.sum() + self.loose.sum() != len(self.loose))
            highs.require(solver.setBasis(start), "a basis")
        if (status := highs.run(solver, deadline)) != highs.Status.kOptimal:
            raise SolverFailure(f"HiGHS ended with the status {solver.modelStatusToString(status)!r}")
        solution, basis = solver.getSolution(), solver.getBasis()
        columns, slacks = (np.array(list(map(int, part))) for part in (basis.col_status, basis.row_status))
        self.basic, self.at_upper, self.loose = columns == 1, columns == 2, slacks == 1
        return np.array(solution.col_value), np.array(solution.row_dual)
