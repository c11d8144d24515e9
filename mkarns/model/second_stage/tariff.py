"""The tariff: which legs a commodity may take, and how their costs differ by scenario and period.

An activity's own `cost` is its link's. A rate changes it by a multiple of its `freight`, and by a sum for each ton.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask


@frozen(eq=False, slots=False)
class Tariff:
    """A class is a mode with a commodity, numbered mode by mode. One more class, the last, has all that is no leg.

    `factor` and `extra` are by scenario, period and class. `carried` is by class and equipment, and has a last column
    for a leg that touches no port.
    """

    modes: list[str]
    commodities: list[str]
    equipment: list[str]
    factor: Floats
    extra: Floats
    carried: Mask

    @classmethod
    def flat(cls) -> "Tariff":
        """Every leg may be taken, and always costs what its link does."""
        return cls([], [], [], np.ones((1, 1, 1)), np.zeros((1, 1, 1)), np.ones((1, 1), dtype=bool))

    @cached_property
    def has_rates(self) -> bool:
        return bool((self.factor != 1).any() or self.extra.any())

    @property
    def is_flat(self) -> bool:
        return not self.has_rates and bool(self.carried.all())

    def allows(self, legs: pd.DataFrame) -> Mask:
        """By leg: whether its mode carries its commodity, with its `asset` if it has one."""
        return np.asarray(self.carried[self._classes(legs), _codes(legs, "asset", self.equipment)])

    def loads(self, links: pd.DataFrame, commodity: str) -> Mask:
        """By link, and by the columns of `carried`: the ways in which a commodity may take it."""
        ways = self.carried[self._classes(links, commodity)]
        return np.where((links["kind"] == "direct").to_numpy()[:, None], ways[:, -1:], ways)

    def typical_costs(self, legs: pd.DataFrame) -> Floats:
        """By leg: its cost at the mean of the rates."""
        factor, extra = (
            np.where(np.ptp(rates, axis=(0, 1)) > 0, rates.mean(axis=(0, 1)), rates[0, 0])
            for rates in (self.factor, self.extra)
        )
        classes, (cost, freight) = self._classes(legs), _dollars(legs)
        return np.asarray(cost + (factor[classes] - 1) * freight + extra[classes])

    def distinct_rates(self, commodity: str) -> Floats:
        """By each set of rates that a commodity ever meets: its modes' factors, and their extras."""
        own = np.append(self._classes(pd.DataFrame({"mode": self.modes}), commodity), -1)
        rates = np.stack([self.factor[..., own], self.extra[..., own]], axis=2)
        return np.unique(rates.reshape(-1, 2, len(own)), axis=0)

    def every_cost(self, legs: pd.DataFrame, commodity: str) -> Iterator[Floats]:
        """The legs' costs at each of the `distinct_rates`."""
        mode, (cost, freight) = _codes(legs, "mode", self.modes), _dollars(legs)
        for factor, extra in self.distinct_rates(commodity):
            yield cost + (factor[mode] - 1) * freight + extra[mode]

    def weights(self, legs: pd.DataFrame) -> sparse.csr_array:
        """By row of `changes` and leg. A leg's cost rises by the product of the two."""
        classes, count, columns = self._classes(legs), len(self.carried), np.arange(len(legs))
        values = np.append(_dollars(legs)[1], np.ones(len(legs)))
        places = np.append(classes, count + classes), np.tile(columns, 2)
        ever_changes = np.count_nonzero(self.changes, axis=(0, 1)) > 0
        matrix = sparse.csr_array((values * ever_changes[places[0]], places), (2 * count, len(legs)))
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def changes(self) -> Floats:
        """By scenario and period: each class's factor less 1, and then each one's extra."""
        return np.concatenate([self.factor - 1, self.extra], axis=2)

    def paid(self, legs: pd.DataFrame, leg: Any, scenario: Any, period: Any) -> Floats:
        """The dollars, without carbon, that a ton pays on some of the legs at some times. Periods count from 0."""
        own = legs["freight"].fillna(legs["cost"]).to_numpy(dtype=float)[leg]
        if not self.has_rates:
            return np.asarray(own)
        at = scenario, period, self._classes(legs)[leg]
        return np.asarray(own * self.factor[at] + self.extra[at])

    def _classes(self, legs: pd.DataFrame, commodity: str | None = None) -> Ints:
        mode = _codes(legs, "mode", self.modes)
        if commodity is None:
            good: Any = _codes(legs, "commodity", self.commodities)
        else:
            good = self.commodities.index(commodity) if self.modes else 0
        return np.where(mode < 0, len(self.carried) - 1, mode * len(self.commodities) + good)


def _codes(legs: pd.DataFrame, column: str, ids: list[str]) -> Ints:
    """Each leg's place among the ids, or -1."""
    if not ids or column not in legs:
        return np.full(len(legs), -1)
    values = legs[column].astype("category").cat
    return np.append(pd.Index(ids).get_indexer(values.categories), -1)[values.codes]


def _dollars(legs: pd.DataFrame) -> tuple[Floats, Floats]:
    return legs["cost"].to_numpy(dtype=float), np.nan_to_num(legs["freight"].to_numpy(dtype=float))
