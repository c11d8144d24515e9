"""From a restricted LP's solution to flows that are feasible for the whole LP, so that their cost is an upper bound.

A solver's tolerance is the same for every row. Here each row is held to its own size.
"""

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.model.second_stage.activities import SHORTAGE
from mkarns.solvers.recourse.interface import PrimalValues
from mkarns.solvers.recourse.paths.side import SideRows

_OF_A_DEMAND = 1e-9
_OF_A_ROW = 1e-13  # rounding


def audit(rhs: Floats, side: SideRows, columns: Ints, values: Floats, extras: Floats) -> PrimalValues:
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
    columns, values = np.append(columns, shortages[unmet]), np.append(values, short)
    overstepped += _beyond_side_limits(side, columns, values, extras)
    price = max(layout.matrices.repair_price, side.extras.penalty if side.extras else 0)
    return PrimalValues(columns, values, extras, float(overstepped * price))


def _beyond_side_limits(side: SideRows, columns: Ints, values: Floats, extras: Floats) -> float:
    """The most tons that it takes to mend the side constraints.

    A row that may fail is mended by its elastic column. For any other, the same share goes short of every flow that it
    counts.
    """
    if not len(side.enforced):
        return 0.0
    matrix = side.matrix(columns)
    used, elastic = matrix @ values, 0.0
    if side.extras:
        terms = abs(matrix) @ values + abs(side.extras.entries) @ extras
        beyond = used + side.extras.entries @ extras - side.limits - _OF_A_ROW * terms
        elastic = np.maximum(beyond[side.extras.may_fail], 0).sum()
        used[side.extras.may_fail] = -np.inf
    over = np.flatnonzero(used * (1 - _OF_A_ROW) > side.limits)
    return float(elastic + (1 - side.limits[over] / used[over]) @ (matrix.sign() @ values)[over])
