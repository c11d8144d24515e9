"""Limits so large that they can never bind."""

import numpy as np
from numpy.typing import NDArray

from mkarns.model.activities import Graph, nodes


class Plenty:
    """No cost is negative, so it never pays to move more than is demanded.

    A limit above `tons`, or an asset's above `capacity`, thus acts as no limit. The model cuts it down to that
    size, since a 1e12 that stands for "plenty" would swamp a solver's tolerances.
    """

    def __init__(self, graph: "Graph[str]") -> None:
        self._graph = graph
        pooled = sum(graph.nodes[county]["demand"].sum(axis=(1, 2)) for county in nodes(graph, "county"))
        shipped = sum(tons.sum(axis=1) for tons in graph.graph.get("shipments", {}).values())
        self.tons = 2 * float(np.max(pooled + shipped))
        factors = [factor for asset in graph.graph["assets"].values() for factor in asset["factors"].values()]
        self._handled = self.tons * 4 * max([1.0, *factors])
        shares = np.array([graph.nodes[port]["available"] for port in nodes(graph, "port")])
        self.capacity = float(self._handled / shares.min(initial=1, where=shares > 0))

    def at_ports(self, asset: str) -> NDArray[np.bool_]:
        """Which ports have enough of an asset for all the freight, at all times."""
        ports = [self._graph.nodes[port] for port in nodes(self._graph, "port")]
        working = [
            min(port["assets"][asset]["existing"], 2 * self.capacity) * np.min(port["available"])
            for port in ports
        ]
        return np.array(working) >= self._handled

    def units(self) -> NDArray[np.float64]:
        """By port and asset: so many new units that more could never be used."""
        terms, counties = self._graph.graph, nodes(self._graph, "county")
        demand = sum(self._graph.nodes[county]["demand"].sum(axis=1) for county in counties)
        tons = dict(zip(terms["commodities"], np.max(demand, axis=0), strict=True))
        for (_, _, commodity, _), shipped in terms.get("shipments", {}).items():
            tons[commodity] += shipped.sum(axis=1).max()
        units = []
        for port in nodes(self._graph, "port"):
            shares = np.asarray(self._graph.nodes[port]["available"])
            for asset in terms["assets"].values():
                handled = 4 * sum(
                    tons.get(commodity, 0) * factor for commodity, factor in asset["factors"].items()
                )
                each = asset["unit_capacity"] * shares.min(initial=1, where=shares > 0)
                units.append(np.ceil(handled / each) if each else 0.0)
        return np.array(units)

    def limited_locks(self) -> set[str]:
        """The locks that have a capacity, or are ever closed."""
        locks = {lock: self._graph.nodes[lock] for lock in nodes(self._graph, "lock")}
        return {name for name, at in locks.items() if at["capacity"] is not None or not at["available"].all()}
