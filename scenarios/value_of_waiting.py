"""Freight may double in five years, or halve. What is it worth to wait and see which, before buying?

Run: python scenarios/value_of_waiting.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

stages = {
    mk.Stage("now", 2027, 2031): 1,
    mk.Stage("boom", 2032, 2051, parent="now", probability=0.4): 2,
    mk.Stage("slump", 2032, 2051, parent="now", probability=0.6): 0.5,
}
# Each stage gets a copy of the study's most typical year, with more or less freight.
study = mk.sample_scenarios(mk.reduce_scenarios(study, 1), len(stages), spread=0)
years = dict(zip((scenario.id for scenario in study.scenarios), stages, strict=True))
study = study.replace(
    stages=list(stages),
    scenarios=[mk.Scenario(year, 1, stage.id) for year, stage in years.items()],
    discount_rate=0.07,
    asset_life_years=25,
).add(mk.Factor(year, supply=stages[stage], demand=stages[stage]) for year, stage in years.items())

value = mk.value_of_uncertainty(study)
print(value.result.plan.to_string(index=False))
assert value.waiting is not None
print(f"\nWaiting is worth from ${value.waiting.low:,.0f} to ${value.waiting.high:,.0f}.")
