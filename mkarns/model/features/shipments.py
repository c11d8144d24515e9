"""Shipments: freight with fixed ends. docs/method.md shows why none of the reductions here loses anything.

A lane's usual route is its cheapest one that needs nothing scarce: the direct haul, a shortage, or a route by water
through ports and locks with room for everything, on legs that no limit counts. The model has variables only for the
arcs of routes that the usual one does not dominate.

Lanes with one origin and commodity are a source. Its tons are alike until they land, so they share their arcs up
to there.
"""

from typing import ClassVar

import numpy as np
import pandas as pd

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.features.water_routes import WaterRoutes
from mkarns.model.second_stage.activities import SHIPPED, SHORTAGE, by_commodity, compatible, joined, nodes
from mkarns.model.second_stage.blocks import Block, Role
from mkarns.model.second_stage.lanes import Lanes
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.writer import Entry, Writer

_LANE = ["origin", "destination", "commodity", "mode"]


class Shipments(Feature):
    lanes: Lanes  # once the columns are known

    kinds = tuple(SHIPPED)
    enters: ClassVar = {
        "shipment_origin_balance": [
            Entry(["shipped_to_port"], "destination"),
            Entry(["shipped_water"], "origin", -1),
        ],
        "shipment_destination_balance": [
            Entry(["shipped_water"], "destination"),
            Entry(["shipped_from_port"], "origin", -1),
        ],
        "equipment_capacity": [
            Entry(["shipped_to_port", "shipped_water"], "destination"),
            Entry(["shipped_water", "shipped_from_port"], "origin"),
        ],
    }
    table = "shipments"
    table_columns: ClassVar = {  # expected tons, over all periods
        "origin": str,
        "destination": str,
        "commodity": str,
        "mode": str,  # empty where any land mode will do
        "tons": float,
        "by_land": float,
        "by_water": float,
        "short": float,
    }

    def columns(self, reductions: Reductions) -> list[pd.DataFrame]:
        given = self.graph.graph.get("shipments", {})
        lanes = pd.DataFrame([(*lane[:3], lane[3] or "") for lane in given], columns=_LANE, dtype=str)
        if not given:
            times = len(self.graph.graph["scenarios"]), self.graph.graph["periods"]
            self.lanes = Lanes(lanes, np.zeros((*times, 0)), joined([lanes]))
            return []
        self._require_known(lanes)
        options, water = self._by_land(reductions.links, lanes), WaterRoutes(self.graph, reductions)
        by_land, cheapest = (
            part.drop_duplicates("lane").set_index(lanes.index)
            for part in (options[~reductions.is_capped(options)], options)
        )
        usual, arcs = [], []
        for commodity, fits in compatible(self.graph, "equipment").groupby("commodity"):
            if (chosen := lanes["commodity"] == commodity).any() and water.joins_ports:
                legs, others = water.route(
                    by_land[chosen].assign(origin=lanes["origin"]), cheapest[chosen], fits
                )
                usual += legs
                arcs += others
        afloat = [lane for legs in usual for lane in legs["lane"]]
        usual.append(by_land[~by_land["lane"].isin(afloat)])
        self.lanes = Lanes(lanes, np.stack(list(given.values()), axis=2), joined(usual))
        return [*arcs, self._undominated(options, reductions)]

    def rows(self, writer: Writer) -> dict[str, Block]:
        """No more than a lane's tons leave its usual route. What a source brings to a port leaves within the period."""
        return (
            {"shipment": writer.block(Role.LANE, self.lanes.ends(writer.activities), limit=self.lanes.tons)}
            | writer.at_places("shipment_origin_balance", Role.BALANCE, "port", "source")
            | writer.at_places("shipment_destination_balance", Role.BALANCE, "port", "source")
        )

    def tabulate(self, outcome: Outcome) -> pd.DataFrame:
        """How each lane's expected tons go."""
        lanes, usual = self.lanes, self.lanes.usual

        def diverted(*kinds: str) -> Floats:
            tons = lanes.diverted(outcome.writer.activities, outcome.solved, kinds=kinds)
            return np.asarray(outcome.shares @ tons.sum(axis=1))

        tons, moved = outcome.shares @ lanes.tons.sum(axis=1), diverted(*SHIPPED)
        hauled, short = diverted("shipped_direct"), diverted("shipped_shortage")

        def kept(kind: str) -> Floats:
            return np.where(
                np.isin(np.arange(len(tons)), usual["lane"][usual["kind"] == kind]), tons - moved, 0.0
            )

        by_water = np.maximum(moved - hauled - short, 0) + kept("water")
        return lanes.table.assign(
            tons=tons, by_land=hauled + kept("direct"), by_water=by_water, short=short + kept(SHORTAGE)
        )

    def _undominated(self, options: pd.DataFrame, reductions: Reductions) -> pd.DataFrame:
        """The hauls and shortages that their lane's usual route does not dominate."""
        extra = options["cost"] - self.lanes.usual_rate()[options["lane"]]
        usual = self.lanes.usual_weights(reductions.weights(self.lanes.usual)).tocsc()[:, options["lane"]]
        counts_less = (usual > reductions.weights(options)).sum(axis=0) > 0
        dearest = np.bincount(self.lanes.usual["lane"], reductions.cost_range(self.lanes.usual)[1])
        may_cost_less = reductions.cost_range(options)[0] < dearest[options["lane"]]
        arcs = options.assign(
            kind="shipped_" + options["kind"], cost=extra, freight=options["freight"].fillna(options["cost"])
        )
        return arcs.loc[
            np.asarray(((extra < 0) | counts_less) & may_cost_less | reductions.keep_all, dtype=bool)
        ]

    def _require_known(self, lanes: pd.DataFrame) -> None:
        """An edited graph may have lost a place that a shipment names."""
        counties = set(nodes(self.graph, "county"))
        for column, known in zip(
            _LANE, (counties, counties, set(self.graph.graph["commodities"])), strict=False
        ):
            if unknown := set(lanes[column]) - known:
                raise InputError(f"a shipment has the {column} {min(unknown)!r}, which the graph lacks")

    def _by_land(self, links: pd.DataFrame, lanes: pd.DataFrame) -> pd.DataFrame:
        """For each lane: its direct hauls and its shortage, cheapest first. A haul may be bound to a dominated link."""
        direct, numbered = links[links["kind"] == "direct"], lanes.assign(lane=lanes.index)
        hauls = numbered.rename(columns={"mode": "wanted"}).merge(direct, on=["origin", "destination"])
        hauls = hauls[(hauls["wanted"] == "") | (hauls["wanted"] == hauls["mode"])]
        short = numbered[["lane", "destination", "commodity"]]
        short = short.assign(kind=SHORTAGE, cost=by_commodity(self.graph, lanes, "shortage_penalty"))
        options = pd.concat([part for part in (hauls, short) if len(part)], ignore_index=True)
        return options.reindex(columns=hauls.columns).sort_values(["lane", "cost"])
