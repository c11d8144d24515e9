"""Benders cuts."""

import numpy as np
from attrs import frozen

from mkarns.model.operations import Floats, Ints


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
