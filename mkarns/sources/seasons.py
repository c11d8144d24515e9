"""The barge rate by month, in an ordinary year and in one of low water, from USDA's weekly quotes.

The quotes are in nominal dollars, so only ratios within a year, or to the years around it, are used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from mkarns.files.importers.corps import slug
from mkarns.gazetteer.places import stored

LOW_WATER_TIMES = 3  # a month at so many times the going rate makes a low-water year
NEAR_YEARS = 4  # the going rate is the median of a year's mean and those of so many years on each side
_FEWEST_YEARS = 10
# By the first word of USDA's stretches. All the others are on the Mississippi.
_RIVERS = dict.fromkeys(("chicago", "chillicothe", "hardin", "kingston", "lockport", "seneca"), "Illinois")
_RIVERS |= dict.fromkeys(("louisville", "madison", "owensboro", "paducah"), "Ohio")


class Seasons(NamedTuple):
    """A river's rate in each month, as multiples of an ordinary year's mean. `low` is empty with no `low_years`."""

    river: str
    years: list[int]
    low_years: list[int]
    ordinary: list[float]
    low: list[float]

    @property
    def low_chance(self) -> float:
        return len(self.low_years) / len(self.years)


def river_seasons(quotes: Sequence[pd.DataFrame], waterways: Sequence[str]) -> Seasons | None:
    """Those of the first of the waterways that is quoted: from a workbook that is long enough, or else bundled."""
    known = [Seasons(*row) for row in stored("traffic")["seasons"]]
    known += [row for table in quotes for row in fit_seasons(table)]
    by_river = {slug(f"{row.river} River"): row for row in known}
    names = (slug(waterway.split(",")[0]) for waterway in waterways)
    return next((by_river[name] for name in names if name in by_river), None)


def fit_seasons(quotes: pd.DataFrame) -> list[Seasons]:
    """Low water on the way to New Orleans is common to the rivers, so all the quotes together tell its years."""
    peaks = _over_going_rate(_monthly(quotes)).max(axis=1)
    found = []
    for river, own in quotes.groupby(quotes["stretch"].map(_RIVERS).fillna("Mississippi")):
        months = _monthly(own)
        if len(months) >= _FEWEST_YEARS:
            is_low = months.index.isin(peaks.index[peaks >= LOW_WATER_TIMES])
            ordinary = months[~is_low].div(months[~is_low].mean(axis=1), axis=0).mean()
            low = _over_going_rate(months)[is_low].mean().dropna()
            years = peaks.index.tolist(), months.index[is_low].tolist()
            found.append(Seasons(str(river), *years, ordinary.round(3).tolist(), low.round(3).tolist()))
    return found


def _monthly(quotes: pd.DataFrame) -> pd.DataFrame:
    """By whole year and month: the quotes over their stretches' means, so that a frozen stretch is not missed."""
    usual = quotes.groupby("stretch")["price"].transform("mean")
    sums = quotes.assign(usual=usual).groupby(["year", "month"])[["price", "usual"]].sum()
    return (sums["price"] / sums["usual"]).unstack().reindex(columns=range(1, 13)).dropna()


def _over_going_rate(months: pd.DataFrame) -> pd.DataFrame:
    going = months.mean(axis=1).rolling(2 * NEAR_YEARS + 1, center=True, min_periods=1).median()
    return months.div(going, axis=0)
