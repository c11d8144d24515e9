"""One scenario's subproblem, which gives an optimality or a feasibility cut, and those that a process keeps."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from attrs import evolve

from mkarns.model.arrays import Floats
from mkarns.model.curves import Curve
from mkarns.model.second_stage.scenario import Matrices, Primal, ScenarioData
from mkarns.model.second_stage.steps import Steps
from mkarns.model.units import TYPICAL_RATE
from mkarns.solvers.backend.stopping import SolverFailure, TooFarApart
from mkarns.solvers.recourse.interface import Request, Solution, Solver
from mkarns.solvers.recourse.paths.solver import FastSolvers
from mkarns.solvers.recourse.plain import PlainSolver

T = TypeVar("T")
Task = Callable[["Subproblem"], T]

_MET = (
    1e-9  # the rows that may fail are met, if they are overstepped by no more than this share of their terms
)
_PENALTY_STEP, _MOST_STEPS = 1024, 3
_FEW_FLOWS = 60_000  # in one scenario


class Answer(NamedTuple):
    """The operating cost and its cut, in dollars: a constant, and a slope for a unit at each site.

    If no flows are feasible the cost is infinite, the cut is a feasibility cut, and `unmet` names the rows to blame.
    """

    cost: float
    constant: float
    slopes: Floats
    unmet: tuple[str, ...] = ()
    curve: Curve | None = None


class Subproblem:
    """A solver needs an LP that is always feasible. So each row that may fail gets an elastic column, at a penalty.

    If the optimum uses none of them, it is the true one. If it does, a phase one shows whether it had to.
    """

    def __init__(self, owner: "Subproblems", data: ScenarioData) -> None:
        self._owner, self._given, self.matrices = owner, data, owner.matrices
        self._use(data.extras.penalty)
        self.remembered: dict[bytes, Primal] = {}
        self._last_tolerance: float | None = None  # of the last solve, if its plan was ruled out
        self.lock = threading.Lock()

    def answer(self, request: Request) -> tuple[Answer, Primal | None]:
        """With nothing bought the flows come too, since a result's ledger needs them.

        Plans that are ruled out tend to come in runs. So after one, phase one is tried first.
        """
        if self._last_tolerance and (ruled_out := self._feasibility_cut(request, self._last_tolerance)):
            return ruled_out, None
        answer = self.solve(request)
        return answer, None if request.owned.any() else self.remembered[request.owned.tobytes()]

    def flows(self, request: Request) -> Primal:
        """If none are feasible, they are those that come nearest for their cost."""
        if request.owned.tobytes() not in self.remembered:
            self.solve(request)
        return self.remembered[request.owned.tobytes()]

    def solve(self, request: Request) -> Answer:
        for _ in range(_MOST_STEPS + 1):
            solution = self._solver.solve(request)
            overstep, tolerance = self._overstep(solution, request.owned)
            if overstep <= 2 * tolerance:
                answer, self._last_tolerance = (
                    Answer(solution.cost, solution.dual.constant, solution.dual.slopes, (), solution.curve),
                    None,
                )
            elif (ruled_out := self._feasibility_cut(request, tolerance)) is not None:
                answer, self._last_tolerance = ruled_out, tolerance
            else:  # it was only cheaper to pay the penalty
                self._use(self.data.extras.penalty * _PENALTY_STEP)
                continue
            kept = None if request.keep is None else request.keep.tobytes()
            self.remembered = {plan: flows for plan, flows in self.remembered.items() if plan == kept}
            self.remembered[request.owned.tobytes()] = self.in_tons(solution)
            return answer
        raise TooFarApart("a scenario's requirements can be met, but only at a price beyond floating point")

    def what_if(self, request: Request, **limits: Any) -> Solution:
        """With some fields of its `data` raised. It follows a solve of the request."""
        return self._solver.what_if(request, evolve(self.data, **limits))

    def saved_bases(self) -> dict[str | None, Any]:
        return self._solver.saved_bases()

    def adopt(self, bases: dict[str | None, Any]) -> None:
        self._solver.adopt(bases)

    def in_tons(self, solution: Solution) -> Primal:
        matrices, (columns, values, extras, _) = self.matrices, solution.primal
        period, activity = np.divmod(columns, max(len(matrices.cost), 1))
        return Primal(
            period,
            activity,
            values * matrices.ton_unit,
            self.data.extras.charges(extras, matrices.money_unit),
            matrices.delays(self.data, solution.owned, columns, values) * matrices.money_unit,
        )

    def _use(self, penalty: float) -> None:
        self.data = given = self._given
        if given.extras.may_fail.any():
            self.data = evolve(given, extras=evolve(given.extras, penalty=penalty).elastic())
        self._solver = self._owner.solver(self.data)

    def _overstep(self, solution: Solution, owned: Floats) -> tuple[float, float]:
        """What the elastic columns carry, and how much of that may be rounding."""
        extras, values = self.data.extras, solution.primal.extras
        if not extras.may_fail.any():
            return 0.0, 0.0
        terms = abs(extras.entries) @ values + np.abs(self.data.side_limits_at(owned))
        elastic = values[len(extras.labels) :]
        return float(elastic.sum()), _MET * (1 + float(terms[extras.may_fail][elastic > 0].sum()))

    @cached_property
    def _phase_one(self) -> Solver:
        """Nothing costs anything but the elastic columns."""
        data = self._given
        extras = evolve(data.extras, cost=0 * data.extras.cost, penalty=TYPICAL_RATE).elastic()
        size = TYPICAL_RATE * self.matrices.most_tons * self.matrices.money_unit
        free = evolve(
            data, extras=extras, usual_cost=0, cost=0 * self.matrices.cost[:, None], least_size=size
        )
        solver = self._owner.without_steps.solver(free)
        solver.adopt(
            self._solver.saved_bases()
        )  # flows that pay the penalty already come about as near as any
        return solver

    def _feasibility_cut(self, request: Request, tolerance: float) -> Answer | None:
        """Phase one's optimality cut is at most 0 under any plan that has feasible flows. None if this one has."""
        _, prices, constant, slopes, _ = self._phase_one.solve(evolve(request, buyable=None)).dual
        if constant + slopes @ request.owned <= tolerance * TYPICAL_RATE * self.matrices.money_unit:
            return None
        names = (name for name, price in zip(self.data.extras.names, prices, strict=True) if price > _MET)
        largest = np.abs(slopes).max(initial=abs(constant))
        return Answer(np.inf, constant / largest, slopes / largest, tuple(dict.fromkeys(filter(None, names))))


def in_its_stage(
    work: Callable[[Subproblem, Request], T], requests: Sequence[Request], subproblem: Subproblem
) -> T:
    """Each stage has a request of its own, since a plan owns other units in each."""
    return work(subproblem, requests[subproblem.data.stage])


class Subproblems:
    """Those of one process, by scenario. `method` is a strategy's option `recourse`."""

    def __init__(self, matrices: Matrices, method: str = "auto") -> None:
        self.matrices, self._method = matrices, method
        self._fast = FastSolvers(matrices) if method != "plain" and FastSolvers.apply_to(matrices) else None
        self.by_scenario: dict[int, Subproblem] = {}

    @property
    def are_small(self) -> bool:
        """Whether a solve is mostly Python, so that threads would only wait on each other for the GIL."""
        return self._fast is not None and len(self.matrices.cost) * self.matrices.periods < _FEW_FLOWS

    @cached_property
    def without_steps(self) -> "Subproblems":
        """For a phase one, in which the use of capacity costs nothing."""
        return (
            Subproblems(evolve(self.matrices, steps=Steps()), self._method)
            if len(self.matrices.steps)
            else self
        )

    def solver(self, data: ScenarioData) -> Solver:
        if self._fast is None:
            return PlainSolver(self.matrices, data)
        # Without extra columns, the fast solver's last resort is already HiGHS on the same LP.
        may_fall_back = self._method == "auto" and data.extras.may_fail.any()
        return (
            _FastOrPlain(self._fast.of(data), self.matrices, data) if may_fall_back else self._fast.of(data)
        )

    def run(self, scenario: int, data: ScenarioData | None, task: Task[T]) -> T:
        """`data` is needed only the first time that a scenario comes here."""
        if data is not None and scenario not in self.by_scenario:
            self.by_scenario.setdefault(scenario, Subproblem(self, data))
        with self.by_scenario[scenario].lock:
            return task(self.by_scenario[scenario])


class _FastOrPlain:
    """The plain solver takes over for good, if the fast one's answer ever fails its checks."""

    def __init__(self, fast: Solver, matrices: Matrices, data: ScenarioData) -> None:
        self._solver, self._matrices, self._data = fast, matrices, data

    def solve(self, request: Request) -> Solution:
        try:
            return self._solver.solve(request)
        except SolverFailure:
            self._solver = PlainSolver(self._matrices, self._data)
            return self._solver.solve(request)

    def what_if(self, request: Request, data: ScenarioData) -> Solution:
        return self._solver.what_if(request, data)

    def saved_bases(self) -> dict[str | None, Any]:
        return self._solver.saved_bases()

    def adopt(self, bases: dict[str | None, Any]) -> None:
        self._solver.adopt(bases)
