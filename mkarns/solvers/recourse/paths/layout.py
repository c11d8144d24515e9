"""One period's matrices, seen as a network with capacities."""

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import MOVES, SHIPPED, SHORTAGE, STOCKS
from mkarns.model.second_stage.blocks import Role
from mkarns.model.second_stage.scenario import Matrices
from mkarns.solvers.recourse import loops

KINDS = (*MOVES, *STOCKS, SHORTAGE, *SHIPPED)


def among(ids: Ints, others: Ints) -> Mask:
    """`np.isin` for rows and columns, without its checks."""
    present = np.zeros(max(ids.max(initial=0), others.max(initial=0)) + 1, dtype=bool)
    present[others] = True
    return present[ids]


class Layout:
    """One period's LP, which every scenario shares. Duals are by row and period, with HiGHS's signs.

    Apart from the capacities and the side constraints it is a network: each flow leaves its `tail` row and enters
    its `head` row. The first `pooled` activities are those of supply and demand, and the rest are the shipments' arcs.
    """

    def __init__(self, matrices: Matrices) -> None:
        self.matrices, self.now, self.equality = matrices, matrices.now, matrices.equality
        self.cost = matrices.cost[:, None]
        columns = sparse.vstack([self.now, matrices.carried], format="csc")  # this period, then the next
        columns.sort_indices()
        self.entries, self._longest = loops.Entries.of(columns), int(np.diff(columns.indptr).max(initial=0))
        self.periods, (self.rows, self.activities) = matrices.periods, self.now.shape
        self.fingerprints = np.random.default_rng(0).random(self.periods * self.rows)  # to tell columns apart
        self.kind = {kind: np.flatnonzero(matrices.kinds == kind) for kind in KINDS}
        self.pooled = self.activities - sum(len(self.kind[kind]) for kind in SHIPPED)
        self.is_supply, self.is_balance, self.is_capacity, self.is_lane = map(
            matrices.rows_that_are, (Role.SUPPLY, Role.BALANCE, Role.CAPACITY, Role.LANE)
        )
        entries = self.now.tocoo()
        leaves = self.is_supply[entries.row] | (entries.data < 0)
        enters = (self.equality | self.is_lane)[entries.row] & ~leaves
        self.tail, self.head = np.full((2, self.activities), -1)
        self.tail[entries.col[leaves]] = entries.row[leaves]
        self.head[:] = self.tail  # stock comes back to its own row, a period later
        self.head[entries.col[enters]] = entries.row[enters]
        self.is_port = self.is_balance & self._touched_by(*MOVES, *STOCKS)
        self.is_origin = self.is_port & self._touched_by("to_port", "origin_stock")
        self.is_origin[self.tail[self.kind["water"]]] = True
        self.is_storage = self.is_capacity & self._touched_by(*STOCKS)
        # The entry whose dual is lowered if a pooled column has a negative reduced cost: its first in a supply or
        # capacity row. A shortage has only its demand row.
        starts = columns.indptr[: self.pooled].astype(np.int64)
        limited = np.append(np.flatnonzero(~np.tile(self.equality, 2)[columns.indices]), columns.nnz)
        first = limited[np.searchsorted(limited, starts)]
        self.lowers = loops.index(np.where(first < columns.indptr[1 : self.pooled + 1], first, starts))
        self._kind_of, self._kinds = matrices.kinds.codes, list(matrices.kinds.categories)

    def _touched_by(self, *kinds: str) -> Mask:
        activities = np.concatenate([self.kind[kind] for kind in kinds])
        return np.bincount(self.now[:, activities].indices, minlength=self.rows) > 0

    def split(self, columns: Ints) -> tuple[Ints, Ints]:
        """Their periods and activities. A column is `period * activities + activity`; a row likewise."""
        period = columns // self.activities  # several times faster than np.divmod
        return period, columns - period * self.activities

    def costs_of(self, columns: Ints, cost: Floats) -> Floats:
        """`cost` is by activity and period, or has one period that stands for all."""
        period, activity = self.split(columns)
        return np.asarray(cost[:, 0].take(activity) if cost.shape[1] == 1 else cost[activity, period])

    def matrix(self, columns: Ints, periods: int) -> sparse.csc_array:
        """Some columns of a run of periods."""
        start, most = np.empty(len(columns) + 1, dtype=np.int64), self._longest * len(columns)
        rows, values = np.empty(most, dtype=np.int64), np.empty(most)
        end = loops.gather(self.entries, *self.split(columns), self.rows, periods, start, rows, values)
        return sparse.csc_array((values[:end], rows[:end], start), shape=(periods * self.rows, len(columns)))

    def is_kind(self, columns: Ints, kind: str) -> Mask:
        code = self._kinds.index(kind) if kind in self._kinds else -1
        return np.asarray(self._kind_of[self.split(columns)[1]] == code)

    def is_empty(self, rhs: Floats) -> Mask:
        """By row and period: the supplies, lanes and capacities of which there is none."""
        return np.asarray((rhs == 0) & ~self.equality[:, None])
