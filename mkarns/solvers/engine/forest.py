"""Settled hauls: the direct hauls that stay in use whatever the ports do, and so need no place in an LP.

They are about nine tenths of a scenario's basis. If they may go negative, the counties that they join act as one
pool, with one row and one price. That LP is a relaxation, so its optimum is the true one if none did go negative.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.engine.layout import Layout


class Forest:
    """`hauls` are columns of a basis, and so form no cycle.

    A pool is known by its `root`: the supply that is worth least, and so is the one to leave unused. Its row
    is its supply rows less its demand rows. Every other row is a pool of its own.
    """

    def __init__(self, layout: Layout, periods: int, hauls: Ints) -> None:
        self._layout, self.periods = layout, periods
        self._hauls, self._eliminated = hauls, np.ones(len(hauls), dtype=bool)
        self._equality = np.tile(layout.equality, periods)
        incidence = layout.matrix(hauls, periods)
        self._ends = incidence.indices.reshape(-1, 2)
        self._rows = np.unique(self._ends)
        self._potential = np.zeros(len(self._equality))
        if len(hauls):
            # Without one row of each tree, the hauls' matrix is square and has an inverse.
            self._rows = np.delete(self._rows, np.unique(self._pools()[self._rows], return_index=True)[1])
            self._factors = splu(incidence[self._rows], relax=1, panel_size=1)
            self._potential[self._rows] = self._factors.solve(layout.cost[hauls % layout.activities], "T")
        self._regroup()

    @property
    def hauls(self) -> Ints:
        return self._hauls[self._eliminated]

    def pooled(self, matrix: sparse.csc_array) -> sparse.csc_array:
        """Columns with their entries moved to the roots' rows."""
        return self._pooling @ matrix if len(self._hauls) else matrix

    def totals(self, rhs: Floats) -> Floats:
        """Each pool's limit, at its root's row."""
        return np.asarray(self._pooling @ rhs)

    def duals(self, prices: Floats) -> Floats:
        """Every row's dual, from the pools' prices at their roots' rows."""
        return np.asarray(self.offset + self._sign * prices[self.root])

    def flows(self, rhs: Floats, columns: Ints, values: Floats) -> Floats:
        """What the hauls must carry, when the other columns have these values."""
        if not len(self._hauls):
            return np.zeros(0)
        left = rhs - self._layout.matrix(columns, self.periods) @ values
        return np.asarray(self._factors.solve((left - self.totals(left))[self._rows])[self._eliminated])

    def release(self, which: Mask) -> Ints:
        """Some of the `hauls` become ordinary columns."""
        released = np.flatnonzero(self._eliminated)[which]
        self._eliminated[released] = False
        self._regroup()
        return self._hauls[released]

    def _pools(self) -> Ints:
        ends, size = self._ends[self._eliminated], len(self._equality)
        graph = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1])

    def _regroup(self) -> None:
        pool = self._pools()
        worth = np.where(self._equality, np.inf, -self._potential)
        least, roots = np.full(len(pool), np.inf), np.zeros(len(pool), dtype=np.int64)
        np.minimum.at(least, pool, worth)
        cheapest = np.flatnonzero(worth == least[pool])
        roots[pool[cheapest]] = cheapest
        self.root = roots[pool]
        self._sign = np.where(self._equality == self._equality[self.root], 1.0, -1.0)
        self._pooling = sparse.csc_array((self._sign, self.root, np.arange(len(pool) + 1)), (len(pool),) * 2)
        self.offset = self._potential - self._sign * self._potential[self.root]
