"""More scenarios from a few, and a few from many."""

from collections import defaultdict
from typing import Any

import attrs
import numpy as np
from scipy.spatial.distance import pdist, squareform

from mkarns.network.cells import Number, checked
from mkarns.network.objects import Factor, Scenario
from mkarns.network.study import Study, require_study
from mkarns.network.tonnage import availability, scenario_shares, sorted_ids, tonnage

_BY_SCENARIO = ("supply", "demand", "factors", "disruptions")
_MOST_SAMPLES = 10_000


def sample_scenarios(study: Study, count: int, *, seed: int = 0, spread: float = 0.5) -> Study:
    """A copy of the study with `count` equally likely scenarios, drawn from its own by a smoothed bootstrap.

    Each draw takes one scenario, with its disruptions and its split among counties. Its totals by commodity and
    period are pulled towards the mean, and get noise that has the history's own covariance. So means and
    correlations are kept, except that a total cannot fall below 0 or rise from 0. `spread` is the noise's
    share of the standard deviation: 0 repeats the history's scenarios, and 1 is a normal distribution.
    """
    require_study(study)
    count = checked("count", count, Number(1, _MOST_SAMPLES, whole=True))
    spread = checked("spread", spread, Number(high=1))
    random = np.random.default_rng(checked("seed", seed, Number(whole=True)))
    ids, commodities, shares = (
        sorted_ids(study.scenarios),
        sorted_ids(study.commodities),
        scenario_shares(study),
    )
    totals = np.stack([tonnage(study, side).sum(axis=0) for side in ("supply", "demand")], axis=-1)
    mean = np.tensordot(shares, totals, 1)
    own: dict[tuple[str, str | None], list[Any]] = defaultdict(list)
    for table in _BY_SCENARIO:
        for row in getattr(study, table):
            own[table, row.scenario].append(row)
    tables = {table: list(own[table, None]) for table in _BY_SCENARIO}
    names = [f"sample_{number:0{len(str(count))}}" for number in range(1, count + 1)]
    for name, parent in zip(names, random.choice(len(ids), count, p=shares), strict=True):
        for table in _BY_SCENARIO:
            tables[table] += [attrs.evolve(row, scenario=name) for row in own[table, ids[parent]]]
        if spread:
            noise = np.tensordot(random.standard_normal(len(ids)) * np.sqrt(shares), totals - mean, 1)
            drawn = np.maximum(mean + np.sqrt(1 - spread**2) * (totals[parent] - mean) + spread * noise, 0)
            ratio = np.divide(drawn, totals[parent], out=np.ones_like(drawn), where=totals[parent] > 0)
            cells = np.ndindex(ratio.shape[:2])
            tables["factors"] += [
                Factor(name, commodities[c], p + 1, *ratio[p, c].tolist()) for p, c in cells
            ]
    return study.replace(scenarios=[Scenario(name, 1 / count) for name in names], **tables)


def reduce_scenarios(study: Study, count: int) -> Study:
    """A copy with `count` representative scenarios, by Heitsch and Römisch's fast forward selection.

    Each dropped scenario gives its probability to the nearest one kept. Distance is Euclidean, over the tons of
    every supply and demand. A place that is closed for a period counts as an average county's demand in one.
    """
    require_study(study)
    count = checked("count", count, Number(1, len(study.scenarios), whole=True))
    ids, shares = sorted_ids(study.scenarios), scenario_shares(study)
    supply, demand = (tonnage(study, side).swapaxes(0, 1) for side in ("supply", "demand"))
    closures = [share * demand.sum(axis=3).mean() for share in availability(study).values()]
    distance = squareform(
        pdist(np.hstack([part.reshape(len(ids), -1) for part in (supply, demand, *closures)]))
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
        for table in _BY_SCENARIO
    }
    return study.replace(
        scenarios=[Scenario(name, min(merged[name], 1)) for name in sorted(merged)], **tables
    )
