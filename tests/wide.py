"""Studies whose numbers lie far apart, and a judge for them that trusts no MILP solver's bound."""

import random
from functools import cache
from itertools import product

import highspy
import numpy as np

import mkarns as mk
from tests.literal import Literal


@cache
def wide_study(seed):
    """Tons, prices and penalties each span six orders of magnitude. Some prices are 0, and harvests need stock."""
    r = random.Random(seed)

    def maybe(chance, value, otherwise=None):
        return value if r.random() < chance else otherwise

    def spanning(low, count):
        """Powers of ten from `low` up. Half of the time both ends of the six orders are there."""
        powers = [r.uniform(0, 6) for _ in range(count)]
        powers[:2] = maybe(0.5, [0, 6], powers[:2])
        return [low * 10**power for power in r.sample(powers, count)]

    periods, names = r.randint(1, 3), ["grain", "steel", "sand"][: r.randint(2, 3)]
    size = dict(zip(names, spanning(r.choice([1, 10, 1000]), len(names)), strict=True))
    penalties, prices = spanning(10, len(names)), spanning(r.choice([1, 100]), 4)
    counties = [mk.County(f"c{n}", 34 + r.random(), -94 + 4 * r.random()) for n in range(3)]
    ports = [mk.Port(f"p{n}", 35 + r.random(), -94 + 4 * r.random(), r.uniform(0, 300)) for n in range(3)]
    served = {"belt": names[0], "crane": names[1], "silo": names[0], "shed": names[-1]}
    assets = [
        kind(name, maybe(0.15, 0, price), size[good] * 10 ** r.uniform(-1, 1))
        for kind, (name, good), price in zip(
            [mk.Equipment] * 2 + [mk.Storage] * 2, served.items(), prices, strict=True
        )
    ]
    chances = [r.random() + 0.01 for _ in range(r.randint(1, 3))]
    scenarios = [mk.Scenario(f"s{n}", chance / sum(chances)) for n, chance in enumerate(chances)]
    cells = list(product(names, range(1, periods + 1), scenarios))
    plenty = r.choice([1.5, 10, 100])
    return mk.Study(
        periods=periods,
        shortage_penalty=100,
        budget=maybe(0.3, max(prices) * 10 ** r.uniform(-2, 1.5)),
        risk_weight=maybe(0.4, r.choice([0.5, 1]), 0),
        risk_level=r.choice([0.5, 0.7, 0.95]),
        counties=counties,
        ports=ports,
        modes=[mk.Mode("truck", "land", 0.185, links="listed"), mk.Mode("barge", "water", 0.0089)],
        links=[
            *(mk.Link(j.id, i.id, "truck", r.uniform(3, 90)) for j, i in product(counties, ports)),
            *maybe(0.3, [mk.Link("c0", "c1", "truck", r.uniform(50, 900))], []),
        ],
        commodities=[
            mk.Commodity(name, r.choice([0, 0.01, 1.5]), penalty)
            for name, penalty in zip(names, penalties, strict=True)
        ],
        equipment=assets[:2],
        storage=assets[2:],
        compatibility=[
            mk.Compatibility(asset, good, r.choice([1, 1, 0.6, 1.5]))
            for asset, good in product(served, names)
            if served[asset] == good or r.random() < 0.3
        ],
        capacities=[
            mk.Capacity(
                port.id,
                asset.id,
                maybe(0.3, asset.capacity * r.uniform(0, 3), 0),
                maybe(0.4, r.choice([2, 6, 40])),
                maybe(0.1, 0),
            )
            for port, asset in product(ports, assets)
        ],
        ratios=maybe(0.15, [mk.Ratio("silo", "belt", 0.5)], []),
        scenarios=scenarios,
        supply=[
            mk.Supply("c0", good, size[good] * plenty * r.uniform(1, 2) * periods, period, scenario.id)
            for good, period, scenario in cells
            if period == 1 or r.random() < 0.4
        ],
        demand=[
            mk.Demand(county, good, size[good] * r.uniform(0.3, 1.5), period, scenario.id)
            for county, (good, period, scenario) in product(("c1", "c2"), cells)
        ],
        shipments=maybe(0.2, [mk.Shipment("c2", "c0", good, size[good] * r.random()) for good in names], []),
    )


def _optimal_values(literal):
    for options in ({"presolve": "off"}, {"presolve": "off", "simplex_strategy": 4}, {}):
        (highs := literal.highs(**options)).run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return highs.getSolution().col_value
    raise AssertionError("HiGHS cannot solve the literal LP")


def literal_cost(study, plan):
    """A plan's objective. Each scenario is its own LP, in plain tons and dollars."""
    neutral, costs = study.replace(risk_weight=0), {}
    for scenario in study.probabilities:
        literal = Literal(neutral, plan, {scenario: 1})
        spent = np.array(literal.cost) * _optimal_values(literal)
        charge, costs[scenario] = spent[: literal.bought].sum(), spent[literal.bought :].sum()

    def mean_above(threshold):
        return sum(chance * max(costs[name] - threshold, 0) for name, chance in study.probabilities.items())

    tail = min(threshold + mean_above(threshold) / (1 - study.risk_level) for threshold in costs.values())
    return charge + (1 - study.risk_weight) * mean_above(0) + study.risk_weight * tail


def keeps_the_rules(study, plan):
    literal = Literal(study, scenarios={next(iter(study.probabilities)): 1})
    values = np.array([plan.get(name[1:], 0) if name[0] == "buy" else 0 for name in literal.columns])
    (matrix, lower, upper), (fewest, most) = literal.matrix(), np.array(literal.bounds[: literal.bought]).T
    rules = [row for name, row in literal.rows.items() if name == "budget" or isinstance(name[1], mk.Ratio)]
    sums, bought = (matrix @ values)[rules], values[: literal.bought]
    return ((lower[rules] <= sums) & (sums <= upper[rules])).all() and (
        (fewest <= bought) & (bought <= most)
    ).all()


def literal_plans(study):
    """What the literal MILP would buy, if it finds a plan that keeps the rules."""
    literal = Literal(study)
    highs = literal.highs(mip_rel_gap=1e-8, mip_max_nodes=2000)
    highs.run()
    bought = zip(list(literal.columns)[: literal.bought], highs.getSolution().col_value, strict=False)
    plan = {name[1:]: round(units) for name, units in bought}
    return [plan] if keeps_the_rules(study, plan) else []
