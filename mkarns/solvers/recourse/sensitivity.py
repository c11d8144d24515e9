"""What each side constraint, or a capacity, does to a scenario under one plan. Prices are in a solver's units."""

from collections.abc import Mapping, Sequence

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.model.features.feature import SidePrices
from mkarns.model.second_stage.scenario import Primal
from mkarns.model.units import BINDS
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse.interface import Request, Solution
from mkarns.solvers.recourse.subproblem import Subproblem

_NUDGE, _LEAST_NUDGE = 1e-6, 1e-5  # a share of a limit, and tons in a solver's unit
_FEW, _SAME = 4, 1e-9  # rows that are as soon priced one by one, and prices that agree
_LIFT = 100  # a limit is lifted by raising it this many times, until it no longer binds


def side_prices(
    subproblem: Subproblem, request: Request, *, rows: Ints, priced: bool, leaves_unmet: bool
) -> SidePrices:
    """For some side rows that hold flows alone. Unless they are to be `priced`, nothing more is solved.

    Rows are lifted to see what demand they hold back, so only if the plan `leaves_unmet` some in this scenario.
    """
    matrices, (period, activity, tons, *_) = subproblem.matrices, subproblem.flows(request)
    weighed = matrices.side_weights[:, activity].multiply(matrices.side_covers[:, period])
    used = weighed.tocsr() @ (tons / matrices.ton_unit)
    binding = rows[(used >= subproblem.data.side_limits_at(request.owned) * (1 - BINDS))[rows]].tolist()
    prices, lifted = np.zeros(len(used)), dict[int, Primal]()
    if not priced:
        prices[binding] = np.nan
    elif binding and len(matrices.cost):
        try:
            subproblem.solve(request)
            unique = _unique_prices(subproblem, request, binding) if len(binding) > _FEW else {}
            prices[binding] = [
                unique[row] if row in unique else _price(subproblem, request, row, {}) for row in binding
            ]
            holding = binding if leaves_unmet else []
            lifted = {row: _lift(subproblem, request, [row])[1] for row in holding if prices[row]}
            # Rows that hold back the same flows hide each other: each is worth nothing while another stands.
            idle = [row for row in holding if not prices[row]]
            if len(idle) > 1 and _with(subproblem, request, {}).dual.prices[idle].any():
                limits, flows = _lift(subproblem, request, idle)
                lifted |= {row: flows for row in idle if _price(subproblem, request, row, limits)}
        except SolverFailure:
            prices[binding] = np.nan
    return SidePrices(used[rows], prices[rows], {row - int(rows[0]): flows for row, flows in lifted.items()})


def capacity_price(subproblem: Subproblem, request: Request, *, row: int, working: Floats) -> float:
    """What more of one network row's capacity saves, if these shares of it work in each period.

    As for a side constraint, the duals are read just beyond the limit. A price that was not found is NaN.
    """
    fixed, tons = (
        subproblem.data.fixed.copy(),
        subproblem.matrices.right_hand_side(subproblem.data, request.owned),
    )
    fixed[row] += working * max(_NUDGE * tons[row].max(), _LEAST_NUDGE)
    try:
        subproblem.solve(request)
        return float(np.maximum(-subproblem.what_if(request, fixed=fixed).dual.duals[row], 0) @ working)
    except SolverFailure:
        return np.nan


def _with(subproblem: Subproblem, request: Request, limits: Mapping[int, float]) -> Solution:
    raised = subproblem.data.side_limits.copy()
    raised[list(limits)] = list(limits.values())
    return subproblem.what_if(request, side_limits=raised)


def _unique_prices(subproblem: Subproblem, request: Request, rows: Sequence[int]) -> dict[int, float]:
    """Of the rows whose duals are the same at every optimum, which is most of them. It takes a few solves in all.

    Nudging some limits in a random direction, and then in the opposite one, finds the two ends of the set of optimal
    duals. If they agree in all those rows, the set has no width there. Else the rows that differ leave the test.
    """
    limits, draw = subproblem.data.side_limits_at(request.owned), np.random.default_rng(0)
    tested = np.array([row for row in rows if limits[row] > _LEAST_NUDGE], dtype=np.int64)
    while len(tested) > _FEW:
        nudges = np.maximum(_NUDGE * limits[tested], _LEAST_NUDGE) * draw.uniform(0.5, 1, len(tested))
        own = subproblem.data.side_limits[tested]
        nudged = (dict(zip(tested, own + way * nudges, strict=True)) for way in (1, -1))
        raised, lowered = (_with(subproblem, request, moved).dual.prices[tested] for moved in nudged)
        if (agree := np.isclose(raised, lowered, _SAME, _SAME)).all():
            return dict(zip(tested.tolist(), raised.tolist(), strict=True))
        tested = tested[agree]
    return {}


def _price(subproblem: Subproblem, request: Request, row: int, others: Mapping[int, float]) -> float:
    """A dual overstates the price wherever it is not unique. So it is read just beyond the limit."""
    nudge = max(_NUDGE * subproblem.data.side_limits_at(request.owned)[row], _LEAST_NUDGE)
    nudged = {**others, row: subproblem.data.side_limits[row] + nudge}
    return float(_with(subproblem, request, nudged).dual.prices[row])


def _lift(subproblem: Subproblem, request: Request, rows: Sequence[int]) -> tuple[dict[int, float], Primal]:
    """Limits for some rows that are too high to bind, and the flows under them."""
    limits = {row: max(subproblem.data.side_limits[row], 1) for row in rows}
    while True:
        limits = {row: _LIFT * limit for row, limit in limits.items()}
        if not (solution := _with(subproblem, request, limits)).dual.prices[rows].any():
            return limits, subproblem.in_tons(solution)
