"""Lanes: the shipments' distinct ends, and the usual route that each takes unless a variable diverts it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.second_stage.activities import SHIPPED
from mkarns.model.second_stage.scenario import Primal

_ROUNDING = 1e-12


@frozen(eq=False)
class Lanes:
    """`table` has a row for each lane, and `tons` is by scenario, period and lane.

    `usual` has the legs of the usual routes, with the columns of activities. The model charges for those in advance.
    The last arc of any other route has the lane's number, and gets the usual route's cost and weights back.
    """

    table: pd.DataFrame
    tons: Floats
    usual: pd.DataFrame

    def usual_rate(self) -> Floats:
        """By lane: the dollars a ton on its usual route."""
        return np.asarray(np.bincount(self.usual["lane"], self.usual["cost"], len(self.table)), dtype=float)

    def usual_weights(self, by_leg: sparse.csr_array) -> sparse.csr_array:
        """Weights of the usual legs, summed by lane."""
        return by_leg @ self.ends(self.usual).T

    def ends(self, legs: pd.DataFrame) -> sparse.csr_array:
        """By lane and leg: 1 where the leg has the lane's number."""
        lane = legs["lane"].to_numpy()
        columns = np.flatnonzero(lane >= 0)
        return sparse.csr_array(
            (np.ones(len(columns)), (lane[columns], columns)), (len(self.table), len(legs))
        )

    def diverted(
        self,
        activities: pd.DataFrame,
        solved: Sequence[Primal],
        scenarios: Any = slice(None),
        kinds: Iterable[str] = SHIPPED,
    ) -> Floats:
        """By scenario, period and lane: the tons that leave the usual route, by a last arc of these kinds."""
        tons = self.tons[scenarios]
        lanes = np.where(activities["kind"].isin(kinds), activities["lane"], -1)
        diverted = np.zeros(tons.shape)
        for scenario, flows in enumerate(solved):
            last = lanes[flows.activity] >= 0
            np.add.at(diverted[scenario], (flows.period[last], lanes[flows.activity[last]]), flows.tons[last])
        return np.where(diverted > tons * (1 - _ROUNDING), tons, diverted)
