"""The formulation's matrices, stacked and scaled for column generation."""

import numpy as np
from attrs import frozen
from scipy import sparse

from mkarns.model.activities import MOVES, SHIPPED, SHORTAGE, STOCKS
from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.blocks import Role
from mkarns.model.operations import Operations
from mkarns.model.units import zoom
from mkarns.solvers.recourse.paths import loops


def among(ids: Ints, others: Ints) -> Mask:
    """`np.isin` for rows and columns, without its checks."""
    present = np.zeros(max(ids.max(initial=0), others.max(initial=0)) + 1, dtype=bool)
    present[others] = True
    return present[ids]


@frozen(eq=False)
class ScenarioData:
    """One scenario's right-hand sides, by row and period, and its shipments' cost on their usual routes."""

    fixed: Floats
    working: Floats
    side_limits: Floats
    usual_cost: float
    stage: int

    @classmethod
    def of(cls, operations: Operations, scenario: int) -> "ScenarioData":
        blocks, side = operations.blocks.values(), operations.side
        fixed = np.hstack([block.limit[scenario] for block in blocks]) / operations.ton_unit
        working = np.hstack([block.working[scenario] for block in blocks])
        side_limits = side.limit[scenario] / side.typical_weight / operations.ton_unit
        usual_cost, stage = float(operations.usual_cost[scenario].sum()), int(operations.stage[scenario])
        return cls(fixed.T.copy(), working.T.copy(), side_limits, usual_cost, stage)


class Layout:
    """One period's LP, which every scenario shares. Duals are by row and period, with HiGHS's signs.

    Apart from the capacities and the side constraints it is a network: each flow leaves its `tail` row and enters
    its `head` row. The first `pooled` activities are those of supply and demand, and the rest are the shipments' arcs.
    """

    def __init__(self, operations: Operations) -> None:
        blocks, side = operations.blocks.values(), operations.side
        self.now = sparse.vstack([block.now for block in blocks], format="csc")
        carried = sparse.vstack([block.carried for block in blocks], format="csc")
        columns = sparse.vstack([self.now, carried], format="csc")  # this period, then the next
        columns.sort_indices()
        self.entries, self._sizes = loops.Entries.of(columns), np.diff(columns.indptr).astype(np.int64)
        self.side_weights = sparse.csc_array(side.weights.multiply(1 / side.typical_weight[:, None]))
        self.side_covers = side.covers
        self.ton_unit, self.rate_unit = operations.ton_unit, operations.rate_unit
        self.zoom = zoom(operations.demanded.max(initial=0) / self.ton_unit)
        self.periods, (self.rows, self.activities) = operations.periods, self.now.shape
        self.cost = operations.activities["cost"].to_numpy() / operations.rate_unit
        # To free a ton of any row, some freight goes short. This is the most that it can cost.
        self.dearest = operations.dearest_rate / self.rate_unit / np.abs(self.now.data).min(initial=1)
        self.site = np.concatenate([block.site for block in blocks])
        self.fingerprints = np.random.default_rng(0).random(self.periods * self.rows)  # to tell columns apart
        kinds = operations.activities["kind"]
        self.kind = {kind: np.flatnonzero(kinds == kind) for kind in (*MOVES, *STOCKS, SHORTAGE, *SHIPPED)}
        self.pooled = self.activities - sum(len(self.kind[kind]) for kind in SHIPPED)

        def rows_that_are(role: Role) -> Mask:
            return np.concatenate([np.full(len(block.site), block.role is role) for block in blocks])

        self.is_supply, self.is_demand, self.is_balance, self.is_capacity, self.is_lane = map(
            rows_that_are, (Role.SUPPLY, Role.DEMAND, Role.BALANCE, Role.CAPACITY, Role.LANE)
        )
        self.equality = self.is_demand | self.is_balance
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
        # Each pooled column's first entry in a supply or capacity row. A shortage has only its demand row.
        starts = columns.indptr[: self.pooled].astype(np.int64)
        limited = np.append(np.flatnonzero(~np.tile(self.equality, 2)[columns.indices]), columns.nnz)
        first = limited[np.searchsorted(limited, starts)]
        self.lowers = loops.index(np.where(first < starts + self._sizes[: self.pooled], first, starts))
        self._kind_of, self._kinds = kinds.cat.codes.to_numpy(), list(kinds.cat.categories)

    def _touched_by(self, *kinds: str) -> Mask:
        activities = np.concatenate([self.kind[kind] for kind in kinds])
        return np.bincount(self.now[:, activities].indices, minlength=self.rows) > 0

    def matrix(self, columns: Ints, periods: int) -> sparse.csc_array:
        """Some columns of a run of periods. A column is `period * activities + activity`; a row likewise."""
        period, activity = np.divmod(columns, self.activities)
        start = np.append(0, self._sizes[activity].cumsum())
        rows, values = np.empty(start[-1], dtype=np.int64), np.empty(start[-1])
        loops.gather(self.entries, activity, period * self.rows, start, rows, values)
        return sparse.csc_array((values, rows, start), shape=(periods * self.rows, len(columns)))

    def is_kind(self, columns: Ints, kind: str) -> Mask:
        code = self._kinds.index(kind) if kind in self._kinds else -1
        return np.asarray(self._kind_of[columns % self.activities] == code)

    def right_hand_side(self, data: ScenarioData, added: Floats) -> Floats:
        """The limits, by row and period, when `added` tons of capacity are bought at each site."""
        return np.asarray(
            data.fixed + data.working * (np.append(added, 0.0)[self.site, None] / self.ton_unit)
        )

    def is_empty(self, rhs: Floats) -> Mask:
        """By row and period: the supplies, lanes and capacities of which there is none."""
        return np.asarray((rhs == 0) & ~self.equality[:, None])
