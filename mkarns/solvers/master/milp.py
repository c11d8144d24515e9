"""Solve a mixed-integer cvxpy problem for a plan and a proven bound."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import cvxpy as cp
import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.custom import columns_of
from mkarns.model.formulation import Formulation
from mkarns.model.purchases import FirstStage
from mkarns.model.units import power_of_two
from mkarns.solvers.backend.highs import Status, compile_problem, run, set_options
from mkarns.solvers.backend.stopping import Deadline, OutOfTime, SolverFailure
from mkarns.solvers.search.search import Search

_OBJECTIVE = 1e6  # its size, as the solver sees it
_REDUCED_COST = 1e-6  # the solvers' tolerance is 1e-7
_TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)  # for rows and whole numbers
_SAFETY = 10
_GAPS = (1e-7, 1e-6)  # the tolerances must be small beside the gap, taken to be within these
_SECONDS_TO_STOP = 3
# Rounding finds plans easily here, and these heuristics would take most of the time.
_NO_SUBMIPS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
}

Watch = Callable[[float, float], None]


class Scale(NamedTuple):
    """`near` is the objective's size, and `stake` the most dollars that hang on one unit of a row or a variable.

    `reach` is how far all the variables together can move, each in its own unit.
    """

    near: float
    stake: float
    reach: float

    @property
    def unit(self) -> float:
        """The dollars that the solver counts as 1."""
        return power_of_two(self.near / _OBJECTIVE)

    def error(self, tolerance: float) -> float:
        """In dollars: how far a solver's tolerances can lift its bound.

        It may take a small reduced cost for 0 over a variable's whole range, and it holds a row or a whole number
        only to `tolerance`. The rows' money is in thousandths of `near`.
        """
        return self.unit * _REDUCED_COST * self.reach + tolerance * max(self.stake, self.near / 1000)


class Milp:
    """After `solve`, and also if it raises, `plan` and `bound` hold the best that were found.

    The bound is the solver's own only while its tolerances are small beside the search's gap. Beyond that it is
    lowered, by ten times what they could do.
    """

    def __init__(self, search: Search, formulation: Formulation, problem: cp.Problem, scale: Scale) -> None:
        self._first, (fewest, most) = formulation.first, formulation.span
        self._scale, self._unit, self._solver = scale, scale.unit, search.solver
        self._gap, self._room = search.target_gap, float(np.clip(search.target_gap, *_GAPS))
        raised, lowered = np.flatnonzero(fewest > self._first.fewest), np.flatnonzero(most < self._first.most)
        limits = [self._first.units[raised] >= fewest[raised]] if len(raised) else []
        limits += [self._first.units[lowered] <= most[lowered]] if len(lowered) else []
        self._problem = cp.Problem(problem.objective, [*problem.constraints, *limits])
        self._error, self._incumbent = 0.0, math.inf
        self._watch: Watch | None = None
        self.plan: Floats | None = None
        self.bound = 0.0

    def solve(self, gap: float, deadline: Deadline, watch: Watch | None = None) -> Floats:
        """While HiGHS works, `watch` is told the bound, and at most what the best plan costs."""
        self._watch = watch
        scale, finest = self._scale, _TOLERANCES[-1]
        room = max(min(self._gap, self._room) * scale.near / _SAFETY, 2 * scale.error(0))
        first = next((tolerance for tolerance in _TOLERANCES if scale.error(tolerance) <= room), finest)
        if _SAFETY * scale.error(finest) > max(self._gap, self._room) * scale.near:
            first = _TOLERANCES[
                0
            ]  # none could prove the gap, and the finer ones are far slower to find a plan
        # 0.9999999 of a unit may fit a budget that a whole one does not.
        for tolerance in dict.fromkeys((first, finest)):
            self._error = scale.error(tolerance)
            blur = min(
                self._error / scale.near, 0.01
            )  # where that lowers the bound, a closer look would be wasted
            try:
                _SOLVERS[self._solver](
                    self, max(gap, blur) if blur > self._room else gap, tolerance, deadline
                )
            except SolverFailure:
                self.bound = 0.0
                raise
            if self.plan is not None and self._first.allows(self.plan):
                return self.plan
        raise SolverFailure(f"{self._solver} gave a plan that breaks a rule once it is rounded")

    def solve_relaxed(self, deadline: Deadline) -> Floats:
        """The optimum with fractions allowed. It proves nothing."""
        program, (columns,) = compile_problem(self._problem, [self._first.variable], self._unit)
        if (status := run(highs := program.load(relaxed=True), deadline)) != Status.kOptimal:
            raise SolverFailure(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
        values: Floats = np.array(highs.getSolution().col_value)
        return np.maximum(values[columns[: len(self._first.sites)]], 0)

    def _take(self, units: Any) -> None:
        self.plan = np.round(np.asarray(units)[: len(self._first.sites)]) + 0.0

    def _prove(self, bound: float) -> None:
        if math.isfinite(dollars := bound * self._unit):
            self.bound = max(self.bound, dollars - max(_SAFETY * self._error - self._room * dollars, 0))

    def _with_highs(self, gap: float, tolerance: float, deadline: Deadline) -> None:
        program, (columns,) = compile_problem(self._problem, [self._first.variable], self._unit)
        highs = program.load()
        set_options(highs, mip_rel_gap=gap, mip_abs_gap=0.0, mip_feasibility_tolerance=tolerance)
        set_options(highs, time_limit=deadline.left(), **_NO_SUBMIPS)
        if tolerance < _TOLERANCES[0]:  # where numbers are this far apart, presolve has cut off the optimum
            set_options(highs, presolve="off")
        stop, done = threading.Event(), threading.Event()

        def check_in(event: Any) -> None:
            self._prove(event.data_out.mip_dual_bound)
            event.interrupt(stop.is_set())

        def improve(event: Any) -> None:
            self._take(event.data_out.mip_solution[columns])
            self._incumbent = event.data_out.objective_function_value * self._unit

        def work() -> None:
            try:
                highs.run()
            finally:
                done.set()

        highs.cbMipInterrupt += check_in
        highs.cbMipImprovingSolution += improve
        # HiGHS works in a thread, so that this one hears Ctrl-C. It does not check in during presolve or a long
        # LP, and is then left to stop by itself. Python waits for that at exit; a daemon thread would abort there.
        threading.Thread(target=work, name="mkarns-milp").start()
        try:
            while not done.wait(0.1):
                if deadline.overdue(_SECONDS_TO_STOP):
                    raise OutOfTime("the time limit was reached")
                if self._watch is not None:
                    self._watch(self.bound, self._incumbent + _SAFETY * self._error)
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
    first.require_plan()
    raise SolverFailure("the solver took a feasible problem for an infeasible one")


_SOLVERS: dict[str, Callable[[Milp, float, float, Deadline], None]] = {
    "HIGHS": Milp._with_highs,
    "SCIP": Milp._with_scip,
}
