"""Eliminated hauls: the direct hauls that stay in use whatever the ports do, and so need no place in an LP.

They are about nine tenths of a scenario's basis. If they may go negative, they can be substituted out, and the
counties that each tree of them joins have one row and one price. That LP is a relaxation, so its optimum is the true
one if none did go negative.
"""

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.compiling import compiled
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse.paths.side import SideRows


class Forest:
    """`hauls` are columns of a basis, and so form no cycle.

    A tree is known by its `root`: the supply row whose dual is nearest to 0, and so the one whose slack may be
    basic. A tree's row is its supply rows less its demand rows. Every other row is a tree of its own.

    A row's `offset` is what the hauls cost that take one of its tons to the root, and its `side_offset` is what they
    weigh in each enforced side constraint.
    """

    def __init__(self, side: SideRows, hauls: Ints) -> None:
        layout = self._layout = side.layout
        self.periods, self._equality = side.periods, np.tile(layout.equality, side.periods)
        period, activity = layout.split(hauls)
        ends = np.column_stack([layout.tail[activity], layout.head[activity]]) + period[:, None] * layout.rows
        order, self._ends = np.full(len(hauls), -1), np.empty_like(ends)
        degree, mixed = np.zeros((2, len(self._equality)), dtype=np.int64)
        _peel(ends, degree, mixed, order, self._ends)
        if (order < 0).any():
            raise SolverFailure("a basis has a cycle of hauls")
        self._hauls: Ints = hauls[order]
        self._eliminated = np.ones(len(hauls), dtype=bool)
        costs, weights = side.terms(self._hauls)
        weighing = np.unique(weights.indices)  # the side constraints that count any of the hauls
        potentials = np.zeros((len(self._equality), 1 + len(weighing)))
        by_haul = np.column_stack([costs, weights[weighing].T.toarray()]) if len(weighing) else costs[:, None]
        _accumulate(self._ends, np.ascontiguousarray(by_haul), potentials)
        row, column = np.nonzero(potentials[:, 1:])
        entries = potentials[row, column + 1], (row, weighing[column])
        self._potential = potentials[:, 0]
        self._side_potential = sparse.csr_array(entries, (len(potentials), len(side.enforced)))
        self._worth = np.where(
            self._equality, np.inf, -potentials @ np.append(1, side.prices[side.enforced[weighing]])
        )
        self._regroup()

    @property
    def hauls(self) -> Ints:
        return self._hauls[self._eliminated]

    def aggregated(self, matrix: sparse.csc_array) -> sparse.csc_array:
        """In place: columns with their entries moved to the roots' rows."""
        if len(self._hauls):
            _merge(matrix.indptr, matrix.indices, matrix.data, self.root, self._sign)
            matrix.prune()
            matrix.has_sorted_indices = False
        return matrix

    def totals(self, rhs: Floats) -> Floats:
        """Each tree's limit, at its root's row."""
        return np.asarray(np.bincount(self.root, self._sign * rhs, len(rhs)), dtype=float)

    def duals(self, at_roots: Floats, side_prices: Floats) -> Floats:
        """Every row's dual, from those of the roots' rows and the prices of the enforced side constraints."""
        duals = self.offset + self._sign * at_roots[self.root]
        return np.asarray(duals + self.side_offset @ side_prices if side_prices.any() else duals)

    def flows(self, rhs: Floats, columns: Ints, values: Floats) -> Floats:
        """What the hauls must carry, when the other columns have these values."""
        if not len(self._hauls):
            return np.zeros(0)
        left = rhs - self._layout.matrix(columns, self.periods) @ values
        left -= self.totals(left)
        _pass_up(self._ends, self._eliminated, left)
        return np.asarray(left[self._ends[self._eliminated, 0]])

    def from_unwanted_supply(self, duals: Floats, tolerance: float) -> Mask:
        """Which hauls start at a supply whose dual has the wrong sign. Only a side constraint's price causes that."""
        unwanted = ~self._equality & (duals > np.maximum(duals[self.root], 0) + tolerance)
        return np.asarray(unwanted[self._ends[self._eliminated]].any(axis=1))

    def release(self, which: Mask) -> Ints:
        """Some of the `hauls` become ordinary columns."""
        released = np.flatnonzero(self._eliminated)[which]
        self._eliminated[released] = False
        self._regroup()
        return self._hauls[released]

    def _regroup(self) -> None:
        size = len(self._equality)
        tree, roots = np.arange(size), np.arange(size)
        _group(self._ends, self._eliminated, self._worth, tree, roots)
        self.root = roots[tree]
        self._sign = np.where(self._equality == self._equality[self.root], 1.0, -1.0)
        self.offset = self._potential - self._sign * self._potential[self.root]
        self.side_offset = self._side_potential
        if self._side_potential.nnz:
            of_root = sparse.csr_array((self._sign, self.root, np.arange(size + 1)), (size, size))
            self.side_offset = self._side_potential - of_root @ self._side_potential


@compiled
def _peel(ends: Ints, degree: Ints, mixed: Ints, order: Ints, hung: Ints) -> None:
    """Give the hauls an `order` from the leaves inward. Each is `hung` as its outer row, and then its inner one.

    `mixed` is the exclusive or of a row's hauls that are left, so at a leaf it is that one haul.
    """
    for haul in range(len(ends)):
        for end in range(2):
            degree[ends[haul, end]] += 1
            mixed[ends[haul, end]] ^= haul
    count = 0
    for row in range(len(degree)):
        while degree[row] == 1:
            haul = mixed[row]
            inner = ends[haul, 0] + ends[haul, 1] - row
            order[count], hung[count, 0], hung[count, 1] = haul, row, inner
            degree[row], degree[inner], mixed[inner] = 0, degree[inner] - 1, mixed[inner] ^ haul
            count, row = count + 1, inner


@compiled
def _accumulate(ends: Ints, costs: Floats, potentials: Floats) -> None:
    """Make the potentials of each haul's two rows add up to its costs."""
    for haul in range(len(ends) - 1, -1, -1):
        for kind in range(costs.shape[1]):
            potentials[ends[haul, 0], kind] = costs[haul, kind] - potentials[ends[haul, 1], kind]


@compiled
def _pass_up(ends: Ints, eliminated: Mask, left: Floats) -> None:
    """Each haul carries what is `left` at its outer row, which keeps that number."""
    for haul in range(len(ends)):
        if eliminated[haul]:
            left[ends[haul, 1]] -= left[ends[haul, 0]]


@compiled
def _group(ends: Ints, eliminated: Mask, worth: Floats, tree: Ints, roots: Ints) -> None:
    """Name each row's `tree` by its innermost row, and find that tree's root."""
    for haul in range(len(ends) - 1, -1, -1):
        if eliminated[haul]:
            row = ends[haul, 0]
            tree[row] = tree[ends[haul, 1]]
            if worth[row] < worth[roots[tree[row]]]:
                roots[tree[row]] = row


@compiled
def _merge(start: Ints, row: Ints, value: Floats, root: Ints, sign: Floats) -> None:
    """Move each column's entries to their roots, and close up. Those that meet add up, and may cancel."""
    entry = end = 0
    for column in range(len(start) - 1):
        first = end
        while entry < start[column + 1]:
            to, amount, place = root[row[entry]], value[entry] * sign[row[entry]], first
            while place < end and row[place] != to:
                place += 1
            if place == end:
                row[end], value[end], end = to, amount, end + 1
            elif value[place] + amount:
                value[place] += amount
            else:
                end -= 1
                row[place], value[place] = row[end], value[end]
            entry += 1
        start[column + 1] = end
