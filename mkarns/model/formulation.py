"""Both stages joined into cvxpy problems. Every objective is in dollars."""

from functools import cached_property
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.custom import model_variable
from mkarns.model.cuts import Cuts
from mkarns.model.first_stage.purchases import Constraints, FirstStage, Span
from mkarns.model.flows import Operations
from mkarns.model.recourse import Recourse, compile_recourse
from mkarns.model.risk import Risk
from mkarns.model.second_stage.activities import Graph
from mkarns.model.units import TYPICAL_RATE, power_of_two


class Master(NamedTuple):
    """`estimates` are the paper's thetas: each scenario's operating cost, in `money_unit` dollars.

    `money` has them and the CVaR's variables.
    """

    problem: cp.Problem
    estimates: cp.Variable
    money_unit: float
    money: list[cp.Variable]


class Formulation:
    """Both stages, and the objective that joins them."""

    def __init__(self, first: FirstStage, recourse: Recourse, risk: Risk, scenarios: list[str]) -> None:
        self.first, self.recourse, self.risk, self.scenarios = first, recourse, risk, scenarios
        self.likely = np.flatnonzero(risk.probabilities)  # the scenarios that bear on the plan
        self.floor = risk.value(recourse.floors)  # no plan costs less
        self.built: dict[
            int, tuple[int, Any]
        ] = {}  # by the id of a variable of flows: its scenario, and what that owns

    @classmethod
    def compile(
        cls, graph: "Graph[str]", constraints: Constraints | None = None, operations: Operations | None = None
    ) -> "Formulation":
        return cls.around(compile_recourse(graph, operations), graph, constraints)

    @classmethod
    def around(
        cls, recourse: Recourse, graph: "Graph[str]", constraints: Constraints | None
    ) -> "Formulation":
        """For a graph whose second stage has been compiled."""
        first = FirstStage(graph, constraints, recourse.useful_units)
        return cls(first, recourse, Risk.of(graph.graph), list(graph.graph["scenarios"]))

    def restricted(self, constraints: Constraints) -> "Formulation":
        """With further constraints on the purchases."""
        return Formulation(self.first.restricted(constraints), self.recourse, self.risk, self.scenarios)

    @property
    def flow_count(self) -> int:
        """How many flows the extensive form has."""
        return len(self.recourse.activities) * self.recourse.periods * len(self.likely)

    @cached_property
    def rough_cost(self) -> float:
        """The objective's order of magnitude, before any plan is known."""
        recourse = self.recourse
        pooled = TYPICAL_RATE * recourse.rate_unit * recourse.blocks["demand"].limit.sum(axis=(1, 2))
        return float((pooled + recourse.usual_cost.sum(axis=1)) @ self.risk.mean_weights)

    @cached_property
    def span(self) -> Span:
        """Where the strategies look: some best plan lies within these limits."""
        return self.first.narrowed(self.recourse.penalised)

    @cached_property
    def buyable(self) -> Mask:
        """By site of one stage: whether the plans within the span may differ there."""
        return np.asarray(self.recourse.owned((self.span.most > self.span.fewest).astype(float)).any(axis=0))

    @cached_property
    def useful(self) -> Floats:
        """By site: to own more units than these lowers no cost."""
        return self.first.in_each_stage(self.recourse.useful_units)

    @property
    def reach(self) -> float:
        """How many units in all lie within the span. Where it has no end, the useful ones count."""
        fewest, most = self.span
        units = np.maximum(np.where(np.isinf(most), self.first.useful, most) - fewest, 0).sum()
        return float(units) + len(self.first.openings)

    def tightened(self, cuts: Cuts, objective: float) -> Cuts:
        """Optimality cuts for plans within the span, none of which can alone lift the objective higher than this."""
        chances, has_plenty = self.risk.mean_weights, self.first.owned(self.span.fewest) >= self.useful
        cuts = cuts.flattened(has_plenty[cuts.slopes.indices] & (cuts.slopes.data < 0), self.useful)
        return cuts.tightened(self.recourse.floors, objective / np.where(chances > 0, chances, 1))

    def money_unit(self, cost: float | None = None) -> float:
        """The unit in which an objective near `cost` is about a thousand."""
        return power_of_two((cost or self.rough_cost) / 1000)

    def extensive_form(self, near: float | None = None) -> cp.Problem:
        """One MILP with every scenario that has a probability. `near` is the objective's size."""
        unit = self.money_unit(near)
        stages = [self.second_stage(scenario, self.first.units) for scenario in self.likely.tolist()]
        objective, rules = self._objective(cp.hstack([cost / unit for cost, _ in stages]), unit)
        return cp.Problem(objective, [*rules, *(rule for _, stage in stages for rule in stage)])

    def master(self, cuts: Cuts, near: float | None = None, at_least: float | None = None) -> Master:
        """The first stage, with cuts in place of the second. `at_least` is the knapsack inequality."""
        unit = self.money_unit(near)
        floors = self.recourse.floors / unit
        estimates = _at_least(floors, "estimates")
        objective, rules = self._objective(estimates[self.likely], unit)
        rules.append(
            (cp.sum(estimates) >= floors.sum()).set_label("estimates")
        )  # so that all of them are columns
        cuts, feasibility = cuts.split(self.risk.probabilities)
        if len(cuts):
            change = sparse.csr_array(cuts.by_purchase() / unit) @ self.first.units if self.first.sites else 0
            rules.append((cuts.shares @ estimates >= cuts.constant / unit + change).set_label("cuts"))
        rules += self.ruling_out(feasibility)
        if at_least is not None:
            rules.append((objective.expr / unit >= at_least / unit).set_label("knapsack"))
        money = [variable for variable in objective.variables() if not variable.attributes["integer"]]
        return Master(cp.Problem(objective, rules), estimates, unit, money)

    def ruling_out(self, cuts: Cuts) -> list[Any]:
        """Feasibility cuts, as constraints on the purchases."""
        slopes = cuts.by_purchase() if self.first.sites else np.zeros((len(cuts), 1))
        rules = [sparse.csr_array(slopes) @ self.first.variable <= -cuts.constant] if len(cuts) else []
        return [rule.set_label("feasibility_cuts") for rule in rules]

    def owned(self, scenario: int, units: Any) -> Any:
        """By port and asset: what a scenario's stage has of the `units` that are bought."""
        tree, sites = self.recourse.tree, len(self.recourse.unit_capacity)
        if len(tree) == 1 or not sites:
            return units
        path = tree.paths[self.recourse.stage[scenario]]
        return sparse.kron(path[None].astype(float), sparse.eye_array(sites), "csr") @ units

    def second_stage(self, scenario: int, units: Any) -> tuple[Any, list[Any]]:
        """One scenario's operating cost and constraints. `units` is a variable or a given plan."""
        recourse, owned = self.recourse, self.owned(scenario, units)
        program, gain = recourse.matrices.lp(data := recourse.scenario(scenario))
        cost: Any = 0
        if data.usual_cost or not len(program.cost):
            # A constant would be left out of a solver's bounds and gap, and out of an MPS file.
            columns = model_variable(1, bounds=[1, 1], name=f"usual_routes_{scenario}")
            cost, entries = data.usual_cost * columns[0], sparse.csr_array((len(program.at_most), 1))
        if len(program.cost):  # cvxpy has no empty variables
            columns = model_variable(len(program.cost), nonneg=True, name=f"flows_{scenario}")
            cost, entries = cost + program.cost * recourse.matrices.money_unit @ columns, program.rows
        self.built[columns.id] = scenario, owned
        rules = []
        for name, block in recourse.rows.items():
            if len(rows := block[np.isfinite(program.at_most[block])]):
                used = entries[rows] @ columns
                limit = program.at_most[rows] + (gained @ owned if (gained := gain[rows]).nnz else 0)
                rules.append(
                    (used == limit if np.isfinite(program.at_least[rows[0]]) else used <= limit).set_label(
                        name
                    )
                )
        return cost, rules

    def _objective(self, costs: Any, unit: float) -> tuple[cp.Minimize, list[Any]]:
        """The purchases' charge, plus the mean and the CVaR of `costs`, which are in `unit` dollars."""
        risk, rules = self.risk, self.first.rules()
        operating = (1 - risk.weight) * risk.mean_weights[self.likely] @ costs
        if risk.weight:
            threshold = _at_least(
                np.full(len(risk.years), self.recourse.floors.min() / unit), "value_at_risk"
            )
            excess = model_variable(len(self.likely), nonneg=True, name="excess")
            rules.append((excess >= costs - threshold[risk.stage[self.likely]]).set_label("tail"))
            of_threshold, of_excess = risk.cvar_costs
            operating += of_threshold @ threshold + of_excess[self.likely] @ excess
        return cp.Minimize(self.first.written_cost() + unit * operating), rules


def _at_least(lower: Floats, name: str) -> cp.Variable:
    return model_variable(len(lower), bounds=[lower, np.inf], name=name)
