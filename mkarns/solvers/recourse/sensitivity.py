"""What each side constraint, or a capacity, does to a scenario under one plan."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.units import BINDS
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse.scenario import Flows, Request, Subproblem

_NUDGE, _LEAST_NUDGE = 1e-6, 1e-5  # a share of a limit, and tons in the engine's unit
_LIFT = 100  # a limit is lifted by raising it this many times, until it no longer binds


class Sensitivity(NamedTuple):
    """By row: its use and the price of more, in the engine's units. A price that was not found is NaN.

    `lifted` has the flows without a row, for each row that holds some back.
    """

    used: Floats
    prices: Floats
    lifted: dict[int, Flows]


def sensitivity(request: Request, subproblem: Subproblem, *, priced: bool) -> Sensitivity:
    """Unless it is to be `priced`, nothing more is solved."""
    side, layout = subproblem.side, subproblem.side.layout
    period, activity, tons = request.flows(subproblem)
    used = side.matrix(period * layout.activities + activity) @ (tons / layout.ton_unit)
    binding = np.flatnonzero(used >= side.limits * (1 - BINDS)).tolist()
    prices, lifted = np.zeros(len(used)), dict[int, Flows]()
    if not (binding and layout.activities and priced):
        prices[binding] = 0 if priced else np.nan
        return Sensitivity(used, prices, lifted)
    try:
        subproblem.solve(request)
        for row in binding:
            prices[row] = _price(request, subproblem, row, {})
            if prices[row]:
                lifted[row] = _lift(request, subproblem, [row])[1]
        # Rows that hold back the same flows hide each other: each is worth nothing while another stands.
        idle = [row for row in binding if not prices[row]]
        if len(idle) > 1 and subproblem.what_if(request, {})[0][idle].any():
            limits, flows = _lift(request, subproblem, idle)
            lifted |= {row: flows for row in idle if _price(request, subproblem, row, limits)}
    except SolverFailure:
        prices[binding] = np.nan
    return Sensitivity(used, prices, lifted)


def capacity_price(request: Request, subproblem: Subproblem, *, row: int, working: Floats) -> float:
    """What more of one row's capacity saves, in the engine's units, if these shares of it work in each period.

    As for a side constraint, the duals are read just beyond the limit. A price that was not found is NaN.
    """
    more = np.zeros(subproblem.limits.shape)
    more[row] = working * max(_NUDGE * subproblem.limits[row].max(), _LEAST_NUDGE)
    try:
        subproblem.solve(request)
        return float(np.maximum(-subproblem.duals_with(request, more)[row], 0) @ working)
    except SolverFailure:
        return np.nan


def _price(request: Request, subproblem: Subproblem, row: int, others: Mapping[int, float]) -> float:
    """A dual overstates the price wherever it is not unique. So it is read just beyond the limit."""
    limit = subproblem.side.limits[row]
    return float(
        subproblem.what_if(request, {**others, row: limit + max(_NUDGE * limit, _LEAST_NUDGE)})[0][row]
    )


def _lift(request: Request, subproblem: Subproblem, rows: Sequence[int]) -> tuple[dict[int, float], Flows]:
    """Limits for some rows that are too high to bind, and the flows under them."""
    limits = {row: max(subproblem.side.limits[row], 1) for row in rows}
    while True:
        limits = {row: _LIFT * limit for row, limit in limits.items()}
        prices, flows = subproblem.what_if(request, limits)
        if not prices[rows].any():
            return limits, flows
