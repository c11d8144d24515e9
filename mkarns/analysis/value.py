"""The value of planning for uncertainty, and of removing it."""

from __future__ import annotations

import html
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.analysis.foresight import foresee
from mkarns.analysis.futures import MOST_FUTURES, futures
from mkarns.analysis.scenarios import mean_study
from mkarns.errors import NoPlanError
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.first_stage.rules import BUY_ALIKE
from mkarns.model.flows import Operations
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.search.options import tighter
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy

_MEASURES = ("stochastic", "wait_and_see", "expected_value_plan", "vss", "evpi")
_OF_A_TREE = ("without_waiting", "waiting")


class Interval(NamedTuple):
    low: float
    high: float


@frozen(eq=False, repr=False)
class Value:
    """Each measure is an interval that follows from proven bounds.

    `result` is the stochastic solve, `mean_result` the solve of the mean scenario, whose plan is the
    expected-value plan, and `scenarios` has each scenario's wait-and-see cost. `unfinished` names the solves that
    ended before they proved their gap.

    With stages, what is known in advance is one scenario for each stage. The stages are independent, unless there are
    so many combinations that they are matched `by_rank` of their cost.

    Where stages branch, the path is known in advance too. `without_waiting` is then the least cost if stages with the
    same first year must buy alike. `waiting` is the value of waiting: that, less the `stochastic` optimum.
    """

    stochastic: Interval
    wait_and_see: Interval
    expected_value_plan: Interval
    vss: Interval
    evpi: Interval
    scenarios: pd.DataFrame
    result: Result
    mean_result: Result
    unfinished: tuple[str, ...] = ()
    by_rank: bool = False
    without_waiting: Interval | None = None
    waiting: Interval | None = None

    @property
    def _measures(self) -> tuple[str, ...]:
        return _MEASURES + _OF_A_TREE * (self.waiting is not None)

    @property
    def caveat(self) -> str:
        """What unfinished solves, or stages matched by rank, mean for the figures. It is empty if there is neither."""
        caveats = []
        if self.unfinished:
            caveats.append(
                f"These solves ended early, so the intervals are wide: {', '.join(self.unfinished)}."
            )
        if self.mean_result.status != "optimal":
            caveats.append("The expected-value plan is thus unknown, and VSS covers whatever plan it may be.")
        if self.by_rank:
            caveats.append(
                f"The stages' scenarios have over {MOST_FUTURES} combinations, so EVPI assumes that a dear stage "
                "follows a dear one."
            )
        return " ".join(caveats)

    @property
    def table(self) -> pd.DataFrame:
        """Each `measure`, with its `low` and `high` end."""
        return pd.DataFrame(
            [(name, *getattr(self, name)) for name in self._measures], columns=["measure", "low", "high"]
        )

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values."""
        measures = {name: getattr(self, name)._asdict() for name in self._measures}
        solves = {"mean_gap": self.mean_result.gap, "unfinished": list(self.unfinished)}
        solves |= {"by_rank": self.by_rank} if self.result.study.stages else {}
        return (
            measures
            | {"scenarios": self.scenarios.to_dict("records")}
            | solves
            | self.result._verdict.summary()
        )

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:,.0f}".format)
        return f"{table}\n{self.caveat}".rstrip()

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:,.0f}".format)
        return f"{table}<p>{html.escape(self.caveat)}</p>" if self.caveat else table


def value_of_uncertainty(
    study: StudyOrGraph,
    strategy: Strategy | str = "auto",
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Value:
    """The wait-and-see cost, the expected-value plan's cost, VSS and EVPI, and on a tree the value of waiting.

    A time limit applies to each solve. To `operations`, the mean scenario has the id "mean", after its stage's if
    there are stages. If its plan cannot meet a requirement in some real scenario, that plan's cost and VSS
    are infinite.
    """
    study = as_study(study)
    check_plausibility(study)
    strategy = as_strategy(strategy, gap=gap, time_limit=time_limit, **options)
    # Plans that nearly tie on the mean scenario can differ widely on the real ones, so this solve is tighter.
    closely = strategy._with(gap=tighter(strategy.gap, 100))
    with Session(mean_study(study), closely, constraints, progress, operations) as session:
        mean = session.result(session.search(task="the mean scenario"))
        if session.interrupted:
            raise KeyboardInterrupt
    with Session(study, strategy, constraints, progress, operations) as session:
        first, risk, names = (
            session.formulation.first,
            session.formulation.risk,
            session.formulation.scenarios,
        )
        search = session.search(starts=[first.vector(mean.plan)], task="the whole study")
        result = session.result(search)
        stochastic = Interval(result.lower_bound or 0.0, result.objective)
        mean_plan_cost = _cost_of_best_plan(mean, session, stochastic)
        statuses = {"the mean scenario": mean.status, "the whole study": result.status}
        costs = result.scenario_costs.set_index("scenario")["total"][names].to_numpy()
        known = futures(first.tree, risk, costs)
        fixed = None
        if first.tree.branches:
            fixed, statuses["the plan without waiting"] = _without_waiting(session, constraints, stochastic)
        own = foresee(session, constraints, search, known, costs)
    statuses |= {f"scenario {future.name}": future.status for future in own}
    table = pd.DataFrame(
        [(one.name, chance, one.low, one.high) for one, chance in zip(own, known.probabilities, strict=True)],
        columns=["scenario", "probability", "low", "high"],
    )
    foresight = Interval(*(known.risk(risk).value(table[end].to_numpy()) for end in ("low", "high")))
    return Value(
        stochastic=stochastic,
        wait_and_see=foresight,
        expected_value_plan=mean_plan_cost,
        vss=excess(mean_plan_cost, stochastic),
        evpi=excess(stochastic, foresight),
        scenarios=table,
        result=result,
        mean_result=mean,
        unfinished=tuple(name for name, status in statuses.items() if status != "optimal"),
        by_rank=known.by_rank,
        without_waiting=fixed,
        waiting=fixed and excess(fixed, stochastic),
    )


def _without_waiting(
    session: Session, constraints: Constraints | None, adaptive: Interval
) -> tuple[Interval, str]:
    """The bounds on the best plan in which stages with the same first year buy alike, and how its solve ended."""
    try:
        alike = session.variant(constraints, **{BUY_ALIKE: True})
        search = session.search(alike, bounds_only=True, task="the plan without waiting")
    except NoPlanError:
        return Interval(math.inf, math.inf), "optimal"
    except KeyboardInterrupt:
        return Interval(adaptive.low, math.inf), "interrupted"
    return Interval(max(search.lower_bound or 0.0, adaptive.low), search.upper_bound or 0.0), search.status


def _cost_of_best_plan(mean: Result, session: Session, stochastic: Interval) -> Interval:
    """What the mean scenario's best plan costs on the real scenarios.

    If that solve ended early, the plan may be any. None beats the optimum. None costs more to operate than buying
    nothing, and its charge is within both the budget and the cost of the plan that was found.
    """
    first = session.formulation.first
    if mean.status == "optimal":
        return Interval(*[session.cost_of(first.vector(mean.plan))] * 2)
    if (
        session.formulation.recourse.has_extras
    ):  # a user's terms may make a plan dearer to operate, or rule it out
        return Interval(stochastic.low, math.inf)
    per_dollar = np.divide(
        first.charge, first.price, out=np.where(first.charge, np.inf, 0), where=first.price > 0
    )
    rates = np.append(per_dollar, first.openings.charge / first.openings.price) * len(first.tree.leaves)
    budget = (
        math.inf
        if session.study.budget is None or np.isinf(rates).any()
        else session.study.budget * rates.max(initial=0)
    )
    return Interval(stochastic.low, session.cost_of(first.vector({})) + min(budget, mean.objective))


def excess(larger: Interval, smaller: Interval) -> Interval:
    """The difference between two figures, of which the first is known to be no less than the second."""
    return Interval(max(larger.low - smaller.high, 0.0), max(larger.high - smaller.low, 0.0))
