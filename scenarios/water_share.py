"""Send at least 12 tons by barge for every 100 by truck, in every scenario. A ton that is missed costs $5.

Without `missed` the share would be a strict requirement. A scenario could then meet it by leaving demand unmet.

Run: python scenarios/water_share.py [STUDY]
"""

import sys

import cvxpy as cp

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

SHARE, DOLLARS_A_TON = 0.12, 5


def water_share(flows: mk.Flows) -> None:
    missed = cp.Variable(nonneg=True)
    flows.require(flows.tons(mode="barge") + missed >= SHARE * flows.tons(mode="truck"), "share by water")
    flows.charge(DOLLARS_A_TON * missed, "missed target")


base = mk.solve(study)
result = mk.solve(study, operations=water_share, start=base)
print(result.versus(base))
print(f"\n{result.charges.to_string(index=False, float_format='${:,.0f}'.format)}")
