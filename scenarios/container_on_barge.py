"""Containers cannot ride the bulk barge. What would a container tow of their own be worth?

The tow's rates are made up.

Run: python scenarios/container_on_barge.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

CRANE = "crane_forklift"
in_bulk = {row.asset for row in study.compatibility} & {row.id for row in study.equipment} - {CRANE}
today = study.add(mk.Carry("barge", equipment=line) for line in in_bulk)

tow = mk.Mode("container_tow", "water", cost_per_ton_mile=0.012, cost_per_ton=1.5, co2_grams_per_ton_mile=25)
base = mk.solve(today)
served = mk.solve(today.add(tow, mk.Carry(tow.id, equipment=CRANE)), start=base)
print(served.versus(base))

tons = served.modal_split.query("mode == @tow.id")["tons"].sum()
print(f"\nThe tow carries {tons:,.0f} tons a year.")
