"""The options whose meaning the run decides: the gap, and the solvers."""

from typing import Any

import cvxpy as cp
from cvxpy.reductions.solvers.defines import MI_SOLVERS

from mkarns.errors import InputError, suggestion
from mkarns.fields.rules import Choice, Number, checked

RECOURSE = Choice(("auto", "plain", "fast"))


class UsualGap(float):
    """The gap when none was given."""


USUAL_GAP = UsualGap(1e-4)


def checked_gap(gap: Any) -> float:
    """A fraction, or text such as "0.5%"."""
    if isinstance(gap, UsualGap):
        return gap
    if isinstance(gap, str):
        try:
            if not (text := gap.strip()).endswith("%"):
                raise ValueError
            gap = float(text[:-1]) / 100
        except ValueError:
            raise InputError(
                f'gap: {gap!r} is neither a number, such as 0.01, nor a percentage, such as "1%"'
            ) from None
    if (fraction := float(checked("gap", gap, Number()))) >= 1:
        raise InputError(f"gap: {fraction:g} is 100% or more; give a fraction, such as 0.01 for 1%")
    return fraction


def tighter(gap: float, times: float) -> float:
    """A smaller gap of the same kind."""
    return type(gap)(gap / times)


def solver_name(name: object) -> str:
    """Any of cvxpy's MILP solvers that is installed."""
    if (known := str(name).upper()) not in MI_SOLVERS:
        cause = (
            "is not supported, since it solves no MILP"
            if known in cp.settings.SOLVERS
            else "is not supported"
        )
        raise InputError(
            f"solver: {name!r} {cause}{suggestion(name, set(MI_SOLVERS) & set(cp.installed_solvers()))}"
        )
    if known != "HIGHS" and known not in cp.installed_solvers():
        how = (
            "install mkarns with the extra [scip]"
            if known == "SCIP"
            else "cvxpy's documentation says how to add it"
        )
        raise InputError(f"solver: {known} is not installed; {how}")
    return known
