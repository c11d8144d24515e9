"""The shipments' ways through two ports: each lane's usual one, and the arcs of those that could beat it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mkarns.model.activities import MOVES, PARALLEL, Graph, nodes
from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.big_m import Plenty
from mkarns.model.limits import FlowLimits


class _Free(NamedTuple):
    """The cheapest links that need no scarce capacity: by county and port, and from port to port with its equipment."""

    to_port: Ints
    from_port: Ints
    voyage: Ints
    equipment: Ints


class _Afloat(NamedTuple):
    """Each lane's least `cost`. For the `lanes` that reach it by water: their three `legs`, and the equipment."""

    cost: Floats
    lanes: Ints
    legs: tuple[Ints, Ints, Ints]
    equipment: Ints


class Voyages:
    """A table of links is dense: a link's row number, or -1 where there is none."""

    def __init__(self, graph: "Graph[str]", links: pd.DataFrame, limits: FlowLimits, plenty: Plenty) -> None:
        self._links, self._limits, self._plenty = links.reset_index(drop=True), limits, plenty
        self._counties, self._ports = pd.Index(nodes(graph, "county")), pd.Index(nodes(graph, "port"))
        self._commodities = list(graph.graph["commodities"])
        self._cheapest = ~self._links.duplicated(PARALLEL).to_numpy()
        self._cost = np.append(self._links["cost"].to_numpy(dtype=float), np.inf)
        self._to_port, self._from_port = self._land_tables(self._cheapest)
        water, limited = self._links[self._links["kind"] == "water"], plenty.limited_locks()
        self._voyages = water.index.to_numpy()
        self._start, self._end = (
            self._ports.get_indexer(pd.Index(water[end])) for end in ("origin", "destination")
        )
        self._unhindered = np.array([limited.isdisjoint(route) for route in water["route"]], dtype=bool)
        self.joins_ports = len(water) > 0

    def route(
        self, usual: pd.DataFrame, cheapest: pd.DataFrame, fits: pd.DataFrame
    ) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
        """For one commodity's lanes: the usual legs by water, and the arcs of better routes.

        Both tables have a row for each lane: its `usual` way by land, and its `cheapest` if limits are ignored.
        """
        fits = fits.reset_index(drop=True)
        ample = np.column_stack([self._plenty.at_ports(asset) for asset in fits["asset"]])
        weights = self._limits.weights(self._links.assign(commodity=fits["commodity"][0]))
        unlimited = np.bincount(weights.indices, minlength=len(self._links)) == 0
        free, free_of_capacity = self._free(ample, unlimited), self._free(ample, np.ones_like(unlimited))
        by_land, by_link, least = self._limits.weights(cheapest).tocsc(), weights.tocsc(), dict[int, Floats]()
        first_source = self._commodities.index(fits["commodity"][0]) * len(self._counties)
        origins, ends = (
            self._counties.get_indexer(pd.Index(usual[end])) for end in ("origin", "destination")
        )
        legs: list[dict[str, Any]] = []
        arcs: dict[str, list[dict[str, Any]]] = {move: [] for move in MOVES[1:]}
        for origin in np.unique(origins):
            own = np.flatnonzero(origins == origin)
            numbers, destinations = usual.index.to_numpy()[own], ends[own]
            best = self._afloat(free, origin, destinations, usual["cost"].to_numpy()[own])
            legs += [{"link": leg, "lane": numbers[best.lanes], "fit": best.equipment} for leg in best.legs]
            landings, voyages = self._below(self._cost, best.cost, origin, destinations)
            if weights.nnz or by_land.nnz:
                # The cheapest route but for the limits is a rival. Any other must cost, or count for, less.
                rival = self._afloat(free_of_capacity, origin, destinations, cheapest["cost"].to_numpy()[own])
                counted = by_land[:, own].toarray()
                counted[:, rival.lanes] = sum(by_link[:, leg].toarray() for leg in rival.legs)
                beats = [self._below(self._cost, rival.cost * (1 + 1e-12) + 1e-12, origin, destinations)]
                for limit in np.flatnonzero(counted.any(axis=1)).tolist():
                    if limit not in least:
                        least[limit] = self._least_of_parallels(weights[[limit]].toarray()[0])
                    beats.append(self._below(least[limit], counted[limit], origin, destinations))
                landings &= np.any([part for part, _ in beats], axis=0)
                voyages &= np.any([part for _, part in beats], axis=0)
            lane, end = np.nonzero(landings)
            last = {
                "link": self._from_port[destinations[lane], end],
                "lane": numbers[lane],
                "refund": best.cost[lane],
            }
            first = {"link": self._to_port[origin, np.unique(self._start[voyages])]}
            for parts, part in zip(
                arcs.values(), (first, {"link": self._voyages[voyages]}, last), strict=True
            ):
                parts.append(part | {"source": np.full(len(part["link"]), first_source + origin)})
        better = [self._with_parallels(self._rows(parts), move) for move, parts in arcs.items()]
        better[-1]["cost"] -= better[-1].pop("refund")
        return [self._rows(legs).join(fits, on="fit")], [part.merge(fits, how="cross") for part in better]

    def _afloat(self, free: _Free, origin: int, destinations: Ints, by_land: Floats) -> _Afloat:
        to_port, from_port = free.to_port[origin], free.from_port[destinations]
        sailed = self._cost[to_port][:, None] + self._cost[free.voyage]
        delivered = sailed.min(axis=0) + self._cost[from_port]
        cost = np.minimum(by_land, delivered.min(axis=1))
        lanes = np.flatnonzero(cost < by_land)
        end = delivered[lanes].argmin(axis=1)
        start = sailed.argmin(axis=0)[end]
        legs = to_port[start], free.voyage[start, end], from_port[lanes, end]
        return _Afloat(cost, lanes, legs, free.equipment[start, end])

    def _below(self, values: Floats, bars: Floats, origin: int, destinations: Ints) -> tuple[Mask, Mask]:
        """Where a route's links may sum to less than its lane's bar: by lane and port of landing, and by voyage."""
        loading, landing = values[self._to_port[origin]], values[self._from_port[destinations]]
        arrived, least = loading[self._start] + values[self._voyages], np.full(len(loading), np.inf)
        np.minimum.at(least, self._end, arrived)
        gains = least + landing < bars[:, None]
        return gains, arrived < np.where(gains, bars[:, None] - landing, -np.inf).max(axis=0)[self._end]

    def _least_of_parallels(self, values: Floats) -> Floats:
        """A table of land links has only the cheapest of parallel ones, which must stand for them all."""
        least = np.minimum.reduceat(values, np.flatnonzero(self._cheapest))[np.cumsum(self._cheapest) - 1]
        least[self._voyages] = values[self._voyages]
        return np.append(least, np.inf)

    def _free(self, ample: Mask, among: Mask) -> _Free:
        both = ample[self._start] & ample[self._end]
        free = np.flatnonzero(both.any(axis=1) & self._unhindered & among[self._voyages])
        free = free[np.argsort(self._cost[self._voyages[free]], kind="stable")]
        free = free[np.unique(self._start[free] * len(ample) + self._end[free], return_index=True)[1]]
        links, equipment = np.full((2, len(ample), len(ample)), -1)
        links[self._start[free], self._end[free]] = self._voyages[free]
        equipment[self._start[free], self._end[free]] = both[free].argmax(axis=1)
        by_land = (self._to_port, self._from_port) if among.all() else self._land_tables(among)
        return _Free(*by_land, links, equipment)

    def _with_parallels(self, arcs: pd.DataFrame, move: str) -> pd.DataFrame:
        """Land arcs are found on the cheapest links. The dearer ones that a limit may call for join them here."""
        dearer = self._links[~self._cheapest & (self._links["kind"] == move)]
        if move != "water" and len(dearer):
            ends = ["origin", "destination"]
            own = [column for column in arcs if column in ends or column not in dearer]
            arcs = pd.concat([arcs, arcs[own].merge(dearer, on=ends)], ignore_index=True)
        return arcs.assign(kind=f"shipped_{move}")

    def _land_tables(self, among: Mask) -> tuple[Ints, Ints]:
        """By county and port: the cheapest of some links to the port, and from it."""
        links = self._links[among].drop_duplicates(PARALLEL)
        to_port = self._table(links[links["kind"] == "to_port"], self._counties, self._ports)
        return to_port, self._table(links[links["kind"] == "from_port"], self._ports, self._counties).T

    @staticmethod
    def _table(links: pd.DataFrame, origins: "pd.Index[str]", destinations: "pd.Index[str]") -> Ints:
        table = np.full((len(origins), len(destinations)), -1)
        rows = origins.get_indexer(pd.Index(links["origin"]))
        table[rows, destinations.get_indexer(pd.Index(links["destination"]))] = links.index
        return table

    def _rows(self, parts: list[dict[str, Any]]) -> pd.DataFrame:
        """Links by row number, each with the other columns of its part."""
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return self._links.iloc[columns.pop("link")].assign(**columns).reset_index(drop=True)
