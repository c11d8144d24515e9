"""Pay $2 for each ton that goes by barge. How much freight does that move to the river, and for how much?

Run: python scenarios/subsidy.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

DOLLARS_A_TON = 2


def subsidy(flows: mk.Flows) -> None:
    flows.charge(-DOLLARS_A_TON * flows.tons(mode="barge"), "subsidy")


base = mk.solve(study)
paid = mk.solve(study, operations=subsidy, start=base)
print(paid.versus(base))

# The subsidy lowers the shippers' cost, but the public pays it.
outlay = -paid.costs.set_index("kind").loc["subsidy", "cost"]
moved = paid.totals["water_tons"] - base.totals["water_tons"]
print(f"\nThe subsidy costs ${outlay:,.0f}, and moves {moved:,.0f} more tons a year by water.")
