"""The constraints that users write: whether they can work, and what they leave free."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakValueDictionary

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mkarns.errors import InputError

_OURS: WeakValueDictionary[int, cp.Variable] = WeakValueDictionary()


def model_variable(*shape: int, **options: Any) -> cp.Variable:
    """A variable of one model's problems, which would mean nothing in another's constraints."""
    variable = cp.Variable(shape, **options)
    _OURS[variable.id] = variable
    return variable


@contextmanager
def naming_bad_values() -> Iterator[None]:
    """cvxpy refuses a Parameter's NaN as it is set, in words that do not say so."""
    try:
        yield
    except ValueError as error:
        if not str(error).startswith("Parameter value must"):
            raise
        raise InputError(
            f"constraints: a cvxpy Parameter was given NaN, or another bad value ({error})"
        ) from error


def require_linear(rules: Iterable[Any], purchases: cp.Variable) -> None:
    """Each rule must be linear, in the `purchases` and in variables of the user's own."""
    for rule in rules:
        if not isinstance(rule, cp.Constraint):
            raise InputError(f"constraints must return cvxpy constraints, not {rule!r}")
        for variable in rule.variables():
            if variable.id in _OURS and variable is not purchases:
                raise InputError(
                    f"a constraint mentions {variable.name()!r}, a variable of a Model, and could have no effect "
                    "here. Constraints limit purchases, through the argument of their function. To limit flows, "
                    "add a Limit to the study, or add the constraint to that Model's extensive_form() and solve that"
                )
        if not cp.Problem(cp.Minimize(0), [rule]).is_lp():
            raise InputError(f"this constraint is not linear: {rule}")


def require_numbers(rules: Iterable[Any]) -> None:
    """A `Model` may wait for its parameters, but a run needs them now."""
    for rule in rules:
        for parameter in rule.parameters():
            if parameter.value is None:
                raise InputError(f"the cvxpy Parameter {parameter.name()!r} in a constraint has no value")
            if np.isnan(_numbers(parameter)).any():
                raise InputError(f"the cvxpy Parameter {parameter.name()!r} in a constraint is NaN")
        if any(np.isnan(_numbers(constant)).any() for constant in rule.constants()):
            raise InputError(f"this constraint holds a NaN: {rule}")
        if any(np.isinf(_numbers(leaf)).any() for leaf in (*rule.parameters(), *rule.constants())):
            _require_no_limit(rule)


def _require_no_limit(rule: Any) -> None:
    """Infinity makes sense only as a limit that never binds."""
    with suppress(ValueError):
        data = cp.Problem(cp.Minimize(0), [rule]).get_problem_data(cp.HIGHS)[0]
        if np.isfinite(data["A"].data).all() and (data["b"] > -np.inf).all() and not data["dims"].zero:
            return
    raise InputError(f"this constraint holds an infinity that no plan can meet: {rule}")


def free_directions(rules: list[Any], purchases: cp.Variable) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """By site: whether more units can break none of the rules, and whether fewer can break none."""
    if not rules:
        return np.ones(purchases.size, dtype=bool), np.ones(purchases.size, dtype=bool)
    data = cp.Problem(cp.Minimize(cp.sum(purchases)), rules).get_problem_data(cp.HIGHS)[0]
    entries = sparse.csc_array(data["A"])[:, columns_of(data, purchases)].toarray()
    equal = np.arange(len(entries))[:, None] < data["dims"].zero  # the other rows are <=
    held = (equal & (entries != 0)).any(axis=0)
    return ~held & (entries <= 0).all(axis=0), ~held & (entries >= 0).all(axis=0)


def columns_of(data: dict[str, Any], variable: cp.Variable) -> NDArray[np.int64]:
    """Where a variable lies among the columns of a compiled problem."""
    start = int(data["param_prob"].var_id_to_col[variable.id])
    return np.arange(start, start + variable.size)


def _numbers(leaf: Any) -> Any:
    return leaf.value.data if sparse.issparse(leaf.value) else leaf.value
