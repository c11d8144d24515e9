"""A flood closes the Terry lock, below Little Rock, for two spring months in the likeliest scenario.

Run: python scenarios/spring_flood.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

if not any(lock.id == "terry" for lock in study.locks):
    study = study.add(mk.Lock("terry", river_mile=108.1))
likeliest = max(study.scenarios, key=lambda scenario: scenario.probability).id
april = min(4, study.periods - 1)
flooded = study.add(
    *(mk.Disruption("terry", available=0, scenario=likeliest, period=month) for month in (april, april + 1))
)

base, prepared = mk.solve(study), mk.solve(flooded)
print(prepared.versus(base))
print(
    f"Under the flood, the old plan would cost ${mk.evaluate(flooded, base).objective - prepared.objective:+,.0f} more."
)
