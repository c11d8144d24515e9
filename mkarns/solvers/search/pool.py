"""The cut pool: every cut that a search may use, and which of them its master holds."""

from collections.abc import Iterable, Sequence

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.cuts import Cuts
from mkarns.solvers.search.oracle import Oracle


class CutPool:
    """A cut is known by its number: the oracle's count up from 0, and averages down from -1.

    The master starts with all that the oracle has. `changes` counts what has happened to it, and `drops` the changes
    that did more than append.
    """

    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._averages = oracle, list[Cuts]()
        self.numbers = dict.fromkeys(range(len(oracle.cuts)))
        self._held = oracle.cuts[np.zeros(0, dtype=np.int64)]
        self.changes = self.drops = 0

    @property
    def held(self) -> Cuts:
        """The master's cuts. Those that were added since the last look come last."""
        if len(self._held) < len(self.numbers):
            self._held += self.cuts(list(self.numbers)[len(self._held) :])
        return self._held

    def cuts(self, numbers: Sequence[int]) -> Cuts:
        """The cuts with these numbers, the averages last."""
        made = self._oracle.cuts[np.array([number for number in numbers if number >= 0], dtype=np.int64)]
        return sum((self._averages[~number] for number in numbers if number < 0), made)

    def add(self, numbers: Iterable[int]) -> None:
        before = len(self.numbers)
        self.numbers |= dict.fromkeys(numbers)
        self.changes += len(self.numbers) > before

    def drop(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            del self.numbers[number]
        self._held = self.cuts([])
        self.changes += 1
        self.drops += 1

    def average(self, numbers: Sequence[int], weights: Floats) -> int:
        """The number of a new cut, which the master does not hold yet."""
        order = np.argsort(np.array(numbers) < 0, kind="stable")
        self._averages.append(self.cuts(numbers).average(weights[order], self._oracle.recourse.floors))
        return -len(self._averages)
