"""More scenarios from a few, a few from many, and their mean."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any

import attrs
import numpy as np
from scipy.spatial.distance import pdist, squareform

from mkarns.analysis.limits import allowed_shares, mean_limits, renamed_copies, with_limits
from mkarns.analysis.stages import in_each_stage
from mkarns.fields.rules import Number, checked
from mkarns.model.arrays import Floats
from mkarns.network.objects import Demand, Disruption, Factor, Rate, Scenario, Shipment, Supply
from mkarns.network.rates import rates_of
from mkarns.network.study import Study, StudyOrGraph, as_study
from mkarns.network.tables import TIMED
from mkarns.network.tonnage import (
    availability,
    demanded,
    scenario_shares,
    shifts,
    shipped,
    sorted_ids,
    tonnage,
)

_MOST_SAMPLES = 10_000


def sample_scenarios(study: StudyOrGraph, count: int, *, seed: int = 0, spread: float = 0.5) -> Study:
    """A copy of the study with `count` equally likely scenarios, drawn from its own by a smoothed bootstrap.

    Each draw takes one scenario, with its disruptions, limits, rates, shift and split among counties. Its totals by
    commodity and period are pulled towards the mean, and get noise that has the history's own covariance. So means and
    correlations are kept, except that a total cannot fall below 0 or rise from 0. `spread` is the noise's
    share of the standard deviation: 0 repeats the history's scenarios, and 1 is a normal distribution.

    With stages, each gets `count`, drawn from its own.
    """
    return drawn_scenarios(as_study(study), count, seed, spread)[0]


def drawn_scenarios(study: Study, count: int, seed: int, spread: float) -> tuple[Study, dict[str, str]]:
    """The sample, and for each of its scenarios the one that it was drawn from."""
    count = checked("count", count, Number(1, _MOST_SAMPLES, whole=True))
    spread = checked("spread", spread, Number(high=1))
    random = np.random.default_rng(checked("seed", seed, Number(whole=True)))
    parents: list[str] = []
    sample = in_each_stage(study, lambda stage: _sampled(stage, count, spread, random, parents), rename=True)
    return sample, dict(zip((row.id for row in sample.scenarios), parents, strict=True))


def _sampled(
    study: Study, count: int, spread: float, random: np.random.Generator, parents: list[str]
) -> Study:
    ids, commodities, shares = (
        sorted_ids(study.scenarios),
        sorted_ids(study.commodities),
        scenario_shares(study),
    )
    totals = np.stack([tonnage(study, "supply").sum(axis=0), demanded(unshifted(study))], axis=-1)
    mean = np.tensordot(shares, totals, 1)
    own: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
    for table in TIMED:
        for row in getattr(study, table):
            own[table, row.scenario].append(row)
    tables = {table: list(own[table, None]) for table in TIMED}
    names = [f"sample_{number:0{len(str(count))}}" for number in range(1, count + 1)]
    given, scenarios = {row.id: row for row in study.scenarios}, []
    for name, parent in zip(names, random.choice(len(ids), count, p=shares), strict=True):
        scenarios.append(attrs.evolve(given[ids[parent]], id=name, probability=1 / count))
        parents.append(ids[parent])
        for table in TIMED:
            tables[table] += [attrs.evolve(row, scenario=name) for row in own[table, ids[parent]]]
        if spread:
            noise = np.tensordot(random.standard_normal(len(ids)) * np.sqrt(shares), totals - mean, 1)
            drawn = np.maximum(mean + np.sqrt(1 - spread**2) * (totals[parent] - mean) + spread * noise, 0)
            ratio = np.divide(drawn, totals[parent], out=np.ones_like(drawn), where=totals[parent] > 0)
            cells = np.ndindex(ratio.shape[:2])
            tables["factors"] += [
                Factor(name, commodities[c], p + 1, *ratio[p, c].tolist()) for p, c in cells
            ]
    tables |= with_limits(study, tables["limits"], renamed_copies(tables["limits"]))
    return study.replace(scenarios=scenarios, **tables)


def reduce_scenarios(study: StudyOrGraph, count: int) -> Study:
    """A copy with `count` representative scenarios, by Heitsch and Römisch's fast forward selection.

    Each dropped scenario gives its probability to the nearest one kept. Distance is Euclidean, over the tons of
    every supply, demand and lane. A place that is closed for a period counts as an average county's demand in one,
    and so does a limit of 0. Another limit counts by the share of its freight that it holds back. A mode
    whose rates are prohibitive for a period counts as half a closure.

    With stages, each keeps up to `count` of its own.
    """
    study = as_study(study)
    most = max(Counter(row.stage for row in study.scenarios).values())
    count = checked("count", count, Number(1, most, whole=True))
    return in_each_stage(study, lambda stage: _reduced(stage, min(count, len(stage.scenarios))), rename=False)


def _reduced(study: Study, count: int) -> Study:
    ids, shares = sorted_ids(study.scenarios), scenario_shares(study)
    supply, demand = (tonnage(study, side).swapaxes(0, 1) for side in ("supply", "demand"))
    usual = demanded(study).sum(axis=2).mean() / len(study.counties)
    closures, lanes = (
        [share * usual for share in (*availability(study).values(), *allowed_shares(study))],
        shipped(study)[1].swapaxes(0, 1),
    )
    distance = squareform(
        pdist(
            np.hstack(
                [
                    part.reshape(len(ids), -1)
                    for part in (supply, demand, lanes, *closures, _rate_shares(study) * usual)
                ]
            )
        )
    )
    kept: list[int] = []
    nearest = np.full(len(ids), np.inf)
    for _ in range(count):
        loss = shares @ np.minimum(distance, nearest[:, None])
        loss[kept] = np.inf
        kept.append(int(loss.argmin()))
        nearest = np.minimum(nearest, distance[:, kept[-1]])
    heir = distance[:, kept].argmin(axis=1)
    heir[kept] = range(count)
    merged = {ids[scenario]: share for scenario, share in zip(kept, np.bincount(heir, shares), strict=True)}
    tables = {
        table: [row for row in getattr(study, table) if row.scenario is None or row.scenario in merged]
        for table in TIMED
    }
    tables |= with_limits(study, tables["limits"])
    given = {row.id: row for row in study.scenarios}
    scenarios = [attrs.evolve(given[name], probability=min(merged[name], 1)) for name in sorted(merged)]
    return study.replace(scenarios=scenarios, **tables)


def unshifted(study: Study) -> Study:
    """With every shipment as its own commodity, which is how the factors see it."""
    if not shifts(study):
        return study
    return study.replace(scenarios=[attrs.evolve(row, shift=0) for row in study.scenarios])


def mean_study(study: StudyOrGraph) -> Study:
    """One scenario in each stage, with the mean supply, demand, shipments, availability, limits and rates."""
    return in_each_stage(as_study(study), _mean, rename=True)


def _mean(study: Study) -> Study:
    counties, commodities = sorted_ids(study.counties), sorted_ids(study.commodities)
    shares = scenario_shares(study)
    tables: dict[str, list[Any]] = {"shipments": [], "rates": _mean_rates(study)} | with_limits(
        study, mean_limits(study)
    )
    for side, kind in (("supply", Supply), ("demand", Demand)):
        tons = np.einsum("jspc,s->jpc", tonnage(study, side), shares)
        cells = zip(*np.nonzero(tons), strict=True)
        tables[side] = [kind(counties[j], commodities[c], tons[j, p, c], p + 1) for j, p, c in cells]
    lanes, tons = shipped(study)
    for (origin, destination, good, mode), means in zip(
        lanes, np.einsum("lsp,s->lp", tons, shares).tolist(), strict=True
    ):
        periods = {None: means[0]} if len(set(means)) == 1 else dict(enumerate(means, 1))
        tables["shipments"] += [
            Shipment(origin, destination, good, mean, mode, period)
            for period, mean in periods.items()
            if mean
        ]
    disruptions = [
        Disruption(place, min(float(shares @ share), 1.0), period=period)
        for place, available in availability(study).items()
        for period, share in enumerate(available.T, 1)
        if (share < 1).any()
    ]
    return study.replace(scenarios=[Scenario("mean", 1)], factors=[], disruptions=disruptions, **tables)


def _mean_rates(study: Study) -> list[Rate]:
    """A leg's cost is linear in its factor and its extra, so their means give its mean."""
    if all(row.scenario is None for row in study.rates):
        return list(study.rates)
    factor, extra = (np.tensordot(scenario_shares(study), part, 1) for part in rates_of(study))
    modes, commodities = sorted_ids(study.modes), sorted_ids(study.commodities)
    carried = {(row.mode, row.commodity) for row in study.carries}
    return [
        Rate(modes[m], commodities[c], p + 1, None, factor.item(p, m, c), extra.item(p, m, c))
        for p, m, c in np.ndindex(factor.shape)
        if any(row.mode == modes[m] for row in study.rates)
        and (
            carried & {(modes[m], None), (modes[m], commodities[c])}
            or all(mode != modes[m] for mode, _ in carried)
        )
    ]


def _rate_shares(study: Study) -> Floats:
    """By scenario, period and mode: how dear a typical leg is, from 0 if it is free, by way of a half, up to 1."""
    if all(row.scenario is None for row in study.rates):
        return np.zeros((len(study.scenarios), 0))
    costs = defaultdict(list)
    for _, _, mode, link in study.graph().edges(keys=True, data=True):
        costs[mode].append(link["cost_per_ton"])
    typical = np.array([np.median(costs[mode] or [0]) or 1 for mode in sorted_ids(study.modes)])
    factor, extra = rates_of(study)
    dearness = np.maximum(factor + extra / typical[:, None], 0)
    return np.asarray((dearness / (1 + dearness)).mean(axis=3))
