"""A sparse vector for compiled code. A bit marks each entry that may not be 0, so a walk skips 64 at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkarns.model.arrays import Floats
from mkarns.solvers.backend.compiling import inner, lowest_bit
from mkarns.solvers.recourse.loops import Index

TINY = 1e-13  # anything smaller is what rounding left of a 0
ONE = np.uint64(1)


class Vector(NamedTuple):
    """`gather` lists the entries `at` which it is not 0. Whoever has read them leaves them at 0 again."""

    value: Floats
    bits: NDArray[np.uint64]
    at: Index

    @classmethod
    def zeros(cls, size: int) -> "Vector":
        return cls(np.zeros(size), np.zeros(size // 64 + 1, np.uint64), np.zeros(size, np.uint32))


@inner
def add(vector: Vector, entry: np.uint32, amount: float) -> None:
    vector.value[entry] += amount
    vector.bits[entry >> 6] |= ONE << np.uint64(entry & 63)


@inner
def gather(vector: Vector) -> int:
    """List the entries that are not 0, and give their count. It clears the bits."""
    count = 0
    for word in range(len(vector.bits)):
        bits, vector.bits[word] = vector.bits[word], 0
        while bits:
            entry, bits = np.uint32(np.uint64(64 * word) + lowest_bit(bits)), bits & (bits - ONE)
            if abs(vector.value[entry]) > TINY:
                vector.at[count], count = entry, count + 1
            else:
                vector.value[entry] = 0
    return count


@inner
def clear(vector: Vector, entries: Index) -> None:
    for entry in entries:
        vector.value[entry] = 0
