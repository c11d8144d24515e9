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
from mkarns.model.second_stage.activities import (
    SHIPPED,
    SHORTAGE,
    by_commodity,
    compatible,
    joined,
    nodes,
    shuttles,
)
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
        options, water = self._by_land(reductions, lanes), WaterRoutes(self.graph, reductions)
        by_land = options[~reductions.is_capped(options)].drop_duplicates("lane").set_index(lanes.index)
        usual, arcs = [], []
        for commodity, fits in compatible(self.graph, "equipment").groupby("commodity"):
            if (chosen := lanes["commodity"] == commodity).any() and water.joins_ports:
                legs, others = water.route(
                    by_land[chosen].assign(origin=lanes["origin"]),
                    options[options["commodity"] == commodity],
                    fits,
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

        def kept(legs: "pd.Series[bool]") -> Floats:
            return np.where(np.isin(np.arange(len(tons)), usual["lane"][legs]), tons - moved, 0.0)

        by_train, is_train = self._by_shuttle(outcome), usual["mode"].isin(shuttles(self.graph))
        between_ports = usual["kind"] == "water"
        return lanes.table.assign(
            tons=tons,
            by_land=hauled + by_train + kept((usual["kind"] == "direct") | (between_ports & is_train)),
            by_water=np.maximum(moved - hauled - short - by_train, 0) + kept(between_ports & ~is_train),
            short=short + kept(usual["kind"] == SHORTAGE),
        )

    def _by_shuttle(self, outcome: Outcome) -> Floats:
        """By lane: its expected diverted tons that join two ports by land. A source's tons mix where they land."""
        tons, modes = np.zeros(len(self.lanes.table)), shuttles(self.graph)
        for share, flows in zip(outcome.shares, outcome.solved, strict=True) if modes else ():
            arcs = outcome.writer.activities.iloc[flows.activity].assign(period=flows.period, tons=flows.tons)
            arriving, leaving = (
                arcs[arcs["kind"] == kind] for kind in ("shipped_water", "shipped_from_port")
            )
            arriving = arriving.assign(by_land=arriving["tons"] * arriving["mode"].isin(modes))
            sums = arriving.groupby(["period", "source", "destination"], observed=True)[
                ["by_land", "tons"]
            ].sum()
            ports = pd.MultiIndex.from_frame(leaving[["period", "source", "origin"]])
            parts = (sums["by_land"] / sums["tons"]).reindex(ports, fill_value=0).to_numpy()
            np.add.at(tons, leaving["lane"], share * parts * leaving["tons"])
        return tons

    def _undominated(self, options: pd.DataFrame, reductions: Reductions) -> pd.DataFrame:
        """The hauls and shortages that their lane's usual route does not dominate, at some rates."""
        legs, extra = self.lanes.usual, options["cost"] - self.lanes.usual_rate()[options["lane"]]
        usual = self.lanes.usual_weights(reductions.weights(legs)).tocsc()[:, options["lane"]]
        counts_less = (usual > reductions.weights(options)).sum(axis=0) > 0
        least_price, most_price = reductions.price_range(options)[0], reductions.price_range(legs)[1]
        is_needed = np.full(len(options), reductions.keep_all)
        for commodity in options["commodity"].unique():
            own, its_legs = ((table["commodity"] == commodity).to_numpy() for table in (options, legs))
            lane, of_leg = options["lane"][own], legs["lane"][its_legs]
            costs = (
                reductions.tariff.every_cost(table, commodity) for table in (options[own], legs[its_legs])
            )
            for cost, usual_cost in zip(*costs, strict=True):
                bar, dearest = (
                    np.bincount(of_leg, usual_cost + more)[lane] for more in (0, most_price[its_legs])
                )
                is_needed[own] |= ((cost < bar) | counts_less[own]) & (cost + least_price[own] < dearest)
        arcs = options.assign(kind="shipped_" + options["kind"], cost=extra)
        return arcs.assign(freight=options["freight"].fillna(options["cost"])).loc[is_needed]

    def _require_known(self, lanes: pd.DataFrame) -> None:
        """An edited graph may have lost a place that a shipment names."""
        counties = set(nodes(self.graph, "county"))
        for column, known in zip(
            _LANE, (counties, counties, set(self.graph.graph["commodities"])), strict=False
        ):
            if unknown := set(lanes[column]) - known:
                raise InputError(f"a shipment has the {column} {min(unknown)!r}, which the graph lacks")

    def _by_land(self, reductions: Reductions, lanes: pd.DataFrame) -> pd.DataFrame:
        """For each lane: its direct hauls and its shortage, cheapest first. A haul may be bound to a dominated link."""
        links = reductions.links
        direct, numbered = links[links["kind"] == "direct"], lanes.assign(lane=lanes.index)
        hauls = numbered.rename(columns={"mode": "wanted"}).merge(direct, on=["origin", "destination"])
        hauls = hauls[
            ((hauls["wanted"] == "") | (hauls["wanted"] == hauls["mode"])) & reductions.tariff.allows(hauls)
        ]
        short = numbered[["lane", "destination", "commodity"]]
        short = short.assign(kind=SHORTAGE, cost=by_commodity(self.graph, lanes, "shortage_penalty"))
        options = pd.concat([part for part in (hauls, short) if len(part)], ignore_index=True)
        options = options.reindex(columns=hauls.columns)
        return options.iloc[np.lexsort((reductions.tariff.typical_costs(options), options["lane"]))]
