"""Solve a mixed-integer cvxpy problem for a plan and a proven bound."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import cvxpy as cp
import numpy as np

from mkarns.errors import NoPlanError, note
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import FirstStage
from mkarns.model.formulation import Formulation
from mkarns.model.linear import Compiled
from mkarns.model.units import power_of_two
from mkarns.solvers.backend.highs import Status, load, run, set_options
from mkarns.solvers.backend.stopping import Deadline, OutOfTime, SolverFailure
from mkarns.solvers.master.other_solvers import solve_with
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
        self._search, self._scale, self._unit, self._solver = search, scale, scale.unit, search.solver
        self._gap, self._room = search.target_gap, float(np.clip(search.target_gap, *_GAPS))
        raised, lowered = np.flatnonzero(fewest > self._first.fewest), np.flatnonzero(most < self._first.most)
        limits = [self._first.units[raised] >= fewest[raised]] if len(raised) else []
        limits += [self._first.units[lowered] <= most[lowered]] if len(lowered) else []
        self._problem = cp.Problem(problem.objective, [*problem.constraints, *limits])
        self._error, self._incumbent = 0.0, math.inf
        self._watch: Watch | None = None
        self.plan: Floats | None = None
        self.bound = self._floor = formulation.floor

    def solve(self, gap: float, deadline: Deadline, watch: Watch | None = None) -> Floats:
        """While HiGHS works, `watch` is told the bound, and at most what the best plan costs."""
        self._watch = watch
        scale, finest = self._scale, _TOLERANCES[-1]
        room = max(min(self._gap, self._room) * scale.near / _SAFETY, 2 * scale.error(0))
        first = next((tolerance for tolerance in _TOLERANCES if scale.error(tolerance) <= room), finest)
        # If no tolerance could prove the gap, take the coarsest: the finer ones are far slower to find a plan.
        if _SAFETY * scale.error(finest) > max(self._gap, self._room) * scale.near:
            first = _TOLERANCES[0]
        # A second try is for when 0.9999999 of a unit fitted a budget that a whole one does not.
        for tolerance in dict.fromkeys((first, finest)):
            self._error = scale.error(tolerance)
            # The bound will be lowered by the error, so to solve to a smaller gap than that would be wasted.
            lowered = min(self._error / scale.near, 0.01)
            try:
                solve = self._with_highs if self._solver == "HIGHS" else self._with_another
                solve(max(gap, lowered) if lowered > self._room else gap, tolerance, deadline)
            except SolverFailure:
                self.bound = self._floor
                raise
            if self.plan is not None and self._first.allows(self.plan):
                return self.plan
        raise SolverFailure(f"{self._solver} gave a plan that breaks a rule once it is rounded")

    def solve_relaxed(self, deadline: Deadline) -> Floats:
        """The optimum with fractions allowed. It proves nothing."""
        compiled = Compiled(self._problem, self._unit)
        columns = compiled.columns(self._first.variable)
        if (status := run(highs := load(compiled.program, relaxed=True), deadline)) != Status.kOptimal:
            raise SolverFailure(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
        values: Floats = np.array(highs.getSolution().col_value)
        return np.maximum(values[columns[: len(self._first.sites)]], 0)

    def _take(self, units: Any) -> None:
        self.plan = np.round(np.asarray(units)[: len(self._first.sites)]) + 0.0

    def _prove(self, bound: float) -> None:
        if math.isfinite(dollars := bound * self._unit):
            self.bound = max(self.bound, dollars - max(_SAFETY * self._error - self._room * abs(dollars), 0))

    def _with_highs(self, gap: float, tolerance: float, deadline: Deadline) -> None:
        compiled = Compiled(self._problem, self._unit)
        highs, columns = load(compiled.program), compiled.columns(self._first.variable)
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
            explain_infeasible(self._search, self._first)
        if status not in (Status.kOptimal, Status.kTimeLimit):
            raise SolverFailure(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
        self._prove(info.mip_dual_bound)
        if status == Status.kTimeLimit:
            raise OutOfTime("the time limit was reached")
        self._take(np.array(highs.getSolution().col_value)[columns])

    def _with_another(self, gap: float, tolerance: float, deadline: Deadline) -> None:
        scaled = cp.Problem(cp.Minimize(self._problem.objective.expr / self._unit), self._problem.constraints)
        found = solve_with(self._solver, scaled, self._first.variable, gap, deadline.left(), tolerance)
        if found.is_infeasible:
            explain_infeasible(self._search, self._first)
        self._prove(found.bound)
        if found.values is not None:
            self._take(found.values)
        deadline.left()
        if found.values is None:
            note(
                f"solver: {self._solver} gave no plan, as when its licence is too small; the run went on without it"
            )
            raise SolverFailure(f"{self._solver} ended without a plan")


def explain_infeasible(search: Search, first: FirstStage | None = None) -> NoReturn:
    """Optimality cuts rule no plan out. So the rules conflict, or the feasibility cuts do, or the solver is wrong."""
    first, formulation = first or search.formulation.first, search.formulation
    first.require_plan()
    _, cuts = search.oracle.cuts.split(formulation.risk.probabilities)
    if len(cuts) and not first.has_plan(*formulation.ruling_out(cuts)):
        scenarios = np.unique(cuts.scenario).tolist()
        for one in scenarios:  # name a single scenario, if one is enough
            if not first.has_plan(*formulation.ruling_out(cuts[np.flatnonzero(cuts.scenario == one)])):
                scenarios = [one]
                break
        raise NoPlanError(f"no plan that keeps the rules on purchases can meet {search.unmet(scenarios)}")
    raise SolverFailure("the solver took a feasible problem for an infeasible one")
