"""What each side constraint does to a scenario under one plan."""

from typing import NamedTuple

import numpy as np
from attrs import frozen

from mkarns.model.arrays import Floats
from mkarns.model.units import BINDS
from mkarns.solvers.engine.scenario import Flows, Request, Subproblem

_NUDGE, _LEAST_NUDGE = 1e-6, 1e-5  # a share of a limit, and tons in the engine's unit
_LIFTED = 100  # a limit is lifted by raising it this many times, until it no longer binds


class Sensitivity(NamedTuple):
    """By row: its use and the price of more, in the engine's units. `lifted` has the flows without each priced row."""

    used: Floats
    prices: Floats
    lifted: dict[int, Flows]


@frozen(eq=False)
class SensitivityTask:
    request: Request

    def __call__(self, subproblem: Subproblem) -> Sensitivity:
        """A dual overstates the price wherever it is not unique. So each is read just beyond its limit."""
        side, layout, request = subproblem.side, subproblem.side.layout, self.request
        period, activity, tons = request.flows(subproblem)
        used = side.matrix(period * layout.activities + activity) @ (tons / layout.ton_unit)
        prices, lifted = np.zeros(len(used)), {}
        binding = np.flatnonzero(used >= side.limits * (1 - BINDS)).tolist() if layout.activities else []
        if binding:
            subproblem.solve(request)
        for row in binding:
            limit = side.limits[row]
            prices[row] = subproblem.what_if(request, {row: limit + max(_NUDGE * limit, _LEAST_NUDGE)})[0][
                row
            ]
            price = prices[row]
            while price:
                limit = _LIFTED * max(limit, 1)
                beyond, lifted[row] = subproblem.what_if(request, {row: limit})
                price = beyond[row]
        return Sensitivity(used, prices, lifted)
