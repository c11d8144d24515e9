"""The options whose meaning the run decides: the gap when none is given, and the solver."""

import cvxpy as cp

from mkarns.errors import InputError, suggestion

SOLVERS = ("HIGHS", "SCIP")


class UsualGap(float):
    """The gap when none was given."""


USUAL_GAP = UsualGap(1e-4)


def tighter(gap: float, times: float) -> float:
    """A smaller gap of the same kind."""
    return type(gap)(gap / times)


def solver_name(name: object) -> str:
    """Only a solver whose proven bound can be read will do for a strategy."""
    if (known := str(name).upper()) not in SOLVERS:
        raise InputError(f"solver: {name!r} is not supported{suggestion(name, SOLVERS)}")
    if known != "HIGHS" and known not in cp.installed_solvers():
        raise InputError(f"solver: {known} is not installed; install mkarns with the extra [{known.lower()}]")
    return known
