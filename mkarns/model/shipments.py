"""Freight with fixed ends, as variables. docs/method.md shows why none of the reductions loses anything.

A lane's usual route is its cheapest one that needs nothing scarce: the direct haul, a shortage, or a way by water
through ports and locks with room for everything, on legs that no limit counts. The model charges each lane for that
route, and has variables only for the arcs of cheaper ones. The last arc of such a route gets the usual cost back.

Lanes with one origin and commodity are a source. Its tons are alike until they land, so they share their arcs up
to there.
"""

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.errors import InputError
from mkarns.model.activities import SHORTAGE, Graph, compatible, joined, nodes
from mkarns.model.arrays import Floats
from mkarns.model.big_m import Plenty
from mkarns.model.limits import FlowLimits
from mkarns.model.water_routes import Voyages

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
    graph: "Graph[str]", links: pd.DataFrame, useful: pd.DataFrame, limits: FlowLimits, plenty: Plenty
) -> tuple[Shipments, list[pd.DataFrame]]:
    """The lanes with their usual routes, and the arcs of the cheaper ones.

    A direct haul may be bound to any of the `links`. The other legs need only the `useful` ones.
    """
    given = graph.graph.get("shipments", {})
    times = len(graph.graph["scenarios"]), graph.graph["periods"]
    lanes = pd.DataFrame([(*lane[:3], lane[3] or "") for lane in given], columns=LANE, dtype=str)
    if not given:
        return Shipments(lanes, np.zeros((*times, 0)), joined([lanes])), []
    _require_known(graph, lanes)
    options, water = _by_land(graph, links, lanes), Voyages(graph, useful, limits, plenty)
    limited = limits.counts(options)
    by_land, cheapest = (
        part.drop_duplicates("lane").set_index(lanes.index) for part in (options[~limited], options)
    )
    usual, arcs = [], []
    for commodity, fits in compatible(graph, "equipment").groupby("commodity"):
        if (chosen := lanes["commodity"] == commodity).any() and water.joins_ports:
            legs, cheaper = water.route(lanes.assign(cost=by_land["cost"])[chosen], cheapest[chosen], fits)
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
