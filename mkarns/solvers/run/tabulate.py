"""From a finished search to a result. Each feature makes its own table."""

import math
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from mkarns.errors import SolveError, note
from mkarns.model.arrays import Floats
from mkarns.network.study import Study
from mkarns.results.columns import typed
from mkarns.results.ledger import ledger
from mkarns.results.result import Result
from mkarns.results.solutions import side_by_side
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.master.other_solvers import KNOWN
from mkarns.solvers.run.outcome import PlanOutcome
from mkarns.solvers.search.history import figures
from mkarns.solvers.search.search import Search


def tabulate(study: Study, search: Search, strategy: str, method: str, *, extras: bool = True) -> Result:
    """The `extras` may take further solves: the prices of limits and locks, and the flows with nothing bought."""
    assert search.best_plan is not None and search.upper_bound is not None
    recourse, plan = search.formulation.recourse, search.formulation.first.table(search.best_plan)
    try:
        outcome = PlanOutcome(study, search, search.best_plan, extras)
        tables = {feature.table: feature.tabulate(outcome) for feature in recourse.features if feature.table}
        _note_unmet(search, search.best_plan)
    except SolverFailure as failure:
        shown = plan.to_string(index=False)
        raise SolveError(f"{failure}, so the best plan has no flows. That plan is:\n{shown}") from None
    nothing = None if search.empty_plan_cost == math.inf else search.empty_plan_cost
    compared = {}
    if extras and nothing is not None:
        with suppress(SolverFailure):  # these can be made later, and must not cost the plan
            compared = against_nothing(study, search)
    history = pd.DataFrame([figures(row) | dict(row.columns) for row in search.history] or typed("history"))
    packages = [
        "mkarns",
        "highspy",
        "cvxpy",
        *([KNOWN[search.solver].package] if search.solver in KNOWN else []),
    ]
    return Result(
        study=study,
        strategy=strategy,
        method=method,
        status=search.status,
        objective=search.upper_bound,
        lower_bound=search.lower_bound,
        empty_plan_cost=nothing,
        seconds=search.seconds,
        versions={package: version(package) for package in packages},
        requirements=recourse.requirements,
        _head_start=None,
        _operations=recourse.operations,
        **compared,
        **{name: typed(name, table) for name, table in (tables | {"plan": plan, "history": history}).items()},
    )


def _note_unmet(search: Search, plan: Floats) -> None:
    """A scenario with no probability has no say in the plan, and so may not be able to meet its requirements."""
    if search.formulation.recourse.has_extras:
        unlikely = np.flatnonzero(search.formulation.risk.probabilities == 0)
        costs = search.oracle.costs(plan, unlikely.tolist(), Deadline())
        if len(unmet := unlikely[np.isinf(costs)]):
            note(
                f"the plan cannot meet {search.unmet(unmet.tolist())}; its probability is 0, and its flows fall short"
            )


def against_nothing(study: Study, search: Search) -> dict[str, Any]:
    """The result's fields that set the best plan beside buying nothing. The oracle has kept the flows of both."""
    assert search.best_plan is not None
    likely, recourse = search.scenarios, search.formulation.recourse
    new, old = (search.oracle.flows(plan, likely) for plan in (search.best_plan, search.empty_plan))
    table = ledger(study, recourse, new + old, likely * 2)
    case, scenario = np.divmod(table["year"].to_numpy(dtype=int), len(likely))
    names = np.array(search.formulation.scenarios, dtype=object)[likely]
    table = table.assign(case=np.where(case, "nothing", "plan"), scenario=names[scenario])
    return {"ledger": typed("ledger", table), "_shifts": side_by_side(recourse, old, new, likely)}
