"""The few HiGHS calls that the rest of the package shares."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.linear import Program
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


def load(program: Program, *, relaxed: bool = False, **options: Any) -> Any:
    highs, count, integers = new_highs(**options), len(program.cost), program.integers
    require(highs.addVars(count, program.lower, program.upper), "the variables")
    require(highs.changeColsCost(count, np.arange(count), program.cost), "the objective")
    add_rows(highs, program.rows, program.at_least, program.at_most)
    if len(integers) and not relaxed:
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
    return highs
