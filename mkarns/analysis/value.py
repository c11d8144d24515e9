"""The value of planning for uncertainty, and of removing it."""

import html
import math
from typing import Any, NamedTuple

import pandas as pd
from attrs import frozen

from mkarns.analysis.scenarios import mean_study
from mkarns.model.purchases import Constraints
from mkarns.network.doubts.review import warn_of_doubts
from mkarns.network.graph import capital_charge
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.results.result import Result
from mkarns.solvers.run.options import tighter
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import as_strategy
from mkarns.solvers.strategies.strategy import Strategy

_MEASURES = ("stochastic", "wait_and_see", "expected_value_plan", "vss", "evpi")


class Interval(NamedTuple):
    low: float
    high: float


@frozen(eq=False, repr=False)
class Value:
    """Each measure is an interval that follows from proven bounds.

    `result` is the stochastic solve, `mean_result` the solve of the mean scenario, whose plan is the
    expected-value plan, and `scenarios` has each scenario's wait-and-see cost. `unfinished` names the solves that
    ended before they proved their gap.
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

    @property
    def caveat(self) -> str:
        """What the unfinished solves mean for the figures. It is empty if there are none."""
        if not self.unfinished:
            return ""
        caveat = f"These solves ended early, so the intervals are wide: {', '.join(self.unfinished)}."
        if self.mean_result.status != "optimal":
            caveat += " The expected-value plan is thus unknown, and VSS covers whatever plan it may be."
        return caveat

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            [(name, *getattr(self, name)) for name in _MEASURES], columns=["measure", "low", "high"]
        )

    def summary(self) -> dict[str, Any]:
        measures = {name: getattr(self, name)._asdict() for name in _MEASURES}
        solves = {"mean_gap": self.mean_result.gap, "unfinished": list(self.unfinished)}
        return measures | {"scenarios": self.scenarios.to_dict("records")} | solves

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:,.0f}".format)
        return f"{table}\n{self.caveat}".rstrip()

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, float_format="{:,.0f}".format)
        return f"{table}<p>{html.escape(self.caveat)}</p>" if self.unfinished else table


def value_of_uncertainty(
    study: StudyOrGraph,
    strategy: Strategy | str = "auto",
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Value:
    """The wait-and-see cost, the expected-value plan's cost, VSS and EVPI. A time limit applies to each solve."""
    study = as_study(study)
    warn_of_doubts(study)
    strategy = as_strategy(strategy, **options)
    # Plans that nearly tie on the mean scenario can differ widely on the real ones, so this solve is tighter.
    closely = strategy._with(gap=tighter(strategy.gap, 100))
    with Session(mean_study(study), closely, constraints, progress) as session:
        mean = session.result(session.search())
        if session.interrupted:
            raise KeyboardInterrupt
    with Session(study, strategy, constraints, progress) as session:
        search = session.search(starts=[session.formulation.first.vector(mean.plan)])
        result, own = session.result(search), []
        plan = session.formulation.first.vector(result.plan)
        stochastic = Interval(result.lower_bound or 0.0, result.objective)
        mean_plan_cost = _cost_of_best_plan(mean, session, stochastic)
        statuses = {"the mean scenario": mean.status, "the whole study": result.status}
        scenarios = session.graph.graph["scenarios"]
        own_costs = result.scenario_costs.set_index("scenario")["total"] + result.investment_cost
        for scenario in scenarios:
            certain = session.variant(
                constraints, scenarios={other: float(other == scenario) for other in scenarios}
            )
            # Each scenario gets the whole study's slack in dollars. A share of a cheap one's own cost would
            # take far longer to prove, and barely narrow the mean.
            slack = search.target_gap * result.objective / (own_costs[scenario] or 1)
            alone = session.search(certain, [plan], gap=min(slack, 0.5), bounds_only=True)
            statuses[f"scenario {scenario}"] = alone.status
            own.append((scenario, scenarios[scenario], alone.lower_bound or 0.0, alone.upper_bound))
    table = pd.DataFrame(own, columns=["scenario", "probability", "low", "high"])
    foresight = Interval(*(session.formulation.risk.value(table[end].to_numpy()) for end in ("low", "high")))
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
    )


def _cost_of_best_plan(mean: Result, session: Session, stochastic: Interval) -> Interval:
    """What the mean scenario's best plan costs on the real scenarios.

    If that solve ended early, the plan may be any. None beats the optimum. None costs more to operate than buying
    nothing, and its charge is within both the budget and the cost of the plan that was found.
    """
    first = session.formulation.first
    if mean.status == "optimal":
        return Interval(*[session.cost_of(first.vector(mean.plan))] * 2)
    budget = math.inf if first.budget is None else first.budget * capital_charge(session.study)
    return Interval(stochastic.low, session.cost_of(first.vector({})) + min(budget, mean.objective))


def excess(larger: Interval, smaller: Interval) -> Interval:
    """The difference between two figures, of which the first is known to be no less than the second."""
    return Interval(max(larger.low - smaller.high, 0.0), max(larger.high - smaller.low, 0.0))
