"""The integer master: by the MILP solver, or by our own tree once that can take the bound no further."""

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.run.master.milp import Milp, Scale
from mkarns.solvers.run.master.relaxation import Relaxation
from mkarns.solvers.run.master.tree import Tree
from mkarns.solvers.run.search import Search

_FAR_BEYOND = 1e3  # cuts are shrunk to this multiple of the objective
_SMALLEST_SLOPE = 1e-8  # of its cut; a solver may drop a smaller one, and so overstate the cut


class IntegerMaster:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._tree: Tree | None = None

    def solve(self, gap: float, at_least: float | None = None) -> Floats:
        """Raise the lower bound, and give the plan that the cuts favour. `at_least` is the knapsack inequality."""
        search = self._search
        if self._tree is None:
            plan = self._by_solver(gap, at_least)
            # A plan that was cut at brings nothing new. Then only a closer look can raise the bound.
            was_loose = gap > search.target_gap / 2
            if plan is not None and (search.proven or was_loose or not search.was_cut_at(plan)):
                return plan
            self._tree = Tree(search, Relaxation(search), {})
        while (plan := self._tree.prove_or_offer()) is None:
            if search.proven and search.best_plan is not None:
                return search.best_plan
        return plan

    def _by_solver(self, gap: float, at_least: float | None) -> Floats | None:
        search, formulation, near = self._search, self._search.formulation, self._search.near
        cuts = formulation.tamed(search.oracle.cuts, _FAR_BEYOND * near)
        gentle = (
            -cuts.slopes < _SMALLEST_SLOPE * np.maximum(cuts.constant, formulation.money_unit(near))[:, None]
        )
        cuts = cuts.flattened(gentle, formulation.operations.useful_units)
        master = formulation.master(cuts, near, at_least)
        milp = Milp(search, master.problem, Scale(near, -cuts.slopes.min(initial=0), formulation.reach))
        try:
            return milp.solve(gap, search.deadline)
        except SolverFailure:
            return None
        finally:
            search.prove(milp.bound)
