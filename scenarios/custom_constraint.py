"""Spend at least a sixth of the budget at Pine Bluff, and at most three quarters at any one port.

Run: python scenarios/custom_constraint.py [STUDY]
"""

import sys

import mkarns as mk

study = mk.load(sys.argv[1] if len(sys.argv) > 1 else "arkansas")

pine_bluff = [port.id for port in study.ports if "Pine Bluff" in (port.name or "")]


def fair_shares(buy: mk.Purchases) -> list[object]:
    return [
        buy.spend(pine_bluff) >= study.budget / 6,
        *(buy.spend(port.id) <= 0.75 * study.budget for port in study.ports),
    ]


print(mk.solve(study, constraints=fair_shares).versus(mk.solve(study)))
