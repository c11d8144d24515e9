"""The five questions that a board asks. Each changes the river both with the project and without it."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import Label, Number, checked
from mkarns.network.gateways import every_site
from mkarns.network.labels import lock_labels, percentage, port_labels
from mkarns.network.links import great_circle_miles, locks_passed
from mkarns.network.objects import Disruption, Rate
from mkarns.network.study import Study
from mkarns.proposal.charges import RIVAL_TARIFF, Charge
from mkarns.proposal.matching import Matched, running_modes
from mkarns.proposal.names import pick
from mkarns.proposal.offer import tariffs
from mkarns.proposal.site import own_port
from mkarns.proposal.today import crossing
from mkarns.results.result import Result

_WEEKS = 52
_LOW_WATER_WEEKS, _LOW_WATER_START = 13, 8 / 12  # from September
_RAIL = re.compile(r"(?<![a-z])(rail|train)")


class Questions(NamedTuple):
    """As `weigh` takes them, with ids for names."""

    lock: str | None
    weeks: float
    low_water: float
    rate_war: float
    neighbour: str | None
    wait: int

    @classmethod
    def of(
        cls, matched: Matched, shut_lock: Any, low_water: Any, rate_war: Any, neighbour: Any, wait: Any
    ) -> "Questions":
        study = matched.study
        lock, weeks = shut_lock if isinstance(shut_lock, tuple) and len(shut_lock) == 2 else (None, shut_lock)
        try:
            name = "shut_lock"
            lock = lock and pick(Label().clean(lock), lock_labels(study), "a lock of the study")
            name = "neighbour"
            if (
                neighbour is not None
                and (neighbour := own_port(study, Label().clean(neighbour))) == matched.port
            ):
                raise ValueError("that is the project's own port")
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        return cls(
            lock or None,
            checked("shut_lock", weeks, Number(high=_WEEKS, above_low=True)),
            checked("low_water", low_water, Number(1, 100)),
            checked("rate_war", rate_war, Number(high=1)),
            neighbour,
            checked("wait", wait, Number(1, 50, whole=True)),
        )


class WhatIf(NamedTuple):
    """`words` can follow "what if". With no `study`, the question does not arise, and they say why.

    The model has whole periods, so a shorter spell is a `share` of the way from the usual year to the study's.
    """

    name: str
    words: str
    study: Study | None = None
    share: float = 1.0
    charges: Sequence[Charge] = ()


def changed_rivers(result: Result, matched: Matched, project: str, asked: Questions) -> Iterator[WhatIf]:
    """Every question but that of waiting, which needs no other study. `project` is the id of what `result` builds."""
    yield _shut_lock(result, matched.port, asked.lock, asked.weeks)
    yield _low_water(result.study, asked.low_water)
    yield _rate_war(result.study, asked.rate_war)
    yield _neighbour(result, matched, project, asked.neighbour)


def _spell(study: Study, first: int, weeks: float) -> tuple[list[int], float]:
    """The whole periods from the `first` that cover some weeks, and the share of them that the weeks are."""
    length = weeks * study.periods / _WEEKS
    count = math.ceil(length - 1e-9)
    return [(first - 1 + step) % study.periods + 1 for step in range(count)], min(length / count, 1)


def _shut_lock(result: Result, port: str, lock: str | None, weeks: float) -> WhatIf:
    """By default, the nearest of the locks that most of the port's tons pass. It shuts in the port's busiest period."""
    study, legs = result.study, crossing(result, port)
    if lock is None:
        routes, passing = locks_passed(study), dict[str, float]()
        for way, tons in legs.groupby(["origin", "destination", "mode"])["tons"].sum().to_dict().items():
            for id in routes.get(way, ()):  # type: ignore[call-overload]
                passing[id] = passing.get(id, 0) + tons
        if not passing:
            return WhatIf("shut_lock", "a lock is shut (the port's freight passes none of the study's locks)")
        (mile,) = (row.river_mile for row in study.ports if row.id == port)
        lock = max(
            study.locks, key=lambda row: (round(passing.get(row.id, 0)), -abs(row.river_mile - mile))
        ).id
    busiest = int(np.bincount(legs["period"], legs["tons"], 2)[1:].round().argmax()) + 1
    periods, share = _spell(study, busiest, weeks)
    others = [
        row for row in study.disruptions if row.place != lock or row.scenario or row.period not in periods
    ]
    shut = study.replace(disruptions=[*others, *(Disruption(lock, 0, None, period) for period in periods)])
    words = f"{lock_labels(study)[lock]} is shut for {weeks:g} week{'s' * (weeks != 1)} each year"
    return WhatIf("shut_lock", words, shut, share)


def _low_water(study: Study, times: float) -> WhatIf:
    periods, share = _spell(study, int(_LOW_WATER_START * study.periods) + 1, _LOW_WATER_WEEKS)
    afloat = [mode.id for mode in study.modes if mode.kind == "water" and mode.id in running_modes(study)]
    dearer = study.add(Rate(mode, period=period, factor=times) for mode in afloat for period in periods)
    words = f"low water makes barges {times:g} times as dear for {_LOW_WATER_WEEKS} weeks each autumn"
    return WhatIf("low_water", words, dearer, share)


def _rate_war(study: Study, cut: float) -> WhatIf:
    """A subsidy is cut with the rate, so that no leg comes to cost less than nothing."""
    if not (rail := [mode for mode in running_modes(study) if _RAIL.search(mode.casefold())]):
        return WhatIf("rate_war", "there is a rate war (no mode of the study is named rail or train)")
    rates = [
        attrs.evolve(row, extra=row.extra * (1 - cut)) if row.mode in rail else row for row in study.rates
    ]
    cheaper = study.replace(rates=[*rates, *(Rate(mode, factor=1 - cut) for mode in rail)])
    return WhatIf("rate_war", f"a rate war cuts rail rates by {percentage(cut)} for good", cheaper)


def _neighbour(result: Result, matched: Matched, project: str, rival: str | None) -> WhatIf:
    """By default, the nearest port on the river. It charges the port's own tariffs on the hoped-for cargo."""
    study = result.study
    own = {row.id: row for row in study.ports if not row.gateway}
    here = own.pop(matched.port)
    if (rival := rival or min(own, key=lambda id: great_circle_miles(here, own[id]), default=None)) is None:
        return WhatIf("neighbour", "a neighbour expands (the study has no other port on this river)")
    every, sites = every_site(study), {(row.port, row.asset): row for row in study.capacities}
    for effect in (row for row in study.effects if row.project == project):
        site = every[key := (rival, str(effect.asset))]
        sites[key] = attrs.evolve(site, capacity=site.capacity + effect.adds)
    words = f"{port_labels(study)[rival]} builds the same"
    expanded = study.replace(capacities=list(sites.values()))
    return WhatIf("neighbour", words, expanded, charges=tariffs(RIVAL_TARIFF, rival, matched.hopes))
