"""Shortage: demand may go unmet, at a penalty. So every plan has some feasible flows."""

from typing import ClassVar

import pandas as pd

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import SHORTAGE, active, by_commodity
from mkarns.model.second_stage.reductions import Reductions
from mkarns.model.second_stage.writer import Entry


class Shortage(Feature):
    kinds = (SHORTAGE,)
    enters: ClassVar = {"demand": [Entry([SHORTAGE], "destination")]}
    label, table = "shortage", "shortage"
    table_columns: ClassVar = {
        "scenario": str,
        "period": int,
        "commodity": str,
        "county": str,
        "tons": float,
        "cost": float,
    }

    def columns(self, reductions: Reductions) -> list[pd.DataFrame]:
        customers = active(self.graph, "demand", "destination")
        return [customers.assign(kind=SHORTAGE, cost=by_commodity(self.graph, customers, "shortage_penalty"))]

    def tabulate(self, outcome: Outcome) -> pd.DataFrame:
        unmet = outcome.legs[outcome.legs["kind"] == SHORTAGE]
        return unmet.assign(county=unmet["destination"])
