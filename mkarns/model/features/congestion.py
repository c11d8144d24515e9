"""Congestion: at a port's equipment or a lock, each ton beyond some share of the working capacity costs extra."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from attrs import evolve

from mkarns.model.features.feature import Feature, Outcome
from mkarns.model.second_stage.blocks import Block
from mkarns.model.second_stage.capacities import Key, lock_keys, port_keys, working_capacity
from mkarns.model.second_stage.steps import Steps
from mkarns.model.second_stage.writer import Writer
from mkarns.network.contents import Contents


class Congestion(Feature):
    label, table = "congestion", "congestion"
    table_columns: ClassVar = {  # a row for each place and time at which some freight is delayed
        "scenario": str,
        "period": int,
        "place": str,
        "asset": str,  # empty at a lock
        "used": float,
        "capacity": float,
        "cost": float,
    }

    _amended: dict[str, Block]  # once the rows are known

    def amend(self, writer: Writer, blocks: Mapping[str, Block]) -> dict[str, Block]:
        curves: dict[Key, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        assets = self.graph.graph["assets"]
        # In an order of their own, so that the order of the rows cannot alter a sum.
        for row in sorted(self.graph.graph.get("congestion", ()), key=lambda row: row["extra"]):
            is_lock = self.graph.nodes[row["place"]]["kind"] == "lock"
            for asset in [None] if is_lock else [row["asset"]] if row["asset"] else assets:
                if row["extra"] and row["above"] < 1:
                    curves[row["place"], asset][row["above"]] += row["extra"]
        amended = {}
        for name, keys in self._keys().items():
            kept = enumerate(keys[number] for number in blocks[name].kept)
            if steps := [(row, *step) for row, key in kept for step in sorted(curves.get(key, {}).items())]:
                amended[name] = evolve(blocks[name], steps=Steps(*map(np.array, zip(*steps, strict=True))))
        self._amended = amended
        return amended

    def tabulate(self, outcome: Outcome) -> pd.DataFrame | None:
        rows: list[tuple[Any, ...]] = []
        for name, block in self._amended.items():
            steps, every = block.steps, self._keys()[name]
            keys = [every[number] for number in block.kept[steps.row]]
            capacities, starts = (
                working_capacity(self.graph, keys, outcome.owned),
                np.flatnonzero(steps.is_first),
            )
            for scenario, flows, capacity in zip(
                self.graph.graph["scenarios"], outcome.solved, capacities, strict=True
            ):
                used = flows.weighed(block.now[steps.row], len(capacity))
                costs = np.add.reduceat(steps.costs(used, capacity.T), starts)
                rows += [
                    (
                        scenario,
                        period + 1,
                        keys[at][0],
                        keys[at][1] or "",
                        used[at, period],
                        capacity[period, at],
                        cost,
                    )
                    for at, by_period in zip(starts, costs, strict=True)
                    for period, cost in enumerate(by_period)
                    if cost > 0
                ]
        return pd.DataFrame(sorted(rows), columns=list(self.table_columns))

    @classmethod
    def applies(cls, study: Contents) -> bool:
        return bool(study.congestion)

    def _keys(self) -> dict[str, list[Key]]:
        return {"equipment_capacity": port_keys(self.graph), "lock_capacity": lock_keys(self.graph)}
