"""The shipments' routes through two ports: each lane's usual one, and the arcs of those that it does not dominate.

A route is a land link to a port, a water link, and a land link from a port. A free route needs no scarce capacity.
Where rates vary, the usual route is the best at their mean, and an arc stays if it may be needed at any of them.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.activities import MOVES, PARALLEL, Graph, nodes
from mkarns.model.second_stage.reductions import NO_LIMIT, Reductions

_ENDS = ("origin", "destination")


class _Free(NamedTuple):
    """The cheapest links that need no scarce capacity: by county and port, and from port to port."""

    to_port: Ints
    from_port: Ints
    water: Ints


class _Afloat(NamedTuple):
    """Each lane's least `cost`, and the three `legs` of the `lanes` that reach it by water."""

    cost: Floats
    lanes: Ints
    legs: tuple[Ints, Ints, Ints]

    def summed(self, by_link: Floats, by_land: Floats) -> Floats:
        """By lane: some value of its three legs, or else of its option by land."""
        values = by_land.copy()
        values[self.lanes] = by_link[self.legs[0]] + by_link[self.legs[1]] + by_link[self.legs[2]]
        return values


class _Source(NamedTuple):
    """The lanes from one `origin`, their `destinations` and their `usual` routes.

    The masks gather what may be needed: `landings` by lane and last port, and `sailings` by water link.
    """

    origin: int
    lanes: Ints
    destinations: Ints
    usual: _Afloat
    landings: Mask
    sailings: Mask


class _Least(NamedTuple):
    """Some value `by_link`. Then the water links' own, and the least of those `between` two ports."""

    by_link: Floats
    sailing: Floats
    between: Floats


class _Weights(NamedTuple):
    """One commodity's, by measure and link. `least` keeps the rows that `_least_of_parallels` has worked out."""

    by_link: sparse.csc_array
    least: dict[int, _Least]


class WaterRoutes:
    """A table of links is dense: it holds a link's row number, or -1 where there is none."""

    def __init__(self, graph: "Graph[str]", reductions: Reductions) -> None:
        self._links, self._reductions = reductions.useful.reset_index(drop=True), reductions
        self._counties, self._ports = pd.Index(nodes(graph, "county")), pd.Index(nodes(graph, "port"))
        self._commodities = list(graph.graph["commodities"])
        self._cheapest = ~self._links.duplicated(PARALLEL).to_numpy()
        self._kinds = {move: np.flatnonzero(self._links["kind"] == move) for move in MOVES[1:]}
        # By link: the number of the port at each end, or -1. A land link's county has a number of its own.
        self._at = [self._ports.get_indexer(pd.Index(self._links[end])) for end in _ENDS]
        self._county = np.max(
            [self._counties.get_indexer(pd.Index(self._links[end])) for end in _ENDS], axis=0
        )
        self._water, limited = self._kinds["water"], reductions.big_m.limited_locks()
        self._start, self._end = (ports[self._water] for ports in self._at)
        self._unhindered = np.ones(len(self._links), dtype=bool)
        self._unhindered[self._water] = [
            limited.isdisjoint(route) for route in self._links["route"][self._water]
        ]
        self._to_port, self._from_port, _ = self._cheapest_of(np.where(self._cheapest, 0, np.inf))
        self.joins_ports = len(self._water) > 0

    def route(
        self, usual: pd.DataFrame, options: pd.DataFrame, fits: pd.DataFrame
    ) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
        """For one commodity's lanes: the usual legs by water, and the arcs of the routes that may be better.

        `options` has the lanes' hauls and shortages, lane by lane, and `usual` has each one's best uncapped one.
        """
        fits, tariff = fits.reset_index(drop=True), self._reductions.tariff
        links = self._links.assign(commodity=fits["commodity"][0])
        allowed, roomy = self._equipment(links, fits)
        is_free = roomy.any(axis=1) & self._unhindered
        cost, by_land = tariff.typical_costs(links), tariff.typical_costs(usual)
        free = self._cheapest_of(np.where(is_free & ~self._reductions.is_capped(links), cost, np.inf))
        origins, ends = (self._counties.get_indexer(pd.Index(usual[end])) for end in _ENDS)
        sources, cost = [], np.append(cost, np.inf)
        for origin in np.unique(origins):
            own = np.flatnonzero(origins == origin)
            best = _afloat(cost, free, origin, ends[own], by_land[own])
            needed = (
                np.zeros((len(own), len(self._ports)), dtype=bool),
                np.zeros(len(self._water), dtype=bool),
            )
            sources.append(_Source(origin, own, ends[own], best, *needed))
        self._mark_needed(sources, links, np.asarray(allowed.any(axis=1)), is_free, usual, options)

        first_source = self._commodities.index(fits["commodity"][0]) * len(self._counties)
        cost, by_land = (table["cost"].to_numpy(dtype=float) for table in (links, usual))
        legs: list[dict[str, Any]] = []
        arcs: dict[str, list[dict[str, Any]]] = {move: [] for move in MOVES[1:]}
        for origin, own, destinations, best, landings, sailings in sources:
            numbers, afloat = usual.index.to_numpy()[own], roomy[best.legs[1]].argmax(axis=1)
            for leg in best.legs:  # the land legs take the water leg's equipment where they can
                fit = np.where(roomy[leg, afloat], afloat, roomy[leg].argmax(axis=1))
                legs.append({"link": leg, "lane": numbers[best.lanes], "fit": fit})
            lane, end = np.nonzero(landings)
            refund = best.summed(cost, by_land[own])[lane]
            last = {"link": self._from_port[destinations[lane], end], "lane": numbers[lane], "refund": refund}
            loading = {"link": self._to_port[origin, np.unique(self._start[sailings])]}
            for parts, part in zip(
                arcs.values(), (loading, {"link": self._water[sailings]}, last), strict=True
            ):
                parts.append(part | {"source": np.full(len(part["link"]), first_source + origin)})
        better = [self._with_parallels(self._rows(parts), move) for move, parts in arcs.items()]
        better[-1]["cost"] -= better[-1].pop("refund")
        better = [part.merge(fits, how="cross") for part in better]
        return [self._rows(legs).join(fits, on="fit")], [part[tariff.allows(part)] for part in better]

    def _equipment(self, links: pd.DataFrame, fits: pd.DataFrame) -> tuple[Mask, Mask]:
        """By link and equipment: whether the mode allows it, and whether the link's ports also have ample of it."""
        allowed = np.column_stack(
            [self._reductions.tariff.allows(links.assign(asset=one)) for one in fits["asset"]]
        )
        ample = np.column_stack(
            [np.append(self._reductions.big_m.is_ample(one), True) for one in fits["asset"]]
        )
        return allowed, allowed & ample[self._at[0]] & ample[self._at[1]]

    def _mark_needed(
        self,
        sources: list[_Source],
        links: pd.DataFrame,
        allowed: Mask,
        is_free: Mask,
        usual: pd.DataFrame,
        options: pd.DataFrame,
    ) -> None:
        """At each set of rates, a route must escape the usual one, and the cheapest free one if limits are ignored."""
        reductions, commodity = self._reductions, links["commodity"].iloc[0]
        weights = _Weights(reductions.weights(links).tocsc(), {})
        usual_weights, option_weights = (reductions.weights(one).tocsc() for one in (usual, options))
        (least_price, most_price), most_by_land = (
            reductions.price_range(links),
            reductions.price_range(usual)[1],
        )
        has_rival = (
            weights.by_link.nnz or option_weights.nnz or len(reductions.tariff.distinct_rates(commodity)) > 1
        )
        lanes = options["lane"].to_numpy()
        costs = (reductions.tariff.every_cost(table, commodity) for table in (links, usual, options))
        for own_cost, by_land, of_options in zip(*costs, strict=True):
            cost = np.where(allowed, own_cost, np.inf)
            least, least_priced = (self._least_of_parallels(one) for one in (cost, cost + least_price))
            free, cost = self._cheapest_of(np.where(is_free, cost, np.inf)), np.append(cost, np.inf)
            cheapest = np.lexsort((of_options, lanes))[np.unique(lanes, return_index=True)[1]]
            for origin, own, destinations, best, landings, sailings in sources:
                best = best._replace(cost=best.summed(cost, by_land[own]))
                if reductions.keep_all:
                    tests = [self._below(least, np.full(len(own), NO_LIMIT), origin, destinations)]
                elif has_rival:
                    rival = _afloat(cost, free, origin, destinations, of_options[cheapest[own]])
                    rival = rival._replace(cost=rival.cost * (1 + 1e-12) + 1e-12)  # so that it is kept itself
                    tests = [
                        self._undominated(route, least, counted, columns, weights, origin, destinations)
                        for route, counted, columns in (
                            (best, usual_weights, own),
                            (rival, option_weights, cheapest[own]),
                        )
                    ]
                else:
                    tests = [self._below(least, best.cost, origin, destinations)]
                if reductions.has_prices and not reductions.keep_all:
                    bars = best.summed(own_cost + most_price, (by_land + most_by_land)[own])
                    tests.append(self._below(least_priced, bars, origin, destinations))
                landings |= np.all([part for part, _ in tests], axis=0)
                sailings |= np.all([part for _, part in tests], axis=0)

    def _undominated(
        self,
        route: _Afloat,
        cost: _Least,
        by_land: sparse.csc_array,
        columns: Ints,
        weights: _Weights,
        origin: int,
        destinations: Ints,
    ) -> tuple[Mask, Mask]:
        """As `_below`, for the routes that may cost less than a lane's given one, or count for less in some measure.

        Those `columns` of `by_land` have the weights of the lanes whose given route is not by water.
        """
        found = [self._below(cost, route.cost, origin, destinations)]
        if not (weights.by_link.nnz or by_land.nnz):
            return found[0]
        counted = by_land[:, columns].toarray()
        counted[:, route.lanes] = sum(weights.by_link[:, leg].toarray() for leg in route.legs)
        can_fall = np.bincount(weights.by_link.indices, weights.by_link.data < 0, len(counted)) > 0
        for measure in np.flatnonzero(counted.any(axis=1) | can_fall).tolist():
            if measure not in weights.least:
                weights.least[measure] = self._least_of_parallels(weights.by_link[[measure]].toarray()[0])
            found.append(self._below(weights.least[measure], counted[measure], origin, destinations))
        return np.any([part for part, _ in found], axis=0), np.any([part for _, part in found], axis=0)

    def _below(self, values: _Least, bars: Floats, origin: int, destinations: Ints) -> tuple[Mask, Mask]:
        """Where a route's `values` may sum to less than its lane's bar: by lane and last port, and by water link."""
        loading, landing = (
            values.by_link[self._to_port[origin]],
            values.by_link[self._from_port[destinations]],
        )
        gains = (loading[:, None] + values.between).min(axis=0) + landing < bars[:, None]
        if not gains.any():
            return gains, np.zeros(len(self._water), dtype=bool)
        room = np.where(gains, bars[:, None] - landing, -np.inf).max(axis=0)
        return gains, loading.take(self._start) + values.sailing < room.take(self._end)

    def _least_of_parallels(self, values: Floats) -> _Least:
        """A table of land links has only the cheapest of parallel ones, which must stand for them all."""
        least = np.minimum.reduceat(values, np.flatnonzero(self._cheapest))[np.cumsum(self._cheapest) - 1]
        between = np.full((len(self._ports), len(self._ports)), np.inf)
        np.minimum.at(between, (self._start, self._end), values[self._water])
        return _Least(np.append(least, np.inf), values[self._water], between)

    def _cheapest_of(self, cost: Floats) -> _Free:
        """Of the links whose cost is finite."""
        tables, port = [], np.maximum(*self._at)
        for move in _Free._fields:
            rows, columns = self._at if move == "water" else (self._county, port)
            links = self._kinds[move][np.isfinite(cost[self._kinds[move]])]
            links = links[np.argsort(cost[links], kind="stable")]
            links = links[np.unique(rows[links] * len(self._ports) + columns[links], return_index=True)[1]]
            tables.append(
                np.full((len(self._ports if move == "water" else self._counties), len(self._ports)), -1)
            )
            tables[-1][rows[links], columns[links]] = links
        return _Free(*tables)

    def _with_parallels(self, arcs: pd.DataFrame, move: str) -> pd.DataFrame:
        """Land arcs are found on the cheapest links. The dearer ones that are not dominated join them here."""
        dearer = self._links[~self._cheapest & (self._links["kind"] == move)]
        if move != "water" and len(dearer):
            ends = list(_ENDS)
            own = [column for column in arcs if column in ends or column not in dearer]
            arcs = pd.concat([arcs, arcs[own].merge(dearer, on=ends)], ignore_index=True)
        return arcs.assign(kind=f"shipped_{move}")

    def _rows(self, parts: list[dict[str, Any]]) -> pd.DataFrame:
        """Links by row number, each with the other columns of its part."""
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return self._links.iloc[columns.pop("link")].assign(**columns).reset_index(drop=True)


def _afloat(cost: Floats, free: _Free, origin: int, destinations: Ints, by_land: Floats) -> _Afloat:
    """The cheapest free route to each destination, unless it costs no less than `by_land`."""
    to_port, from_port = free.to_port[origin], free.from_port[destinations]
    sailed = cost[to_port][:, None] + cost[free.water]
    delivered = sailed.min(axis=0) + cost[from_port]
    least = np.minimum(by_land, delivered.min(axis=1))
    lanes = np.flatnonzero(least < by_land)
    end = delivered[lanes].argmin(axis=1)
    start = sailed.argmin(axis=0)[end]
    return _Afloat(least, lanes, (to_port[start], free.water[start, end], from_port[lanes, end]))
