"""Rows that can have no effect: limits, disruptions, projects and lives."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from mkarns.network.graph import own_lives
from mkarns.network.labels import lock_labels
from mkarns.network.objects import Limit
from mkarns.network.study import Study
from mkarns.network.tonnage import ExpectedTons
from mkarns.plausibility import some_of
from mkarns.plausibility.hauls import MOST_PLACES, Hauls
from mkarns.sheets.sheets import plain

Mask = NDArray[np.bool_]


def idle_limits(study: Study, tons: ExpectedTons) -> str | None:
    if not study.limits or len(study.counties) + len(study.ports) > MOST_PLACES:
        return None
    legs = _Legs(study, tons)
    if not (found := [repr(limit.id) for limit in study.limits if not legs.may_count(limit)]):
        return None
    return (
        f"no freight could ever take the legs of the limit {some_of(found)}, so it holds nothing back. Check its mode "
        "and commodity, and that origin and destination are the ends of one leg, in the direction of travel."
    )


def idle_disruptions(study: Study) -> str | None:
    unlimited, names = {lock.id for lock in study.locks if lock.capacity is None}, lock_labels(study)
    found = {
        names[row.place] for row in study.disruptions if row.place in unlimited and 0 < row.available < 1
    }
    if not found:
        return None
    return (
        f"disruptions leave a share of the capacity at {some_of(sorted(found))}, but no capacity is given there, so "
        "they have no effect. Give the lock a capacity, or close it for some periods with an available of 0."
    )


def idle_projects(study: Study) -> str | None:
    useful = {row.project for row in study.effects if row.adds} | {row.needs for row in study.projects}
    if not (found := [repr(row.id) for row in study.projects if row.id not in useful]):
        return None
    return f"no row of effects adds anything for the project {some_of(found)}, so no plan will build it."


def lone_rivals(study: Study) -> str | None:
    """A group is free text, so a slip in it would silently let rivals both be built."""
    sizes = Counter(row.group for row in study.projects if row.group)
    alike = Counter(map(plain, sizes))
    if not (found := [repr(group) for group, size in sizes.items() if size == 1 or alike[plain(group)] > 1]):
        return None
    return (
        f"the group {some_of(found)} has only one project, or is nearly spelt like another. Projects exclude each "
        "other only if their group is exactly the same."
    )


def idle_lives(study: Study) -> str | None:
    if study.discount_rate is not None or not (found := own_lives(study)):
        return None
    return (
        f"the life_years of {some_of(list(map(repr, found)))} have no effect on the plan, since purchases count in "
        "full against one year. Give the study a discount_rate and an asset_life_years."
    )


class _Legs:
    """Which legs some freight may take, whatever they cost. Each mask is by origin and destination."""

    def __init__(self, study: Study, tons: ExpectedTons) -> None:
        hauls = Hauls(study)
        self._tons, self._index = tons, hauls.index
        self._links = {mode.id: np.isfinite(hauls.links(mode)) for mode in study.modes}
        self._none = np.zeros((len(hauls.index),) * 2, dtype=bool)
        self._land, self._water = (
            np.logical_or.reduce([self._none, *(self._links[m.id] for m in study.modes if m.kind == kind)])
            for kind in ("land", "water")
        )
        equipment = {row.id for row in study.equipment}
        self._handled = {row.commodity for row in study.compatibility if row.asset in equipment}
        self._is_port = np.arange(len(hauls.index)) >= len(study.counties)
        shuttles = self._land & np.outer(self._is_port, self._is_port)
        self._land, self._water = self._land & ~shuttles, self._water | shuttles

    def may_count(self, limit: Limit) -> bool:
        ends = tuple(
            slice(None) if end is None else self._index[end] for end in (limit.origin, limit.destination)
        )
        modes = [limit.mode] if limit.mode else list(self._links)
        return any(
            (self._taken(commodity, mode) & self._links[mode])[ends].any()
            for commodity in ([limit.commodity] if limit.commodity else self._tons.commodities)
            for mode in modes
        )

    def _taken(self, commodity: str, mode: str) -> Mask:
        tons, number = self._tons, self._tons.commodities.index(commodity)
        pairs = self._none.copy()
        pairs[np.ix_(np.flatnonzero(tons.supply[:, number]), np.flatnonzero(tons.demand[:, number]))] = True
        direct = pairs.copy()
        for (origin, destination, good, wanted), amount in zip(tons.lanes, tons.shipped, strict=True):
            if good == commodity and amount:
                ends = self._index[origin], self._index[destination]
                pairs[ends] = True
                direct[ends] |= wanted in (None, mode)
        return direct | self._through_ports(pairs) if commodity in self._handled else direct

    def _through_ports(self, pairs: Mask) -> Mask:
        """Any sender may be joined to any receiver here, so an idle limit may be missed, but none is named wrongly."""
        loading = self._land & np.outer(pairs.any(axis=1), self._is_port)
        landing = self._land & np.outer(self._is_port, pairs.any(axis=0))
        water_legs = self._water & np.outer(loading.any(axis=0), landing.any(axis=1))
        return np.asarray(
            (loading & water_legs.any(axis=1)) | water_legs | (landing & water_legs.any(axis=0)[:, None])
        )
