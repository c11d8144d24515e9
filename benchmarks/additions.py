"""A study with stages, rates, congestion or projects, made from one that has none. Every figure here is invented."""

import random
from collections.abc import Callable, Iterable
from itertools import product

import attrs

import mkarns as mk
from mkarns.network.tables import TIMED


def in_three_stages(study: "mk.Study", stage_budget: float | None = None) -> "mk.Study":
    """Every stage has a copy of each scenario."""
    years = {"now": (2027, 2031, 1.0), "next": (2032, 2039, 1.15), "later": (2040, 2051, 1.3)}
    stages = {
        mk.Stage(name, first, last, stage_budget): growth for name, (first, last, growth) in years.items()
    }
    return _staged(study, stages, study.scenarios)


def year_by_year(study: "mk.Study", count: int) -> "mk.Study":
    """So many stages of one year, over which freight doubles."""
    stages = {mk.Stage(f"y{year}", 1900 + year, 1900 + year): 1 + year / count for year in range(count)}
    return _staged(study, stages, study.scenarios)


def with_limits(study: "mk.Study", count: int) -> "mk.Study":
    """Each is on one commodity between two counties. A fifth hold a haul in use to 70% of its busiest year."""
    flows, draw = mk.evaluate(study, {}).flows.query("leg == 'direct'"), random.Random(0)
    ends = ["origin", "destination", "commodity"]
    used = flows.groupby([*ends, "scenario"])["tons"].sum().groupby(ends).max().to_dict()
    counties, goods = ([row.id for row in table] for table in (study.counties, study.commodities))
    idle = [haul for haul in product(counties, counties, goods) if haul not in used]
    hauls = draw.sample(sorted(used), count // 5) + draw.sample(idle, count - count // 5)
    return study.add(
        mk.Limit(f"L{number}", "tons", 0.7 * used.get(haul, 1e6), **dict(zip(ends, haul, strict=True)))
        for number, haul in enumerate(hauls)
    )


def on_a_tree(study: "mk.Study") -> "mk.Study":
    """Seven stages with four scenarios each. At each of two forks, freight grows by 15% or stays as it is."""
    stages = {mk.Stage("now", 2027, 2031): 1.0}
    for first, last in ((2032, 2039), (2040, 2051)):
        for parent, growth in [(one, growth) for one, growth in stages.items() if one.last_year == first - 1]:
            for name, more in (("up", 1.15), ("flat", 1.0)):
                stages[mk.Stage(f"{parent.id}_{name}", first, last, None, parent.id, 0.5)] = growth * more
    return _staged(study, stages, mk.reduce_scenarios(study, 4).scenarios)


def _staged(study: "mk.Study", stages: dict["mk.Stage", float], years: Iterable["mk.Scenario"]) -> "mk.Study":
    """`stages` has what supply and demand have grown to in each. The rate is 7%, and assets last 25 years."""
    tables = {name: [row for row in getattr(study, name) if row.scenario is None] for name in TIMED}
    scenarios = []
    for (stage, growth), year in product(stages.items(), years):
        scenarios.append(mk.Scenario(name := f"{stage.id}_{year.id}", year.probability, stage.id))
        tables["factors"].append(mk.Factor(name, supply=growth, demand=growth))
        for table, rows in tables.items():
            own = (row for row in getattr(study, table) if row.scenario == year.id)
            rows.extend(attrs.evolve(row, scenario=name) for row in own)
    return study.replace(
        stages=list(stages), scenarios=scenarios, **tables, discount_rate=0.07, asset_life_years=25
    )


def with_rates(study: "mk.Study") -> "mk.Study":
    """In each scenario and month, barges cost from 0.7 to 2 times as much, and each land mode from 0.9 to 1.1."""
    draw = random.Random(0)
    return study.add(
        mk.Rate(
            mode.id,
            None,
            period,
            scenario.id,
            draw.uniform(*((0.7, 2) if mode.kind == "water" else (0.9, 1.1))),
        )
        for mode, period, scenario in product(study.modes, range(1, study.periods + 1), study.scenarios)
    )


def with_congestion(study: "mk.Study") -> "mk.Study":
    """Three steps at every port and lock. Each lock passes at most 400,000 tons a month."""
    locks = [attrs.evolve(lock, capacity=400_000) for lock in study.locks]
    at_ports = [
        mk.Congestion(port.id, *step) for port in study.ports for step in ((0.5, 0.2), (0.7, 0.5), (0.9, 1))
    ]
    at_locks = [
        mk.Congestion(lock.id, *step) for lock in locks for step in ((0.3, 0.05), (0.6, 0.15), (0.85, 0.4))
    ]
    return study.replace(locks=locks).add(at_ports, at_locks)


def with_projects(study: "mk.Study", terminals: int = 10, locks: int = 0) -> "mk.Study":
    """Terminals, each with a second phase, and two rival chambers at each of some locks that are made too small."""
    draw, rows = random.Random(0), list[mk.Project | mk.Effect]()
    line, store = study.equipment[0], study.storage[0]
    for port in draw.sample(list(study.ports), terminals):
        for name, needs in ((f"terminal_{port.id}", None), (f"phase_{port.id}", f"terminal_{port.id}")):
            size = draw.uniform(1.5, 4)
            rows.append(mk.Project(name, draw.uniform(0.5, 0.9) * size * line.cost, needs=needs))
            rows += [
                mk.Effect(name, port.id, size * line.capacity, line.id),
                mk.Effect(name, port.id, 10_000, store.id),
            ]
    for lock in draw.sample(list(study.locks), locks):
        study = study.change(lock, capacity=80_000)
        for size in (1, 2):
            rows.append(mk.Project(name := f"{lock.id}_{size}", size * 150_000 + 50_000, group=lock.id))
            rows.append(mk.Effect(name, lock.id, size * 60_000))
    return study.add(rows)


ADDITIONS: dict[str, Callable[["mk.Study"], "mk.Study"]] = {
    "plain": lambda study: study,
    "rates": with_rates,
    "congestion": with_congestion,
    "projects": with_projects,
    "projects, at full locks too": lambda study: with_projects(study, terminals=8, locks=2),
    "tree": on_a_tree,
}
