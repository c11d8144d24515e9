"""From an LP's solution to flows that are real, so that their cost is an upper bound.

A solver's tolerance is the same for every row. Here each row is held to its own size.
"""

from typing import NamedTuple

import numpy as np

from mkarns.model.activities import SHORTAGE
from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.recourse.paths.side import SideRows

_OF_A_DEMAND = 1e-9
_OF_A_ROW = 1e-13  # rounding


class Audit(NamedTuple):
    """`doubt` is the most that it could cost, in dollars, to mend the rows that the flows overstep."""

    columns: Ints
    values: Floats
    cost: float
    doubt: float


def audit(rhs: Floats, side: SideRows, columns: Ints, values: Floats) -> Audit:
    """Check the flows against every row of the whole LP. Demand that they leave unmet is charged as shortage."""
    layout, periods, limits = side.layout, rhs.shape[1], rhs.T.ravel()
    matrix = layout.matrix(columns, periods)
    excess = matrix @ values - limits

    shortages = (np.arange(periods)[:, None] * layout.activities + layout.kind[SHORTAGE]).ravel()
    demands = (np.arange(periods)[:, None] * layout.rows + layout.head[layout.kind[SHORTAGE]]).ravel()
    unmet = excess[demands] < -_OF_A_DEMAND * limits[demands]
    short = -excess[demands[unmet]]
    excess[demands] = np.maximum(excess[demands], 0)

    excess = np.where(np.tile(layout.equality, periods), np.abs(excess), excess)
    overstepped = np.maximum(excess - _OF_A_ROW * (abs(matrix) @ values), 0).sum()
    overstepped += _beyond_side_limits(side, columns, values)
    columns, values = np.append(columns, shortages[unmet]), np.append(values, short)
    dollars = layout.ton_unit * layout.rate_unit
    cost = (layout.cost[columns % layout.activities] * values).sum() * dollars
    return Audit(columns, values, float(cost), float(overstepped * layout.dearest * dollars))


def _beyond_side_limits(side: SideRows, columns: Ints, values: Floats) -> float:
    """The most tons that must go short to mend the side constraints: the same share of every flow that one counts."""
    if not len(side.enforced):
        return 0.0
    matrix = side.matrix(columns)
    used = matrix @ values
    over = np.flatnonzero(used * (1 - _OF_A_ROW) > side.limits)
    return float((1 - side.limits[over] / used[over]) @ (matrix.sign() @ values)[over])
