"""Guided branch-and-cut: find the relaxed optimum, round it, then prove the gap in one tree."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import define

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.sites import PlanLike
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.strategy import Strategy

Steps = Iterator[None]
"""Work that pauses after each round of scenario solves."""

_RELAXED_GAP, _SKETCH_GAP = 1e-4, 2e-4
_RELAXED_SAVING = 0.02
_MOST_RELAXED_STEPS = 60
_STEPS_BETWEEN_PLANS = 8
_MISSES_ALLOWED = 1
_NEGLIGIBLE_UNITS = 0.03
_NEARLY = 0.9  # a point with this share of the sketch's saving needs no help from the sketch
# How far a site may move in one step, as a share of what it has or of what a typical site does.
_FIRST_RADIUS, _SKETCH_RADIUS, _LEAST_RADIUS, _WIDEST_RADIUS = 0.07, 2.0, 0.03, 1e9
_WIDER, _NARROWER = 1.7, 0.7
_TYPICAL = 2 / 3  # of the spending at the site where the average dollar goes
_REACH = 0.35  # a first step towards a plan moves at most this share of the centre's spending
_DRIFT = 0.2  # of the way to each plan that the tree offers
_OFFERS_BEFORE_POLISH, _FAILURES_ALLOWED = 6, 5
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
    if run.recall("centre") is None:
        yield from _begin(run)
    if run.empty_plan_cost is None:
        _evaluate(run, {})
        yield
    for step, _ in enumerate(_relax(run, _RELAXED_GAP, _FIRST_RADIUS), 1):
        yield
        if step % _STEPS_BETWEEN_PLANS == 0:
            yield from _round(run)
    yield from _round(run)
    yield from _branch(run)


def _evaluate(run: Run, point: PlanLike) -> float:
    """A whole plan's cost. At a fractional one, the curves count where they are higher."""
    cost, units = run.evaluate(point, curves=True), run.vector(point)
    return cost if (units == units.round()).all() else max(cost, run.estimate(units))


def _centre(run: Run) -> Floats:
    """The best fractional plan so far."""
    centre = run.recall("centre")
    return run.interior_point if centre is None else centre


def _begin(run: Run) -> Steps:
    """Choose the first centre: the sketch's best plan, unless an earlier run's centre or plan is nearly as good."""
    known, plan = _known_point(run), None
    with run.sketch() as rough:
        if known is not None:
            rough.remember("centre", known)
        for _ in _relax(rough, _SKETCH_GAP, _SKETCH_RADIUS):
            pass
        if known is not None:
            nothing, best = _evaluate(rough, {}), _evaluate(rough, _centre(rough))
            if nothing - _evaluate(rough, known) >= _NEARLY * (nothing - best):
                run.remember("centre", known)
                return
        plan = next(rough.roundings(_centre(rough)), None)
    if plan is None:
        plan = _centre(rough) if rough.best_plan is None else run.vector(rough.best_plan)
    run.remember("centre", plan)
    _evaluate(run, plan)
    yield


def _known_point(run: Run) -> Floats | None:
    start = run.recall("start")
    if start is not None and run.nearby(start, 1e-9 * start) is not None:
        return start
    return None if run.best_plan is None else run.vector(run.best_plan)


def _relax(run: Run, gap: float, radius: float) -> Steps:
    """Solve the LP relaxation by a box-step trust region, since a warm solve takes longer the further it moves."""
    centre = _centre(run)
    best = _evaluate(run, centre) if run.nearby(centre, 1e-9 * centre) is not None else math.inf
    for _ in range(_MOST_RELAXED_STEPS):
        run.solve_master(relax=True)
        if best - (run.lower_bound or 0) <= (slack := _relaxed_slack(run, gap, best)) < math.inf:
            yield
            return
        while True:  # widen the box until it holds a point that is worth a solve
            point = run.nearby(centre, radius * _sizes(run, centre))
            predicted = -math.inf if point is None else best - run.estimate(point)
            if point is not None and predicted >= slack / 10 and not run.is_solved(point):
                break
            if (radius := 2 * radius) > _WIDEST_RADIUS:
                return
        gain = best - (cost := _evaluate(run, point))
        if gain > 0:
            best, centre, radius = cost, point, radius * (_WIDER if gain >= 0.6 * predicted else 1)
            run.remember("centre", centre)
        else:
            radius = max(radius * _NARROWER, _LEAST_RADIUS)
        yield


def _sizes(run: Run, centre: Floats) -> Floats:
    """By site: its units, or those that a typical site's spending would buy there. A free site has no limit."""
    price = run.prices
    spent = price * centre
    typical = _TYPICAL * spent @ spent / spent.sum() if spent.any() else price.max(initial=0)
    units = np.divide(typical, price, out=np.full(len(price), np.inf), where=price > 0)
    return np.asarray(np.maximum(centre, units))


def _relaxed_slack(run: Run, gap: float, best: float) -> float:
    """In dollars: how near the bound must come to the best fractional plan."""
    slack = max(gap, run.target_gap / 2) * abs(best)
    if run.empty_plan_cost is None or best == math.inf:
        return slack
    return min(slack, max(_RELAXED_SAVING * (run.empty_plan_cost - best), run.target_gap * abs(best)))


def _buys(run: Run) -> bool:
    return run.best_plan is not None and len(run.best_plan) > 0


def _round(run: Run) -> Steps:
    """Evaluate the best plan that rounds the centre up or down at each site."""
    plan = next(run.roundings(_centre(run)), None)
    if plan is not None and _promising(run, plan):
        _evaluate(run, plan)
        yield


def _promising(run: Run, plan: Floats) -> bool:
    """Whether the cuts allow that this plan would close half of the gap."""
    return run.upper_bound is None or 2 * run.estimate(plan) < run.upper_bound + (run.lower_bound or 0)


def _branch(run: Run) -> Steps:
    """In-out separation: cut off each plan that the tree offers at a point between it and the centre.

    If the tree offers a plan again, the point moves closer, until the plan itself is evaluated.
    """
    centre, price, offers = _centre(run), run.prices, Counter[bytes]()
    misses = 0  # the cuts in a row that barely raised the estimate of the plan that they were made for
    polish_at = _OFFERS_BEFORE_POLISH
    for plan in run.branch():
        if plan is not None and not run.proven:
            distance = price @ np.abs(plan - centre)
            step = min(0.5, _REACH * (price @ centre) / distance) if distance and price @ centre else 1
            step *= 2 ** min(max(offers[plan.tobytes()], misses - _MISSES_ALLOWED), 99)
            offers[plan.tobytes()] += 1
            before = run.estimate(plan)
            _evaluate(run, plan if step > 0.75 else centre + step * (plan - centre))
            cutoff = math.inf if (upper := run.upper_bound) is None else upper - run.target_gap * abs(upper)
            misses = misses + 1 if run.estimate(plan) - before < 0.01 * (cutoff - before) else 0
            centre = centre + _DRIFT * (plan - centre)
            centre[(plan == 0) & (centre < _NEGLIGIBLE_UNITS)] = 0  # an empty site adds no work to a solve
            if step >= 0.5 and not run.is_solved(plan) and _promising(run, plan):
                yield
                _evaluate(run, plan)
            if offers.total() == polish_at:
                polish_at *= 2
                yield from _polish(run)
        yield


def _polish(run: Run) -> Steps:
    """Move single units of the best plan. Where many plans nearly tie, a better one spares much of the tree."""
    failures = 0
    while failures < _FAILURES_ALLOWED and run.best_plan is not None and (best := run.upper_bound):
        plan, worth = run.neighbour(run.best_plan), _WORTH_A_SOLVE * run.target_gap * abs(best)
        if plan is None or run.estimate(plan) > best - worth:
            return
        yield
        failures = 0 if _evaluate(run, plan) < best - worth / 2 else failures + 1
