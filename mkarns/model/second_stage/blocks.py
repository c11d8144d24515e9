"""Blocks: the second stage's rows, in tons and dollars. Network blocks repeat in each period; side blocks do not."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from attrs import field, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.steps import Steps


class Role(Enum):
    """What a block's rows are in the flow network. It is all that a recourse solver knows of them."""

    SUPPLY = auto()  # where paths start
    DEMAND = auto()  # where they end
    BALANCE = auto()  # what they pass through
    CAPACITY = auto()  # what their arcs at ports use
    LANE = auto()  # where a shipment's routes end


@frozen(eq=False)
class Block:
    """One kind of network constraint: `now @ flows[period] + carried @ flows[period - 1]`, = or <= its limit.

    The limit, by scenario, period and row, is `limit + working * added[site]`, where `added` is the tons of
    capacity bought. A row that no unit adds to has the site -1. `effects`, by row and site, has what projects add.
    Empty rows are left out, and `kept` has the number that each row had among them all.
    """

    role: Role
    now: sparse.csr_array
    carried: sparse.csr_array
    limit: Floats
    working: Floats
    site: Ints
    kept: Ints
    steps: Steps = field(factory=Steps)
    effects: sparse.csr_array | None = None

    def adds(self, unit_capacity: Floats) -> sparse.csr_array:
        """By row and site: the tons that one unit adds, if all of it works."""
        rows = np.flatnonzero(self.site >= 0)
        places, shape = (rows, self.site[rows]), (len(self.site), len(unit_capacity))
        own = sparse.csr_array((unit_capacity[self.site[rows]], places), shape)
        return own if self.effects is None else own + self.effects


class Extras(NamedTuple):
    """What some side rows hold beside the flows, in one scenario: `entries @ columns - gain @ owned units`.

    The columns lie outside the network, and none is negative. Each has a `cost`, which results show under its label.
    `names` say what to call each row if it cannot be met; an empty one is not worth naming.
    """

    entries: sparse.csr_array
    gain: sparse.csr_array
    cost: Floats
    labels: Sequence[str]
    names: Sequence[str]

    @classmethod
    def none(cls, rows: int, sites: int) -> "Extras":
        return cls(sparse.csr_array((rows, 0)), sparse.csr_array((rows, sites)), np.zeros(0), [], [""] * rows)

    @classmethod
    def stack(cls, parts: Sequence["Extras"]) -> "Extras":
        """Of several blocks of rows, each of which keeps its own columns."""
        return cls(
            sparse.block_diag([part.entries for part in parts], format="csr"),
            sparse.vstack([part.gain for part in parts], format="csr"),
            np.concatenate([part.cost for part in parts]),
            [label for part in parts for label in part.labels],
            [name for part in parts for name in part.names],
        )


@frozen(eq=False)
class SideBlock:
    """Side constraints, which may weigh any flows: `weights @ flows[period]`, summed over periods, <= the limit.

    `covers`, by row and period, says which periods a row sums. `limit` is by scenario and row, and is infinite
    where a row does not hold. A block with `extras` has them by scenario, and may rule a plan out. In any other block
    no weight or limit is negative, so leaving all demand unmet satisfies every row. Its `gain`, by row and site, is
    what a unit adds to the limit.
    """

    weights: sparse.csr_array
    covers: Mask
    limit: Floats
    extras: Sequence[Extras] = ()
    gain: sparse.csr_array | None = None

    def extras_in(self, scenario: int, sites: int) -> Extras:
        if self.extras:
            return self.extras[scenario]
        none = Extras.none(len(self.covers), sites)
        return none if self.gain is None else none._replace(gain=self.gain)

    @classmethod
    def stack(cls, blocks: Sequence["SideBlock"]) -> "SideBlock":
        """Without their extras."""
        return cls(
            sparse.vstack([block.weights for block in blocks], format="csr"),
            np.vstack([block.covers for block in blocks]),
            np.hstack([block.limit for block in blocks]),
        )

    @cached_property
    def typical_weight(self) -> Floats:
        """By row: what a ton on a typical leg counts for. Solvers divide the row by it, to work in tons."""
        rows = np.split(np.abs(self.weights.data), self.weights.indptr[1:])[:-1]
        return np.array([np.median(weights) if len(weights) else 1.0 for weights in rows])
