"""Eliminated hauls: the direct hauls that stay in use whatever the ports do, and so need no place in an LP.

They are about nine tenths of a scenario's basis. If they may go negative, they can be substituted out, and the
counties that each tree of them joins have one row and one price. That LP is a relaxation, so its optimum is the true
one if none did go negative.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.engine.side import SideRows


class Forest:
    """`hauls` are columns of a basis, and so form no cycle.

    A tree is known by its `root`: the supply that is worth least, and so is the one to leave unused. Its row
    is its supply rows less its demand rows. Every other row is a tree of its own.

    A row's `offset` is what the hauls cost that take one of its tons to the root, and its `side_offset` is what they
    weigh in each enforced side constraint.
    """

    def __init__(self, side: SideRows, hauls: Ints) -> None:
        self._layout, self.periods = side.layout, side.periods
        self._hauls, self._eliminated = hauls, np.ones(len(hauls), dtype=bool)
        self._equality = np.tile(self._layout.equality, self.periods)
        incidence = self._layout.matrix(hauls, self.periods)
        self._ends = incidence.indices.reshape(-1, 2)
        self._rows = np.unique(self._ends)
        potentials = np.zeros((len(self._equality), 1 + len(side.enforced)))
        if len(hauls):
            # Without one row of each tree, the hauls' matrix is square and has an inverse.
            self._rows = np.delete(self._rows, np.unique(self._trees()[self._rows], return_index=True)[1])
            self._factors = splu(incidence[self._rows], relax=1, panel_size=1)
            costs, weights = side.terms(hauls)
            potentials[self._rows] = self._factors.solve(np.column_stack([costs, weights.T.toarray()]), "T")
        self._potential, self._side_potential = potentials[:, 0], sparse.csr_array(potentials[:, 1:])
        self._worth = np.where(self._equality, np.inf, -potentials @ np.append(1, side.prices[side.enforced]))
        self._regroup()

    @property
    def hauls(self) -> Ints:
        return self._hauls[self._eliminated]

    def aggregated(self, matrix: sparse.csc_array) -> sparse.csc_array:
        """Columns with their entries moved to the roots' rows."""
        return self._to_root @ matrix if len(self._hauls) else matrix

    def totals(self, rhs: Floats) -> Floats:
        """Each tree's limit, at its root's row."""
        return np.asarray(self._to_root @ rhs)

    def duals(self, at_roots: Floats, side_prices: Floats) -> Floats:
        """Every row's dual, from those of the roots' rows and the prices of the enforced side constraints."""
        duals = self.offset + self._sign * at_roots[self.root]
        return np.asarray(duals + self.side_offset @ side_prices if side_prices.any() else duals)

    def flows(self, rhs: Floats, columns: Ints, values: Floats) -> Floats:
        """What the hauls must carry, when the other columns have these values."""
        if not len(self._hauls):
            return np.zeros(0)
        left = rhs - self._layout.matrix(columns, self.periods) @ values
        return np.asarray(self._factors.solve((left - self.totals(left))[self._rows])[self._eliminated])

    def from_unwanted_supply(self, duals: Floats, tolerance: float) -> Mask:
        """Which hauls start at a supply that would be better left unused. Only a side constraint's price does that."""
        unwanted = ~self._equality & (duals > np.maximum(duals[self.root], 0) + tolerance)
        return np.asarray(unwanted[self._ends[self._eliminated]].any(axis=1))

    def release(self, which: Mask) -> Ints:
        """Some of the `hauls` become ordinary columns."""
        released = np.flatnonzero(self._eliminated)[which]
        self._eliminated[released] = False
        self._regroup()
        return self._hauls[released]

    def _trees(self) -> Ints:
        ends, size = self._ends[self._eliminated], len(self._equality)
        graph = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1])

    def _regroup(self) -> None:
        tree = self._trees()
        least, roots = np.full(len(tree), np.inf), np.zeros(len(tree), dtype=np.int64)
        np.minimum.at(least, tree, self._worth)
        cheapest = np.flatnonzero(self._worth == least[tree])
        roots[tree[cheapest]] = cheapest
        self.root = roots[tree]
        self._sign = np.where(self._equality == self._equality[self.root], 1.0, -1.0)
        self._to_root = sparse.csc_array((self._sign, self.root, np.arange(len(tree) + 1)), (len(tree),) * 2)
        self.offset = self._potential - self._sign * self._potential[self.root]
        self.side_offset = self._side_potential
        if self._side_potential.nnz:
            self.side_offset = self._side_potential - self._to_root.T @ self._side_potential
