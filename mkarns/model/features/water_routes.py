"""The shipments' routes through two ports: each lane's usual one, and the arcs of those that it does not dominate.

A route is a land link to a port, a water link, and a land link from a port. A free route needs no scarce capacity.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import MOVES, PARALLEL, Graph, nodes
from mkarns.model.second_stage.reductions import NO_LIMIT, Reductions


class _Free(NamedTuple):
    """The cheapest links that need no scarce capacity: by county and port, and from port to port with its equipment."""

    to_port: Ints
    from_port: Ints
    water: Ints
    equipment: Ints


class _Afloat(NamedTuple):
    """Each lane's least `cost`. For the `lanes` that reach it by water: their three `legs`, and the equipment."""

    cost: Floats
    lanes: Ints
    legs: tuple[Ints, Ints, Ints]
    equipment: Ints


class _Weights(NamedTuple):
    """One commodity's, by measure and link. `least` keeps the rows that `_least_of_parallels` has worked out."""

    by_link: sparse.csc_array
    least: dict[int, Floats]


class WaterRoutes:
    """A table of links is dense: it holds a link's row number, or -1 where there is none."""

    def __init__(self, graph: "Graph[str]", reductions: Reductions) -> None:
        self._links, self._reductions = reductions.useful.reset_index(drop=True), reductions
        self._counties, self._ports = pd.Index(nodes(graph, "county")), pd.Index(nodes(graph, "port"))
        self._commodities = list(graph.graph["commodities"])
        self._cheapest = ~self._links.duplicated(PARALLEL).to_numpy()
        self._cost = np.append(self._links["cost"].to_numpy(dtype=float), np.inf)
        self._to_port, self._from_port = self._land_tables(self._cheapest)
        water, limited = self._links[self._links["kind"] == "water"], reductions.big_m.limited_locks()
        self._water = water.index.to_numpy()
        self._start, self._end = (
            self._ports.get_indexer(pd.Index(water[end])) for end in ("origin", "destination")
        )
        self._unhindered = np.array([limited.isdisjoint(route) for route in water["route"]], dtype=bool)
        self.joins_ports = len(water) > 0

    def route(
        self, usual: pd.DataFrame, cheapest: pd.DataFrame, fits: pd.DataFrame
    ) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
        """For one commodity's lanes: the usual legs by water, and the arcs of the routes that may be better.

        Both tables have a row for each lane: its `usual` option by land, and its `cheapest` if limits are ignored.
        """
        fits = fits.reset_index(drop=True)
        ample = np.column_stack([self._reductions.big_m.is_ample(asset) for asset in fits["asset"]])
        links = self._links.assign(commodity=fits["commodity"][0])
        uncapped = ~self._reductions.is_capped(links)
        free, free_of_capacity = self._free(ample, uncapped), self._free(ample, np.ones_like(uncapped))
        weights = _Weights(self._reductions.weights(links).tocsc(), {})
        usual_weights, cheapest_weights = (self._reductions.weights(one).tocsc() for one in (usual, cheapest))
        cheapest_case, dearest_case = self._reductions.cost_range(links)
        cheapest_case, dearest_by_land = (
            self._least_of_parallels(cheapest_case),
            self._reductions.cost_range(usual)[1],
        )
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
            if self._reductions.keep_all:
                landings, sailings = self._below(
                    self._cost, np.full(len(own), NO_LIMIT), origin, destinations
                )
            elif weights.by_link.nnz or cheapest_weights.nnz or usual_weights.nnz:
                # The cheapest free route, if limits are ignored, may dominate routes that the usual one does not.
                rival = self._afloat(free_of_capacity, origin, destinations, cheapest["cost"].to_numpy()[own])
                rival = rival._replace(cost=rival.cost * (1 + 1e-12) + 1e-12)  # so that it is kept itself
                first = self._undominated(best, usual_weights[:, own], weights, origin, destinations)
                second = self._undominated(rival, cheapest_weights[:, own], weights, origin, destinations)
                landings, sailings = first[0] & second[0], first[1] & second[1]
            else:
                landings, sailings = self._below(self._cost, best.cost, origin, destinations)
            if self._reductions.has_prices and not self._reductions.keep_all:
                bars = dearest_by_land[own]
                bars[best.lanes] = sum(dearest_case[leg] for leg in best.legs)
                may_land, may_sail = self._below(cheapest_case, bars, origin, destinations)
                landings, sailings = landings & may_land, sailings & may_sail
            lane, end = np.nonzero(landings)
            last = {
                "link": self._from_port[destinations[lane], end],
                "lane": numbers[lane],
                "refund": best.cost[lane],
            }
            loading = {"link": self._to_port[origin, np.unique(self._start[sailings])]}
            for parts, part in zip(
                arcs.values(), (loading, {"link": self._water[sailings]}, last), strict=True
            ):
                parts.append(part | {"source": np.full(len(part["link"]), first_source + origin)})
        better = [self._with_parallels(self._rows(parts), move) for move, parts in arcs.items()]
        better[-1]["cost"] -= better[-1].pop("refund")
        return [self._rows(legs).join(fits, on="fit")], [part.merge(fits, how="cross") for part in better]

    def _undominated(
        self, route: _Afloat, by_land: sparse.csc_array, weights: _Weights, origin: int, destinations: Ints
    ) -> tuple[Mask, Mask]:
        """As `_below`, for the routes that may cost less than a lane's given one, or count for less in some measure.

        `by_land` has the weights of the lanes whose given route is not by water.
        """
        counted = by_land.toarray()
        counted[:, route.lanes] = sum(weights.by_link[:, leg].toarray() for leg in route.legs)
        found = [self._below(self._cost, route.cost, origin, destinations)]
        can_fall = np.bincount(weights.by_link.indices, weights.by_link.data < 0, len(counted)) > 0
        for measure in np.flatnonzero(counted.any(axis=1) | can_fall).tolist():
            if measure not in weights.least:
                weights.least[measure] = self._least_of_parallels(weights.by_link[[measure]].toarray()[0])
            found.append(self._below(weights.least[measure], counted[measure], origin, destinations))
        return np.any([part for part, _ in found], axis=0), np.any([part for _, part in found], axis=0)

    def _afloat(self, free: _Free, origin: int, destinations: Ints, by_land: Floats) -> _Afloat:
        """The cheapest free route to each destination, unless it costs no less than `by_land`."""
        to_port, from_port = free.to_port[origin], free.from_port[destinations]
        sailed = self._cost[to_port][:, None] + self._cost[free.water]
        delivered = sailed.min(axis=0) + self._cost[from_port]
        cost = np.minimum(by_land, delivered.min(axis=1))
        lanes = np.flatnonzero(cost < by_land)
        end = delivered[lanes].argmin(axis=1)
        start = sailed.argmin(axis=0)[end]
        legs = to_port[start], free.water[start, end], from_port[lanes, end]
        return _Afloat(cost, lanes, legs, free.equipment[start, end])

    def _below(self, values: Floats, bars: Floats, origin: int, destinations: Ints) -> tuple[Mask, Mask]:
        """Where a route's `values` may sum to less than its lane's bar: by lane and last port, and by water link."""
        loading, landing = values[self._to_port[origin]], values[self._from_port[destinations]]
        arrived, least = loading[self._start] + values[self._water], np.full(len(loading), np.inf)
        np.minimum.at(least, self._end, arrived)
        gains = least + landing < bars[:, None]
        return gains, arrived < np.where(gains, bars[:, None] - landing, -np.inf).max(axis=0)[self._end]

    def _least_of_parallels(self, values: Floats) -> Floats:
        """A table of land links has only the cheapest of parallel ones, which must stand for them all."""
        least = np.minimum.reduceat(values, np.flatnonzero(self._cheapest))[np.cumsum(self._cheapest) - 1]
        least[self._water] = values[self._water]
        return np.append(least, np.inf)

    def _free(self, ample: Mask, among: Mask) -> _Free:
        both = ample[self._start] & ample[self._end]
        free = np.flatnonzero(both.any(axis=1) & self._unhindered & among[self._water])
        free = free[np.argsort(self._cost[self._water[free]], kind="stable")]
        free = free[np.unique(self._start[free] * len(ample) + self._end[free], return_index=True)[1]]
        links, equipment = np.full((2, len(ample), len(ample)), -1)
        links[self._start[free], self._end[free]] = self._water[free]
        equipment[self._start[free], self._end[free]] = both[free].argmax(axis=1)
        by_land = (self._to_port, self._from_port) if among.all() else self._land_tables(among)
        return _Free(*by_land, links, equipment)

    def _with_parallels(self, arcs: pd.DataFrame, move: str) -> pd.DataFrame:
        """Land arcs are found on the cheapest links. The dearer ones that are not dominated join them here."""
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
