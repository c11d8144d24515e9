"""A plan beside buying nothing."""

import math

import attrs

from mkarns.errors import InputError
from mkarns.results.result import Result
from mkarns.solvers.session import Session
from mkarns.solvers.strategies.auto import as_strategy


def with_ledger(result: Result) -> Result:
    """The result, with its ledger. One that an earlier mkarns stored, or that was cut short, is scored again for it."""
    if result._has_ledger:
        return result
    if result.requirements and result.savings is None and result._operations is None:
        raise InputError(
            "the plan cannot be weighed against buying nothing, which was not costed or breaks a requirement"
        )
    with Session(result.study, as_strategy("auto"), operations=result._terms()) as session:
        search = session.new_search()
        with session.scoring():
            search.impose(search.formulation.first.vector(result.plan))
        if search.empty_plan_cost == math.inf:
            unmet = search.unmet_by(search.empty_plan)
            raise InputError(
                f"the plan cannot be weighed against buying nothing, since that cannot meet {unmet}"
            )
        return attrs.evolve(result, **session.against_nothing(search), empty_plan_cost=search.empty_plan_cost)
