"""A scenario's basis in a form that outlives its study, so that a changed study can start from it.

It only saves pivots. However ill it fits, a solve ends at the optimum and is checked.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.model.arrays import Ints
from mkarns.model.recourse import Recourse
from mkarns.solvers.recourse.paths.generation import WarmStart
from mkarns.solvers.recourse.paths.layout import Layout, among
from mkarns.solvers.recourse.paths.restricted import NONE, Basis
from mkarns.solvers.recourse.paths.side import SideRows

# Not the mode: a change of rates may put another in its place, with the same rows.
_IDENTITY = ["kind", "commodity", "origin", "destination", "asset", "source"]
_MOST_LOST = 0.1  # of a basis. With more gone, a cold start is quicker.


class SavedBasis(NamedTuple):
    """As a `WarmStart`, with no haul eliminated: at other rates, other hauls may be the best."""

    columns: Ints
    basic: Ints
    tight: Ints
    binding: Ints

    @classmethod
    def of(cls, start: WarmStart | list[WarmStart]) -> "SavedBasis":
        if isinstance(start, list):
            start = WarmStart.join(start[0].side, start)
        basis, hauls = start.basis, start.eliminated
        columns, basic = (np.sort(np.append(ids, hauls)) for ids in (start.columns, basis.basic))
        return cls(columns, basic, np.sort(basis.tight), np.setdiff1d(basis.binding, basis.artificial))

    def start(self, side: SideRows, *, by_period: bool) -> WarmStart | list[WarmStart]:
        layout = side.layout
        if by_period:
            return [
                self._in(period, layout)._whole(side.relaxed(period, 1)) for period in range(side.periods)
            ]
        return self._whole(side)

    def _in(self, period: int, layout: Layout) -> "SavedBasis":
        def own(ids: Ints, size: int) -> Ints:
            return np.asarray(ids[ids // size == period] % size)

        columns, basic = (own(ids, layout.activities) for ids in (self.columns, self.basic))
        return SavedBasis(columns, basic, own(self.tight, layout.rows), NONE)

    def _whole(self, side: SideRows) -> WarmStart:
        shortages = WarmStart.of_shortage(side).columns
        columns = np.append(self.columns, shortages[~among(shortages, self.columns)])
        return WarmStart(side, columns, Basis(self.basic, self.tight, self.binding))


SavedBases = dict[str | None, SavedBasis]


class Names(NamedTuple):
    """What identifies a study's activities and rows in another study.

    An activity has a `key`, and a row is known by the activities that enter it: the `entries` from each one's `start`.
    `sizes` are the numbers of periods, activities, rows and side constraints.
    """

    activity: Ints
    key: Ints
    start: Ints
    entries: Ints
    sizes: Ints

    @classmethod
    def of(cls, recourse: Recourse, bases: list[SavedBasis] | None = None) -> "Names":
        """Of every activity, or of those in some `bases`."""
        table = recourse.activities
        keys = pd.util.hash_pandas_object(table[_IDENTITY], index=False).to_numpy().view(np.int64)
        keys = keys + pd.Series(keys).groupby(keys, sort=False).cumcount().to_numpy()  # parallel links
        used = np.arange(len(table))
        if bases is not None:
            columns = np.concatenate([NONE, *(basis.columns for basis in bases)])
            used = np.flatnonzero(np.bincount(columns % max(len(table), 1), minlength=len(table)))
        matrix = recourse.matrices.now[:, used]
        sizes = recourse.periods, len(table), matrix.shape[0], len(recourse.side.covers)
        return cls(used, keys[used], matrix.indptr, matrix.indices, np.array(sizes))

    def translate(self, bases: Mapping[int, SavedBases], new: "Names") -> dict[int, SavedBases]:
        """By scenario, for another study. What it lacks is left out."""
        if self.sizes[0] != new.sizes[0] or not len(self.key) or not pd.Index(new.key).is_unique:
            return {}
        twin, counts = pd.Index(new.key).get_indexer(pd.Index(self.key)), np.diff(self.start)
        activities, rows = np.full(self.sizes[1], -1), np.full(self.sizes[2], -1)
        activities[self.activity] = twin
        # Rows keep their order, so twins with as many entries have the same rows in the same places.
        alike = np.repeat((twin >= 0) & (np.append(np.diff(new.start), -1)[twin] == counts), counts)
        places = np.arange(len(self.entries)) + np.repeat(new.start[twin] - self.start[:-1], counts)
        rows[self.entries[alike]] = new.entries[places[alike]]

        def moved(ids: Ints, to: Ints, size: int) -> Ints:
            period, old = np.divmod(ids, len(to))
            return np.asarray((period * size + to[old])[to[old] >= 0])

        def translated(basis: SavedBasis) -> SavedBasis:
            columns, basic = (moved(ids, activities, new.sizes[1]) for ids in basis[:2])
            binding = basis.binding if self.sizes[3] == new.sizes[3] else NONE
            return SavedBasis(columns, basic, moved(basis.tight, rows, new.sizes[2]), binding)

        fitting: dict[int, SavedBases] = {}
        for scenario, own in bases.items():
            for slot, basis in own.items():
                if len((left := translated(basis)).basic) >= (1 - _MOST_LOST) * len(basis.basic):
                    fitting.setdefault(scenario, {})[slot] = left
        return fitting
