"""What becomes of limits on flows when scenarios are copied, compared or averaged."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from mkarns.fields.rules import shortened
from mkarns.model.arrays import Floats
from mkarns.network.objects import Effect, Limit
from mkarns.network.study import Study
from mkarns.network.tonnage import demanded, scenario_shares, sorted_ids


def renamed_copies(limits: list[Limit]) -> list[Limit]:
    """Each scenario's own limits get ids of their own, such as `low_water (sample_3)`."""
    taken, renamed = {limit.id for limit in limits if limit.scenario is None}, []
    for limit in limits:
        name = limit.id
        while limit.scenario is not None and (name == limit.id or name in taken):
            name = shortened(f"{name} ({limit.scenario})")
        taken.add(name)
        renamed.append(attrs.evolve(limit, id=name))
    return renamed


def effects_after(
    study: Study, effects: Iterable[Effect], heirs: Iterable[tuple[Limit, Limit]]
) -> list[Effect]:
    """The study's effects on ports and locks. Of the `effects` on limits, each heir gets those of its original."""
    own, limits = defaultdict(list), {limit.id for limit in study.limits}
    for row in effects:
        own[row.target, row.asset].append(row)
    return [row for row in study.effects if row.asset or row.target not in limits] + [
        attrs.evolve(row, target=heir.id) for original, heir in heirs for row in own[original.id, None]
    ]


def with_limits(
    study: Study, originals: list[Limit], heirs: list[Limit] | None = None
) -> dict[str, list[Any]]:
    """The tables `limits` and `effects`, when only some limits are left, or their `heirs` take their place."""
    heirs = originals if heirs is None else heirs
    return {
        "limits": heirs,
        "effects": effects_after(study, study.effects, zip(originals, heirs, strict=True)),
    }


def mean_limits(study: Study) -> list[Limit]:
    """Limits on the same legs become one. It goes if some likely scenario has none, since their mean is infinite."""
    shares, means = scenario_shares(study), []
    for limit, at_most in _tightest(study):
        if np.isfinite(likely := at_most[shares > 0]).all():
            mean = np.clip(shares[shares > 0] @ likely, likely.min(), likely.max())
            means.append(attrs.evolve(limit, at_most=float(mean), scenario=None))
    return means


def allowed_shares(study: Study) -> list[Floats]:
    """For limits that differ among scenarios, by scenario and period: roughly what share of their freight may move."""
    if not (varying := [(limit, most) for limit, most in _tightest(study) if most.min() < most.max()]):
        return []
    edges, commodities = list(study.graph().edges(keys=True, data=True)), sorted_ids(study.commodities)
    demand, shares = demanded(study).max(axis=0), []
    for limit, at_most in varying:
        periods = np.array([limit.period in (None, period) for period in range(1, study.periods + 1)])
        tons = demand[periods][:, [limit.commodity in (None, name) for name in commodities]].sum()
        per_ton = [
            {"tons": 1, "ton_miles": edge["miles"], "co2_tonnes": (edge["co2_grams_per_ton"] or 0) / 1e6}[
                limit.measure
            ]
            for origin, destination, mode, edge in edges
            if limit.origin in (None, origin)
            and limit.destination in (None, destination)
            and limit.mode in (None, mode)
        ]
        if whole := tons * np.mean(per_ton or [0]):
            shares.append(np.outer(np.minimum(at_most / whole, 1), periods))
    return shares


def _tightest(study: Study) -> Iterator[tuple[Limit, Floats]]:
    """For each measure, set of legs and effects: its first limit by id, and by scenario the least that any allows."""
    groups = defaultdict(list)
    for limit in sorted(study.limits, key=lambda limit: limit.id):
        lifts = sorted(
            (row.project, row.adds) for row in study.effects if (row.target, row.asset) == (limit.id, None)
        )
        groups[attrs.evolve(limit, id="any", at_most=0, scenario=None), *lifts].append(limit)
    for group in groups.values():
        at_most = [
            min((limit.at_most for limit in group if limit.scenario in (None, scenario)), default=np.inf)
            for scenario in sorted_ids(study.scenarios)
        ]
        yield group[0], np.array(at_most)
