"""The cvxpy constraints that users write: whether they can work, and what they leave free."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakValueDictionary

import cvxpy as cp
import numpy as np
from scipy import sparse

from mkarns.errors import InputError
from mkarns.model.arrays import Mask
from mkarns.model.linear import Compiled

_OURS: WeakValueDictionary[int, cp.Variable] = WeakValueDictionary()


def model_variable(*shape: int, **options: Any) -> cp.Variable:
    """A variable of one model's problems, which would mean nothing in another's constraints."""
    variable = cp.Variable(shape, **options)
    _OURS[variable.id] = variable
    return variable


def foreign_variables(rule: Any, allowed: Iterable[cp.Variable]) -> list[cp.Variable]:
    """Those that a model made, other than the `allowed` ones. Any others are the user's own."""
    ids = {variable.id for variable in allowed}
    return [variable for variable in rule.variables() if variable.id in _OURS and variable.id not in ids]


@contextmanager
def naming_bad_values(where: str) -> Iterator[None]:
    """cvxpy refuses a Parameter's NaN as it is set, in words that do not say so."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith("Parameter value must"):
            raise
        raise InputError(
            f"{where}: a cvxpy Parameter was given NaN, or another bad value ({error})"
        ) from error


def require_linear(rules: Iterable[Any], purchases: cp.Variable) -> None:
    """Each rule must be linear, in the `purchases` and in variables of the user's own."""
    for rule in rules:
        if not isinstance(rule, cp.Constraint):
            raise InputError(f"constraints must return cvxpy constraints, not {rule!r}")
        for variable in foreign_variables(rule, [purchases]):
            raise InputError(
                f"a constraint mentions {variable.name()!r}, a variable of a Model, and could have no effect here. "
                "Constraints limit purchases, through the argument of their function. To limit flows, add a Limit to "
                "the study, or give operations="
            )
        if not cp.Problem(cp.Minimize(0), [rule]).is_lp():
            raise InputError(f"this constraint is not linear: {rule}")


def require_numbers(rules: Iterable[Any], term: str | None = None) -> None:
    """A `Model` may wait for its parameters, but a run needs them now. `term` is what a message calls the rules."""
    for rule in rules:
        for parameter in rule.parameters():
            if parameter.value is None or np.isnan(_numbers(parameter)).any():
                fault = "has no value" if parameter.value is None else "is NaN"
                raise InputError(
                    f"the cvxpy Parameter {parameter.name()!r} in {term or 'a constraint'} {fault}"
                )
        if any(np.isnan(_numbers(constant)).any() for constant in rule.constants()):
            raise InputError(f"{term or 'this constraint'} holds a NaN: {rule}")
        leaves = *rule.parameters(), *rule.constants()
        if any(np.isinf(_numbers(leaf)).any() for leaf in leaves) and not _is_no_limit(rule):
            raise InputError(f"{term or 'this constraint'} holds an infinity that no plan can meet: {rule}")


def _is_no_limit(rule: Any) -> bool:
    """Infinity makes sense only as a limit that never binds."""
    with suppress(ValueError):
        program = Compiled(cp.Problem(cp.Minimize(0), [rule])).program
        is_inequality = (program.at_least == -np.inf) & (program.at_most > -np.inf)
        return bool(np.isfinite(program.rows.data).all() and is_inequality.all())
    return False


def free_directions(rules: list[Any], purchases: cp.Variable) -> tuple[Mask, Mask]:
    """By site: whether more units can break none of the rules, and whether fewer can break none."""
    if not rules:
        return np.ones(purchases.size, dtype=bool), np.ones(purchases.size, dtype=bool)
    compiled = Compiled(cp.Problem(cp.Minimize(cp.sum(purchases)), rules))
    entries = compiled.program.rows[:, compiled.columns(purchases)].toarray()
    held = (entries[np.isfinite(compiled.program.at_least)] != 0).any(axis=0)  # by an equality
    return ~held & (entries <= 0).all(axis=0), ~held & (entries >= 0).all(axis=0)


def _numbers(leaf: Any) -> Any:
    return leaf.value.data if sparse.issparse(leaf.value) else leaf.value
