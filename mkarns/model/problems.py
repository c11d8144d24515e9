"""The public way to a study's cvxpy problems."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from mkarns.errors import InputError, SolveError, suggestion
from mkarns.model.activities import Graph
from mkarns.model.cuts import Cuts
from mkarns.model.formulation import Formulation
from mkarns.model.operations import Floats
from mkarns.model.purchases import Constraints, PlanLike, Purchases
from mkarns.network.study import Study


class Model:
    """A study, or its graph, as cvxpy problems that any suitable solver can take.

    `constraints` is a function from `Purchases` to linear cvxpy constraints.
    """

    def __init__(self, source: "Study | Graph[str]", constraints: Constraints | None = None) -> None:
        if not isinstance(source, Study | Graph):
            raise InputError(f"a model is made from a Study or its graph, not from {source!r}")
        graph = source.graph() if isinstance(source, Study) else source
        self._scenarios = list(graph.graph["scenarios"])
        self._formulation = Formulation.compile(graph, constraints)
        self.purchases = Purchases(self._formulation.first)

    def extensive_form(self) -> cp.Problem:
        """The whole model as one MILP."""
        return self._formulation.extensive_form()

    def scenario_problem(self, scenario: str, plan: PlanLike | None = None) -> cp.Problem:
        """The LP whose optimum is one scenario's operating cost under a plan. No plan buys nothing."""
        if scenario not in self._scenarios:
            raise InputError(f"unknown scenario {scenario!r}{suggestion(scenario, self._scenarios)}")
        units = cp.Constant(self._formulation.first.vector({} if plan is None else plan))
        cost, rules = self._formulation.second_stage(self._scenarios.index(scenario), units)
        return cp.Problem(cp.Minimize(cost), rules)

    def master_problem(self, plans: Iterable[PlanLike] = ()) -> cp.Problem:
        """The Benders master, with one cut per scenario from each of `plans`. Its optimum is a lower bound."""
        first = self._formulation.first
        cuts = Cuts.none(len(first.sites))
        for plan in plans:
            for scenario in self._formulation.likely:
                cuts += self._cut(int(scenario), first.vector(plan))
        return self._formulation.master(cuts).problem

    def _cut(self, scenario: int, plan: Floats) -> Cuts:
        """A cut by way of cvxpy alone. The scenario engine makes the same ones, far faster."""
        operations = self._formulation.operations
        cost, rules = self._formulation.second_stage(scenario, cp.Constant(plan))
        unit = operations.ton_unit * operations.rate_unit
        problem = cp.Problem(cp.Minimize(cost / unit), rules)
        problem.solve(solver=cp.HIGHS)
        if problem.status != cp.OPTIMAL:
            raise SolveError(f"HiGHS ended with {problem.status} on scenario {self._scenarios[scenario]}")
        slopes = np.zeros(len(plan))
        for rule in rules:
            if ((block := operations.blocks[rule.label]).site >= 0).all():
                worth = rule.dual_value.reshape(operations.periods, -1) * block.working[scenario]
                slopes[block.site] -= worth.sum(axis=0) * operations.rate_unit
        slopes *= operations.unit_capacity
        return Cuts(np.array([scenario]), np.array([problem.value * unit - slopes @ plan]), slopes[None])
