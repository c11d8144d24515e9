"""The units that solvers work in, so that their tolerances mean the same whatever a study's scale.

Each is a power of two, and so costs no precision.
"""

import numpy as np
from numpy.typing import NDArray

ROUNDING = 2.0**-49  # what floating point may lose in a sum, as a share of its terms' sizes
BINDS = 1e-7  # a limit is reached when less than this share of it is left
WIDEST_SPREAD = 1e5  # of tons, for the fewest to be ten times a MILP solver's tolerance
TYPICAL_RATE = 16  # a typical cost per ton, as solvers see it
MOST_SPARE_UNITS = (
    10_000  # at one site, beyond any that the flows could use, that a user's terms can call for
)
# Tons should lie well above a solver's tolerance, and well below the size at which rounding exceeds that.
_SMALLEST, _LARGEST = 2.0**-7, 2.0**22


def power_of_two(size: float) -> float:
    return float(2.0 ** round(np.log2(size))) if size > 0 else 1.0


def ton_unit(demands: NDArray[np.float64], unit_capacities: NDArray[np.float64]) -> float:
    """A typical demand, or less if a small cargo would then be lost in the tolerances."""
    if not (demands := demands[demands > 0]).size:
        return 1.0
    smallest = unit_capacities.min(initial=demands.min(), where=unit_capacities > 0)
    return power_of_two(max(min(np.median(demands), smallest / _SMALLEST), demands.max() / _LARGEST))


def rate_unit(costs: NDArray[np.float64]) -> float:
    return power_of_two(np.median(costs[costs > 0]) / TYPICAL_RATE) if (costs > 0).any() else 1.0


def zoom(largest: float) -> float:
    """What to multiply tons by, if this is the most, for a solver's tolerance to be as fine as rounding allows."""
    return power_of_two(_LARGEST / 4 / largest) if largest else 1.0
