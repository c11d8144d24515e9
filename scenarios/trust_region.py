"""A part of your own for the Benders loop: a trust region, alone and beside the Pareto cuts.

Run: python scenarios/trust_region.py [STUDY]
"""

import sys

import pandas as pd

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")


class TrustRegion(mk.Part):
    """Evaluate the master's best plan near the best one so far. The region grows with each gain."""

    def start(self, run: mk.Run) -> None:
        self.radius = 8

    def choose(self, run: mk.Run, plan: pd.DataFrame) -> pd.DataFrame | None:
        best, self.cost = run.best_plan, run.upper_bound
        if best is None:
            return None
        return run.solve_master(constraints=lambda buy: buy.distance(best) <= self.radius)

    def after_scenarios(self, run: mk.Run, evaluation: mk.Evaluation) -> None:
        run.record(radius=self.radius)
        gained = self.cost is None or evaluation.objective < self.cost
        self.radius = 2 * self.radius if gained else max(self.radius // 2, 2)


mine = [mk.Benders(parts=[TrustRegion()]), mk.Benders(parts=[mk.ParetoCuts(), TrustRegion()])]
comparison = mk.compare(study, ["benders", *mine], gap=0.01, time_limit=600)
print(comparison.table.to_string(index=False))
print(comparison.results["benders+TrustRegion"].history.to_string(index=False))
