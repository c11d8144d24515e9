"""Guided branch-and-cut: find the relaxed optimum, round it, then prove the gap in one tree."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import define

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.strategy import Strategy

Steps = Iterator[None]
"""Work that pauses after each round of scenario solves."""

_RELAXED_GAP = 2e-4
_RELAXED_SAVING = 0.02
_MOST_RELAXED_STEPS = 60
_MOST_ROUNDINGS = 3
_MISSES_BORNE = 1
_NEGLIGIBLE_UNITS = 0.03
_REACH = 0.35  # a first step moves at most this share of the centre's spending


@define(kw_only=True, slots=False)
class Guided(Strategy):
    """The fastest method for large studies. docs/method.md explains it, and why its bounds hold."""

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
    if run.empty_plan_cost is None:
        run.evaluate({})
        yield
    if run.recall("centre") is None:
        run.remember("centre", _first_guess(run))
    yield from _relax(run, gap=_RELAXED_GAP, step=0.15)
    yield from _round(run)
    yield from _branch(run)


def _centre(run: Run) -> Floats:
    """The best fractional plan so far."""
    centre = run.recall("centre")
    return run.interior_point if centre is None else centre


def _first_guess(run: Run) -> Floats:
    """The relaxed optimum of the sketch."""
    with run.sketch() as rough:
        for _ in _relax(rough, gap=_RELAXED_GAP / 2, step=0.3):
            pass
    return _centre(rough)


def _relax(run: Run, gap: float, step: float) -> Steps:
    """Close in on the best fractional plan. Cuts are made near the best point so far, where solves are quick."""
    centre = _centre(run)
    best, last_bound = run.evaluate(centre), -math.inf
    stride = step
    for _ in range(_MOST_RELAXED_STEPS):
        vertex, bound = run.vector(run.solve_master(relax=True)), run.lower_bound or 0
        yield
        if best - bound <= _relaxed_slack(run, gap, best):
            return
        # If the last cut hardly moved the bound, the master's point is good, and it is safe to go further.
        stride = min(2 * stride, 1) if bound - last_bound < 0.01 * (best - bound) else step
        last_bound, point = bound, centre + stride * (vertex - centre)
        point[(vertex == 0) & (point < _NEGLIGIBLE_UNITS)] = 0  # an empty site costs the engine nothing
        if run.is_solved(point):
            return
        if (cost := run.evaluate(point)) < best:
            best, centre = cost, point
            run.remember("centre", centre)


def _relaxed_slack(run: Run, gap: float, best: float) -> float:
    """In dollars: how near the bound must come to the best fractional plan."""
    slack = max(gap, run.target_gap / 2) * best
    if run.empty_plan_cost is None:
        return slack
    return min(slack, max(_RELAXED_SAVING * (run.empty_plan_cost - best), run.target_gap * best))


def _buys(run: Run) -> bool:
    return run.best_plan is not None and len(run.best_plan) > 0


def _round(run: Run) -> Steps:
    """Evaluate the best plans that round the centre up or down at each site."""
    for plan in itertools.islice(run.roundings(_centre(run)), _MOST_ROUNDINGS):
        if not _promising(run, plan):
            return
        run.evaluate(plan)
        yield


def _promising(run: Run, plan: Floats) -> bool:
    """Whether the cuts allow that this plan would close half of the gap."""
    return run.upper_bound is None or 2 * run.estimate(plan) < run.upper_bound + (run.lower_bound or 0)


def _branch(run: Run) -> Steps:
    """Rule out each plan that the tree offers with a cut part of the way there. One that returns is gone to."""
    centre, price, offers = _centre(run), run.prices, Counter[bytes]()
    misses = 0  # cuts in a row that told next to nothing about the plan that they were made for
    for plan in run.branch():
        if plan is not None and not run.proven:
            distance = price @ np.abs(plan - centre)
            step = min(0.5, _REACH * (price @ centre) / distance) if distance and price @ centre else 1
            step *= 2 ** min(max(offers[plan.tobytes()], misses - _MISSES_BORNE), 99)
            offers[plan.tobytes()] += 1
            before = run.estimate(plan)
            run.evaluate(plan if step > 0.75 else centre + step * (plan - centre))
            cutoff = (run.upper_bound or math.inf) * (1 - run.target_gap)
            misses = misses + 1 if run.estimate(plan) - before < 0.01 * (cutoff - before) else 0
            if step >= 0.5 and not run.is_solved(plan) and _promising(run, plan):
                yield
                run.evaluate(plan)
        yield
