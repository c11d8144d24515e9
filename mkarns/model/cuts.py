"""Benders cuts."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from mkarns.model.arrays import Floats, Ints


@frozen(eq=False)
class Cuts:
    """Under any plan, scenario `scenario[i]` costs at least `constant[i] + slopes[i] @ plan` to operate.

    A cut depends on neither the budget nor the probabilities, so it stays valid when they change.
    """

    scenario: Ints
    constant: Floats
    slopes: Floats

    @classmethod
    def none(cls, sites: int) -> "Cuts":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros((0, sites)))

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            np.concatenate([self.scenario, other.scenario]),
            np.concatenate([self.constant, other.constant]),
            np.concatenate([self.slopes, other.slopes]),
        )

    def tamed(self, ceilings: Floats) -> "Cuts":
        """Cuts with smaller numbers, which hold for whole plans. `ceilings` is by scenario.

        No cost is negative. So a cut still holds when it is shrunk as a whole, until its constant is at its ceiling.
        And one unit need never take off more than the constant.
        """
        constant = np.maximum(self.constant, 0)
        share = ceilings[self.scenario] / np.maximum(constant, ceilings[self.scenario])
        slopes = np.maximum(self.slopes, -constant[:, None])
        return Cuts(self.scenario, constant * share, slopes * share[:, None])

    def flattened(self, which: NDArray[np.bool_], useful: Floats) -> "Cuts":
        """These slopes become 0, and all that they could take off with the `useful` units comes off at once."""
        constant = self.constant + (self.slopes * which) @ useful
        return Cuts(self.scenario, constant, np.where(which, 0, self.slopes))
