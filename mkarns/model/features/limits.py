"""Limits: the tons, ton-miles or CO2 of the legs that one matches come to no more than it allows."""

from typing import ClassVar

import numpy as np
import pandas as pd

from mkarns.errors import InputError, Problem
from mkarns.model.features.feature import Feature, Inputs, Outcome
from mkarns.model.second_stage.blocks import SideBlock
from mkarns.model.second_stage.capacities import effects
from mkarns.model.second_stage.measures import Measure, covers, mismatches, weights
from mkarns.model.second_stage.writer import Writer

_FILTERS = ("mode", "commodity", "origin", "destination", "period")
_NOISE = 1e-10  # of a scenario's tons


class Limits(Feature):
    table = "limit_use"
    table_columns: ClassVar = {  # a row for each limit, in each scenario where it holds
        "limit": str,
        "scenario": str,
        "used": float,
        "at_most": float,  # with what the plan's projects add
        "value": float,  # the dollars that one more unit of its measure would save in this scenario
        "unmet_tons": float,  # the shortage that would end without it, and any limit that hides it
    }

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._limits, self._links = dict(sorted(self.graph.graph.get("limits", {}).items())), inputs.links
        self.capped = [
            Measure(limit["measure"], tuple((name, (limit[name],)) for name in _FILTERS if limit.get(name)))
            for limit in self._limits.values()
        ]
        faults = zip(self._limits, mismatches(self.capped, inputs.links), strict=True)
        if problems := [Problem(f"{name!r} {fault}", "limits") for name, fault in faults if fault]:
            raise InputError(problems)

    def side_rows(self, writer: Writer) -> dict[str, SideBlock]:
        """A row has no limit in a scenario where it does not hold, or if it is more than all freight could use."""
        reachable, scenarios = (
            writer.big_m.weighed(weights(self.capped, self._links)),
            self.graph.graph["scenarios"],
        )
        limits = self._limits.values()
        holds = np.array(
            [[limit.get("scenario") in (None, name) for limit in limits] for name in scenarios], bool
        )
        at_most = np.array([limit["at_most"] for limit in limits], dtype=float)
        at_most = np.where(holds & (at_most < reachable), at_most, np.inf)
        periods = covers(self.capped, self.graph.graph["periods"])
        return {"flow_limit": SideBlock(weights(self.capped, writer.activities), periods, at_most)}

    def tabulate(self, outcome: Outcome) -> pd.DataFrame | None:
        if not self._limits:
            return None
        unmet, rows = outcome.writer.weigh([Measure("shortage")])[0].toarray()[0], []
        lifts = effects(self.graph, [(name, None) for name in self._limits]) @ outcome.owned.T
        found = list(
            zip(self.graph.graph["scenarios"], outcome.solved, outcome.side_prices("flow_limit"), strict=True)
        )
        for row, (name, limit) in enumerate(self._limits.items()):
            for (scenario, flows, (used, prices, lifted)), lift in zip(found, lifts[row], strict=True):
                if limit.get("scenario") in (None, scenario):
                    held, free = (unmet[one.activity] @ one.tons for one in (flows, lifted.get(row, flows)))
                    short = held - free if held - free > _NOISE * flows.tons.sum() else 0.0
                    short = np.nan if np.isnan(prices[row]) else short
                    rows.append((name, scenario, used[row], limit["at_most"] + lift, prices[row], short))
        return pd.DataFrame(rows, columns=list(self.table_columns))
