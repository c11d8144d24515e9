"""A tree to work out on paper, and the best plans of two cases. Scoring one is quicker than finding it."""

from functools import cache

import mkarns as mk
from tests.studies import case, corridor

PLANS = {
    "tree": {
        ("P28", "bulk_line", "now"): 1,
        ("P14", "bulk_line", "boom"): 1,
        ("P28", "bulk_line", "boom"): 2,
        ("P14", "bulk_line", "boom_on"): 3,
        ("P28", "bulk_line", "boom_on"): 2,
    },
    "projects": {
        ("P02", "grain_elevator"): 2,
        ("P13", "bulk_line"): 1,
        ("P13", "grain_elevator"): 3,
        ("P14", "bulk_line"): 6,
        ("P14", "grain_elevator"): 4,
        ("P22", "grain_elevator"): 1,
        ("", "longer_chamber"): 1,
        ("", "second_phase"): 1,
        ("", "terminal"): 1,
    },
}


def forked(*rows):
    """The corridor for a year, and then for another that is lean or fat."""
    stages = [
        mk.Stage("now", 2030, 2030),
        mk.Stage("bust", 2031, 2031, parent="now", probability=0.75),
        mk.Stage("boom", 2031, 2031, parent="now", probability=0.25),
    ]
    scenarios = [
        mk.Scenario(name, 1, stage) for name, stage in (("first", "now"), ("lean", "bust"), ("fat", "boom"))
    ]
    return corridor(stages=stages, scenarios=scenarios, discount_rate=0, asset_life_years=1).add(
        mk.Demand("mill", "grain", 100, scenario="first"), *rows
    )


@cache
def scored(name):
    return mk.evaluate(case(name), PLANS[name])
