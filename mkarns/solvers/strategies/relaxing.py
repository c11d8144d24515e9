"""The first phase of `guided`: close in on the best fractional plan, the centre."""

import math
from collections.abc import Iterator

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.sites import PlanLike
from mkarns.solvers.run.interface import Run

Steps = Iterator[None]
"""Work that pauses after each round of scenario solves."""

_RELAXED_GAP, _SKETCH_GAP = 1e-4, 2e-4
_RELAXED_SAVING = 0.02
_MOST_RELAXED_STEPS = 60
_NEARLY = 0.9  # a point with this share of the sketch's saving needs no help from the sketch
# How far a site may move in one step, as a share of what it has or of what a typical site does.
_FIRST_RADIUS, _SKETCH_RADIUS, _LEAST_RADIUS, _WIDEST_RADIUS = 0.07, 2.0, 0.03, 1e9
_WIDER, _NARROWER = 1.7, 0.7
_TYPICAL = 2 / 3  # of the spending at the site where the average dollar goes
_STRIDE = 0.7  # of the way to the master's optimum


def begin(run: Run) -> Steps:
    """Evaluate buying nothing, and a first plan from the sketch where that helps."""
    if run.size.lanes and not run.is_solved({}):  # shipments mostly give curves, and those need no sketch
        evaluate(run, {})
        yield
    if run.recall("centre") is None and not run.has_curves:
        yield from _sketch(run)
    if run.empty_plan_cost is None:
        evaluate(run, {})
        yield


def relax(run: Run) -> Steps:
    return _in_strides(run) if run.has_curves else _in_trust_region(run, _RELAXED_GAP, _FIRST_RADIUS)


def evaluate(run: Run, point: PlanLike) -> float:
    """A whole plan's cost. At a fractional one, the curves count where they are higher."""
    cost, units = run.evaluate(point, curves=True), run.vector(point)
    return cost if (units == units.round()).all() else max(cost, run.estimate(units))


def centre_of(run: Run) -> Floats:
    """The best fractional plan so far."""
    centre = run.recall("centre")
    return run.interior_point if centre is None else centre


def _sketch(run: Run) -> Steps:
    """Choose the first centre: the sketch's best plan, unless an earlier run's centre or plan is nearly as good."""
    known, plan = _known_point(run), None
    with run.sketch() as rough:
        if known is not None:
            rough.remember("centre", known)
        for _ in _in_trust_region(rough, _SKETCH_GAP, _SKETCH_RADIUS):
            pass
        if known is not None:
            nothing, best = evaluate(rough, {}), evaluate(rough, centre_of(rough))
            if nothing - evaluate(rough, known) >= _NEARLY * (nothing - best):
                run.remember("centre", known)
                return
        plan = next(rough.roundings(centre_of(rough)), None)
    if plan is None:
        plan = centre_of(rough) if rough.best_plan is None else run.vector(rough.best_plan)
    run.remember("centre", plan)
    evaluate(run, plan)
    yield


def _known_point(run: Run) -> Floats | None:
    start = run.recall("start")
    if start is not None and run.nearby(start, 1e-9 * start) is not None:
        return start
    return None if run.best_plan is None else run.vector(run.best_plan)


def _in_trust_region(run: Run, gap: float, radius: float) -> Steps:
    """Solve the LP relaxation by a box-step trust region, since a warm solve takes longer the further it moves."""
    centre = centre_of(run)
    best = evaluate(run, centre) if run.nearby(centre, 1e-9 * centre) is not None else math.inf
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
        gain = best - (cost := evaluate(run, point))
        if gain > 0:
            best, centre, radius = cost, point, radius * (_WIDER if gain >= 0.6 * predicted else 1)
            run.remember("centre", centre)
        else:
            radius = max(radius * _NARROWER, _LEAST_RADIUS)
        yield


def _in_strides(run: Run) -> Steps:
    """With curves, the master's own optimum is a good guess. So each step goes most of the way there."""
    if (centre := run.recall("centre")) is None:
        centre = _known_point(run)
    for _ in range(_MOST_RELAXED_STEPS):
        point, best = run.vector(run.solve_master(relax=True)), math.inf
        if centre is not None and run.nearby(centre, 1e-9 * centre) is not None:
            run.remember("centre", centre)
            best = evaluate(run, centre)
            if best - (run.lower_bound or 0) <= _relaxed_slack(run, _RELAXED_GAP, best) < math.inf:
                break
            point = point if run.is_solved(between := centre + _STRIDE * (point - centre)) else between
        if best < math.inf and run.is_solved(point):
            break
        if evaluate(run, point) < best:
            run.remember("centre", centre := point)
        yield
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
