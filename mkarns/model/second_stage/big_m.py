"""Big-M values: limits so large that they can never bind."""

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.activities import Graph, compatible, nodes

_HANDLINGS = 4  # a ton uses equipment on its way into and out of each of two ports
_LEGS = 3  # the most that one ton rides


class BigM:
    """A limit above `tons`, an asset's above `capacity`, or a lock's above `passing`, acts as no limit.

    The model cuts it down to that size, since a 1e12 that stands for "unlimited" would swamp a solver's tolerances.
    No more moves than is demanded, unless `surplus` supply may be worth moving into a store.
    """

    def __init__(self, graph: "Graph[str]", surplus: bool = False) -> None:
        self._graph, counties = graph, [graph.nodes[county] for county in nodes(graph, "county")]
        self._pooled = sum(county["demand"].sum(axis=1) for county in counties)  # by scenario and commodity
        pooled = sum(county["demand"].sum(axis=(1, 2)) for county in counties)
        if surplus:
            storable = np.isin(list(graph.graph["commodities"]), compatible(graph, "storage")["commodity"])
            supply = sum(county["supply"].sum(axis=1) for county in counties)
            self._pooled = np.maximum(self._pooled, supply * storable)
            pooled = self._pooled.sum(axis=1)
        lanes = graph.graph.get("shipments", {})
        # The year's tons, by lane and scenario.
        shipped = np.array(list(lanes.values())).sum(axis=2) if lanes else np.zeros((0, 1))
        self._most_shipped = list(zip(lanes, shipped.max(axis=1).tolist(), strict=True))
        self.tons = 2 * float(np.max(pooled + shipped.sum(axis=0)))
        factors = [factor for asset in graph.graph["assets"].values() for factor in asset["factors"].values()]
        self._handled = self.tons * _HANDLINGS * max([1.0, *factors])
        shares = np.array([graph.nodes[port]["available"] for port in nodes(graph, "port")])
        # Where congestion starts at half of a capacity, it takes twice as much never to be felt.
        self._steps = [row for row in graph.graph.get("congestion", ()) if row["extra"]]
        lowest = min((row["above"] for row in self._steps if row["above"]), default=1.0)
        self.capacity = float(self._handled / shares.min(initial=1, where=shares > 0) / lowest)
        self.passing = self.tons / lowest

    def weighed(self, weights: sparse.csr_array) -> Floats:
        """By row of weights on legs: more than all freight could come to."""
        entries, most = weights.tocoo(), np.zeros(weights.shape[0])
        np.maximum.at(most, entries.row, _LEGS * self.tons * entries.data)
        return most

    def is_ample(self, asset: str) -> Mask:
        """By port: whether it has enough of an asset for all the freight, at all times and without delay."""
        working = [
            min(port["assets"][asset]["existing"], 2 * self.capacity)
            * np.min(port["available"])
            * min(self._shares(name, asset))
            for name in nodes(self._graph, "port")
            for port in [self._graph.nodes[name]]
        ]
        return np.array(working) >= self._handled

    def _shares(self, port: str, asset: str) -> list[float]:
        """Of an asset's capacity: those at which a ton starts to cost more, and the whole."""
        is_equipment = self._graph.graph["assets"][asset]["kind"] == "equipment"
        own = (row for row in self._steps if is_equipment and row["place"] == port)
        return [1.0, *(row["above"] for row in own if row["asset"] in (None, asset))]

    def units(self) -> Floats:
        """By site: so many new units that the flows could never gain from more."""
        terms = self._graph.graph
        tons = dict(zip(terms["commodities"], np.max(self._pooled, axis=0), strict=True))
        for (_, _, commodity, _), shipped in self._most_shipped:
            tons[commodity] += shipped
        units = []
        for port in nodes(self._graph, "port"):
            shares = np.asarray(self._graph.nodes[port]["available"])
            for name, asset in terms["assets"].items():
                handled = _HANDLINGS * sum(
                    tons.get(commodity, 0) * factor for commodity, factor in asset["factors"].items()
                )
                each = asset["unit_capacity"] * shares.min(initial=1, where=shares > 0)
                each *= min(filter(None, self._shares(port, name)))
                units.append(np.ceil(handled / each) if each else 0.0)
        return np.array(units + [1.0] * len(terms.get("projects", ())))

    def limited_locks(self) -> set[str]:
        """The locks that have a capacity, or are ever closed."""
        locks = {lock: self._graph.nodes[lock] for lock in nodes(self._graph, "lock")}
        return {name for name, at in locks.items() if at["capacity"] is not None or not at["available"].all()}
