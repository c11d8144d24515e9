"""How the river runs: its rates and closures in every year, and the years of low water and of long closures."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mkarns.network.objects import Disruption, Rate
from mkarns.sources.history import KINDS
from mkarns.sources.seasons import Seasons
from mkarns.sources.stoppages import Shut

LOW_WATER, CLOSURE = "low_water", "closure"

Month = tuple[str, int]
"""A lock's id, and a month in which it is shut."""


class Closures(NamedTuple):
    """The `regular` ones came in most of the record's `years`. The `worst_year` had the most others, the `rare` ones.

    `locks` is how many of the study's locks have a record.
    """

    locks: int
    years: list[str]
    regular: list[Month]
    worst_year: str
    rare: list[Month]


def closures_of(records: Mapping[str, Shut]) -> Closures | None:
    """From the records of a study's locks, by id."""
    years = sorted(set.intersection(*(set(row.months) for row in records.values()))) if records else []
    if not years:
        return None
    shut = {
        year: {(lock, month) for lock, row in records.items() for month in row.months[year]} for year in years
    }
    times = Counter(month for months in shut.values() for month in months)
    regular = {month for month, count in times.items() if 2 * count > len(years)}
    worst = max(reversed(years), key=lambda year: len(shut[year] - regular))
    return Closures(len(records), years, sorted(regular), worst, sorted(shut[worst] - regular))


class Conditions(NamedTuple):
    """`hauling` is the share of a typical barge leg's cost that follows the quotes. The rest is handling."""

    seasons: Seasons | None = None
    hauling: float = 1.0
    closures: Closures | None = None

    def kinds(self) -> dict[str, float]:
        """The kinds of year, and their chances. A bad year has the usual one's freight, and a part of its chance."""
        bad = {}
        if self.seasons and self.seasons.low_years:
            bad[LOW_WATER] = self.seasons.low_chance
        if self.closures and self.closures.rare:
            bad[CLOSURE] = 1 / len(self.closures.years)
        room = min(KINDS["usual"], total := sum(bad.values()))
        return KINDS | {"usual": KINDS["usual"] - room} | {kind: bad[kind] * room / total for kind in bad}

    def rates(self, scenarios: Sequence[str]) -> Iterator[Rate]:
        """The months of every year, and what low water multiplies them by in those of these scenarios that have it.

        A negative extra could leave the handling exactly as it is on any leg. But whoever then lowered the handling
        charge would have legs that cost less than 0.
        """
        if self.seasons is None:
            return
        ordinary, low = (
            [1 + self.hauling * (times - 1) for times in months]
            for months in (self.seasons.ordinary, self.seasons.low)
        )
        for month, factor in enumerate(ordinary, 1):
            yield Rate("barge", period=month, factor=round(factor, 3))
        for name in of_kind(scenarios, LOW_WATER):
            for month, (factor, usual) in enumerate(zip(low, ordinary, strict=True), 1):
                yield Rate("barge", period=month, scenario=name, factor=round(factor / usual, 3))

    def disruptions(self, scenarios: Sequence[str]) -> Iterator[Disruption]:
        if self.closures is None:
            return
        yield from (Disruption(lock, 0, None, month) for lock, month in self.closures.regular)
        for name in of_kind(scenarios, CLOSURE):
            yield from (Disruption(lock, 0, name, month) for lock, month in self.closures.rare)


def of_kind(scenarios: Sequence[str], kind: str) -> list[str]:
    """Of a build's own scenarios, whose ids end in their kind."""
    return [name for name in scenarios if name.endswith(f"_{kind}")]
