"""Sample 200 scenarios, reduce them to 10, solve, and score the plan on all 200.

Run: python scenarios/many_scenarios.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

many = mk.sample_scenarios(study, 200, seed=1)
result = mk.solve(mk.reduce_scenarios(many, 10))
scored = mk.evaluate(many, result)

print(result.plan.to_string(index=False))
print(f"On the 10 kept: ${result.objective:,.0f}, saving ${result.savings:,.0f}")
print(f"On all 200:     ${scored.objective:,.0f}, saving ${scored.savings:,.0f}")
