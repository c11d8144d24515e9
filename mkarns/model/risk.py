"""How the scenarios' costs become one figure: (1 - weight) x mean + weight x CVaR, in each year of each stage."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from mkarns.model.arrays import Floats, Ints
from mkarns.network.stages import StageTree


@frozen(eq=False, slots=False)
class Risk:
    """CVaR at `level` is the mean cost of the worst 1 - `level` of the probability.

    Each scenario has its probability within its `stage`. That is 0 in a stage that is never reached. `years` has
    each stage's discounted number of years, times the chance of reaching it.
    """

    probabilities: Floats
    weight: float
    level: float
    stage: Ints
    years: Floats

    @classmethod
    def of(cls, terms: Mapping[str, Any]) -> "Risk":
        """From a graph's attributes."""
        years, stage = StageTree.of_graph(terms).weights, scenario_stages(terms)
        chances = np.array(list(terms["scenarios"].values())) * (years[stage] > 0)
        return cls(chances, terms["risk_weight"], terms["risk_level"], stage, years)

    @cached_property
    def mean_weights(self) -> Floats:
        """What each scenario counts for in the expected cost."""
        return np.asarray(self.probabilities * self.years[self.stage])

    @property
    def cvar_costs(self) -> tuple[Floats, Floats]:
        """Rockafellar and Uryasev's LP: what each stage's threshold counts for, and each scenario's excess over that.

        At the optimum a threshold is its stage's value at risk.
        """
        return self.weight * self.years, self.weight * self.mean_weights / (1 - self.level)

    def weights(self, costs: Floats) -> Floats:
        """What each scenario counts for, when the costs are these."""
        tail, order = np.empty(len(costs)), np.argsort(-costs, kind="stable")
        for stage in range(len(self.years)):
            worst_first = order[self.stage[order] == stage]
            reached = np.minimum(np.cumsum(self.probabilities[worst_first]), 1 - self.level)
            tail[worst_first] = np.diff(reached, prepend=0) / (1 - self.level)
        return np.asarray(
            ((1 - self.weight) * self.probabilities + self.weight * tail) * self.years[self.stage]
        )

    def value(self, costs: Floats) -> float:
        """Infinite if any cost is, as that of a scenario with no feasible flows."""
        return np.inf if np.isinf(costs).any() else float(self.weights(costs) @ costs)


def scenario_stages(terms: Mapping[str, Any]) -> Ints:
    """By scenario: the number of its stage, in the order of time."""
    stages = [terms["stages"][name]["scenarios"] for name in StageTree.of_graph(terms).ids]
    numbers = {scenario: number for number, scenarios in enumerate(stages) for scenario in scenarios}
    return np.array([numbers.get(scenario, 0) for scenario in terms["scenarios"]], dtype=np.int64)
