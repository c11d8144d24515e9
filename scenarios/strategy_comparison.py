"""The strategies side by side, at the paper's 1% rule.

Run: python scenarios/strategy_comparison.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

names = ["auto", "extensive", "benders", "benders-ki", "benders-ki-po", "benders-mdc", "benders-lb"]
comparison = mk.compare(study, names, gap=0.01, time_limit=600)
print(comparison.table.to_string(index=False))
for name, cause in comparison.failures.items():
    print(f"{name}: {cause}")
comparison.plot().write_html("convergence.html")
