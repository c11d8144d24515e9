"""The formulation's matrices, stacked and scaled for column pricing."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy import sparse

from mkarns.model.activities import MOVES, SHORTAGE, STOCKS
from mkarns.model.operations import Floats, Operations

Mask = NDArray[np.bool_]


@frozen(eq=False)
class Limits:
    """One scenario's right-hand sides, by row and period."""

    fixed: Floats
    working: Floats

    @classmethod
    def of(cls, operations: Operations, scenario: int) -> "Limits":
        blocks = operations.blocks.values()
        fixed = np.hstack([block.limit[scenario] for block in blocks]) / operations.ton_unit
        return cls(fixed.T.copy(), np.hstack([block.working[scenario] for block in blocks]).T.copy())


class Layout:
    """One period's LP, which every scenario shares. Duals are by row and period, with HiGHS's signs.

    Apart from the capacities it is a network: each flow leaves its `tail` row and enters its `head` row.
    """

    def __init__(self, operations: Operations) -> None:
        blocks = operations.blocks.values()
        self.now = sparse.vstack([block.now for block in blocks], format="csc")
        self.carried = sparse.vstack([block.carried for block in blocks], format="csc")
        self.columns = sparse.vstack(
            [self.now, self.carried], format="csc"
        )  # this period's rows, then the next's
        self.ton_unit, self.rate_unit = operations.ton_unit, operations.rate_unit
        self.periods, (self.rows, self.activities) = operations.periods, self.now.shape
        self.cost = operations.activities["cost"].to_numpy() / operations.rate_unit
        self.equality = np.concatenate([np.full(block.now.shape[0], block.equality) for block in blocks])
        self.site = np.concatenate([block.site for block in blocks])
        kinds = operations.activities["kind"]
        self.kind = {kind: np.flatnonzero(kinds == kind) for kind in (*MOVES, *STOCKS, SHORTAGE)}

        names = np.repeat(list(operations.blocks), [block.now.shape[0] for block in blocks])
        self.is_port = np.isin(names, ["origin_balance", "destination_balance"])
        self.is_origin, self.is_storage = names == "origin_balance", names == "storage_capacity"
        self.is_capacity = ~self.equality & (names != "supply")
        entries = self.now.tocoo()
        leaves = (names == "supply")[entries.row] | (entries.data < 0)
        enters = self.equality[entries.row] & ~leaves
        self.tail, self.head = np.full((2, self.activities), -1)
        self.tail[entries.col[leaves]] = entries.row[leaves]
        self.head[:] = self.tail  # stock comes back to its own row, a period later
        self.head[entries.col[enters]] = entries.row[enters]

    def right_hand_side(self, limits: Limits, added: Floats) -> Floats:
        """The limits, by row and period, when `added` tons of capacity are bought at each site."""
        return np.asarray(
            limits.fixed + limits.working * (np.append(added, 0.0)[self.site, None] / self.ton_unit)
        )

    def is_empty(self, sides: Floats) -> Mask:
        """By row and period: the supplies and capacities of which there is none."""
        return np.asarray((sides == 0) & ~self.equality[:, None])
