"""Time: a study's stages as a tree, which says what is owned in each and what its years count for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray

from mkarns.network.contents import Contents
from mkarns.network.objects import Stage


@frozen(eq=False, slots=False)
class StageTree:
    """A stage owns what it buys, and all that its ancestors bought. A study's stages are a chain.

    Stages are numbered so that a parent comes before its children, and the root's parent is -1. `weights` are their
    years, discounted to the start. A study without stages has no `ids`, and one stage of one year.
    """

    ids: tuple[str, ...] = ()
    parents: tuple[int, ...] = (-1,)
    weights: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, study: Contents) -> "StageTree":
        years = {row.id: (row.first_year, row.last_year) for row in study.stages}
        return cls._chain(years, study.discount_rate or 0.0)

    @classmethod
    def of_graph(cls, terms: Mapping[str, Any]) -> "StageTree":
        """From a graph's attributes."""
        stages = terms.get("stages", {}).items()
        years = {name: (int(stage["first_year"]), int(stage["last_year"])) for name, stage in stages}
        return cls._chain(years, terms.get("discount_rate") or 0.0)

    @classmethod
    def _chain(cls, years: Mapping[str, tuple[int, int]], rate: float) -> "StageTree":
        if not (ids := tuple(sorted(years, key=years.__getitem__))):
            return cls()
        start = years[ids[0]][0]
        weights = (
            sum((1 + rate) ** -(year - start + 1) for year in range(first, last + 1))
            for first, last in map(years.__getitem__, ids)
        )
        return cls(ids, tuple(range(-1, len(ids) - 1)), tuple(weights))

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def paths(self) -> NDArray[np.bool_]:
        """By stage and other stage: whether it owns what the other buys."""
        return self.owned(np.eye(len(self))) > 0

    @cached_property
    def leaves(self) -> list[int]:
        """The stages that no other follows."""
        return sorted(set(range(len(self))) - set(self.parents))

    def owned(self, bought: ArrayLike, combine: np.ufunc = np.add) -> NDArray[np.float64]:
        """What each stage has, if each buys so much. The stages are the first axis, here and below."""
        sums = np.array(bought, dtype=float)
        for stage, parent in enumerate(self.parents[1:], 1):
            sums[stage] = combine(sums[parent], sums[stage])
        return sums

    def bought(self, owned: NDArray[np.float64]) -> NDArray[np.float64]:
        """The inverse of `owned`."""
        return np.concatenate([owned[:1], owned[1:] - owned[list(self.parents[1:])]])

    def onward(self, values: ArrayLike, combine: np.ufunc = np.add) -> NDArray[np.float64]:
        """Each stage's value, combined with those of all the stages that inherit its purchases."""
        totals = np.array(values, dtype=float)
        for stage in range(len(self) - 1, 0, -1):
            totals[self.parents[stage]] = combine(totals[self.parents[stage]], totals[stage])
        return totals


def in_time_order(study: Contents) -> list[Stage]:
    return sorted(study.stages, key=lambda stage: stage.first_year)


def year_shares(study: Contents) -> dict[str, float]:
    """Each scenario's share of an average year: its probability, times its stage's share of the years."""
    years: dict[str | None, int] = {row.id: row.last_year - row.first_year + 1 for row in study.stages}
    years, chances = years or {None: 1}, study.probabilities
    return {row.id: chances[row.id] * years[row.stage] / sum(years.values()) for row in study.scenarios}
