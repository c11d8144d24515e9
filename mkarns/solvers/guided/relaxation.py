"""The master problem without integrality, kept hot in HiGHS."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.cuts import Cuts
from mkarns.model.operations import Floats, Ints
from mkarns.solvers.highs import Status, add_rows, load_problem, require, run, set_options
from mkarns.solvers.search import Search
from mkarns.solvers.stopping import SolverFailure

Group = tuple[int, ...]
Box = Mapping[Group, tuple[float, float]]

_VIOLATED = 1e-8
_IDLE_SOLVES = 30


class Vertex(NamedTuple):
    """An optimum of the relaxation. No plan in its box costs less than `bound`."""

    bound: float
    values: Floats
    point: Floats


class Relaxation:
    """Solves within a box: limits on the sums of groups of columns.

    Cuts are dense, so the LP holds only those that were binding of late. The others are checked after each
    solve, and come back when they are violated. `near` is a cost near the optimum, to scale money by.
    """

    def __init__(self, search: Search, near: float) -> None:
        self._search, first = search, search.formulation.first
        master = search.formulation.master(Cuts.none(len(first.sites)), near)
        self._unit = master.money_unit
        loaded = load_problem(master.problem, [first.variable, master.estimates], self._unit, relaxed=True)
        self._highs, self.integers, (units, self._estimates) = loaded
        self.units = units[: len(first.sites)]
        set_options(
            self._highs, presolve="off", primal_feasibility_tolerance=1e-8, dual_feasibility_tolerance=1e-8
        )
        self._fixed_rows, self._width = self._highs.getNumRow(), self._highs.getNumCol()
        self._rows: list[Group | int] = []  # what each further row holds: a group, or a cut's number
        self._last_used: dict[Group | int, int] = {}
        self._box: Box = {}
        self.solves = 0

    def solve(self, box: Box) -> Vertex | None:
        """The optimum within the box, or None if the box holds no point."""
        self.solves += 1
        if self.solves % _IDLE_SOLVES == 0:
            self._drop_idle_rows()
        self._set_box(box)
        while True:
            status = run(self._highs, self._search.deadline)
            if status not in (Status.kOptimal, Status.kInfeasible):
                self._highs.clearSolver()
                status = run(self._highs, self._search.deadline)
            if status == Status.kInfeasible:
                return None
            if status != Status.kOptimal:
                raise SolverFailure(f"HiGHS ended a master with {self._highs.modelStatusToString(status)!r}")
            solution = self._highs.getSolution()
            values = np.array(solution.col_value)
            if not self._add_violated_cuts(values):
                break
        for row in np.flatnonzero(solution.row_dual[self._fixed_rows :]):
            self._last_used[self._rows[row]] = self.solves
        return Vertex(self._highs.getObjectiveValue() * self._unit, values, np.maximum(values[self.units], 0))

    def _add_violated_cuts(self, values: Floats) -> bool:
        """Add each scenario's most violated cut."""
        cuts, bought = self._search.oracle.cuts, np.flatnonzero(values[self.units])
        heights = cuts.constant + cuts.slopes[:, bought] @ values[self.units[bought]]
        violation = heights / self._unit - values[self._estimates[cuts.scenario]]
        candidates = np.flatnonzero(violation > _VIOLATED)
        worst = {
            cuts.scenario[cut]: int(cut)
            for cut in candidates[np.argsort(violation[candidates])]
            if cut not in self._last_used and self._search.formulation.risk.probabilities[cuts.scenario[cut]]
        }
        if not (new := list(worst.values())):
            return False
        rows = np.zeros((len(new), self._width))
        rows[:, self.units] = -cuts.slopes[new] / self._unit
        rows[np.arange(len(new)), self._estimates[cuts.scenario[new]]] = 1
        # A huge penalty makes huge cuts, which HiGHS cannot hold to an absolute tolerance.
        sizes = np.clip(np.abs(rows).max(axis=1) / 1e4, 1, 1e7)
        rows /= sizes[:, None]
        # HiGHS drops tiny entries, which would overstate the cut. Rounding them up understates it.
        rows[(rows > 0) & (rows < 2e-9)] = 2e-9
        self._append(list(new), rows, cuts.constant[new] / self._unit / sizes)
        return True

    def _set_box(self, box: Box) -> None:
        for group in box.keys() - self._last_used.keys():
            row = np.zeros((1, self._width))
            row[0, list(group)] = 1
            self._append([group], row, np.array([-np.inf]))
        for group in sorted(box.keys() | self._box.keys()):
            self._last_used[group] = self.solves
            if box.get(group) != self._box.get(group):
                limits = box.get(group, (-np.inf, np.inf))
                require(
                    self._highs.changeRowBounds(self._fixed_rows + self._rows.index(group), *limits),
                    "a limit",
                )
        self._box = box

    def _append(self, names: list[Group | int], rows: Floats, lower: Floats) -> None:
        add_rows(self._highs, sparse.csr_array(rows), lower, np.full(len(names), np.inf))
        self._rows += names
        self._last_used |= dict.fromkeys(names, self.solves)

    def _drop_idle_rows(self) -> None:
        idle: Ints = np.flatnonzero(
            [self.solves - self._last_used[name] > _IDLE_SOLVES for name in self._rows]
        )
        require(self._highs.deleteRows(len(idle), self._fixed_rows + idle), "to drop a row")
        for row in reversed(idle):
            del self._last_used[self._rows.pop(row)]
