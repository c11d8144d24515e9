"""The plain recourse solver: a scenario's LP as it is written, in HiGHS. It takes any recourse program."""

from typing import Any

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.second_stage.scenario import Matrices, ScenarioData
from mkarns.solvers.backend import highs
from mkarns.solvers.backend.certificate import Rows, proven_bound, signed
from mkarns.solvers.backend.stopping import Deadline, TooFarApart
from mkarns.solvers.recourse.interface import DualValues, PrimalValues, Request, Solution

_FINE = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_ATTEMPTS: list[dict[str, Any]] = [
    {},
    _FINE,
    _FINE | {"presolve": "off"},
]  # each after the first starts afresh
_OF_A_ROW = 1e-13  # what rounding may leave of a row's terms


class PlainSolver:
    """Only the right-hand sides change from one plan to the next, so HiGHS goes on from its last basis."""

    def __init__(self, matrices: Matrices, data: ScenarioData) -> None:
        self._matrices, self._data = matrices, data
        self._program, self._gain = matrices.lp(data)
        self._flows = len(matrices.cost) * matrices.periods
        self._highs: Any = None

    def solve(self, request: Request) -> Solution:
        attempts = []
        for options in _ATTEMPTS:
            if options or self._highs is None:
                self._highs = highs.load(self._program, **options)
            if solution := self._attempt(request.owned, request.deadline):
                if solution.agrees:
                    return solution
                attempts.append(solution)
        if not (usable := [solution for solution in attempts if solution.is_usable]):
            raise TooFarApart("a scenario's flows failed their checks")
        return min(usable, key=lambda solution: solution.error)

    def what_if(self, request: Request, data: ScenarioData) -> Solution:
        return PlainSolver(self._matrices, data).solve(request)

    def saved_bases(self) -> dict[str | None, Any]:
        return {}

    def adopt(self, bases: dict[str | None, Any]) -> None:
        """A saved basis is the fast solver's, and of no use here."""

    def _attempt(self, owned: Floats, deadline: Deadline) -> Solution | None:
        program, gained = self._program, self._gain @ owned
        rows = Rows(program.rows, program.at_least + gained, program.at_most + gained)
        self._highs.changeRowsBounds(len(gained), np.arange(len(gained)), rows.at_least, rows.at_most)
        if highs.run(self._highs, deadline) not in (highs.Status.kOptimal, highs.Status.kModelEmpty):
            return None
        found = self._highs.getSolution()
        primal, dual = (
            self._primal(rows, np.maximum(found.col_value, 0)),
            self._dual(np.array(found.row_dual)),
        )
        return Solution.checked(self._matrices, self._data, owned, primal, dual)

    def _primal(self, rows: Rows, values: Floats) -> PrimalValues:
        """Each row is held to its own size, where HiGHS has one tolerance for all."""
        sums = rows.entries @ values
        beyond = np.maximum(rows.at_least - sums, sums - rows.at_most) - _OF_A_ROW * (
            abs(rows.entries) @ values
        )
        lightest = np.abs(self._matrices.side_weights.data).min(initial=1)
        price = max(self._matrices.repair_price / lightest, self._data.extras.penalty)
        columns = np.flatnonzero(values[: self._flows])
        extras = values[len(values) - len(self._data.extras.cost) :]
        return PrimalValues(columns, values[columns], extras, price * np.maximum(beyond, 0).sum())

    def _dual(self, multipliers: Floats) -> DualValues:
        """By weak duality the cut holds for any multipliers, so nothing rests on HiGHS having found the best."""
        program, data, dollars = self._program, self._data, self._matrices.money_unit
        rows = Rows(program.rows, program.at_least, program.at_most)
        multipliers, steps = signed(multipliers, rows), self._matrices.steps
        duals, of_steps, prices = np.split(multipliers, [data.fixed.size, self._matrices.first_side_row])
        np.maximum(
            of_steps, -np.tile(steps.extra, self._matrices.periods), out=of_steps
        )  # no step's column may gain
        upper = np.where(np.arange(len(program.cost)) < self._flows, self._matrices.most_tons, np.inf)
        constant = proven_bound(
            program.cost, program.lower, upper, rows, multipliers, data.usual_cost / dollars
        )
        duals = duals.reshape(data.fixed.T.shape).T.copy()
        np.add.at(duals, steps.row, steps.above[:, None] * of_steps.reshape(self._matrices.periods, -1).T)
        return DualValues(duals, -prices, constant * dollars, multipliers @ self._gain * dollars)
