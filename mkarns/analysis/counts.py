"""From a study's counts to the tons that its base year should give."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.model.arrays import Floats, Mask
from mkarns.network.gateways import gateways
from mkarns.network.links import locks_passed
from mkarns.network.objects import Count
from mkarns.network.rivers import water_routes
from mkarns.network.study import Study

LATEST_YEARS = 3
_PART_YEAR, _LEAST_SHORTFALL = 0.5, 250_000  # a share of the nearest years' median, and tons
_NEAREST_YEARS = 4


class Target(NamedTuple):
    """The mean of a series' latest counted years. The fields are those of `Count`."""

    place: str
    commodity: str | None
    towards: str | None
    first_year: int
    year: int
    tons: float
    share: float

    def words(self, names: Mapping[str, str]) -> str:
        """`names` are those of the places."""
        return (
            f"{self.tons:,.0f} tons{f' of {self.commodity}' if self.commodity else ''} at {names[self.place]}"
        )


def latest_years(tons: Mapping[int, float]) -> tuple[list[int], dict[int, str]]:
    """The latest whole years of a series, in order; and each later one that was passed over, with the reason."""
    whole: list[int] = []
    partial = {year: "it is not over" for year in tons if year >= datetime.date.today().year}
    ended = sorted(tons.keys() - partial.keys(), reverse=True)
    for year in ended:
        if len(whole) == LATEST_YEARS:
            break
        nearest = sorted(set(ended) - {year}, key=lambda other: (abs(other - year), other))[:_NEAREST_YEARS]
        usual = median(tons[other] for other in nearest) if len(nearest) > 1 else 0
        if tons[year] < min(_PART_YEAR * usual, usual - _LEAST_SHORTFALL):
            partial[year] = f"it has {tons[year]:,.0f} tons, against {usual:,.0f} in the years nearest to it"
        else:
            whole.insert(0, year)
    return whole, partial


def targets_of(
    counts: Sequence[Count], names: Mapping[str, str] | None = None
) -> tuple[list[Target], list[str]]:
    """A target for each series, and what was passed over. A year's own count outranks a mean that covers it."""
    series: dict[tuple[str, str | None, str | None], dict[int, Count]] = defaultdict(dict)
    for row in sorted(counts, key=lambda row: ((row.first_year or row.year) - row.year, row.year)):
        years = range(row.first_year or row.year, row.year + 1)
        series[row.place, row.commodity, row.towards] |= dict.fromkeys(years, row)
    targets, notes = [], []
    for key, rows in sorted(series.items(), key=lambda item: repr(item[0])):
        whole, partial = latest_years({year: row.tons for year, row in rows.items()})
        notes += [
            f"The count at {(names or {}).get(key[0], key[0])} for {year} was passed over as a part year: {why}."
            for year, why in partial.items()
        ]
        if whole:
            tons, share = (fmean(getattr(rows[year], field) for year in whole) for field in ("tons", "share"))
            targets.append(Target(*key, whole[0], whole[-1], tons, share))
    return targets, notes


class Counter:
    """Tells which legs by water a count takes in."""

    def __init__(self, study: Study) -> None:
        self._study, self._locks = study, locks_passed(study)

    def matrix(self, targets: Sequence[Target], legs: pd.DataFrame) -> Floats:
        """By target and leg: 1 where the leg's freight is of the kind that was counted."""
        columns = ["origin", "destination", "mode", "commodity"]
        distinct = legs[columns].drop_duplicates()
        numbers = legs.groupby(columns, sort=False).ngroup().to_numpy()
        rows = list(distinct.itertuples(index=False, name=None))
        taken = [list(self._takes(target, rows)) for target in targets]
        return np.reshape(np.array(taken, dtype=float), (len(targets), len(rows)))[:, numbers]

    def tons(self, targets: Sequence[Target], legs: pd.DataFrame) -> Floats:
        """What each counter would have counted of these legs' `tons`."""
        return np.asarray(
            self.matrix(targets, legs) @ legs["tons"].to_numpy() * [target.share for target in targets]
        )

    def on_river(self, legs: pd.DataFrame) -> Mask:
        """Which legs pass one of the study's locks, or use one of its own ports."""
        beyond = gateways(self._study)
        ways = legs[["origin", "destination", "mode"]].itertuples(index=False, name=None)
        return np.array(
            [bool(self._locks[way]) or not beyond.issuperset(way[:2]) for way in ways], dtype=bool
        )

    def _takes(self, target: Target, legs: Sequence[tuple[str, ...]]) -> Iterator[bool]:
        starts = None if target.towards is None else self._across(target.place, target.towards)
        for origin, destination, mode, commodity in legs:
            touches = target.place in (origin, destination, *self._locks[origin, destination, mode])
            yield touches and target.commodity in (None, commodity) and (starts is None or origin in starts)

    def _across(self, lock: str, port: str) -> set[str]:
        """The ports on the other side of a lock from this one."""
        afloat = (water_routes(self._study, mode) for mode in self._study.modes)
        return {
            ends[0] for routes in afloat for ends in routes if ends[1] == port and lock in routes[ends].locks
        }
