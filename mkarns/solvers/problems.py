"""The public way to a study's cvxpy problems."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import closing
from functools import cached_property
from typing import Any

import cvxpy as cp
from scipy import sparse

from mkarns.errors import InputError, SolveError
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints, Purchases
from mkarns.model.flows import Operations, Sums, Vocabulary
from mkarns.model.formulation import Formulation
from mkarns.model.recourse import Recourse, compile_recourse
from mkarns.model.second_stage.activities import Graph, list_links
from mkarns.model.second_stage.measures import Measure, covers
from mkarns.model.sites import PlanLike, known_ids
from mkarns.network.from_graph.tidying import tidy_graph
from mkarns.network.graph_columns import FURTHER_TABLES
from mkarns.network.study import Study, as_study
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.search.extremes import explained
from mkarns.solvers.search.oracle import Oracle


class Model:
    """A study, or its graph, as cvxpy problems that any suitable solver can take.

    Args:
        source: A study, or its graph.
        constraints: A function from `Purchases` to linear cvxpy constraints.
        operations: A function that states requirements and charges on each scenario's `Flows`.
        reduced: Whether to leave out the links and routes that no optimum needs. Give False if you will add
            constraints or costs on `flows` to a problem yourself, since those could make any link worth using.
    """

    def __init__(
        self,
        source: Study | Graph[str],
        constraints: Constraints | None = None,
        operations: Operations | None = None,
        reduced: bool = True,
    ) -> None:
        if not isinstance(source, Study | Graph):
            raise InputError(f"a model is made from a Study or its graph, not from {source!r}")
        graph = source.graph() if isinstance(source, Study) else tidy_graph(source)
        later = [graph.graph.get(entry) for entry in FURTHER_TABLES]
        later += [stage.get("parent") for stage in graph.graph.get("stages", {}).values()]
        if any(later) and not isinstance(source, Study):
            graph = as_study(graph).graph()  # only a study checks and completes these
        self._graph, self._scenarios = graph, list(graph.graph["scenarios"])
        recourse = compile_recourse(graph, operations, keep_all=not reduced)
        self._formulation = Formulation.around(recourse, graph, constraints)
        self.purchases = Purchases(self._formulation.first)
        """The units bought, as cvxpy expressions."""

    def extensive_form(self) -> cp.Problem:
        """The whole model as one MILP."""
        return self._formulation.extensive_form()

    def scenario_problem(self, scenario: str, plan: PlanLike | None = None) -> cp.Problem:
        """The LP whose optimum is one scenario's operating cost under a plan. No plan buys nothing."""
        units = cp.Constant(self._formulation.first.vector({} if plan is None else plan))
        cost, rules = self._formulation.second_stage(self._number(scenario), units)
        return cp.Problem(cp.Minimize(cost), rules)

    def master_problem(self, plans: Iterable[PlanLike] = ()) -> cp.Problem:
        """The Benders master, with one cut per scenario from each of `plans`. Its optimum is a lower bound."""
        formulation = self._formulation
        with closing(Oracle(formulation.recourse)) as oracle:
            for plan in plans:
                try:
                    oracle.costs(formulation.first.vector(plan), formulation.likely.tolist(), Deadline())
                except SolverFailure as failure:
                    raise SolveError(f"no cut could be made: {explained(failure, self._graph)}") from None
        return formulation.master(oracle.cuts).problem

    def flows(self, problem: cp.Problem, scenario: str) -> Sums:
        """One scenario's flows in one of this model's problems, by the names of `Flows`, in tons.

        Once the problem is solved, each sum has its `value`.
        """
        number, built = self._number(scenario), self._formulation.built
        for variable in problem.variables() if isinstance(problem, cp.Problem) else []:
            if variable.id in built and built[variable.id][0] == number:
                return _InProblem(
                    self._vocabulary, self._formulation.recourse, number, variable, built[variable.id][1]
                )
        raise InputError(
            f"the problem has no flows of the scenario {scenario!r} in this model; give its scenario_problem, "
            "or its extensive_form if that scenario has a probability"
        )

    def __repr__(self) -> str:
        formulation = self._formulation
        sizes = {
            "site": len(formulation.first.sites),
            "scenario": len(self._scenarios),
            "flow": formulation.flow_count,
        }
        parts = [f"{count:,} {name}{'s' * (count != 1)}" for name, count in sizes.items()]
        parts += ["constraints"] * bool(formulation.first.custom) + [
            "operations"
        ] * formulation.recourse.has_extras
        return f"Model({', '.join(parts)})"

    @cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary(self._graph, list_links(self._graph))

    def _number(self, scenario: str) -> int:
        return self._scenarios.index(known_ids("scenario", [scenario], self._scenarios)[0])


class _InProblem(Sums):
    def __init__(
        self, vocabulary: Vocabulary, recourse: Recourse, scenario: int, columns: cp.Variable, owned: Any
    ) -> None:
        super().__init__(vocabulary, list(recourse.writer.graph.graph["scenarios"])[scenario])
        self._recourse, self._number, self._columns, self._owned = recourse, scenario, columns, owned

    def _total(self, measure: Measure, name: str) -> Any:
        weights, usual = self._recourse.writer.weigh([measure])
        per_ton = sparse.kron(covers([measure], self._recourse.periods).astype(float), weights, "csr")
        per_ton.resize(1, self._columns.size)  # any extra columns come last
        return (per_ton * self._recourse.ton_unit @ self._columns)[0] + usual[self._number, 0]

    def _units(self, sites: Floats, name: str) -> Any:
        return sites @ self._owned
