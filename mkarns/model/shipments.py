"""Freight with fixed ends, as variables. docs/method.md shows why none of the reductions loses anything.

A lane's usual route is its cheapest one that needs nothing scarce: the direct haul, a shortage, or a way by water
through ports and locks with room for everything, on legs that no limit counts. The model charges each lane for that
route, and has variables only for the arcs of cheaper ones. The last arc of such a route gets the usual cost back.

Lanes with one origin and commodity are a source. Its tons are alike until they land, so they share their arcs up
to there.
"""

from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.errors import InputError
from mkarns.model.activities import MOVES, PARALLEL, SHORTAGE, Graph, compatible, joined, nodes
from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.limits import FlowLimits
from mkarns.model.plenty import Plenty

LANE = ["origin", "destination", "commodity", "mode"]


@frozen(eq=False)
class Shipments:
    """`tons` is by scenario, period and lane. `usual` has the legs of the usual routes, as activities."""

    lanes: pd.DataFrame
    tons: Floats
    usual: pd.DataFrame

    def usual_rate(self) -> Floats:
        """By lane: the dollars a ton on its usual route."""
        return np.asarray(np.bincount(self.usual["lane"], self.usual["cost"], len(self.lanes)), dtype=float)

    def usual_cost(self) -> Floats:
        """By scenario and period: the dollars that all lanes cost on their usual routes."""
        return np.asarray(self.tons @ self.usual_rate())


def route_shipments(
    graph: "Graph[str]", links: pd.DataFrame, limits: FlowLimits, plenty: Plenty
) -> tuple[Shipments, list[pd.DataFrame]]:
    """The lanes with their usual routes, and the arcs of the cheaper ones."""
    given = graph.graph.get("shipments", {})
    times = len(graph.graph["scenarios"]), graph.graph["periods"]
    lanes = pd.DataFrame([(*lane[:3], lane[3] or "") for lane in given], columns=LANE, dtype=str)
    if not given:
        return Shipments(lanes, np.zeros((*times, 0)), joined([lanes])), []
    _require_known(graph, lanes)
    options, water = _by_land(graph, links, lanes), _Water(graph, limits.undominated(links), limits, plenty)
    limited = limits.counts(options)
    by_land = options[~limited].drop_duplicates("lane").set_index(lanes.index)
    usual, arcs = [], []
    for commodity, fits in compatible(graph, "equipment").groupby("commodity"):
        chosen = lanes.assign(cost=by_land["cost"])[lanes["commodity"] == commodity]
        if len(chosen) and water.joins_ports:
            legs, cheaper = water.route(chosen, fits)
            usual += legs
            arcs += cheaper
    afloat = [lane for legs in usual for lane in legs["lane"]]
    usual.append(by_land[~by_land["lane"].isin(afloat)])
    shipments = Shipments(lanes, np.stack(list(given.values()), axis=2), joined(usual))
    hauls = options[limited].assign(kind="shipped_direct")
    hauls["cost"] -= shipments.usual_rate()[hauls["lane"]]
    return shipments, [*arcs, hauls[hauls["cost"] < 0]]


def _require_known(graph: "Graph[str]", lanes: pd.DataFrame) -> None:
    """An edited graph may have lost a place that a shipment names."""
    counties = set(nodes(graph, "county"))
    for column, known in zip(LANE, (counties, counties, set(graph.graph["commodities"])), strict=False):
        if unknown := set(lanes[column]) - known:
            raise InputError(f"a shipment has the {column} {min(unknown)!r}, which the graph lacks")


def _by_land(graph: "Graph[str]", links: pd.DataFrame, lanes: pd.DataFrame) -> pd.DataFrame:
    """For each lane: its direct hauls and its shortage, cheapest first."""
    direct, numbered = links[links["kind"] == "direct"], lanes.assign(lane=lanes.index)
    hauls = numbered.rename(columns={"mode": "wanted"}).merge(direct, on=["origin", "destination"])
    hauls = hauls[(hauls["wanted"] == "") | (hauls["wanted"] == hauls["mode"])]
    penalties = {name: terms["shortage_penalty"] for name, terms in graph.graph["commodities"].items()}
    short = numbered[["lane", "destination", "commodity"]]
    short = short.assign(kind=SHORTAGE, cost=lanes["commodity"].map(penalties).astype(float))
    options = pd.concat([part for part in (hauls, short) if len(part)], ignore_index=True)
    return options.reindex(columns=hauls.columns).sort_values(["lane", "cost"])


class _Water:
    """The ways through two ports. A table of links is dense: a link's row number, or -1 where there is none."""

    def __init__(self, graph: "Graph[str]", links: pd.DataFrame, limits: FlowLimits, plenty: Plenty) -> None:
        self._links, self._limits, self._plenty = links.reset_index(drop=True), limits, plenty
        self._counties, self._ports = pd.Index(nodes(graph, "county")), pd.Index(nodes(graph, "port"))
        self._cheapest = ~self._links.duplicated(PARALLEL).to_numpy()
        self._commodities = list(graph.graph["commodities"])
        self._cost = np.append(self._links["cost"].to_numpy(dtype=float), np.inf)
        self._to_port, self._from_port = self._land_tables(self._cheapest)
        water, limited = self._links[self._links["kind"] == "water"], plenty.limited_locks()
        self._voyages = water.index.to_numpy()
        self._start, self._end = (
            self._ports.get_indexer(pd.Index(water["origin"])),
            self._ports.get_indexer(pd.Index(water["destination"])),
        )
        self._unhindered = np.array([limited.isdisjoint(route) for route in water["route"]], dtype=bool)
        self.joins_ports = len(water) > 0

    def route(self, lanes: pd.DataFrame, fits: pd.DataFrame) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
        """For one commodity's lanes, each with its `cost` by land: the usual legs by water, and the cheaper arcs."""
        fits = fits.reset_index(drop=True)
        ample = np.column_stack([self._plenty.at_ports(asset) for asset in fits["asset"]])
        unlimited = ~self._limits.counts(self._links.assign(commodity=fits["commodity"][0]))
        free, equipment = self._free_voyages(ample, unlimited)
        free_to_port, free_from_port = self._land_tables(unlimited)
        free_cost, voyage_cost = self._cost[free], self._cost[self._voyages]
        first_source = self._commodities.index(fits["commodity"][0]) * len(self._counties)
        usual: list[dict[str, Any]] = []
        arcs: dict[str, list[dict[str, Any]]] = {move: [] for move in MOVES[1:]}
        origins = self._counties.get_indexer(pd.Index(lanes["origin"]))
        for origin in np.unique(origins):
            own = lanes[origins == origin]
            numbers = own.index.to_numpy()
            destinations = self._counties.get_indexer(pd.Index(own["destination"]))

            to_port, from_port = free_to_port[origin], free_from_port[destinations]
            sailed = self._cost[to_port][:, None] + free_cost
            delivered = sailed.min(axis=0) + self._cost[from_port]
            cost = np.minimum(own["cost"].to_numpy(), delivered.min(axis=1))
            afloat = np.flatnonzero(cost < own["cost"].to_numpy())
            end = delivered[afloat].argmin(axis=1)
            start = sailed.argmin(axis=0)[end]
            for link in (to_port[start], free[start, end], from_port[afloat, end]):
                usual.append({"link": link, "lane": numbers[afloat], "fit": equipment[start, end]})

            to_port, from_port = self._to_port[origin], self._from_port[destinations]
            loading, landing = self._cost[to_port], self._cost[from_port]
            arrived, least = loading[self._start] + voyage_cost, np.full(len(to_port), np.inf)
            np.minimum.at(least, self._end, arrived)
            gains = least + landing < cost[:, None]
            useful = arrived < np.where(gains, cost[:, None] - landing, -np.inf).max(axis=0)[self._end]
            lane, end = np.nonzero(gains)
            last = {"link": from_port[lane, end], "lane": numbers[lane], "refund": cost[lane]}
            found = {"link": to_port[np.unique(self._start[useful])]}, {"link": self._voyages[useful]}, last
            for parts, part in zip(arcs.values(), found, strict=True):
                parts.append(part | {"source": np.full(len(part["link"]), first_source + origin)})
        cheaper = [self._with_parallels(self._rows(parts), move) for move, parts in arcs.items()]
        cheaper[-1]["cost"] -= cheaper[-1].pop("refund")
        return [self._rows(usual).join(fits, on="fit")], [part.merge(fits, how="cross") for part in cheaper]

    def _free_voyages(self, ample: Mask, unlimited: Mask) -> tuple[Ints, Ints]:
        """Between each two ports: the cheapest link that needs nothing scarce, and the equipment for it."""
        both = ample[self._start] & ample[self._end]
        free = np.flatnonzero(both.any(axis=1) & self._unhindered & unlimited[self._voyages])
        free = free[np.argsort(self._cost[self._voyages[free]], kind="stable")]
        free = free[np.unique(self._start[free] * len(ample) + self._end[free], return_index=True)[1]]
        links, equipment = np.full((2, len(ample), len(ample)), -1)
        links[self._start[free], self._end[free]] = self._voyages[free]
        equipment[self._start[free], self._end[free]] = both[free].argmax(axis=1)
        return links, equipment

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
