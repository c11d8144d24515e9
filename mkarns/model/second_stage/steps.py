"""Steps: a convex, piecewise linear cost on the use of some capacity rows."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from attrs import field, frozen

from mkarns.model.arrays import Floats, Ints, Mask


@frozen(eq=False, slots=False)
class Steps:
    """Each ton of a `row`'s use beyond the share `above` of its right-hand side costs `extra`.

    They are sorted by row, and then by share. The methods' arrays are by row or step, and then by period.
    """

    row: Ints = field(factory=lambda: np.zeros(0, dtype=np.int64))
    above: Floats = field(factory=lambda: np.zeros(0))
    extra: Floats = field(factory=lambda: np.zeros(0))

    @classmethod
    def stack(cls, parts: Sequence["Steps"], sizes: Sequence[int], rate_unit: float) -> "Steps":
        """Of blocks with so many rows each, in a solver's units."""
        starts = np.cumsum([0, *sizes])
        return cls(
            np.concatenate([part.row + start for part, start in zip(parts, starts, strict=False)]),
            np.concatenate([part.above for part in parts]),
            np.concatenate([part.extra for part in parts]) / rate_unit,
        )

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def is_first(self) -> Mask:
        """By step: whether it is its row's lowest."""
        return np.asarray(np.diff(self.row, prepend=-1) != 0)

    @cached_property
    def width(self) -> Floats:
        """By step: the share from it up to its row's next step, or to the whole."""
        is_last = np.roll(self.is_first, -1)
        return np.asarray(np.where(is_last, 1.0, np.roll(self.above, -1)) - self.above)

    @cached_property
    def slope(self) -> Floats:
        """By step: what a ton costs within its `width`."""
        return np.array(pd.Series(self.extra).groupby(self.row).cumsum(), dtype=np.float64)

    def costs(self, use: Floats, limits: Floats) -> Floats:
        """By step, when its row has this use and this right-hand side."""
        return np.asarray(self.extra[:, None] * np.maximum(use - self.above[:, None] * limits, 0))

    def worth(self, duals: Floats) -> Floats:
        """The duals of the right-hand sides, given those of the rows' use. Neither is above 0.

        A price of use is shared out among its row's steps, lowest first, each up to its extra. The rest falls on the
        capacity itself. That is dual feasible at any price, and a ton of capacity earns `above` of a step's part.
        """
        if not len(self):
            return duals
        prices, worth = -duals[self.row], duals.copy()
        below = np.where(self.is_first, 0, np.roll(self.slope, 1))
        parts = np.clip(prices - below[:, None], 0, self.extra[:, None])
        last = np.roll(self.is_first, -1)
        worth[self.row[last]] = -np.maximum(prices[last] - self.slope[last, None], 0)
        np.subtract.at(worth, self.row, self.above[:, None] * parts)
        return worth
