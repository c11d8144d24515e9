"""Tows queue at the busiest lock. Would a second chamber pay?

The delay, the capacity and the costs are made up.

Run: python scenarios/second_chamber.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "illinois")
study = study.replace(budget=None, discount_rate=0.03, asset_life_years=25)

# Say that the lock is 60% full in a mean period, and that a tow then waits six hours.
busiest = mk.evaluate(study, {}).locks.nlargest(1, "tons").iloc[0]
lock, tons = busiest["lock"], busiest["tons"] / study.periods
study = study.change(lock, capacity=tons / 0.6)
delay = mk.lock_congestion(study[lock], tons=tons, delay_hours=6, cost_per_tow_hour=700, tons_per_tow=9000)

chamber = mk.Project("second_chamber", cost=busiest["tons"] * 8, life_years=50)
queued = study.add(delay)
base = mk.solve(queued)
offered = mk.solve(queued.add(chamber, mk.Effect(chamber.id, lock, adds=tons / 0.6)), start=base)
print(offered.versus(base))
print(
    f"\nAt ${chamber.cost:,.0f}, a second chamber at {lock} is {'' if len(offered.projects) else 'not '}built."
)
