"""The few HiGHS calls that the rest of the package shares."""

from typing import Any, NamedTuple

import cvxpy as cp
import highspy
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.custom import columns_of
from mkarns.solvers.backend.stopping import Deadline, OutOfTime, TooFarApart

Status = highspy.HighsModelStatus


def new_highs(**options: Any) -> Any:
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **options)
    return highs


def set_options(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        require(highs.setOptionValue(name, value), f"the option {name}")


def require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise TooFarApart(f"HiGHS refused {what}")


def run(highs: Any, deadline: Deadline) -> Any:
    """Solve an LP, and give its status."""
    highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left())  # its clock adds up over runs
    failed = highs.run() == highspy.HighsStatus.kError
    if highs.getModelStatus() == Status.kTimeLimit:
        raise OutOfTime("the time limit was reached")
    return Status.kSolveError if failed else highs.getModelStatus()


def add_rows(highs: Any, rows: Any, lower: Floats, upper: Floats) -> None:
    rows = sparse.csr_array(rows)
    require(
        highs.addRows(len(lower), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data), "a row"
    )


class Program(NamedTuple):
    """Minimise `cost @ x`, with `lower <= x <= upper` and `at_least <= rows @ x <= at_most`."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    at_least: Floats
    at_most: Floats
    integers: Ints

    def load(self, *, relaxed: bool = False, **options: Any) -> Any:
        highs, count, integers = new_highs(**options), len(self.cost), self.integers
        require(highs.addVars(count, self.lower, self.upper), "the variables")
        require(highs.changeColsCost(count, np.arange(count), self.cost), "the objective")
        add_rows(highs, self.rows, self.at_least, self.at_most)
        if not relaxed:
            highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
        return highs


def compile_problem(
    problem: cp.Problem, variables: list[cp.Variable], unit: float
) -> tuple[Program, list[Ints]]:
    """A problem with its objective divided by `unit`, and the columns of each of the `variables`.

    cvxpy's own interface would keep no basis, could not be interrupted, and reports a bound without the
    objective's constant.
    """
    data = problem.get_problem_data(cp.HIGHS)[0]
    count = len(data["c"])
    lower = np.full(count, -np.inf) if data["lower_bounds"] is None else data["lower_bounds"].copy()
    upper = np.full(count, np.inf) if data["upper_bounds"] is None else data["upper_bounds"].copy()
    booleans = np.array(data["bool_vars_idx"], dtype=np.int64)
    lower[booleans], upper[booleans] = np.maximum(lower[booleans], 0), np.minimum(upper[booleans], 1)
    integers = np.union1d(booleans, np.array(data["int_vars_idx"], dtype=np.int64))
    equal = np.arange(len(data["b"])) < data["dims"].zero  # equalities come first
    limits = np.where(equal, data["b"], -np.inf), data["b"]
    program = Program(data["c"] / unit, lower, upper, sparse.csr_array(data["A"]), *limits, integers)
    return program, [columns_of(data, variable) for variable in variables]
