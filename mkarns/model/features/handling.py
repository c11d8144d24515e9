"""Handling: each ton into or out of a port uses equipment. The table shows how full each asset is, stores too."""

from typing import ClassVar

import numpy as np
import pandas as pd

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import nodes
from mkarns.model.second_stage.blocks import Block
from mkarns.model.second_stage.writer import Writer

_KEY = ["scenario", "period", "port", "asset"]


class Handling(Feature):
    table = "utilisation"
    table_columns: ClassVar = {
        "scenario": str,
        "period": int,
        "port": str,
        "asset": str,
        "used": float,
        "capacity": float,
        "utilisation": float,
    }

    def rows(self, writer: Writer) -> dict[str, Block]:
        """A disruption scales old and new capacity alike."""
        working = np.repeat(writer.by_node("port", "available"), len(self.graph.graph["assets"]), axis=2)
        return writer.capacity("equipment_capacity", working)

    def tabulate(self, outcome: Outcome) -> pd.DataFrame:
        """A row for each asset that a port has, in each scenario and period."""
        terms, writer, legs = self.graph.graph, outcome.writer, outcome.legs
        ports, assets = nodes(self.graph, "port"), terms["assets"]
        existing = [self.graph.nodes[port]["assets"][asset]["existing"] for port in ports for asset in assets]
        tons = existing + outcome.owned * np.tile(
            [asset["unit_capacity"] for asset in assets.values()], len(ports)
        )
        is_store = np.array([asset["kind"] == "storage" for asset in assets.values()], dtype=bool)
        working = np.where(is_store, 1.0, writer.by_node("port", "available")[..., None])
        tons = np.broadcast_to(tons.reshape(len(tons), 1, len(ports), len(assets)), working.shape)

        entries = [*writer.entries["equipment_capacity"], *writer.entries["storage_capacity"]]
        uses = pd.concat(
            (part := legs[legs["kind"].isin(entry.kinds)]).assign(
                port=part[entry.end], used=part["tons"] * part["factor"]
            )
            for entry in entries
        )
        axes = list(terms["scenarios"]), range(1, terms["periods"] + 1), ports, list(assets)
        table = pd.DataFrame(
            {"capacity": (tons * working).ravel()}, pd.MultiIndex.from_product(axes, names=_KEY)
        )
        table = table[tons.ravel() > 0]
        table["used"] = uses.groupby(_KEY)["used"].sum().reindex(table.index, fill_value=0.0)
        return table.assign(
            utilisation=table["used"] / table["capacity"].where(table["capacity"] > 0)
        ).reset_index()
