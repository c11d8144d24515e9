"""Guided branch-and-cut: find the relaxed optimum, round it, then prove the gap in one tree."""

from __future__ import annotations

import math
from collections import Counter
from typing import ClassVar

import numpy as np
from attrs import define

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.relaxing import Steps, begin, centre_of, evaluate, relax
from mkarns.solvers.strategies.strategy import Strategy

_STEPS_BETWEEN_PLANS = 8
_MISSES_ALLOWED = 1
_NEGLIGIBLE_UNITS = 0.03
_REACH = 0.35  # a first step towards a plan moves at most this share of the centre's spending
_DRIFT = 0.2  # of the way to each plan that the tree offers
_OFFERS_BEFORE_POLISH, _OFFERS_FOR_A_FAILURE, _MOST_FAILURES = 6, 3, 5
_WORTH_A_SOLVE = 0.2  # of the slack that the gap allows


@define(kw_only=True, slots=False)
class Guided(Strategy):
    """The fastest method for large studies. It is a stabilised branch-and-cut."""

    name: ClassVar[str] = "guided"

    def _method(self, run: Run) -> Strategy:
        if self.solver != "HIGHS":
            raise InputError(f"solver: guided works with HIGHS alone; use benders-ki-po with {self.solver}")
        return self

    def search(self, run: Run) -> None:
        steps = _steps(run)
        for _ in run.iterations():
            next(steps)
        # Most of the shipments' cost is beyond any plan's reach, so even buying nothing can meet a fair-looking gap.
        if run.size.lanes and not _buys(run):
            for _ in run.iterations(weigh_saving=True):
                next(steps)
                if _buys(run):
                    return


def _steps(run: Run) -> Steps:
    yield from begin(run)
    for step, _ in enumerate(relax(run), 1):
        yield
        if step % _STEPS_BETWEEN_PLANS == 0 or not _buys(run):
            yield from _round(run)
    yield from _round(run)
    yield from _branch(run)


def _buys(run: Run) -> bool:
    return run.best_plan is not None and len(run.best_plan) > 0


def _round(run: Run) -> Steps:
    """Evaluate the best plan that rounds the centre up or down at each site."""
    plan = next(run.roundings(centre_of(run)), None)
    if plan is not None and (_promising(run, plan) or not _buys(run)):
        evaluate(run, plan)
        yield


def _promising(run: Run, plan: Floats) -> bool:
    """Whether the cuts allow that this plan would close half of the gap."""
    return run.upper_bound is None or 2 * run.estimate(plan) < run.upper_bound + (run.lower_bound or 0)


def _branch(run: Run) -> Steps:
    """In-out separation: cut off each plan that the tree offers at a point between it and the centre.

    If the tree offers a plan again, the point moves closer, until the plan itself is evaluated.
    """
    centre, price, offers = centre_of(run), run.prices, Counter[bytes]()
    misses = 0  # the cuts in a row that barely raised the estimate of the plan that they were made for
    polish_at = _OFFERS_BEFORE_POLISH
    for plan in run.branch():
        if plan is not None and not run.proven:
            distance = price @ np.abs(plan - centre)
            step = min(0.5, _REACH * (price @ centre) / distance) if distance and price @ centre else 1
            step *= 2 ** min(max(offers[plan.tobytes()], misses - _MISSES_ALLOWED), 99)
            offers[plan.tobytes()] += 1
            before = run.estimate(plan)
            evaluate(run, plan if step > 0.75 else centre + step * (plan - centre))
            cutoff = math.inf if (upper := run.upper_bound) is None else upper - run.target_gap * abs(upper)
            misses = misses + 1 if run.estimate(plan) - before < 0.01 * (cutoff - before) else 0
            centre = centre + _DRIFT * (plan - centre)
            centre[(plan == 0) & (centre < _NEGLIGIBLE_UNITS)] = 0  # an empty site adds no work to a solve
            if step >= 0.5 and not run.is_solved(plan) and _promising(run, plan):
                yield
                evaluate(run, plan)
            if offers.total() == polish_at:
                yield from _polish(run, min(polish_at // _OFFERS_FOR_A_FAILURE, _MOST_FAILURES))
                polish_at *= 2
        yield


def _polish(run: Run, most_failures: int) -> Steps:
    """Move single units of the best plan. Where many plans nearly tie, a better one spares much of the tree."""
    failures = 0
    while failures < most_failures and run.best_plan is not None and (best := run.upper_bound):
        plan, worth = run.neighbour(run.best_plan), _WORTH_A_SOLVE * run.target_gap * abs(best)
        if plan is None or run.estimate(plan) > best - worth:
            return
        yield
        failures = 0 if evaluate(run, plan) < best - worth / 2 else failures + 1
