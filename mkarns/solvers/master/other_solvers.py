"""MILP solvers other than HiGHS, reached through cvxpy."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp

from mkarns.errors import SolveError
from mkarns.model.arrays import Floats
from mkarns.model.linear import columns_of

_NO_TIME_LIMIT = 1e20


class Found(NamedTuple):
    """`values` are None if no solution was found, and the `bound` is minus infinity if none can be read."""

    values: Floats | None
    bound: float
    is_infeasible: bool


class Known(NamedTuple):
    """How to give a solver a gap, the seconds and a tolerance, and how to read its dual bound from its own model.

    A bound is read only where the tolerance can be set, since it is lowered by what that could hide.
    """

    package: str
    options: Callable[[float, float, float], dict[str, Any]]
    bound: Callable[[Any], float] | None = None


KNOWN = {
    "SCIP": Known(
        "pyscipopt",
        lambda gap, seconds, tolerance: {
            "scip_params": {"limits/gap": gap, "limits/time": seconds, "numerics/feastol": tolerance}
        },
        lambda model: model.getDualbound(),
    ),
    "GUROBI": Known(
        "gurobipy",
        lambda gap, seconds, tolerance: (
            {"MIPGap": gap, "MIPGapAbs": 0, "TimeLimit": seconds, "OptimalityTol": 1e-7}
            | dict.fromkeys(("FeasibilityTol", "IntFeasTol"), tolerance)
        ),
        lambda model: model.ObjBound,
    ),
    "SCIPY": Known(
        "scipy", lambda gap, seconds, _: {"scipy_options": {"mip_rel_gap": gap, "time_limit": seconds}}
    ),
}


def solve_with(
    solver: str, problem: cp.Problem, variable: cp.Variable, gap: float, seconds: float, tolerance: float
) -> Found:
    """A solver that is not `KNOWN` runs with its own defaults. The problem's objective must have no constant."""
    known = KNOWN.get(solver)
    options = known.options(gap, min(seconds, _NO_TIME_LIMIT), tolerance) if known else {}
    try:
        data, chain, inverse = problem.get_problem_data(solver)
        raw = chain.solve_via_data(problem, data, solver_opts=options)
    except Exception as error:  # such as a licence that is missing, or too small for the problem
        raise SolveError(f"solver: {solver} could not be run ({error})") from error
    if solver == "SCIP":
        return _from_scip(raw, columns_of(data, variable))
    solution, bound = chain.invert(raw, inverse), -math.inf
    if known and known.bound and solution.status in (*cp.settings.SOLUTION_PRESENT,):
        bound = known.bound(raw["model"])
    is_infeasible = solution.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED)
    return Found((solution.primal_vars or {}).get(variable.id), bound, is_infeasible)


def _from_scip(raw: dict[str, Any], columns: Any) -> Found:
    """cvxpy would drop what SCIP had found when it reached a limit. SCIP also catches Ctrl-C itself."""
    scip = raw["model"]
    if (status := scip.getStatus()) == "userinterrupt":
        raise KeyboardInterrupt
    bound = scip.getDualbound() if status in ("optimal", "gaplimit", "timelimit") else -math.inf
    return Found(raw["primal"][columns] if scip.getNSols() else None, bound, status == "infeasible")
