"""Time: a study's stages as a tree, which says what is owned in each and what its years count for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mkarns.network.contents import Contents, fields_of
from mkarns.network.objects import Stage


@frozen(eq=False, slots=False)
class StageTree:
    """A stage owns what it buys, and all that its ancestors bought. Stages that name no parents are a chain.

    Stages are numbered in the order of time, so a parent comes before its children. The root's parent is -1. `years`
    are each one's own, discounted to the start, and `chances` are those of reaching it. A study without stages has no
    `ids`, and one stage of one year.
    """

    ids: tuple[str, ...] = ()
    parents: tuple[int, ...] = (-1,)
    years: tuple[float, ...] = (1.0,)
    chances: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, study: Contents) -> "StageTree":
        return cls._of({row.id: fields_of(row) for row in study.stages}, study.discount_rate or 0.0)

    @classmethod
    def of_graph(cls, terms: Mapping[str, Any]) -> "StageTree":
        """From a graph's attributes."""
        return cls._of(terms.get("stages", {}), terms.get("discount_rate") or 0.0)

    @classmethod
    def _of(cls, stages: Mapping[str, Mapping[str, Any]], rate: float) -> "StageTree":
        if not (ids := tuple(sorted(stages, key=lambda name: (stages[name]["first_year"], name)))):
            return cls()
        rows, start = [stages[name] for name in ids], int(stages[ids[0]]["first_year"])
        years = (
            sum(
                (1 + rate) ** -(year - start + 1)
                for year in range(int(row["first_year"]), int(row["last_year"]) + 1)
            )
            for row in rows
        )
        parents = [ids.index(row["parent"]) if row.get("parent") else at - 1 for at, row in enumerate(rows)]
        shares = [1.0 if row.get("probability") is None else row["probability"] for row in rows]
        totals, chances = np.bincount(parents[1:], shares[1:]), [1.0]
        for parent, share in zip(parents[1:], shares[1:], strict=True):
            chances.append(chances[parent] * share / float(totals[parent]))
        return cls(ids, tuple(parents), tuple(years), tuple(chances))

    @cached_property
    def weights(self) -> NDArray[np.float64]:
        """What a dollar in each of a stage's years counts for in the expected present value."""
        return np.multiply(self.years, self.chances)

    @property
    def branches(self) -> bool:
        return len(self.leaves) > 1

    def path_to(self, stage: int) -> list[int]:
        """The stages from the root down to this one."""
        return np.flatnonzero(self.paths[stage]).tolist()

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

    def owned_by_site(self, plan: NDArray[np.float64]) -> NDArray[np.float64]:
        """`owned`, for a vector that has each stage's sites in turn."""
        return self.owned(plan.reshape(len(self), -1)).ravel()

    def bought(self, owned: NDArray[np.float64]) -> NDArray[np.float64]:
        """The inverse of `owned`."""
        return np.concatenate([owned[:1], owned[1:] - owned[list(self.parents[1:])]])

    def buying(self, sites: int) -> sparse.csr_array:
        """`bought` as a matrix, for vectors that have so many sites for each stage in turn."""
        later = np.arange(1, len(self))
        inherited = sparse.csr_array((np.ones(len(later)), (later, self.parents[1:])), (len(self), len(self)))
        return sparse.kron(sparse.eye_array(len(self)) - inherited, sparse.eye_array(sites), "csr")

    def onward(self, values: ArrayLike, combine: np.ufunc = np.add) -> NDArray[np.float64]:
        """Each stage's value, combined with those of all the stages that inherit its purchases."""
        totals = np.array(values, dtype=float)
        for stage in range(len(self) - 1, 0, -1):
            totals[self.parents[stage]] = combine(totals[self.parents[stage]], totals[stage])
        return totals


def in_time_order(study: Contents) -> list[Stage]:
    return sorted(study.stages, key=lambda stage: (stage.first_year, stage.id))


def stage_chances(study: Contents) -> dict[str, float]:
    """The chance of reaching each stage."""
    tree = StageTree.of(study)
    return dict(zip(tree.ids, tree.chances, strict=False))


def horizon_years(study: Contents) -> int:
    """From the first year of the stages to their last."""
    return max(row.last_year for row in study.stages) - min(row.first_year for row in study.stages) + 1


def year_shares(study: Contents) -> dict[str, float]:
    """Each scenario's share of an average year: its probability, times its stage's expected share of the years."""
    if not study.stages:
        return study.probabilities
    reach, chances, horizon = stage_chances(study), study.probabilities, horizon_years(study)
    years: dict[str | None, float] = {
        row.id: reach[row.id] * (row.last_year - row.first_year + 1) for row in study.stages
    }
    return {row.id: chances[row.id] * years[row.stage] / horizon for row in study.scenarios}
