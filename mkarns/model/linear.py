"""A linear program as arrays, which is what cvxpy compiles a problem to."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints


class Program(NamedTuple):
    """Minimise `cost @ x`, with `lower <= x <= upper` and `at_least <= rows @ x <= at_most`."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    at_least: Floats
    at_most: Floats
    integers: Ints = np.zeros(0, dtype=np.int64)


class Compiled:
    """A cvxpy problem as a `program`, with its objective divided by `unit`.

    cvxpy's own interface to a solver would keep no basis, could not be interrupted, and reports a bound without the
    objective's constant.
    """

    def __init__(self, problem: cp.Problem, unit: float = 1.0) -> None:
        self._data = data = problem.get_problem_data(cp.HIGHS)[0]
        count = len(data["c"])
        lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
        upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
        booleans = np.array(data["bool_vars_idx"], dtype=np.int64)
        lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
        integers = np.union1d(booleans, np.array(data["int_vars_idx"], dtype=np.int64))
        equal = np.arange(len(data["b"])) < data["dims"].zero  # equalities come first
        limits = np.where(equal, data["b"], -np.inf), data["b"]
        self.program = Program(data["c"] / unit, lower, upper, sparse.csr_array(data["A"]), *limits, integers)

    def columns(self, variable: cp.Variable) -> Ints:
        return columns_of(self._data, variable)

    def constraint_ids(self) -> list[int]:
        """By row: the id of its constraint. The rows that cvxpy adds, as for a maximum, have ids of their own."""
        return [rule.id for rule in self._data["param_prob"].constraints for _ in range(rule.size)]


def columns_of(data: dict[str, Any], variable: cp.Variable) -> Ints:
    """Where a variable lies among the columns of the data that cvxpy hands to a solver."""
    start = int(data["param_prob"].var_id_to_col[variable.id])
    return np.arange(start, start + variable.size)
