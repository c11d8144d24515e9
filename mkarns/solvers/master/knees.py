"""The curves' bends, in a relaxed master. Each knee is a column: the units that are owned at a site beyond it."""

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.curves import Bends
from mkarns.solvers.master.growing import GrowingLP

_BEYOND = 1e-7  # units


class Knees:
    """A knee gets its column once an optimum passes it, as few ever do. Here a bend's site is a column of the LP."""

    def __init__(self, lp: GrowingLP) -> None:
        self._lp, self._column_of = lp, dict[tuple[int, float], int]()
        self._waiting = np.zeros((4, 0))  # the row, site, knee and size of each bend that has no column yet
        self._nearest = np.full(len(lp.cost), np.inf)  # by site: the first knee of those

    def entries(self, rows: Ints, bends: Bends, first_row: int, count: int) -> sparse.csr_array:
        """Of `count` new rows, in the columns that there are. `rows` counts from the first of them."""
        keys = zip(bends.site.tolist(), bends.knee.tolist(), strict=True)
        columns = np.array([self._column_of.get(key, -1) for key in keys], dtype=np.int64)
        has, waiting = columns >= 0, np.array([rows + first_row, *bends])
        self._waiting = np.hstack([self._waiting, waiting[:, ~has]])
        np.minimum.at(self._nearest, bends.site[~has], bends.knee[~has])
        return sparse.csr_array((-bends.size[has], (rows[has], columns[has])), (count, len(self._lp.cost)))

    def add_passed(self, values: Floats) -> bool:
        """Whether these values of the columns passed any knee that had none."""
        if not (values[: len(self._nearest)] > self._nearest + _BEYOND).any():
            return False
        lp, waiting = self._lp, self._waiting
        passed = values[waiting[1].astype(int)] > waiting[2] + _BEYOND
        (rows, _, _, sizes), self._waiting = waiting[:, passed], waiting[:, ~passed]
        (sites, knees), which = np.unique(waiting[1:3, passed], axis=1, return_inverse=True)
        shape, new = (len(lp.limits.at_least), len(knees)), np.arange(len(knees))
        columns = lp.add_columns(sparse.csc_array((-sizes, (rows.astype(int), which.ravel())), shape))
        entries = np.repeat([1.0, -1.0], len(new)), (np.tile(new, 2), np.append(columns, sites.astype(int)))
        lp.add_rows(sparse.csr_array(entries, (len(new), len(lp.cost))), -knees, np.inf)
        self._column_of |= zip(
            zip(sites.astype(int).tolist(), knees.tolist(), strict=True), columns.tolist(), strict=True
        )
        self._nearest[:] = np.inf
        np.minimum.at(self._nearest, self._waiting[1].astype(int), self._waiting[2])
        return True

    def limit(self, upper: Floats) -> None:
        """In place: no knee's column need be above what the `upper` limit of its site leaves beyond it."""
        for (site, knee), column in self._column_of.items():
            upper[column] = max(upper[site] - knee, 0)
