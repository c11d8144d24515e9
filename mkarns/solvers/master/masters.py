"""The forms in which a search's master can be solved: integer, relaxed, restricted, and as a tree."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mkarns.errors import NoPlanError
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints, Span
from mkarns.model.formulation import Formulation
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.master.branching import WHOLE
from mkarns.solvers.master.milp import Milp, Scale, explain_infeasible
from mkarns.solvers.master.relaxation import Frame, Relaxation
from mkarns.solvers.master.tree import Tree
from mkarns.solvers.search.search import Search

_FAR_BEYOND = 1e3  # cuts are tightened to this multiple of the objective
_FIXED_AT_ONCE = 0.2  # of the fractions, in each step of a dive
_SMALLEST_SLOPE = 1e-8  # of its cut; a solver may drop a smaller one, and so overstate the cut


class Masters:
    """`at_least` is the knapsack inequality."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tree: Tree | None = None
        self.at_least: float | None = None

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._search)

    def integer(self, gap: float) -> Floats:
        """By the MILP solver, or by our own tree once that can take the bound no further."""
        search = self._search
        if self._tree is None:
            milp = self._milp(search.formulation, self.at_least)
            try:
                plan = milp.solve(gap, search.deadline)
            except SolverFailure:
                plan = None
            finally:
                search.prove(milp.bound)
            # A plan that has been solved gives no new cuts. Then only a smaller gap, or the tree, can raise the bound.
            was_loose = gap > search.target_gap / 2
            if plan is not None and (search.proven or was_loose or not search.is_solved(plan)):
                return plan
            self._tree = Tree(search, self._relaxation)
        while (plan := self._tree.prove_or_offer()) is None:
            if search.proven and search.best_plan is not None:
                return search.best_plan
        return plan

    def relaxed(self) -> Floats:
        if (vertex := self._relaxation.solve({})) is None:
            explain_infeasible(self._search)
        self._search.prove(vertex.bound)
        return vertex.point

    def within(self, low: Floats, high: Floats) -> Floats | None:
        """The relaxed optimum between two points. It proves no bound."""
        vertex = self._relaxation.solve({}, frame=Frame(bought=Span(low, high)))
        return None if vertex is None else vertex.point

    def restricted(self, constraints: Constraints, gap: float, *, relax: bool) -> Floats | None:
        """Its optimum says nothing of the plans that it leaves out, so it proves no bound."""
        milp = self._milp(self._search.formulation.restricted(constraints), None)
        try:
            return (
                milp.solve_relaxed(self._search.deadline) if relax else milp.solve(gap, self._search.deadline)
            )
        except (NoPlanError, SolverFailure):
            return None

    def branch(self) -> Iterator[Floats | None]:
        tree = Tree(self._search, self._relaxation)
        while True:
            yield tree.prove_or_offer()

    def roundings(self, point: Floats) -> Iterator[Floats]:
        """What is owned in each stage is rounded, since that is what its scenarios see."""
        owned = self._search.formulation.first.owned(point)
        span = Span(np.floor(owned), np.ceil(owned))
        if self._relaxation.is_large and (plan := self._dive(Span(*map(np.copy, span)))) is not None:
            yield plan
        tree = Tree(self._search, self._relaxation, Frame(owned=span))
        while (plan := tree.next_plan()) is not None:
            yield plan

    def _dive(self, span: Span) -> Floats | None:
        """A new plan from a few LPs, where a tree would take hundreds. Each step fixes the nearest fractions."""
        search, first = self._search, self._search.formulation.first
        vertex = self._relaxation.solve({}, frame=Frame(owned=span))
        while vertex is not None:
            owned = vertex.values[self._relaxation.owned]
            if not (count := int(((off := np.abs(owned - owned.round())) > WHOLE).sum())):
                plan = vertex.point.round()
                return plan if first.allows(plan) and not search.is_solved(plan) else None
            fixed = np.argsort(np.where(off > WHOLE, off, 1), kind="stable")[
                : math.ceil(_FIXED_AT_ONCE * count)
            ]
            for rounded in (np.round, np.floor, np.ceil):
                span.fewest[fixed] = span.most[fixed] = rounded(owned[fixed])
                if (vertex := self._relaxation.solve({}, frame=Frame(owned=span))) is not None:
                    break
        return None

    def _milp(self, formulation: Formulation, at_least: float | None) -> Milp:
        near = self._search.near
        cuts, feasibility = self._search.pool.held.split(formulation.risk.probabilities)
        cuts = formulation.tightened(cuts, _FAR_BEYOND * near)
        smallest = _SMALLEST_SLOPE * np.maximum(np.abs(cuts.constant), formulation.money_unit(near))
        cuts = cuts.flattened(np.abs(cuts.slopes.data) < smallest[cuts.owner], formulation.useful)
        scale = Scale(near, np.abs(cuts.by_purchase()).max(initial=0), formulation.reach)
        cuts += feasibility.flattened(np.abs(feasibility.slopes.data) < _SMALLEST_SLOPE, formulation.useful)
        return Milp(self._search, formulation, formulation.master(cuts, near, at_least).problem, scale)
