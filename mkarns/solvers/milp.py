"""Solve a mixed-integer cvxpy problem for a plan and a proven bound."""

import math
import threading
from collections.abc import Callable
from typing import Any, NoReturn

import cvxpy as cp
import numpy as np

from mkarns.errors import InputError, NoPlanError, suggestion
from mkarns.model.formulation import Formulation
from mkarns.model.operations import Floats
from mkarns.model.purchases import FirstStage
from mkarns.solvers.highs import Status, columns_of, load_problem, set_options
from mkarns.solvers.stopping import Deadline, OutOfTime, SolverFailure

_SECONDS_TO_STOP = 3
# Rounding finds plans easily here, and these heuristics would take most of the time.
_NO_SUBMIPS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}


class Milp:
    """After `solve`, and also if it raises, `plan` and `bound` hold the best that were found."""

    def __init__(self, formulation: Formulation, problem: cp.Problem, unit: float, solver: str) -> None:
        self._first, self._problem, self._unit, self._solver = formulation.first, problem, unit, solver
        self.plan: Floats | None = None
        self.bound = 0.0

    def solve(self, gap: float, deadline: Deadline) -> Floats:
        # 0.9999999 of a unit may fit a budget that a whole one does not, or hold a very tight gap open.
        for tolerance in (1e-6, 1e-9) if gap > 1e-8 else (1e-9,):
            _SOLVERS[self._solver](self, gap, tolerance, deadline)
            if self.plan is not None and self._first.allows(self.plan):
                return self.plan
        raise SolverFailure(f"{self._solver} gave a plan that breaks a rule once it is rounded")

    def _take(self, units: Any) -> None:
        self.plan = np.round(np.asarray(units)[: len(self._first.sites)]) + 0.0

    def _prove(self, bound: float) -> None:
        if math.isfinite(bound):
            self.bound = max(self.bound, bound * self._unit)

    def _with_highs(self, gap: float, tolerance: float, deadline: Deadline) -> None:
        highs, _, (columns,) = load_problem(self._problem, [self._first.variable], self._unit)
        set_options(highs, mip_rel_gap=gap, mip_abs_gap=0.0, mip_feasibility_tolerance=tolerance)
        set_options(highs, time_limit=deadline.left(), **_NO_SUBMIPS)
        stop, done = threading.Event(), threading.Event()

        def check_in(event: Any) -> None:
            self._prove(event.data_out.mip_dual_bound)
            event.interrupt(stop.is_set())

        def work() -> None:
            try:
                highs.run()
            finally:
                done.set()

        highs.cbMipInterrupt += check_in
        highs.cbMipImprovingSolution += lambda event: self._take(event.data_out.mip_solution[columns])
        # HiGHS works in a thread, so that this one hears Ctrl-C. It does not check in during presolve or a long
        # LP, and is then left to stop by itself. Python waits for that at exit; a daemon thread would abort there.
        threading.Thread(target=work, name="mkarns-milp").start()
        try:
            while not done.wait(0.1):
                if deadline.overdue(_SECONDS_TO_STOP):
                    raise OutOfTime("the time limit was reached")
        finally:
            stop.set()
            done.wait(0 if deadline.overdue(_SECONDS_TO_STOP) else _SECONDS_TO_STOP)
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == Status.kInfeasible:
            explain_infeasible(self._first)
        if status not in (Status.kOptimal, Status.kTimeLimit):
            raise SolverFailure(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
        self._prove(info.mip_dual_bound)
        if status == Status.kTimeLimit:
            raise OutOfTime("the time limit was reached")
        self._take(np.array(highs.getSolution().col_value)[columns])

    def _with_scip(self, gap: float, tolerance: float, deadline: Deadline) -> None:
        scaled = cp.Problem(cp.Minimize(self._problem.objective.expr / self._unit), self._problem.constraints)
        data, chain, _ = scaled.get_problem_data(cp.SCIP)
        limits = {"limits/gap": gap, "limits/time": min(deadline.left(), 1e20), "numerics/feastol": tolerance}
        solution = chain.solve_via_data(scaled, data, solver_opts={"scip_params": limits})
        scip = solution["model"]
        if scip.getStatus() == "infeasible":
            explain_infeasible(self._first)
        if scip.getStatus() not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
            raise SolverFailure(f"SCIP ended with the status {scip.getStatus()!r}")
        self._prove(scip.getDualbound())
        if scip.getNSols():
            self._take(solution["primal"][columns_of(data, self._first.variable)])
        if scip.getStatus() == "timelimit":
            raise OutOfTime("the time limit was reached")
        if scip.getStatus() == "userinterrupt":
            raise KeyboardInterrupt


def explain_infeasible(first: FirstStage) -> NoReturn:
    """Explain an infeasible problem. Cuts and flows always fit, so the rules conflict or the solver is wrong."""
    rules = cp.Problem(cp.Minimize(0), first.rules())
    rules.solve(solver=cp.HIGHS)
    if rules.status == cp.OPTIMAL:
        raise SolverFailure("the solver took a feasible problem for an infeasible one")
    raise NoPlanError(
        "no plan keeps to the budget, the forced purchases, the ratios and the constraints together"
    )


_SOLVERS: dict[str, Callable[[Milp, float, float, Deadline], None]] = {
    "HIGHS": Milp._with_highs,
    "SCIP": Milp._with_scip,
}


def solver_name(name: object) -> str:
    """Only a solver whose proven bound can be read will do for a strategy."""
    if (known := str(name).upper()) not in _SOLVERS:
        raise InputError(f"solver: {name!r} is not supported{suggestion(name, _SOLVERS)}")
    if known != "HIGHS" and known not in cp.installed_solvers():
        raise InputError(f"solver: {known} is not installed; install mkarns with the extra [{known.lower()}]")
    return known
