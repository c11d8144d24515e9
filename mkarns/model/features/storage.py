"""Storage: pooled freight may wait at a port for a later period, before it sails or after."""

from typing import ClassVar

import pandas as pd

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import STOCKS, by_commodity, nodes
from mkarns.model.second_stage.blocks import Block
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.writer import Entry, Writer

_SIDES = dict(zip(STOCKS, ("origin", "destination"), strict=True))


class Storage(Feature):
    kinds = STOCKS
    # Stock leaves its side of the port, and comes back to it a period later. Both sides share the stores.
    enters: ClassVar = {
        f"{side}_balance": [Entry([stock], "origin", -1), Entry([stock], "origin", carried=True)]
        for stock, side in _SIDES.items()
    } | {"storage_capacity": [Entry(STOCKS, "origin")]}
    label, table = "holding", "stock"
    table_columns: ClassVar = {
        "scenario": str,
        "period": int,
        "commodity": str,
        "port": str,
        "side": str,  # origin or destination
        "storage": str,
        "tons": float,
        "cost": float,
    }

    def columns(self, reductions: Reductions) -> list[pd.DataFrame]:
        """Stock has its port as its origin and its destination."""
        ports = nodes(self.graph, "port")
        stock = pd.DataFrame({"origin": ports, "destination": ports}, dtype=str)
        stock = stock.merge(reductions.fits("storage"), how="cross")
        stock["cost"] = by_commodity(self.graph, stock, "holding_cost")
        return [stock.assign(kind=kind) for kind in STOCKS]

    def rows(self, writer: Writer) -> dict[str, Block]:
        return writer.capacity("storage_capacity", 1.0)

    def tabulate(self, outcome: Outcome) -> pd.DataFrame:
        stock = outcome.legs[outcome.legs["kind"].isin(STOCKS)]
        return stock.assign(port=stock["origin"], side=stock["kind"].map(_SIDES), storage=stock["asset"])
