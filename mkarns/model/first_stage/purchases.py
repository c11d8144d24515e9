"""The first stage: whole units of each asset at each port, and the rules on buying them."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from mkarns.errors import InputError, NoPlanError
from mkarns.model.arrays import Floats, Mask
from mkarns.model.custom import (
    free_directions,
    model_variable,
    naming_bad_values,
    require_linear,
    require_numbers,
)
from mkarns.model.first_stage.openings import Openings
from mkarns.model.first_stage.rules import BUY_ALIKE, Rules
from mkarns.model.second_stage.activities import Graph
from mkarns.model.sites import Names, PlanLike, Sites, as_list
from mkarns.model.units import MOST_SPARE_UNITS
from mkarns.network.graph import recovery_factor


class Purchases:
    """What a plan buys, as cvxpy expressions to write constraints with.

    `port`, `asset` and `stage` each take an id, several ids, or None for all. Several are summed. A project is an
    `asset` at no port, with one unit.
    """

    def __init__(self, stage: FirstStage) -> None:
        self._first = stage

    def units(self, port: Names = None, asset: Names = None, stage: Names = None) -> Any:
        """The units bought."""
        return self._first.select(port, asset, stage) @ self._first.units

    def spend(self, port: Names = None, asset: Names = None, stage: Names = None) -> Any:
        """The dollars paid for units. Opening costs are not among them."""
        return (self._first.select(port, asset, stage) * self._first.price) @ self._first.units

    def distance(self, plan: PlanLike) -> Any:
        """The units added to a plan or taken from it. It is convex, so it can be limited only from above."""
        units = self._first.vector(plan)
        held = np.flatnonzero(units)  # elsewhere units can only be added
        added = (units == 0).astype(float) @ self._first.units
        return added + cp.norm1(self._first.units[held] - units[held]) if len(held) else added

    def plan(self) -> pd.DataFrame:
        """The plan of the cvxpy problem that was solved last."""
        if self._first.units.value is None:
            raise InputError("there is no plan yet: solve the extensive form or the master problem first")
        return self._first.table(np.round(self._first.units.value[: len(self._first.sites)]))


Constraints = Callable[[Purchases], Any]


class Span(NamedTuple):
    """Limits on the units at each site."""

    fewest: Floats
    most: Floats


class FirstStage(Sites):
    """The purchases, of every stage. Each is decided knowing that its stage was reached, and nothing of the scenarios.

    `charge` is what the objective counts for one unit at each site. More than the `useful` units lower no cost.
    """

    def __init__(
        self, graph: Graph[str], constraints: Constraints | None, useful: Floats | None = None
    ) -> None:
        super().__init__(graph)
        places, recovery = [graph.nodes[port] for port in self.ports], graph.graph["capital_charge"]
        self.positions = np.array([(place["latitude"], place["longitude"]) for place in places])
        # What is bought in a stage is paid for in each year from then on.
        years = self.tree.onward(self.tree.weights)
        things = [*graph.graph["assets"].values()] * len(places) + [*self.projects.values()]
        rate = graph.graph.get("discount_rate")
        own = [
            recovery_factor(rate, thing["life_years"]) if thing.get("life_years") else recovery
            for thing in things
        ]
        yearly = self.price * self.in_each_stage(own) + self.in_each_stage(
            [one.get("upkeep", 0) for one in things]
        )
        self.charge = yearly * np.repeat(years, len(things))
        # Nothing is of use in a stage that is never reached, unless others must buy as it does.
        is_reached = np.repeat(years > 0, len(things)) | bool(graph.graph.get(BUY_ALIKE))
        self.useful = self.in_each_stage(np.zeros(len(things)) if useful is None else useful) * is_reached
        costs = np.array([place.get("opening_cost", 0) for place in places], dtype=float)
        self.openings = Openings(self, costs, recovery * years)
        self._rules = Rules(graph, self, self.openings)
        self.fewest, self.most = self._rules.fewest, self._rules.most
        self._opens = np.isin(np.arange(len(self.sites)), self.openings.sites)
        # The rules of an opening need a limit on its port's units. Without constraints, this one loses nothing.
        spare = 0 if constraints is None else MOST_SPARE_UNITS
        self.most = np.where(self._opens, self._enough(self._opens, spare), self.most)
        self._most_owned = np.minimum(self.owned(self.most), self._rules.most_owned)
        # cvxpy has no empty variables, so a study with nothing to buy gets one unit that is fixed at 0.
        bounds = [self.fewest, self.most] if self.sites else [0, 0]
        self.variable = model_variable(len(self.sites) or 1, integer=True, bounds=bounds, name="units")
        self.units = self.variable if self.sites else cp.Constant(np.zeros(0))
        self.custom = [] if constraints is None else self._written(constraints)

    def opened(self, point: Floats) -> Floats:
        return self.openings.of(point, self._most_owned)

    def cost(self, point: Floats) -> float:
        """What the objective counts for a plan's units, their upkeep and its openings."""
        return float(self.charge @ point + self.openings.charge @ self.opened(point))

    def paid(self, plan: Floats) -> Floats:
        """The dollars that a plan expects to pay at each port, for units and for opening, and then for each project."""
        chances = np.array(self.tree.chances)
        spent = chances @ (self.price * plan).reshape(len(chances), -1)
        units, projects = np.split(spent, [len(self.pairs) - len(self.projects)])
        dollars = units.reshape(self.shape[1:]).sum(axis=1)
        dollars[self.openings.ports] += chances @ (self.openings.price * self.opened(plan)).reshape(
            len(chances), -1
        )
        return np.append(dollars, projects)

    def written_cost(self) -> Any:
        """The same, as a cvxpy expression."""
        cost, opened = self.charge @ self.units if self.sites else 0, self.openings.variable
        return cost if opened is None else cost + self.openings.charge @ opened

    def restricted(self, constraints: Constraints) -> FirstStage:
        """With further constraints, on the same variable."""
        stage = copy.copy(self)
        stage.custom = [*self.custom, *self._written(constraints)]
        require_numbers(stage.custom)
        return stage

    def _written(self, constraints: Constraints) -> list[Any]:
        if not callable(constraints):
            raise InputError("constraints must be a function, such as: lambda buy: [buy.spend('P08') >= 1e6]")
        with naming_bad_values("constraints"):
            rules = as_list(constraints(Purchases(self)))
        require_linear(rules, self.variable)
        return rules

    def rules(self) -> list[Any]:
        """The study's rules and the user's constraints."""
        own = self._rules.written(self.units) if self.sites else []
        own += self.openings.rules(self.units, self._most_owned)
        return [(cp.sum(self.variable) >= 0).set_label("purchases"), *self.custom, *own]

    def has_plan(self, *further: Any) -> bool:
        """Whether some plan keeps to every rule and constraint, and to any `further` ones."""
        rules = cp.Problem(cp.Minimize(0), [*self.rules(), *further])
        rules.solve(solver=cp.HIGHS)
        return bool(rules.status == cp.OPTIMAL)

    def require_plan(self) -> None:
        if not self.has_plan():
            budgets = "the budgets of the study and its stages" if self.stages else "the budget"
            raise NoPlanError(
                f"no plan keeps to {budgets}, the forced purchases, the ratios and the constraints together"
            )

    def broken_rules(self, plan: Floats) -> list[str]:
        """Each of the study's rules that a plan breaks, in words."""
        return self._rules.broken(plan)

    def allows(self, plan: Floats) -> bool:
        """Whether a plan is whole, and keeps to every rule and constraint."""
        if (plan != np.round(plan)).any() or self.broken_rules(plan):
            return False
        if not self.custom:
            return True
        # Constraints may bring variables of their own, so it takes a solver to tell.
        fixed = cp.Problem(cp.Minimize(0), [*self.custom, self.variable == (plan if self.sites else 0)])
        fixed.solve(solver=cp.HIGHS)
        return bool(fixed.status == cp.OPTIMAL)

    def narrowed(self, penalised: Mask) -> Span:
        """Limits within which a best plan lies. At the `penalised` ports and assets, a unit may raise other costs."""
        may_rise, may_fall = (free[: len(self.sites)] for free in free_directions(self.custom, self.variable))
        most = self._enough(may_fall)
        # More of what is free never harms, unless it calls for storage or opens a port. It is bought at once.
        harmless = (self.price == 0) & (self.charge == 0) & may_rise & ~self._opens & ~self.is_project
        harmless &= self.in_each_stage(penalised) == 0
        harmless &= (self._rules.surplus_storage >= 0).all(axis=0)
        if self.shape[0] > 1:  # a later stage may need some of `max_new`, to meet a constraint
            harmless &= (np.arange(len(most)) < len(most) // self.shape[0]) & (not self.custom)
        enough = np.minimum(np.maximum(self.useful, self._rules.forced), self.most)
        return Span(np.where(harmless, np.where(np.isinf(most), enough, most), self.fewest), most)

    def _enough(self, may_fall: Mask, spare: float = 0) -> Floats:
        """By site: the most that a best plan needs, where fewer units break no constraint."""
        # One useless unit may open a port early, while a stage's budget has room for that.
        needed = np.maximum(np.maximum(self.useful, self._rules.forced), self._opens) + spare
        most = np.where(may_fall, np.minimum(needed, self.most), self.most)
        for surplus in self._rules.surplus_storage:
            storage, equipment = surplus > 0, surplus < 0
            called_for = np.ceil(-surplus[equipment] @ most[equipment])
            most[storage] = np.minimum(np.maximum(most[storage], called_for), self.most[storage])
        return most

    def interior(self, span: Span) -> Floats:
        """A point with a little of everything that may be bought, within half of what is left of each budget."""
        extra = np.minimum(span.most - span.fewest, 1) / 2 / self.shape[0]
        extra[self.is_project] /= max(len(self.projects), 1)  # so that rivals fit
        for _, dollars, price, _, is_total in self._rules.budgets:
            if price @ extra > 0:
                share = min(max(dollars - float(price @ span.fewest), 0) / 2 / float(price @ extra), 1)
                extra *= share if is_total else np.where(price > 0, share, 1)
        return np.asarray(span.fewest + extra)
