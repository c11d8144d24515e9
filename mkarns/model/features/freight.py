"""Pooled freight: any county's supply may meet any county's demand, by land or through two ports."""

from typing import ClassVar

import numpy as np
import pandas as pd

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import MOVES, active, shuttles
from mkarns.model.second_stage.blocks import Block, Role
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.writer import Entry, Writer


class Freight(Feature):
    kinds = MOVES
    enters: ClassVar = {
        "supply": [Entry(["direct", "to_port"], "origin")],
        "demand": [Entry(["direct", "from_port"], "destination")],
        "origin_balance": [Entry(["to_port"], "destination"), Entry(["water"], "origin", -1)],
        "destination_balance": [Entry(["water"], "destination"), Entry(["from_port"], "origin", -1)],
        "equipment_capacity": [
            Entry(["to_port", "water"], "destination"),
            Entry(["water", "from_port"], "origin"),
        ],
    }
    label, table = "transport", "flows"
    table_columns: ClassVar = {
        "scenario": str,
        "period": int,
        "commodity": str,
        "origin": str,
        "destination": str,
        "mode": str,
        "leg": str,  # direct, to_port, water, shuttle (between ports by land) or from_port
        "equipment": str,  # empty on a direct leg
        "tons": float,
        "miles": float,
        "cost": float,  # without the price of carbon
        "co2_tonnes": float,  # metric; NaN where the mode has no figure
    }

    def columns(self, reductions: Reductions) -> list[pd.DataFrame]:
        """A move is left out if it starts where there is never supply, or ends where there is never demand."""
        legs = {leg: reductions.useful[reductions.useful["kind"] == leg] for leg in MOVES}
        suppliers, customers = (
            active(self.graph, "supply", "origin"),
            active(self.graph, "demand", "destination"),
        )
        equipment = reductions.fits("equipment")
        parts = [
            legs["direct"].merge(suppliers).merge(customers),
            legs["to_port"].merge(suppliers).merge(equipment),
            legs["water"].merge(equipment, how="cross"),
            legs["from_port"].merge(customers).merge(equipment),
        ]
        return list(map(reductions.kept, parts))

    def rows(self, writer: Writer) -> dict[str, Block]:
        """A county sends no more than it has, and gets its demand. What comes to one side of a port leaves it."""
        supply, demand = (writer.by_node("county", side) for side in ("supply", "demand"))
        supply, demand = (tons.reshape(*tons.shape[:2], -1) for tons in (supply, demand))
        return (
            writer.at_places(
                "supply", Role.SUPPLY, "county", "commodity", limit=np.minimum(supply, writer.big_m.tons)
            )
            | writer.at_places("demand", Role.DEMAND, "county", "commodity", limit=demand)
            | writer.at_places("origin_balance", Role.BALANCE, "port", "commodity")
            | writer.at_places("destination_balance", Role.BALANCE, "port", "commodity")
        )

    def tabulate(self, outcome: Outcome) -> pd.DataFrame:
        moves = outcome.legs[outcome.legs["kind"].isin(MOVES)]
        by_land = (moves["kind"] == "water") & moves["mode"].isin(shuttles(self.graph))
        return moves.assign(
            leg=moves["kind"].mask(by_land, "shuttle"),
            equipment=moves["asset"].where(moves["kind"] != "direct", ""),
        )
