"""Handling: each ton into or out of a port uses equipment. The table shows how full each asset is, stores too."""

from typing import ClassVar

import numpy as np
import pandas as pd

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import nodes
from mkarns.model.second_stage.blocks import Block
from mkarns.model.second_stage.capacities import installed_capacity, port_keys, working_capacity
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
        terms, writer, legs, keys = self.graph.graph, outcome.writer, outcome.legs, port_keys(self.graph)
        working = working_capacity(self.graph, keys, outcome.owned)
        has_any = np.broadcast_to(
            installed_capacity(self.graph, keys, outcome.owned)[:, None] > 0, working.shape
        )

        entries = [*writer.entries["equipment_capacity"], *writer.entries["storage_capacity"]]
        uses = pd.concat(
            (part := legs[legs["kind"].isin(entry.kinds)]).assign(
                port=part[entry.end], used=part["tons"] * part["factor"]
            )
            for entry in entries
        )
        axes = (
            list(terms["scenarios"]),
            range(1, terms["periods"] + 1),
            nodes(self.graph, "port"),
            list(terms["assets"]),
        )
        table = pd.DataFrame({"capacity": working.ravel()}, pd.MultiIndex.from_product(axes, names=_KEY))
        table = table[has_any.ravel()]
        table["used"] = uses.groupby(_KEY)["used"].sum().reindex(table.index, fill_value=0.0)
        return table.assign(
            utilisation=table["used"] / table["capacity"].where(table["capacity"] > 0)
        ).reset_index()
