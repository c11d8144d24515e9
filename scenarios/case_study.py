"""The paper's case study: five budgets, then the value of uncertainty.

Run: python scenarios/case_study.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

budgets = [study.budget * share / 6 for share in (2, 4, 6, 8, 10)]
sweep = mk.sweep(study, budgets)
print(sweep.table.to_string(index=False))
print(sweep.ports.query("chosen > 0").to_string(index=False))
sweep.report("case_study.html")

value = mk.value_of_uncertainty(study)
print(value)
print(value.scenarios.to_string(index=False))
