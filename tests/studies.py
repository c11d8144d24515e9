"""Studies that the tests share."""

import csv
import random
from functools import cache
from itertools import product
from pathlib import Path

import attrs

import mkarns as mk
from mkarns.network.tables import TIMED
from tests.literal import Literal

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
STRATEGIES = [
    "auto",
    "extensive",
    "benders",
    "benders-ki",
    "benders-ki-po",
    "benders-mdc",
    "benders-lb",
    "guided",
]


@cache
def case(name):
    return mk.load(CASES / name)


def expected(name, value="optimum", folder=CASES):
    with (folder / "expected.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if (row["case"], row["value"]) == (name, value))
    return float(row["low"]), float(row["high"])


@cache
def solved(name="tiny"):
    return mk.solve(case(name))


def units(result):
    return {tuple(row[:-2]): row[-2] for row in result.plan.itertuples(index=False)}


def corridor(**changes):
    """A study to work out on paper. A farm ships to a mill, which needs 100 tons in a lean year and 300 in a fat one.

    A ton costs $20 by truck, or 1 + 2 + 1 = $4 through the ports. A crane costs $500 and handles 200 tons, and a
    ton is handled twice at each port. So each pair of cranes moves 100 tons, saves $1,600 and costs $1,000.
    The first pair is used in both years and pays; the next two are used half of the time and do not.
    The optimum is 1,000 + (400 + 4,400) / 2 = $3,400, against $4,000 with nothing bought.
    """
    return mk.Study(
        name="corridor",
        periods=1,
        shortage_penalty=100,
        counties=[mk.County("farm", 35, -94), mk.County("mill", 34, -91)],
        ports=[mk.Port("up", 35, -93.9, 100), mk.Port("down", 34, -91.1, 0)],
        modes=[
            mk.Mode("truck", "land", 0.2, links="listed", co2_grams_per_ton_mile=100),
            mk.Mode("barge", "water", 0.02, co2_grams_per_ton_mile=10),
        ],
        links=[
            mk.Link("farm", "mill", "truck", 100),
            mk.Link("farm", "up", "truck", 5),
            mk.Link("down", "mill", "truck", 5),
        ],
        commodities=[mk.Commodity("grain", 1)],
        equipment=[mk.Equipment("crane", 500, 200)],
        compatibility=[mk.Compatibility("crane", "grain")],
        scenarios=[mk.Scenario("lean", 0.5), mk.Scenario("fat", 0.5)],
        supply=[mk.Supply("farm", "grain", 1000)],
        demand=[
            mk.Demand("mill", "grain", 100, scenario="lean"),
            mk.Demand("mill", "grain", 300, scenario="fat"),
        ],
    ).replace(**changes)


def with_a_rival(tons):
    """`old` can already load these `tons`, but costs $2 a ton more than `up`. `down` has room for all."""
    study = corridor(demand=[], supply=[])
    return study.add(
        mk.Port("old", 35.1, -93.9, 150),
        mk.Link("farm", "old", "truck", 10),
        mk.Capacity("old", "crane", 2 * tons),
        mk.Capacity("down", "crane", 10_000),
    )


def observed_corridor(tons=100):
    """By water a ton costs $4, and by truck $20. So the farm's 80 tons take the barge, and the mill's 30 stay home."""
    study = corridor(supply=[], demand=[]).change("farm", zone="050").change("mill", zone="223")
    return study.add(
        mk.Shipment("farm", "mill", "grain", 40),
        mk.Link("mill", "mill", "truck", 1),
        mk.Shipment("mill", "mill", "grain", 15),
        mk.Observation("50", "223", tons),
        mk.Observation("223", "223", 10),
    ).replace(periods=2)


def counted_river(*counts):
    """Three farms lie above one, two and three locks. Each is estimated to send 100,000 tons to the sea by barge.

    `counts` are the tons at the locks, from the lowest up.
    """
    farms = range(1, 4)
    ports = [mk.Port("sea", 30, -90, 0), *(mk.Port(f"port_{n}", 30 + n, -90, 100 * n) for n in farms)]
    links = [("sea", "mill", 5), *((f"farm_{n}", f"port_{n}", 5) for n in farms)]
    links += [(f"farm_{n}", "mill", 100 * n) for n in farms]
    return corridor(
        name="counted",
        counties=[mk.County("mill", 30, -90.1), *(mk.County(f"farm_{n}", 30 + n, -90.1) for n in farms)],
        ports=ports,
        locks=[mk.Lock(f"lock_{n}", 100 * n - 50) for n in farms],
        links=[mk.Link(one, other, "truck", miles) for one, other, miles in links],
        equipment=[mk.Equipment("crane", 50_000, 100_000)],
        capacities=[mk.Capacity(port.id, "crane", 1e7) for port in ports],
        scenarios=[mk.Scenario("base", 1)],
        supply=[],
        demand=[],
        shipments=[mk.Shipment(f"farm_{n}", "mill", "grain", 1e5, uncalibrated_tons=1e5) for n in farms],
        counts=[mk.Count(f"lock_{n}", 2020, tons, "grain") for n, tons in enumerate(counts, 1) if tons],
    )


@cache
def random_study(seed):
    """A small study that uses a random choice of every feature."""
    r = random.Random(seed)

    def maybe(chance, value, otherwise=None):
        return value if r.random() < chance else otherwise

    def pick(rows):
        return r.choice(rows).id

    periods = r.choice([1, 2, 3, 4, 8])
    modes = [
        mk.Mode("truck", "land", 0.2, circuity=1.2, co2_grams_per_ton_mile=170),
        mk.Mode("rail", "land", 0.04, r.uniform(5, 25), co2_grams_per_ton_mile=20),
        mk.Mode("barge", "water", 0.01, co2_grams_per_ton_mile=16),
        mk.Mode("tow", "water", 0.002, 1, co2_grams_per_ton_mile=40),
        mk.Mode("belt", "land", 0.02, links="listed", co2_grams_per_ton_mile=5),
    ]

    def served():
        return {"truck", "barge", "belt", *(mode for mode in ("rail", "tow") if r.random() < 0.5)}

    counties = [
        mk.County(f"c{n}", 34 + r.random() / 2, -94 + n + r.random() / 2, None, 10, served())
        for n in range(4)
    ]
    ports = [
        mk.Port(f"p{n}", 34.2, -93.8 + 1.4 * n, 90 * n + r.randrange(9), modes=served()) for n in range(3)
    ]
    goods = [mk.Commodity(name, r.uniform(0, 1.5), maybe(0.3, r.uniform(20, 90))) for name in ("ore", "corn")]
    equipment = [
        mk.Equipment(name, r.uniform(300, 900) * periods, r.uniform(200, 500)) for name in ("crane", "loader")
    ]
    storage = [mk.Storage(name, r.uniform(100, 900), r.uniform(50, 300)) for name in ("yard", "silo")]
    assets = equipment + storage
    chances = [r.random() + 0.1, r.random() + 0.1, maybe(0.7, r.random(), 0)]
    scenarios = [mk.Scenario(f"s{n}", chance / sum(chances)) for n, chance in enumerate(chances)]
    cells = list(product(counties, goods, range(1, periods + 1), scenarios))
    locks = [mk.Lock("l0", 50, capacity=maybe(0.5, r.uniform(50, 400))), mk.Lock("l1", ports[2].river_mile)]
    branches = [("p0", "l0"), ("l0", "fork"), ("fork", "p1"), ("fork", "l1"), ("l1", "p2"), ("p1", "p2")]
    annual = maybe(0.3, {"discount_rate": 0.2, "asset_life_years": 1.5}, {})
    return mk.Study(
        periods=periods,
        shortage_penalty=60,
        budget=maybe(0.8, r.uniform(1000, 3500) * periods),
        **annual,
        carbon_price=maybe(0.3, 300, 0),
        risk_weight=maybe(0.4, r.choice([0.4, 1]), 0),
        risk_level=r.choice([0.5, 0.9]),
        counties=counties,
        ports=ports,
        modes=modes,
        links=[mk.Link("c0", "p0", "belt", 12), mk.Link("p0", "p1", "barge", 70, maybe(0.5, 0.3))],
        commodities=goods,
        equipment=equipment,
        storage=storage,
        compatibility=[
            mk.Compatibility(asset.id, good.id, r.choice([0.6, 1, 1.5]))
            for asset, good in product(assets, goods)
            if r.random() < 0.7
        ],
        capacities=[
            mk.Capacity(
                port.id, asset.id, maybe(0.6, r.uniform(0, 300), 0), maybe(0.3, 1), maybe(0.2, asset.cost / 2)
            )
            for port, asset in product(ports, assets)
            if r.random() < 0.5
        ],
        scenarios=scenarios,
        supply=[
            mk.Supply(j.id, c.id, r.uniform(0, 900), p, s.id)
            for j, c, p, s in cells
            if r.random() < (0.7 if (j.id < "c2") == (c.id == "ore") else 0.05)
        ],
        demand=[
            mk.Demand(j.id, c.id, r.uniform(0, 300), p, s.id) for j, c, p, s in cells if r.random() < 0.7
        ],
        factors=[
            mk.Factor(pick(scenarios), demand=1.5),
            mk.Factor(None, "ore", 1, supply=2, county=pick(counties)),
        ],
        ratios=maybe(0.3, [mk.Ratio("yard", "crane", 0.5)], []),
        locks=locks,
        waterways=maybe(0.4, [mk.Reach(*ends, r.uniform(20, 120)) for ends in branches], []),
        disruptions=[
            mk.Disruption(place.id, r.choice([0, 0.5]), maybe(0.7, pick(scenarios)), r.randint(1, periods))
            for place in ports + locks
            if r.random() < 0.4
        ],
    )


@cache
def shipping_study(seed):
    """A random study with shipments. Odd seeds have nothing else, and some ports have room for everything."""
    study, r = random_study(seed), random.Random(-seed - 1)
    shipments = [
        mk.Shipment(
            *(r.choice(table).id for table in (study.counties, study.counties, study.commodities)),
            r.uniform(0, 400),
            r.choice([None, None, "truck", "rail", "belt"]),
            r.choice([None, None, r.randint(1, study.periods)]),
            r.choice([None, None, r.choice(study.scenarios).id]),
        )
        for _ in range(16)
    ]
    gateways = [mk.Port(f"g{n}", 34.8, -94 + 3 * n, 10 + 160 * n) for n in range(2)][: r.choice([0, 1, 2, 2])]
    ample = [
        mk.Capacity(port.id, asset.id, 1e12, max_new=0)
        for port, asset in product(gateways, study.equipment)
        if r.random() < 0.8
    ]
    reaches = [mk.Reach(port.id, "fork", r.uniform(20, 120)) for port in gateways if study.waterways]
    study = study.add(*shipments, *gateways, *ample, *reaches, mk.Factor(county="c3", demand=1.3))
    return study.replace(supply=[], demand=[]) if seed % 2 else study


@cache
def limited_study(seed):
    """A random study with limits on flows. Of every three seeds, two have shipments."""
    study, r = shipping_study(seed) if seed % 3 else random_study(seed), random.Random(f"limits {seed}")
    cranes = [mk.Capacity(port.id, "crane", 400) for port in study.ports]
    flows = mk.evaluate(study.replace(capacities=cranes, ratios=[]), {}).flows
    flows = flows.assign(ton_miles=flows["tons"] * flows["miles"])
    limits = []
    for number in range(r.choice([1, 2, 4, 6])):
        leg, measure = flows.iloc[r.randrange(len(flows))], r.choice(["tons", "ton_miles", "co2_tonnes"])
        names = ("mode", "commodity", "origin", "destination", "period", "scenario")
        cells = {name: leg[name] for name in names if r.random() < 0.3}
        matched = flows[(flows[list(cells)] == leg[list(cells)]).all(axis=1)]
        used = matched.groupby("scenario")[measure].sum().max()
        limits.append(
            mk.Limit(f"limit{number}", measure, used * r.choice([0, 0.3, 0.6, 0.8, 0.9, 0.97, 2]), **cells)
        )
    return study.add(*limits)


def staged_corridor(**changes):
    """The mill needs 100 tons now and 300 later. There is no interest, and a crane's $500 is spread over one year.

    A pair of cranes costs $1,000 a year, and $100 of upkeep, and saves $1,600. One pair pays now, and three later. The
    port `up` costs $200 to open, which is charged in each year too. With two years now and three later, the optimum is
    2 x (1,100 + 200 + 400) + 3 x (3,300 + 200 + 1,200) = $17,500, against 2 x 2,000 + 3 x 6,000 = $22,000.
    """
    study = corridor(
        discount_rate=0,
        asset_life_years=1,
        stages=[mk.Stage("later", 2032, 2034), mk.Stage("now", 2030, 2031)],
        scenarios=[mk.Scenario("lean", 1, "now"), mk.Scenario("fat", 1, "later")],
    )
    return study.change("crane", upkeep=50).change("up", opening_cost=200).replace(**changes)


def forked_corridor():
    """As `staged_corridor`, but the mill comes to need 300 tons only in a boom, which has a chance of a quarter.

    A year costs $1,700 with one pair of cranes, and $4,700 in a boom with three. So the optimum is
    2 x 1,700 + 3 x (4,700 / 4 + 1,700 x 3 / 4) = $10,750.
    """
    study = staged_corridor()
    return study.replace(
        stages=[
            mk.Stage("now", 2030, 2031),
            mk.Stage("boom", 2032, 2034, parent="now", probability=0.25),
            mk.Stage("slump", 2032, 2034, parent="now", probability=0.75),
        ],
        scenarios=[
            mk.Scenario("lean", 1, "now"),
            mk.Scenario("fat", 1, "boom"),
            mk.Scenario("flat", 1, "slump"),
        ],
        demand=[*study.demand, mk.Demand("mill", "grain", 100, scenario="flat")],
    )


@cache
def staged_study(seed):
    """A random study with upkeep and opening costs. Of every four seeds, three have stages."""
    study = (random_study, shipping_study, limited_study)[seed % 3](seed)
    r, scale = random.Random(f"stages {seed}"), study.periods

    def some(rows, name, most):
        return [attrs.evolve(row, **{name: r.choice([0, r.uniform(0, most)])}) for row in rows]

    study = study.replace(
        ports=some(study.ports, "opening_cost", 700 * scale),
        equipment=some(study.equipment, "upkeep", 100 * scale),
        storage=some(study.storage, "upkeep", 50),
    )
    if r.random() < 0.3:
        study = study.replace(capacities=some(study.capacities, "cost", 300 * scale))
    if r.random() < 0.3:
        study = study.replace(budget=None).force("p1", "crane")
    if seed % 4 == 0:
        return study
    names, stages, year = ["soon", "later", "last"][: r.choice([1, 2, 3, 3])], [], 2030
    for name in names:
        budget = r.choice([None, r.uniform(0, 2000) * scale]) if name != names[-1] else None
        stages.append(mk.Stage(name, year, (year := year + r.randint(1, 6)) - 1, budget))
    scenarios, factors = [], []
    for number, name in enumerate(names):
        own = [row.id for row in study.scenarios[number :: len(names)]] + [f"{name}_peak"]
        scenarios += [mk.Scenario(one, 1 / len(own), name) for one in own]
        factors += [mk.Factor(one, supply=1 + number, demand=r.uniform(0.5, 1 + number)) for one in own]
    peaks = {
        side: [
            attrs.evolve(row, scenario=f"{name}_peak")
            for name in names
            for row in getattr(study, side)
            if row.scenario == "s0"
        ]
        for side in ("supply", "demand")
    }
    study = study.replace(
        stages=stages[::-1],
        scenarios=scenarios,
        discount_rate=r.choice([0, 0.1]),
        asset_life_years=r.uniform(1, 4),
    )
    return study.add(factors, *peaks.values())


def with_rates(study, r):
    """Rates of every kind, modes that carry only some freight, and a train between two ports."""

    def maybe(rows):
        return r.choice([None, r.choice(rows)])

    study = study.add(mk.Link("p0", "p2", "belt", r.uniform(50, 250), one_way=r.random() < 0.3))
    fits = [row for row in study.compatibility if row.asset in ("crane", "loader")]
    loads = {
        mk.Carry(mode, maybe([fit.commodity]), maybe([fit.asset]))
        for mode in r.sample(["truck", "rail", "barge", "belt"], r.choice([0, 1, 2, 3]) * bool(fits))
        for fit in r.choices(fits, k=2)
    }
    links = study.graph().edges(keys=True)
    loads = [row for row in loads if any(mode == row.mode for *_, mode in links)]
    rates, ids = [], [row.id for row in study.scenarios]
    for mode in r.choices(sorted({mode for *_, mode in links}), k=r.choice([1, 3, 6])):
        carried = {row.commodity for row in loads if row.mode == mode} or {None}
        commodity = maybe(["ore", "corn"] if None in carried else sorted(carried))
        when = maybe(range(1, study.periods + 1)), maybe(ids)
        rates.append(mk.Rate(mode, commodity, *when, r.choice([0.2, 0.7, 1, 1.5, 9]), r.choice([0, 0, 3])))
    if all(row.factor > 0.5 for row in rates if row.mode == "rail") and any(m == "rail" for *_, m in links):
        rates.append(mk.Rate("rail", extra=-1))
    return study.add(rates, set(loads))


def with_congestion(study, r):
    study = study.change("l0", capacity=r.uniform(100, 900))
    places = [(place.id, r.choice([None, "crane"])) for place in study.ports] + [("l0", None)] * 2
    return study.add(
        mk.Congestion(place, r.choice([0, 0.3, 0.5, 0.8, 1]), r.uniform(0, 3), asset)
        for place, asset in r.choices(places, k=r.choice([2, 5, 9]))
    )


def with_projects(study, r):
    """Projects at ports, at a lock and on a limit, some of which need or exclude others, and own lives."""
    study = study.change("l0", capacity=r.choice([0, 60])).add(
        mk.Limit("shut", r.choice(["tons", "ton_miles"]), r.choice([0, 50]), r.choice(["belt", "barge"]))
    )
    if study.discount_rate is not None:
        study = study.change("crane", life_years=r.uniform(1, 5)).change("yard", life_years=0.7)
    targets = [(port, asset) for port in ("p0", "p1", "p2") for asset in ("crane", "loader", "silo")]
    targets += [("l0", None), ("shut", None)] * 3
    projects, effects = [], []
    for number in range(5):
        group = r.choice([None, "rivals"])
        needs = r.choice([None, None, *(row.id for row in projects if not (row.group or row.needs))])
        life = None if study.discount_rate is None else r.choice([None, 6])
        cost = r.choice([0, *[r.uniform(0, 600) * study.periods] * 5])
        projects.append(mk.Project(f"w{number}", cost, r.choice([0, 40]), life, needs, group))
        for target, asset in r.choices(targets, k=r.choice([1, 2, 3])):
            effects.append(mk.Effect(f"w{number}", target, r.choice([150, 400, 2000, 1e5]), asset))
    return study.add(projects, effects)


def with_tree(study, r):
    """One stage, then two or three. The first of those branches again, so that some start in different years."""
    shares = r.choice([[0.3, 0.7], [0.2, 0.5, 0.3], [0.6, 0, 0.4]])
    stages = [mk.Stage("now", 2030, 2031, r.choice([None, 600 * study.periods]))]
    stages += [
        mk.Stage(
            f"b{n}", 2032, 2037 if n else 2033, r.choice([None, None, 900 * study.periods]), "now", share
        )
        for n, share in enumerate(shares)
    ]
    stages += [mk.Stage(name, 2034, 2037, None, "b0", 0.5) for name in ("up", "down")]
    own = [row.id for row in study.scenarios][:3]
    scenarios = [mk.Scenario(name, 0.5, "now") for name in own[:2]] + [mk.Scenario(own[2], 1, "b0")]
    scenarios += [mk.Scenario(f"in_{stage.id}", 1, stage.id) for stage in stages[2:]]
    tables = {name: [row for row in getattr(study, name) if row.scenario in (None, *own)] for name in TIMED}
    for scenario in scenarios[3:]:
        like = r.choice(own)
        for side in ("supply", "demand"):
            tables[side] += [
                attrs.evolve(row, scenario=scenario.id) for row in tables[side] if row.scenario == like
            ]
        tables["factors"].append(mk.Factor(scenario.id, supply=2, demand=r.choice([0.2, 1, 3])))
    terms = {"discount_rate": r.choice([0, 0.1]), "asset_life_years": r.uniform(1, 4)}
    return study.replace(stages=stages[::-1], scenarios=scenarios, **tables, **terms)


ADDITIONS = {"tree": with_tree, "rates": with_rates, "projects": with_projects, "congestion": with_congestion}


@cache
def running_study(seed, *names):
    """A random study with some of the `ADDITIONS`, or else with all of them."""
    study, r = staged_study(4 * seed), random.Random(f"additions {seed}")
    study = study if seed % 2 else (shipping_study, limited_study)[seed % 4 // 2](seed + 1)
    for name in names or ADDITIONS:
        study = ADDITIONS[name](study, r)
    return study


@cache
def solved_staged(seed):
    return mk.solve(staged_study(seed))


@cache
def true_optimum(seed):
    return Literal(random_study(seed)).optimum()


NASTY = [
    "=1+1",
    "<script>alert(1)</script>",
    "'=x",
    "@home",
    "-5",
    "NA",
    "007",
    "[bold]a[/]",
    'q"uote, comma',
    "Zoë 河",
    "#N/A",
]


def nasty_study():
    """Names that a spreadsheet, a browser or a terminal might take for commands."""
    return corridor(name='a "name" \\ =1').add(
        *(mk.Commodity(name, 0.1 + 0.2) for name in NASTY),
        *(mk.Demand("mill", name, 1.234) for name in NASTY),
        *(mk.Port(name, 34 + 1 / 3, -92, 1e15, name) for name in NASTY),
        mk.Mode("=mode", "land", 1),
        mk.Capacity(NASTY[1], "crane", 0, min_new=1),
    )
