"""The writer, with which a feature turns the activities into its blocks of rows."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.second_stage.activities import Graph, nodes
from mkarns.model.second_stage.big_m import BigM
from mkarns.model.second_stage.blocks import Block, Role
from mkarns.model.second_stage.lanes import Lanes
from mkarns.model.second_stage.measures import Measure, covers, weights


class Entry(NamedTuple):
    """The activities of some `kinds`, each entered in the row of the place at its `end`.

    With `carried` they enter the next period's row.
    """

    kinds: Sequence[str]
    end: str
    sign: float = 1.0
    carried: bool = False


class Writer:
    """`entries` has, by the name of a block, what every feature enters in it."""

    def __init__(
        self,
        graph: "Graph[str]",
        activities: pd.DataFrame,
        entries: Mapping[str, Sequence[Entry]],
        lanes: Lanes,
        big_m: BigM,
    ) -> None:
        self.graph, self.activities, self.entries, self.big_m = graph, activities, entries, big_m
        self._lanes, self._times = lanes, (len(graph.graph["scenarios"]), graph.graph["periods"])

    def at_places(self, name: str, role: Role, place: str, per: str, **sides: Any) -> dict[str, Block]:
        """A block with a row for each place of one kind, and each commodity, asset or source there."""
        now, carried = (
            self._matrix(place, per, [entry for entry in self.entries[name] if entry.carried == later])
            for later in (False, True)
        )
        return {name: self.block(role, now, carried, **sides)}

    def capacity(self, name: str, working: Floats | float) -> dict[str, Block]:
        """A block with a row for each asset at each port, of which the share `working` can be used."""
        ports = [self.graph.nodes[port]["assets"] for port in nodes(self.graph, "port")]
        existing = np.array(
            [port[asset]["existing"] for port in ports for asset in self.graph.graph["assets"]]
        )
        limit, site = working * np.minimum(existing, self.big_m.capacity), np.arange(len(existing))
        return self.at_places(name, Role.CAPACITY, "port", "asset", limit=limit, working=working, site=site)

    def block(
        self,
        role: Role,
        now: sparse.csr_array,
        carried: sparse.csr_array | None = None,
        *,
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

    def weigh(self, measures: Sequence[Measure]) -> tuple[sparse.csr_array, Floats]:
        """Each measure in terms of the activities: their weights, and by scenario what the usual routes count for."""
        usual, own = (
            self._lanes.usual_weights(weights(measures, self._lanes.usual)),
            weights(measures, self.activities),
        )
        if not usual.nnz:
            return own, np.zeros((self._times[0], len(measures)))
        by_period = np.array([usual @ tons.T for tons in self._lanes.tons])
        constant = (by_period * covers(measures, self._times[1])).sum(axis=2)
        return own - usual @ self._lanes.ends(self.activities), constant

    def by_node(self, kind: str, name: str) -> Floats:
        """A node attribute that varies by scenario and period, with the nodes as the third axis."""
        arrays = [self.graph.nodes[node][name] for node in nodes(self.graph, kind)]
        return np.stack(arrays, axis=2) if arrays else np.zeros((*self._times, 0))

    def _matrix(self, place: str, per: str, entries: Sequence[Entry]) -> sparse.csr_array:
        places = nodes(self.graph, place)
        if per == "source":
            item = self.activities["source"].to_numpy()
            items = item.max(initial=-1) + 1
        else:
            names = list(self.graph.graph["assets" if per == "asset" else "commodities"])
            item, items = self._codes(per, names), len(names)
        matrix = sparse.csr_array((len(places) * items, len(self.activities)))
        for entry in entries:
            columns = np.flatnonzero(self.activities["kind"].isin(entry.kinds))
            rows = self._codes(entry.end, places)[columns] * items + item[columns]
            used = self.activities["factor"].to_numpy()[columns] if per == "asset" else np.ones(len(columns))
            matrix += sparse.csr_array((entry.sign * used, (rows, columns)), shape=matrix.shape)
        return matrix

    def _codes(self, column: str, ids: Sequence[str]) -> Ints:
        return np.asarray(self.activities[column].cat.set_categories(ids).cat.codes, dtype=np.int64)
