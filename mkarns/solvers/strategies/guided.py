"""Guided branch-and-cut: find the relaxed optimum, round it, then prove the gap in one tree."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import ClassVar

import numpy as np
from attrs import define

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.sketch import sketch
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.engine.oracle import Oracle
from mkarns.solvers.run.master.milp import explain_infeasible
from mkarns.solvers.run.master.relaxation import Relaxation
from mkarns.solvers.run.master.tree import Tree
from mkarns.solvers.run.search import Search
from mkarns.solvers.strategies.strategy import Run, Strategy, inside

Steps = Iterator[None]
"""Work that pauses after each round of scenario solves."""

_RELAXED_GAP = 2e-4
_RELAXED_SAVING = 0.02
_MOST_RELAXED_STEPS = 60
_MOST_ROUNDINGS = 3
_MISSES_BORNE = 1
_CRUMB = 0.03  # units
_REACH = 0.35  # a first step moves at most this share of the centre's spending


@define(kw_only=True, slots=False)
class Guided(Strategy):
    """The fastest method for large studies. docs/method.md explains it, and why its bounds hold."""

    name: ClassVar[str] = "guided"

    def _method(self, search: Search) -> Strategy:
        if self.solver != "HIGHS":
            raise InputError(f"solver: guided works with HIGHS alone; use benders-ki-po with {self.solver}")
        return self

    def search(self, run: Run) -> None:
        search = inside(run)
        steps = self._steps(search)
        for _ in search.iterations():
            if next(steps, StopIteration):
                return
        if search.formulation.operations.usual_cost.any() and not search.weighs_saving and not _buys(search):
            _look_for_a_purchase(search, steps)

    def _steps(self, search: Search) -> Steps:
        if search.empty_plan_cost is None:
            search.evaluate(search.empty_plan)
            yield
        if "centre" not in search.points:
            search.points["centre"] = self._first_guess(search)
        search.evaluate(search.points["centre"])
        relaxation = Relaxation(search)
        yield from _relax(search, relaxation, gap=_RELAXED_GAP, step=0.15)
        yield from _round(search, relaxation)
        yield from _branch(search, relaxation)

    def _first_guess(self, search: Search) -> Floats:
        """The relaxed optimum of the sketch. Its cuts and bounds are thrown away."""
        rough = sketch(search.formulation)
        with closing(Oracle(rough.operations, self.workers)) as oracle:
            guide = Search(rough, oracle, gap=0.0)
            guide.deadline, guide.points["centre"] = search.deadline, rough.first.interior(rough.span)
            with suppress(SolverFailure):  # any guess will do
                for _ in _relax(guide, Relaxation(guide), gap=_RELAXED_GAP / 2, step=0.3):
                    pass
        return guide.points["centre"]


def _relax(search: Search, relaxation: Relaxation, gap: float, step: float) -> Steps:
    """Close in on the best fractional plan. Cuts are made near the best point so far, where solves are quick."""
    best, bound, stride = search.evaluate(search.points["centre"]), -math.inf, step
    for _ in range(_MOST_RELAXED_STEPS):
        if (vertex := relaxation.solve({})) is None:
            explain_infeasible(search.formulation.first)
        search.prove(vertex.bound)
        yield
        if best - vertex.bound <= _relaxed_slack(search, gap, best):
            return
        # If the last cut hardly moved the bound, the master's point is good, and it is safe to go further.
        stride = min(2 * stride, 1) if vertex.bound - bound < 0.01 * (best - vertex.bound) else step
        bound = vertex.bound
        point = search.points["centre"] + stride * (vertex.point - search.points["centre"])
        point[(vertex.point == 0) & (point < _CRUMB)] = 0  # an empty site costs the engine nothing
        if search.was_cut_at(point):
            return
        if (cost := search.evaluate(point)) < best:
            best, search.points["centre"] = cost, point


def _relaxed_slack(search: Search, gap: float, best: float) -> float:
    """In dollars: how near the bound must come to the best fractional plan."""
    slack = max(gap, search.plain_gap / 2) * best
    if search.weighs_saving and search.empty_plan_cost is not None:
        of_saving = _RELAXED_SAVING * (search.empty_plan_cost - best)
        return min(slack, max(of_saving, search.target_gap * best))
    return slack


def _buys(search: Search) -> bool:
    return search.best_plan is not None and bool(search.best_plan.any())


def _look_for_a_purchase(search: Search, steps: Steps) -> None:
    """Most of the shipments' cost is beyond any plan's reach, so even buying nothing can meet a fair-looking gap.

    Go on, as if no gap had been given, until a plan beats that.
    """
    search.weighs_saving = True
    try:
        for _ in search.iterations():
            if next(steps, StopIteration) or _buys(search):
                return
    finally:
        search.weighs_saving = False


def _round(search: Search, relaxation: Relaxation) -> Steps:
    """Evaluate the best plan that rounds the centre up or down at each site."""
    limits = zip(relaxation.units.tolist(), search.points["centre"], strict=True)
    tree = Tree(
        search, relaxation, {(column,): (math.floor(units), math.ceil(units)) for column, units in limits}
    )
    for _ in range(_MOST_ROUNDINGS):
        if (plan := tree.next_plan()) is None or not _promising(search, plan):
            return
        search.evaluate(plan)
        yield


def _promising(search: Search, plan: Floats) -> bool:
    """Whether the cuts allow that this plan would close half of the gap."""
    return search.upper_bound is None or 2 * search.estimate(plan) < search.upper_bound + (
        search.lower_bound or 0
    )


def _branch(search: Search, relaxation: Relaxation) -> Steps:
    """Rule out each plan that the tree offers with a cut part of the way there. One that returns is gone to."""
    tree, offers = Tree(search, relaxation, {}), Counter[bytes]()
    centre, price = search.points["centre"], search.formulation.first.price
    misses = 0  # cuts in a row that told next to nothing about the plan that they were made for
    while True:
        plan = tree.prove_or_offer()
        if plan is not None and not search.proven:
            distance = price @ np.abs(plan - centre)
            step = min(0.5, _REACH * (price @ centre) / distance) if distance and price @ centre else 1
            step *= 2 ** min(max(offers[plan.tobytes()], misses - _MISSES_BORNE), 99)
            offers[plan.tobytes()] += 1
            before = search.estimate(plan)
            search.evaluate(plan if step > 0.75 else centre + step * (plan - centre))
            misses = misses + 1 if search.estimate(plan) - before < 0.01 * (search.cutoff - before) else 0
            if step >= 0.5 and not search.was_cut_at(plan) and _promising(search, plan):
                yield
                search.evaluate(plan)
        yield
