"""What if electric trucks served the ten counties with most demand, and every port?

Run: python scenarios/new_mode.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

electric = mk.Mode("electric_truck", "land", cost_per_ton_mile=0.16, circuity=1.25, co2_grams_per_ton_mile=60)
graph = study.graph()
busiest = sorted(study.counties, key=lambda county: graph.nodes[county.id]["demand"].sum())[-10:]
with_chargers = [place.id for place in (*busiest, *study.ports)]

print(mk.solve(study.add(electric).serve("electric_truck", with_chargers)).versus(mk.solve(study)))
