"""Congestion rows for a lock, from its mean delay, by a queueing curve."""

from __future__ import annotations

import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import Number, checked
from mkarns.network.objects import Congestion, Lock

# The shares of the capacity at which the rows agree with the curve. The last only sets the slope of the one before it.
_KNOTS = (0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.975)
_NEAR = 0.01


def lock_congestion(
    lock: Lock, *, tons: float, delay_hours: float, cost_per_tow_hour: float, tons_per_tow: float
) -> list[Congestion]:
    """Rows of `congestion` for a lock that has a capacity: `study.add(mk.lock_congestion(study["terry"], ...))`.

    A lock is taken to be one queue with random arrivals. By Pollaczek and Khinchine, a tow's mean wait at the
    utilisation u is then in proportion to u / (1 - u). The rows give the cost of all tows' waits. They are exact at the
    traffic that was observed, run a little above the curve between their steps, and fall below it past 97.5%.

    Args:
        lock: The study's lock.
        tons: What passed it in a period, both ways, while the delay was observed.
        delay_hours: A tow's mean wait then.
        cost_per_tow_hour: What an hour's wait costs one tow, in dollars.
        tons_per_tow: The mean load of a tow, empty ones included.
    """
    if not isinstance(lock, Lock):
        raise InputError(f"lock: expected a Lock, such as study['terry'], not {lock!r}")
    if not lock.capacity:
        raise InputError(f"lock: {lock.id!r} has no capacity, so its delay gives no curve")
    seen = checked("tons", tons, Number(above_low=True)) / lock.capacity
    if seen >= _KNOTS[-1]:
        raise InputError(
            f"tons: {tons:,.0f} is {seen:.1%} of the capacity of {lock.id!r}, and a steady queue needs less than "
            f"{_KNOTS[-1]:.1%}; give both for one period"
        )
    per_ton = checked("delay_hours", delay_hours, Number()) * checked(
        "cost_per_tow_hour", cost_per_tow_hour, Number()
    )
    per_ton /= checked("tons_per_tow", tons_per_tow, Number(above_low=True))
    knots = np.array(sorted({0.0, seen, _KNOTS[-1], *(knot for knot in _KNOTS if abs(knot - seen) > _NEAR)}))
    costs = per_ton * (1 - seen) / seen * knots**2 / (1 - knots)  # for each ton of capacity
    extras = np.diff(np.diff(costs) / np.diff(knots), prepend=0)
    return [
        Congestion(lock.id, above, extra)
        for above, extra in zip(knots.tolist(), extras.tolist(), strict=False)
        if extra
    ]
