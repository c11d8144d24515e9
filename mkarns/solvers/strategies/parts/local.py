"""Local branching: Fischetti and Lodi's heuristic, on the Benders master."""

from __future__ import annotations

import pandas as pd
from attrs import define

from mkarns.fields.rules import Number, checked
from mkarns.solvers.run.evaluation import Evaluation
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.parts.part import Part


@define(slots=False)
class LocalBranching(Part):
    """After each iteration, evaluate the plans that the cuts favour near the best one. They give cuts too.

    radius: the most units that such a plan adds or removes.
    plans: the most to evaluate in one iteration. A better one becomes the centre at once.
    """

    radius: int = 8
    plans: int = 2

    def __attrs_post_init__(self) -> None:
        self.radius = checked("radius", self.radius, Number(low=1, whole=True))
        self.plans = checked("plans", self.plans, Number(low=1, whole=True))

    def after_scenarios(self, run: Run, evaluation: Evaluation) -> None:
        for _ in range(self.plans):
            if run.proven or (plan := self._neighbour(run)) is None:
                return
            run.evaluate(plan, warm_start="local")

    def _neighbour(self, run: Run) -> pd.DataFrame | None:
        """None once the cuts show that no plan nearby would help to close the gap."""
        best, cost = run.best_plan, run.upper_bound
        if best is None or cost is None:
            return None
        plan = run.solve_master(constraints=lambda buy: buy.distance(best) <= self.radius)
        if plan is None or run.is_solved(plan) or run.estimate(plan) >= cost - run.target_gap * abs(cost):
            return None
        return plan
