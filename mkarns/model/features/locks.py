"""Locks: the tons that pass one, both ways together, fit the share of its capacity that works."""

from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.activities import nodes
from mkarns.model.second_stage.blocks import Block, Role
from mkarns.model.second_stage.capacities import lock_keys, working_capacity
from mkarns.model.second_stage.measures import Measure, weights
from mkarns.model.second_stage.writer import Writer
from mkarns.model.units import BINDS


class Locks(Feature):
    table = "lock_values"
    table_columns: ClassVar = {  # a row for each lock, in each scenario where it is full in some period
        "lock": str,
        "scenario": str,
        "value": float,  # the dollars that one more ton of capacity, in every period, would save in this scenario
    }

    def rows(self, writer: Writer) -> dict[str, Block]:
        available = writer.by_node("lock", "available")
        limit = np.where(available > 0, np.fmin(self._capacities() * available, writer.big_m.passing), 0)
        return {"lock_capacity": writer.block(Role.CAPACITY, self._passes(writer), limit=limit)}

    def tabulate(self, outcome: Outcome) -> pd.DataFrame | None:
        """More capacity can save something only where a lock is full."""
        if np.isnan(self._capacities()).all():
            return None
        available, passes = outcome.writer.by_node("lock", "available"), self._passes(outcome.writer)
        tons = [flows.weighed(passes, available.shape[1]).T for flows in outcome.solved]
        capacities = working_capacity(self.graph, lock_keys(self.graph), outcome.owned)
        is_full = ((available > 0) & (tons >= capacities * (1 - BINDS))).any(axis=1)
        locks, scenarios = nodes(self.graph, "lock"), list(self.graph.graph["scenarios"])
        rows = [
            (
                locks[lock],
                scenarios[at],
                outcome.capacity_price("lock_capacity", lock, at, available[at, :, lock]),
            )
            for lock, at in np.argwhere(is_full.T).tolist()
        ]
        return pd.DataFrame(rows, columns=list(self.table_columns))

    def _capacities(self) -> Floats:
        """NaN is no limit."""
        return np.array(
            [self.graph.nodes[lock]["capacity"] for lock in nodes(self.graph, "lock")], dtype=float
        )

    def _passes(self, writer: Writer) -> sparse.csr_array:
        """By lock and activity. A lock that can never hold a ton back has an empty row."""
        limited = writer.big_m.limited_locks()
        passing = [(("lock", (lock,) if lock in limited else ()),) for lock in nodes(self.graph, "lock")]
        return weights([Measure("tons", filters) for filters in passing], writer.activities)
