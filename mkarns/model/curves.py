"""Curves: cuts that bend, since each further unit at a site saves less than the one before.

A curve holds for whole units only. Between them it may lie above the cost, and that is its use: a sliver of a large
unit no longer does the work of the whole.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.cuts import Cuts


class Bends(NamedTuple):
    """Each adds its `size`, which is positive, for every unit that is owned at its `site` beyond its `knee`."""

    site: Ints
    knee: Floats
    size: Floats

    def heights(self, owned: Floats) -> Floats:
        return np.asarray(self.size * np.maximum(owned[self.site] - self.knee, 0))


class Curve(NamedTuple):
    """One scenario's operating cost is at least `constant + slopes @ owned`, plus the `bends`."""

    constant: float
    slopes: Floats
    bends: Bends


@frozen(eq=False)
class Curves:
    """Each is one of the `straight` cuts, plus those `bends` whose `owner` is its number.

    Here a bend's site is one of any stage's. Without some of its bends, a curve still holds.
    """

    straight: Cuts
    bends: Bends
    owner: Ints

    @classmethod
    def of(cls, straight: Cuts, bends: Sequence[Bends] = ()) -> "Curves":
        none = Bends(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        owner = np.repeat(np.arange(len(bends)), [len(own.site) for own in bends])
        return cls(straight, _joined(none, *bends), owner)

    def __len__(self) -> int:
        return len(self.straight)

    def __add__(self, other: "Curves") -> "Curves":
        owner = np.append(self.owner, other.owner + len(self))
        return Curves(self.straight + other.straight, _joined(self.bends, other.bends), owner)

    def __getitem__(self, which: Ints) -> "Curves":
        numbers = np.full(len(self), -1)
        numbers[which] = np.arange(len(which))
        kept = np.flatnonzero(numbers[self.owner] >= 0)
        bends = Bends(self.bends.site[kept], self.bends.knee[kept], self.bends.size[kept])
        return Curves(self.straight[which], bends, numbers[self.owner[kept]])

    def heights(self, plan: Floats) -> Floats:
        owned = self.straight.tree.owned_by_site(plan)
        return np.asarray(
            self.straight.heights(plan) + np.bincount(self.owner, self.bends.heights(owned), len(self))
        )

    def least_costs(self, plan: Floats, floors: Floats) -> Floats:
        """By scenario: its floor, or its highest curve."""
        least = floors.copy()
        np.maximum.at(least, self.straight.scenario, self.heights(plan))
        return least

    @property
    def far_out(self) -> Cuts:
        """With the slopes beyond the last knees. No curve lies above these."""
        straight, bends = self.straight, (self.bends.size, (self.owner, self.bends.site))
        return evolve(straight, slopes=straight.slopes + sparse.csr_array(bends, straight.slopes.shape))

    def rises(self, plan: Floats, step: float) -> Floats:
        """By curve and site: how far it rises if the plan buys `step` more there."""
        straight, bends, owned = self.straight, self.bends, self.straight.tree.owned_by_site(plan)
        bent = bends.heights(owned + step) - bends.heights(owned), (self.owner, bends.site)
        return straight.by_purchase(step * straight.slopes + sparse.csr_array(bent, straight.slopes.shape))


def _joined(*parts: Bends) -> Bends:
    return Bends(*map(np.concatenate, zip(*parts, strict=True)))
