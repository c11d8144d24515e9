"""The value of planning for uncertainty, and of removing it."""

from typing import Any, NamedTuple

import pandas as pd
from attrs import frozen

from mkarns.analysis.scenarios import mean_study
from mkarns.model.purchases import Constraints
from mkarns.network.study import Study, require_study
from mkarns.solvers.auto import as_strategy
from mkarns.solvers.result import Result
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategy import Strategy

_MEASURES = ("stochastic", "wait_and_see", "expected_value_plan", "vss", "evpi")


class Interval(NamedTuple):
    low: float
    high: float


@frozen(eq=False, repr=False)
class Value:
    """Each measure is an interval that follows from proven bounds.

    `result` is the stochastic solve, `mean_result` the solve of the mean scenario, whose plan is the
    expected-value plan, and `scenarios` has each scenario's wait-and-see cost.
    """

    stochastic: Interval
    wait_and_see: Interval
    expected_value_plan: Interval
    vss: Interval
    evpi: Interval
    scenarios: pd.DataFrame
    result: Result
    mean_result: Result

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            [(name, *getattr(self, name)) for name in _MEASURES], columns=["measure", "low", "high"]
        )

    def summary(self) -> dict[str, Any]:
        measures = {name: getattr(self, name)._asdict() for name in _MEASURES}
        return measures | {"scenarios": self.scenarios.to_dict("records"), "mean_gap": self.mean_result.gap}

    def __repr__(self) -> str:
        return self.table.to_string(index=False, float_format="{:,.0f}".format)

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False, float_format="{:,.0f}".format)


def value_of_uncertainty(
    study: Study,
    strategy: Strategy | str = "auto",
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Value:
    """The wait-and-see cost, the expected-value plan's cost, VSS and EVPI. Limits apply to each solve."""
    require_study(study)
    strategy = as_strategy(strategy, **options)
    # Plans that nearly tie on the mean scenario can differ widely on the real ones, so this solve is tighter.
    with Session(mean_study(study), strategy._with(gap=strategy.gap / 100), constraints, progress) as session:
        mean = session.result(session.search())
        if session.interrupted:
            raise KeyboardInterrupt
    with Session(study, strategy, constraints, progress) as session:
        mean_plan = session.formulation.first.vector(mean.plan)
        search = session.search(starts=[mean_plan])
        result, own = session.result(search), []
        mean_plan_cost = session.cost_of(mean_plan)
        scenarios = session.graph.graph["scenarios"]
        own_costs = result.scenario_costs.set_index("scenario")["total"] + result.investment_cost
        for scenario in scenarios:
            certain = session.variant(
                constraints, scenarios={other: float(other == scenario) for other in scenarios}
            )
            # Each scenario gets the whole study's slack in dollars. A share of a cheap one's own cost would
            # take far longer to prove, and barely narrow the mean.
            slack = search.target_gap * result.objective / (own_costs[scenario] or 1)
            alone = session.search(
                certain, [session.formulation.first.vector(result.plan)], gap=min(slack, 0.5)
            )
            own.append((scenario, scenarios[scenario], alone.lower_bound or 0.0, alone.upper_bound))
    table = pd.DataFrame(own, columns=["scenario", "probability", "low", "high"])
    stochastic = Interval(result.lower_bound or 0.0, result.objective)
    foresight = Interval(*(session.formulation.risk.value(table[end].to_numpy()) for end in ("low", "high")))
    return Value(
        stochastic=stochastic,
        wait_and_see=foresight,
        expected_value_plan=Interval(mean_plan_cost, mean_plan_cost),
        vss=excess(Interval(mean_plan_cost, mean_plan_cost), stochastic),
        evpi=excess(stochastic, foresight),
        scenarios=table,
        result=result,
        mean_result=mean,
    )


def excess(larger: Interval, smaller: Interval) -> Interval:
    """The difference between two figures, of which the first is known to be no less than the second."""
    return Interval(max(larger.low - smaller.high, 0.0), max(larger.high - smaller.low, 0.0))
