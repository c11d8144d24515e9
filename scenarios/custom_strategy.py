"""A strategy of your own: Benders with an extra cut halfway from the best plan to the master's.

Run: python scenarios/custom_strategy.py [STUDY]
"""

import sys

import pandas as pd

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")


class Halfway(mk.Strategy):
    name = "halfway"

    def search(self, run: mk.Run) -> None:
        run.evaluate({})
        for _ in run.iterations():
            plan = run.solve_master()
            both = pd.concat([plan, run.best_plan]).groupby(["port", "asset"], as_index=False)["units"].sum()
            run.evaluate(both.assign(units=both["units"] / 2))
            run.evaluate(plan)


result = mk.solve(study, Halfway(gap=0.005))
print(result)
print(result.history.to_string(index=False))
