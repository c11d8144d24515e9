"""The public way to a study's cvxpy problems."""

from collections.abc import Iterable
from contextlib import closing

import cvxpy as cp

from mkarns.errors import InputError, SolveError, suggestion
from mkarns.model.activities import Graph
from mkarns.model.formulation import Formulation
from mkarns.model.purchases import Constraints, Purchases
from mkarns.model.sites import PlanLike
from mkarns.network.from_graph.tidying import tidy_graph
from mkarns.network.study import Study
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.search.extremes import explained
from mkarns.solvers.search.oracle import Oracle


class Model:
    """A study, or its graph, as cvxpy problems that any suitable solver can take.

    `constraints` is a function from `Purchases` to linear cvxpy constraints.
    """

    def __init__(self, source: "Study | Graph[str]", constraints: Constraints | None = None) -> None:
        if not isinstance(source, Study | Graph):
            raise InputError(f"a model is made from a Study or its graph, not from {source!r}")
        graph = source.graph() if isinstance(source, Study) else tidy_graph(source)
        self._graph, self._scenarios = graph, list(graph.graph["scenarios"])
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
        formulation = self._formulation
        with closing(Oracle(formulation.operations)) as oracle:
            for plan in plans:
                try:
                    oracle.costs(formulation.first.vector(plan), formulation.likely.tolist(), Deadline())
                except SolverFailure as failure:
                    raise SolveError(f"no cut could be made: {explained(failure, self._graph)}") from None
        return formulation.master(oracle.cuts).problem
