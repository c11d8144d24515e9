"""Give half of the weight to the costliest fifth of the futures.

Run: python scenarios/risk_aversion.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

neutral = mk.solve(study)
cautious = mk.solve(study.replace(risk_weight=0.5, risk_level=0.8))

print(cautious.plan.to_string(index=False))
print(cautious.costs.to_string(index=False))
print("Scored on expected cost alone, against the neutral plan:")
print(mk.evaluate(study, cautious).versus(neutral))
