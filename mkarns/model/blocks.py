"""What a block of constraints is, and the writer that turns terms into one."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from mkarns.model.activities import Graph, nodes
from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.big_m import Plenty


class Role(Enum):
    """What a block's rows are in the flow network. It is all that the engine knows of them."""

    SUPPLY = auto()  # where paths start
    DEMAND = auto()  # where they end
    BALANCE = auto()  # what they pass through
    CAPACITY = auto()  # what their arcs at ports use
    LANE = auto()  # where a shipment's routes end


@frozen(eq=False)
class Block:
    """One kind of network constraint: `now @ flows[period] + carried @ flows[period - 1]`, = or <= its limit.

    The limit, by scenario, period and row, is `limit + working * added[site]`, where `added` is the tons of
    capacity bought. A row that no purchase can change has the site -1. Empty rows are left out, and `kept` has the
    number that each row had among them all.
    """

    role: Role
    now: sparse.csr_array
    carried: sparse.csr_array
    limit: Floats
    working: Floats
    site: Ints
    kept: Ints

    @property
    def equality(self) -> bool:
        return self.role in (Role.DEMAND, Role.BALANCE)

    @property
    def all_periods(self) -> sparse.csr_array:
        """Every period's rows over every period's flows, one period after another."""
        each, previous = (sparse.eye_array(self.limit.shape[1], k=lag) for lag in (0, -1))
        return sparse.kron(each, self.now, "csr") + sparse.kron(previous, self.carried, "csr")


@frozen(eq=False)
class SideBlock:
    """Side constraints, which may weigh any moves: `weights @ flows[period]`, summed over periods, <= the limit.

    `covers`, by row and period, says which periods a row sums. `limit` is by scenario and row, and is infinite
    where a row does not hold. No weight or limit is negative, so leaving all demand unmet satisfies every row.
    """

    weights: sparse.csr_array
    covers: Mask
    limit: Floats

    @classmethod
    def stack(cls, blocks: Sequence["SideBlock"]) -> "SideBlock":
        return cls(
            sparse.vstack([block.weights for block in blocks], format="csr"),
            np.vstack([block.covers for block in blocks]),
            np.hstack([block.limit for block in blocks]),
        )

    @property
    def all_periods(self) -> sparse.csr_array:
        """The rows over the flows of every period, one period after another."""
        parts = [sparse.diags_array(covered.astype(float)) @ self.weights for covered in self.covers.T]
        return sparse.hstack(parts, format="csr")

    @cached_property
    def typical_weight(self) -> Floats:
        """By row: what a ton on a typical leg counts for. Solvers divide the row by it, to work in tons."""
        rows = np.split(self.weights.data, self.weights.indptr[1:])[:-1]
        return np.array([np.median(weights) if len(weights) else 1.0 for weights in rows])


class Term(NamedTuple):
    """The activities of some `kinds`, each entered in the row of the place at its `end`."""

    kinds: Sequence[str]
    end: str
    sign: float = 1.0


class Writer:
    """Turns terms into matrices. Rows run over places first, then commodities, assets or sources."""

    def __init__(self, graph: "Graph[str]", activities: pd.DataFrame, plenty: Plenty) -> None:
        self.graph, self.activities, self.plenty = graph, activities, plenty
        self.assets = graph.graph["assets"]
        self._times = (len(graph.graph["scenarios"]), graph.graph["periods"])

    def rows(self, place: str, per: str, *terms: Term) -> sparse.csr_array:
        places = nodes(self.graph, place)
        if per == "source":
            item = self.activities["source"].to_numpy()
            items = item.max(initial=-1) + 1
        else:
            names = list(self.assets if per == "asset" else self.graph.graph["commodities"])
            item, items = self._codes(per, names), len(names)
        matrix = sparse.csr_array((len(places) * items, len(self.activities)))
        for term in terms:
            columns = np.flatnonzero(self.activities["kind"].isin(term.kinds))
            rows = self._codes(term.end, places)[columns] * items + item[columns]
            weights = (
                self.activities["factor"].to_numpy()[columns] if per == "asset" else np.ones(len(columns))
            )
            matrix += sparse.csr_array((term.sign * weights, (rows, columns)), shape=matrix.shape)
        return matrix

    def _codes(self, column: str, ids: Sequence[str]) -> Ints:
        return np.asarray(self.activities[column].cat.set_categories(ids).cat.codes, dtype=np.int64)

    def by_node(self, kind: str, name: str) -> Floats:
        """A node attribute that varies by scenario and period, with the nodes as the third axis."""
        arrays = [self.graph.nodes[node][name] for node in nodes(self.graph, kind)]
        return np.stack(arrays, axis=2) if arrays else np.zeros((*self._times, 0))

    def tons(self, side: str) -> Floats:
        return self.by_node("county", side).reshape(*self._times, -1)

    def capacity(self, used: sparse.csr_array, working: Floats | float) -> Block:
        ports = [self.graph.nodes[port]["assets"] for port in nodes(self.graph, "port")]
        existing = np.array([port[asset]["existing"] for port in ports for asset in self.assets])
        limit = working * np.minimum(existing, self.plenty.capacity)
        return self.block(Role.CAPACITY, used, limit=limit, working=working, site=np.arange(len(existing)))

    def block(
        self,
        role: Role,
        now: sparse.csr_array,
        *,
        carried: sparse.csr_array | None = None,
        limit: Any = 0.0,
        working: Any = 0.0,
        site: Any = -1,
    ) -> Block:
        """A block without its empty rows."""
        kept = np.flatnonzero(np.diff(now.indptr))

        def spread(values: Any) -> Floats:
            if np.ndim(values) < 3:  # the same at all times, so it takes no memory
                return np.broadcast_to(np.broadcast_to(values, now.shape[0])[kept], (*self._times, len(kept)))
            return np.asarray(values[:, :, kept], dtype=float)

        carried = sparse.csr_array(now.shape) if carried is None else carried
        sites = np.broadcast_to(site, now.shape[0])[kept]
        return Block(role, now[kept], carried[kept], spread(limit), spread(working), sites, kept)
