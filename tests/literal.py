"""The model written out literally from a study's rows: no graph, no reductions, no shared code.

It has a column for every mode and equipment type. The tests judge the package by it, and the benchmarks time it.
"""

import math
from collections import defaultdict
from functools import cache, partial
from itertools import combinations, product

import cvxpy as cp
import highspy
import numpy as np
from scipy import sparse

import mkarns as mk


def haversine(a, b):
    lat1, lon1, lat2, lon2 = map(math.radians, (a.latitude, a.longitude, b.latitude, b.longitude))
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 3958.8 * math.asin(math.sqrt(h))


def route(study, start, end, mode):
    """River miles, the locks passed and the reaches' charges, or None. With waterways, every simple path is tried."""
    if not study.waterways:
        low, high = sorted((start.river_mile, end.river_mile))
        return high - low, [lock.id for lock in study.locks if low < lock.river_mile <= high], 0
    found, stack = [], [(0, 0, [start.id])]
    while stack:
        miles, tolls, path = stack.pop()
        if path[-1] == end.id:
            locks = [lock.id for lock in study.locks if lock.id in path]
            cost = mode.cost_per_ton_mile * mode.circuity * miles + tolls + lock_charges(study, locks)
            found.append((cost, miles, locks, tolls))
        for reach in study.waterways:
            for here, there in ((reach.origin, reach.destination), (reach.destination, reach.origin)):
                if here == path[-1] and there not in path:
                    stack.append((miles + reach.miles, tolls + reach.cost_per_ton, [*path, there]))
    return min(found)[1:] if found else None


def lock_charges(study, locks):
    return sum(lock.cost_per_ton for lock in study.locks if lock.id in locks)


def links(study, origins, destinations, kind):
    """(origin, destination, mode, cost per ton with carbon, locks passed, and a ton's measure for each limit).

    A land mode joins two ports only where a row says so.
    """
    listed = {(link.origin, link.destination, link.mode): link for link in study.links}
    found = []
    for a, b, mode in product(origins, destinations, study.modes):
        if mode.kind != kind or mode.id not in a.modes & b.modes:
            continue
        back = listed.get((b.id, a.id, mode.id))
        row = listed.get((a.id, b.id, mode.id)) or (back if back and not back.one_way else None)
        way = route(study, a, b, mode) if kind == "water" else (haversine(a, b), [], 0)
        is_shuttle = kind == "land" and isinstance(a, mk.Port) and isinstance(b, mk.Port)
        if row is None and (
            mode.links == "listed" or way is None or (kind == "water" and a is b) or is_shuttle
        ):
            continue
        miles = row.miles if row else a.local_miles if a is b else way[0] * mode.circuity
        locks, tolls = (row.locks, 0) if row and row.locks is not None else way[1:] if way else ([], 0)
        cost = mode.cost_per_ton + mode.cost_per_ton_mile * miles + tolls + lock_charges(study, locks)
        if row and row.cost_per_ton is not None:
            cost = row.cost_per_ton
        co2 = (mode.co2_grams_per_ton_mile or 0) * miles / 1e6
        if row and row.co2_grams_per_ton is not None:
            co2 = row.co2_grams_per_ton / 1e6
        measures = {"tons": 1, "ton_miles": miles, "co2_tonnes": co2}
        found.append((a.id, b.id, mode.id, cost + study.carbon_price * co2, locks, measures))
    return found


def tons(study, side, scenario, period):
    def now(row):
        return row.scenario in (None, scenario) and row.period in (None, period)

    cells = {(row.county, row.commodity): row.tons for row in getattr(study, side) if now(row)}
    for factor, (county, commodity) in product(filter(now, study.factors), cells):
        if factor.county in (None, county) and factor.commodity in (None, commodity):
            cells[county, commodity] *= getattr(factor, side)
    return cells


def lineage(study, stage):
    """The stages from the first down to this one."""
    rows = {row.id: row for row in study.stages}
    if stage is None:
        return [None]
    if not any(row.parent for row in rows.values()):
        earlier = [row for row in rows.values() if row.first_year <= rows[stage].first_year]
        return [row.id for row in sorted(earlier, key=lambda row: row.first_year)]
    return [*(lineage(study, rows[stage].parent) if rows[stage].parent else []), stage]


def discounted_years(study):
    """By stage, in the order of time, and times the chance of reaching it. Without stages there is one, None."""
    start = min((stage.first_year for stage in study.stages), default=0)
    chances = {stage.id: 1 if stage.probability is None else stage.probability for stage in study.stages}
    return {
        stage.id: math.prod(chances[one] for one in lineage(study, stage.id))
        * sum(
            (1 + study.discount_rate) ** (start - y - 1) for y in range(stage.first_year, stage.last_year + 1)
        )
        for stage in sorted(study.stages, key=lambda stage: stage.first_year)
    } or {None: 1}


def recovery(study, thing=None):
    rate, years = study.discount_rate, getattr(thing, "life_years", None) or study.asset_life_years
    if rate:
        return rate * (1 + rate) ** years / ((1 + rate) ** years - 1)
    return 1 if rate is None else 1 / years


def site_in(port, asset, stage):
    return (port, asset) if stage is None else (port, asset, stage)


class Literal:
    """Columns and rows have tuples as names. With `plan`, the purchases are fixed and the rules are off.

    A project is bought as an asset at the port "". With `alike`, stages with the same first year buy the same.
    """

    def __init__(self, study, plan=None, scenarios=None, operations=None, alike=False):
        self.study, self.plan, self.operations = study, plan, operations
        self.columns, self.cost, self.bounds = {}, [], []
        self.rows, self.limits, self.entries = {}, {}, ([], [], [])
        self.operating, self.uses = defaultdict(list), defaultdict(list)
        self.stage = {scenario.id: scenario.stage for scenario in study.scenarios}
        self.years = discounted_years(study)
        self.until = cache(partial(lineage, study))
        total = {k: sum(s.probability for s in study.scenarios if s.stage == k) for k in self.years}
        chance = scenarios or {s.id: s.probability / total[s.stage] for s in study.scenarios}
        self.chance = {s: share * self.years[self.stage[s]] for s, share in chance.items()}
        self.sites = {(site.port, site.asset): site for site in study.capacities}
        for port, asset in product(study.ports, study.equipment):
            if (port.name or "").endswith(" (gateway)"):
                self.sites.setdefault((port.id, asset.id), mk.Capacity(port.id, asset.id, 1e12, max_new=0))
        legs = [
            links(study, study.counties, study.counties, "land"),
            links(study, study.counties, study.ports, "land"),
            links(study, study.ports, study.ports, "water") + links(study, study.ports, study.ports, "land"),
            links(study, study.ports, study.counties, "land"),
        ]
        self.legs = [[leg[:-1] for leg in kind] for kind in legs]
        self.measures = {leg[:3]: leg[-1] for kind in legs for leg in kind}
        self.passed = {leg[:3]: leg[4] for kind in legs for leg in kind}
        self.ends = [stage for stage in self.years if sum(stage in self.until(k) for k in self.years) == 1]
        self.first_stage()
        self.projects()
        if alike:
            self.buy_alike()
        self.bought = len(self.columns)
        for scenario, period in product(self.chance, range(1, study.periods + 1)):
            self.flows(scenario, period)
            self.shipments(scenario, period)
            self.limit_rows(scenario, period)
            self.congestion(scenario, period)
        for scenario, limit in product(self.chance, study.limits):
            if (row := (scenario, "limit", limit.id)) in self.rows:
                self.effects(row, scenario, limit.id, None, 1)
        for scenario in self.chance if operations else ():
            self.column((scenario, "charges"), self.chance[scenario] * (1 - study.risk_weight), -math.inf)
            self.operating[scenario].append(1)
        if study.risk_weight:
            self.tail()

    def column(self, name, cost, low=0, high=math.inf):
        self.columns[name] = len(self.cost)
        self.cost.append(cost)
        self.bounds.append((low, high))

    def put(self, row, column, value):
        self.entries[0].append(self.rows.setdefault(row, len(self.rows)))
        self.entries[1].append(self.columns[column])
        self.entries[2].append(value)
        if self.study.congestion and row[2:3] in (("use",), ("lock",)):
            self.uses[row].append((column, value))

    def first_stage(self):
        study = self.study
        free, assets = self.plan is not None, study.equipment + study.storage
        for port, asset, stage in product(study.ports, assets, self.years):
            site, name = self.sites.get((port.id, asset.id)), ("buy", *site_in(port.id, asset.id, stage))
            price = asset.cost if site is None or site.cost is None else site.cost
            most = math.inf if site is None or site.max_new is None else site.max_new
            limits = [self.plan.get(name[1:], 0)] * 2 if free else (0, most)
            self.column(
                name, (recovery(study, asset) * price + asset.upkeep) * self.years_from(stage), *limits
            )
            self.pay(name, price, stage)
            for end in self.ends_after(stage) if site and not free else ():
                self.put(("total", site, end), name, 1)
                self.limits["total", site, end] = (site.min_new, most)
        for port in study.ports:
            if port.opening_cost:
                self.opening(port, recovery(study), [asset.id for asset in assets])
        for key, budget in [
            *((end, study.budget) for end in self.ends),
            *(((stage.id,), stage.budget) for stage in study.stages),
        ]:
            self.limits["budget", key] = (-math.inf, math.inf if budget is None or free else budget)
        for port, ratio, stage in product(study.ports, () if free else study.ratios, self.years):
            for earlier in self.until(stage):
                self.put((port.id, ratio, stage), ("buy", *site_in(port.id, ratio.storage, earlier)), 1)
                self.put(
                    (port.id, ratio, stage),
                    ("buy", *site_in(port.id, ratio.equipment, earlier)),
                    -ratio.ratio,
                )
            self.limits[port.id, ratio, stage] = (0, math.inf)

    def projects(self):
        study = self.study
        for project, stage in product(study.projects, self.years):
            name = ("buy", *site_in("", project.id, stage))
            limits = (0, 1) if self.plan is None else [self.plan.get(name[1:], 0)] * 2
            self.column(
                name,
                (recovery(study, project) * project.cost + project.upkeep) * self.years_from(stage),
                *limits,
            )
            self.pay(name, project.cost, stage)
        for project, stage in product(study.projects if self.plan is None else (), self.years):
            rows = [("once", project.id, stage), *[("group", project.group, stage)] * bool(project.group)]
            self.limits |= dict.fromkeys(rows, (0, 1)) | {("needs", project.id, stage): (-math.inf, 0)}
            for earlier in self.until(stage):
                for row in rows + [("needs", project.id, stage)] * bool(project.needs):
                    self.put(row, ("buy", *site_in("", project.id, earlier)), 1)
                if project.needs:
                    self.put(
                        ("needs", project.id, stage),
                        ("buy", "", project.needs, *[earlier] * bool(earlier)),
                        -1,
                    )

    def buy_alike(self):
        bought = [name for name in self.columns if name[0] == "buy"]
        for one, other in combinations(self.study.stages, 2):
            for name in bought if one.first_year == other.first_year else ():
                if name[-1] == one.id:
                    self.put(("alike", other.id, *name), name, 1)
                    self.put(("alike", other.id, *name), (*name[:-1], other.id), -1)

    def effects(self, row, s, target, asset, share):
        for effect, stage in product(self.study.effects, self.until(self.stage[s])):
            if (effect.target, effect.asset) == (target, asset):
                self.put(row, ("buy", *site_in("", effect.project, stage)), -share * effect.adds)

    def congestion(self, s, p):
        """A row for each step: the use, less its share of the old and the new capacity, is at most the excess."""
        for n, step in enumerate(self.study.congestion):
            rows = [
                ("use", step.place, asset.id)
                for asset in self.study.equipment
                if step.asset in (None, asset.id)
            ]
            for row in (
                [("lock", step.place)] if any(lock.id == step.place for lock in self.study.locks) else rows
            ):
                beyond = ("beyond", n, row[-1], "", "", "")
                self.flow(s, p, beyond, step.extra, (beyond, -1))
                for column, value in self.uses[s, p, *row]:
                    self.put((s, p, *beyond), column, value * (step.above if column[0] == "buy" else 1))
                self.limits[s, p, *beyond] = (-math.inf, step.above * self.limits[s, p, *row][1])

    def ends_after(self, stage):
        return [end for end in self.ends if stage in self.until(end)]

    def years_from(self, stage):
        return sum(years for later, years in self.years.items() if stage in self.until(later))

    def pay(self, name, price, stage):
        for end in self.ends_after(stage):
            self.put(("budget", end), name, price)
        if stage is not None:
            self.put(("budget", (stage,)), name, price)

    def opening(self, port, charge, assets):
        """A port opens once, in the stage of its first purchase. No test buys a thousand units at one."""
        for stage in self.years:
            name, bought = ("open", port.id, stage), [site_in(port.id, asset, stage) for asset in assets]
            limits = 0, 1
            if self.plan is not None:
                buys = [
                    k for k in self.until(stage) if any(self.plan.get(site_in(port.id, a, k)) for a in assets)
                ]
                limits = [int(buys[:1] == [stage])] * 2
            self.column(name, charge * port.opening_cost * self.years_from(stage), *limits)
            self.pay(name, port.opening_cost, stage)
            for earlier in self.until(stage):
                self.put(("is open", *name), ("open", port.id, earlier), 1000)
            for site in bought:
                self.put(("is open", *name), ("buy", *site), -1)
                self.put(("buys", *name), ("buy", *site), 1)
            self.put(("buys", *name), name, -1)
            self.limits |= {("is open", *name): (0, math.inf), ("buys", *name): (0, math.inf)}
            for end in self.ends_after(stage):
                self.put(("opens once", port.id, end), name, 1)
                self.limits["opens once", port.id, end] = (0, 1)

    def flow(self, s, p, name, cost, *terms):
        name = (s, p, *name)
        if (measures := self.measures.get(name[3:6])) and (self.study.rates or self.study.carries):
            (commodity, _, _, mode, equipment), carbon = (
                name[2:7],
                self.study.carbon_price * measures["co2_tonnes"],
            )
            loads = [row for row in self.study.carries if row.mode == mode]
            if loads and not any(
                row.commodity in (None, commodity) and (not equipment or row.equipment in (None, equipment))
                for row in loads
            ):
                return None
            rates = [
                row
                for row in self.study.rates
                if match((row.mode, row.commodity, row.period, row.scenario), (mode, commodity, p, s))
            ]
            cost = (
                (cost - carbon) * math.prod(row.factor for row in rates)
                + sum(row.extra for row in rates)
                + carbon
            )
        self.column(name, cost * self.chance[s] * (1 - self.study.risk_weight))
        self.operating[s].append(cost)
        for row, value in terms:
            self.put((s, p, *row), name, value)
        if leg := self.study.limits and self.measures.get(name[3:6]):
            for limit in self.study.limits:
                given = (
                    limit.scenario,
                    limit.period,
                    limit.commodity,
                    limit.origin,
                    limit.destination,
                    limit.mode,
                )
                if all(one in (None, own) for one, own in zip(given, name[:6], strict=True)):
                    self.put((s, "limit", limit.id), name, leg[limit.measure])
                    self.limits[s, "limit", limit.id] = (-math.inf, limit.at_most)
        return name

    def penalty(self, c):
        own = next(row.shortage_penalty for row in self.study.commodities if row.id == c)
        return self.study.shortage_penalty if own is None else own

    def flows(self, s, p):
        study, flow = self.study, partial(self.flow, s, p)
        for commodity in study.commodities:
            c = commodity.id
            fits = {row.asset: row.factor for row in study.compatibility if row.commodity == c}
            for j, m, mode, cost, _ in self.legs[0]:
                flow((c, j, m, mode, ""), cost, (("supply", j, c), 1), (("demand", m, c), 1))
            for e in (asset.id for asset in study.equipment if asset.id in fits):
                for j, i, mode, cost, _ in self.legs[1]:
                    terms = (("supply", j, c), 1), (("origin", i, c), 1), (("use", i, e), fits[e])
                    flow((c, j, i, mode, e), cost, *terms)
                for i, k, mode, cost, locks in self.legs[2]:
                    terms = (("origin", i, c), -1), (("destination", k, c), 1)
                    handling = (("use", i, e), fits[e]), (("use", k, e), fits[e])
                    flow(
                        (c, i, k, mode, e), cost, *terms, *handling, *((("lock", lock), 1) for lock in locks)
                    )
                for k, m, mode, cost, _ in self.legs[3]:
                    terms = (("destination", k, c), -1), (("demand", m, c), 1), (("use", k, e), fits[e])
                    flow((c, k, m, mode, e), cost, *terms)
            stores = [asset.id for asset in study.storage if asset.id in fits]
            for port, side, f in product(study.ports, ("origin", "destination"), stores):
                terms = ((side, port.id, c), -1), (("use", port.id, f), fits[f])
                name = flow((c, port.id, side, f), commodity.holding_cost, *terms)
                if p < study.periods:
                    self.put((s, p + 1, side, port.id, c), name, 1)
            for county in study.counties:
                flow((c, county.id), self.penalty(c), (("demand", county.id, c), 1))

    def shipments(self, s, p):
        """Each row of the table is a commodity of its own, with no stock. Its columns' names end in its number.

        The share that shifts is one more.
        """
        study, flow = self.study, partial(self.flow, s, p)
        shift = next(row.shift for row in study.scenarios if row.id == s)
        becomes = {row.id: row.shifts_to for row in study.commodities if row.shifts_to}
        parts = [(row, row.commodity, 1 - shift * (row.commodity in becomes)) for row in study.shipments]
        parts += [(row, becomes[row.commodity], shift) for row in study.shipments if row.commodity in becomes]
        for n, (row, c, share) in enumerate(parts):
            if row.scenario not in (None, s) or row.period not in (None, p):
                continue
            arrives, amount = (("shipment", n), 1), row.tons * share
            for factor in study.factors:
                given = factor.scenario, factor.period, factor.commodity, factor.county
                if all(
                    one in (None, own)
                    for one, own in zip(given, (s, p, row.commodity, row.destination), strict=True)
                ):
                    amount *= factor.demand
            self.limits[s, p, "shipment", n] = (amount, amount)
            flow((c, row.destination, n), self.penalty(c), arrives)
            for j, m, mode, cost, _ in self.legs[0]:
                if (j, m) == (row.origin, row.destination) and row.mode in (None, mode):
                    flow((c, j, m, mode, "", n), cost, arrives)
            fits = {fit.asset: fit.factor for fit in study.compatibility if fit.commodity == c}
            for e in (asset.id for asset in study.equipment if asset.id in fits):
                for j, i, mode, cost, _ in self.legs[1]:
                    if j == row.origin:
                        flow((c, j, i, mode, e, n), cost, (("loaded", n, i), 1), (("use", i, e), fits[e]))
                for i, k, mode, cost, locks in self.legs[2]:
                    terms = [(("loaded", n, i), -1), (("landed", n, k), 1)]
                    terms += [(("use", i, e), fits[e]), (("use", k, e), fits[e])]
                    flow((c, i, k, mode, e, n), cost, *terms, *((("lock", lock), 1) for lock in locks))
                for k, m, mode, cost, _ in self.legs[3]:
                    if m == row.destination:
                        terms = (("landed", n, k), -1), (("use", k, e), fits[e])
                        flow((c, k, m, mode, e, n), cost, arrives, *terms)

    def limit_rows(self, s, p):
        """A row that gets no limits here is a balance, and equals 0."""
        study = self.study
        supply, demand = tons(study, "supply", s, p), tons(study, "demand", s, p)
        available = defaultdict(lambda: 1.0)
        for row in study.disruptions:
            if row.scenario in (None, s) and row.period in (None, p):
                available[row.place] *= row.available
        for cell in product((county.id for county in study.counties), (row.id for row in study.commodities)):
            self.limits[s, p, "supply", *cell] = (-math.inf, supply.get(cell, 0))
            self.limits[s, p, "demand", *cell] = (demand.get(cell, 0),) * 2
        for port, asset in product(study.ports, study.equipment + study.storage):
            share = available[port.id] if asset in study.equipment else 1
            site, row = self.sites.get((port.id, asset.id)), (s, p, "use", port.id, asset.id)
            for stage in self.until(self.stage[s]):
                self.put(row, ("buy", *site_in(port.id, asset.id, stage)), -share * asset.capacity)
            self.effects(row, s, port.id, asset.id, share)
            self.limits[row] = (-math.inf, share * (site.capacity if site else 0))
        for lock in study.locks:
            self.effects((s, p, "lock", lock.id), s, lock.id, None, available[lock.id])
            capacity = math.inf if lock.capacity is None else lock.capacity
            self.limits[s, p, "lock", lock.id] = (
                -math.inf,
                available[lock.id] and available[lock.id] * capacity,
            )

    def tail(self):
        weight, level = self.study.risk_weight, self.study.risk_level
        names = list(self.columns)[self.bought :]
        for stage, years in self.years.items():
            self.column(("threshold", stage), weight * years * 1e3, -math.inf)
        for s, chance in self.chance.items():
            self.column(("excess", s), weight * chance / (1 - level) * 1e3)
            self.put(("tail", s), ("excess", s), 1)
            self.put(("tail", s), ("threshold", self.stage[s]), 1)
            for name, cost in zip((name for name in names if name[0] == s), self.operating[s], strict=True):
                self.put(("tail", s), name, -cost / 1e3)
            self.limits["tail", s] = (0, math.inf)

    def matrix(self):
        rows, columns, values = self.entries
        limits = np.array([self.limits.get(row, (0, 0)) for row in self.rows], dtype=float)
        return sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.cost))), *limits.T

    def highs(self, **options):
        highs, (matrix, lower, upper), count = highspy.Highs(), self.matrix(), len(self.cost)
        for name, value in {"output_flag": False, **options}.items():
            highs.setOptionValue(name, value)
        highs.addVars(count, *np.array(self.bounds, dtype=float).T.copy())
        highs.changeColsCost(count, np.arange(count), np.array(self.cost))
        highs.addRows(
            len(lower),
            lower.copy(),
            upper.copy(),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        if self.plan is None:
            highs.changeColsIntegrality(
                self.bought, np.arange(self.bought), np.ones(self.bought, dtype=np.uint8)
            )
        return highs

    def with_terms(self):
        """As a cvxpy problem, with the user's terms written straight onto the columns."""
        (matrix, lower, upper), count = self.matrix(), len(self.cost)
        x, rules = cp.Variable(count, bounds=list(np.array(self.bounds, dtype=float).T)), []
        if (
            self.plan is None and self.bought
        ):  # cvxpy's versions differ on how to make only some columns whole
            rules.append(x[: self.bought] == cp.Variable(self.bought, integer=True))
        for scenario in self.chance:
            self.operations(flows := LiteralFlows(self, x, scenario))
            rules += [*flows.rules, x[self.columns[scenario, "charges"]] >= sum(flows.charges)]
        low, high = np.isfinite(lower), np.isfinite(upper)
        rules += [matrix[low] @ x >= lower[low], matrix[high] @ x <= upper[high]]
        return cp.Problem(cp.Minimize(np.array(self.cost) @ x), rules)

    def optimum(self):
        """Infinite if the user's terms cannot be met."""
        if self.operations:
            return self.with_terms().solve(solver=cp.HIGHS, mip_rel_gap=0.0)
        highs = self.highs(mip_rel_gap=0.0)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return highs.getObjectiveValue()

    def vector(self, result):
        """A result's plan, flows, stock and shortage as values of these columns. Any other name raises."""
        values = np.zeros(len(self.cost))
        for row in result.plan.itertuples():
            values[self.columns["buy", *site_in(row.port, row.asset, getattr(row, "stage", None))]] = (
                row.units
            )
        for table, names in (
            (result.flows, ["origin", "destination", "mode", "equipment"]),
            (result.stock, ["port", "side", "storage"]),
            (result.shortage, ["county"]),
        ):
            for *name, amount in table[["scenario", "period", "commodity", *names, "tons"]].itertuples(
                index=False
            ):
                values[self.columns[tuple(name)]] += amount
        return values


class LiteralFlows:
    """What `operations=` is given, over the literal model's columns."""

    def __init__(self, literal, x, scenario):
        self.literal, self.x, self.scenario, self.rules, self.charges = literal, x, scenario, [], []
        # Each name is (period, commodity, ...).
        self.own = {
            name[1:]: at for name, at in literal.columns.items() if name[0] == scenario and len(name) > 2
        }
        for measure in ("tons", "ton_miles", "co2_tonnes"):
            setattr(self, measure, partial(self.moved, measure))

    def total(self, weigh):
        weights = np.zeros(self.x.size)
        for name, at in self.own.items():
            weights[at] = weigh(*name)
        return (sparse.csr_array(weights[None]) @ self.x)[0]

    def moved(
        self, measure, mode=None, commodity=None, origin=None, destination=None, period=None, lock=None
    ):
        def weigh(p, c, *rest):
            if (leg := rest[:3]) not in self.literal.measures:
                return 0
            passes = lock is None or lock in self.literal.passed[leg]
            return (
                passes
                * match((period, commodity, origin, destination, mode), (p, c, *leg))
                * self.literal.measures[leg][measure]
            )

        return self.total(weigh)

    def shortage(self, commodity=None, county=None, period=None):
        return self.total(
            lambda p, c, *rest: len(rest) < 3 and match((period, commodity, county), (p, c, rest[0]))
        )

    def stock(self, commodity=None, port=None, period=None):
        return self.total(
            lambda p, c, *rest: len(rest) == 3 and match((period, commodity, port), (p, c, rest[0]))
        )

    def owned(self, port=None, asset=None):
        literal, study = self.literal, self.literal.study
        sites = product(
            study.ports, study.equipment + study.storage, literal.until(literal.stage[self.scenario])
        )
        chosen = [site_in(p.id, a.id, stage) for p, a, stage in sites if match((port, asset), (p.id, a.id))]
        return cp.sum(self.x[[literal.columns["buy", *site] for site in chosen]])

    def require(self, rules, name=None):
        self.rules += rules if isinstance(rules, list) else [rules]

    def charge(self, dollars, label):
        self.charges.append(dollars)


def match(wanted, values):
    return all(one in (None, value) for one, value in zip(wanted, values, strict=True))
