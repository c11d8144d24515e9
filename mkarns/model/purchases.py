"""The first stage: whole units of each asset at each port, and the rules on buying them."""

import copy
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from mkarns.errors import InputError, Problem, suggestion
from mkarns.model.activities import Graph, nodes
from mkarns.model.arrays import Floats
from mkarns.model.custom import (
    free_directions,
    model_variable,
    naming_bad_values,
    require_linear,
    require_numbers,
)
from mkarns.model.units import power_of_two
from mkarns.network.cells import Number

Names = str | Iterable[str] | None
PlanLike = pd.DataFrame | Mapping[tuple[str, str], float] | Floats
_ROUNDING = 1e-12


class Purchases:
    """What a plan buys, as cvxpy expressions to write constraints with.

    `port` and `asset` each take an id, several ids, or None for all. Several are summed.
    """

    def __init__(self, stage: "FirstStage") -> None:
        self._stage = stage

    def units(self, port: Names = None, asset: Names = None) -> Any:
        """The units bought."""
        return self._stage.select(port, asset) @ self._stage.units

    def spend(self, port: Names = None, asset: Names = None) -> Any:
        """The dollars paid."""
        return (self._stage.select(port, asset) * self._stage.price) @ self._stage.units

    def distance(self, plan: PlanLike) -> Any:
        """The units added to a plan or taken from it. It is convex, so it can be limited only from above."""
        units = self._stage.vector(plan)
        held = np.flatnonzero(units)  # elsewhere units can only be added
        added = (units == 0).astype(float) @ self._stage.units
        return added + cp.norm1(self._stage.units[held] - units[held]) if len(held) else added

    def plan(self) -> pd.DataFrame:
        """The plan of the cvxpy problem that was solved last."""
        if self._stage.units.value is None:
            raise InputError("there is no plan yet: solve the extensive form or the master problem first")
        return self._stage.table(np.round(self._stage.units.value[: len(self._stage.sites)]))


Constraints = Callable[[Purchases], Any]


class Span(NamedTuple):
    """Limits on the units at each site."""

    fewest: Floats
    most: Floats


class FirstStage:
    """A plan is a vector of units over the `sites`, which are (port, asset) pairs."""

    def __init__(self, graph: "Graph[str]", constraints: Constraints | None) -> None:
        self.ports, self.assets = nodes(graph, "port"), list(graph.graph["assets"])
        self.sites = [(port, asset) for port in self.ports for asset in self.assets]
        terms = [graph.nodes[port]["assets"][asset] for port, asset in self.sites]
        places = [graph.nodes[port] for port in self.ports]
        self.positions = np.array([(place["latitude"], place["longitude"]) for place in places])
        self.budget: float | None = graph.graph["budget"]
        self.price = np.array([site["price"] for site in terms], dtype=float)
        self.charge = self.price * graph.graph["capital_charge"]
        self.fewest = np.array([site["min_new"] for site in terms], dtype=float)
        self._max_new = np.array(
            [np.inf if site["max_new"] is None else site["max_new"] for site in terms], dtype=float
        )
        self.most = self._max_new.copy()
        if self.budget is not None:
            if (forced := self.price @ self.fewest) > self.budget * (1 + _ROUNDING):
                raise InputError(
                    f"the forced purchases cost ${forced:,.0f}, above the ${self.budget:,.0f} budget"
                )
            priced = self.price > 0
            affordable = np.floor(self.budget * (1 + _ROUNDING) / self.price[priced])
            self.most[priced] = np.minimum(self.most[priced], affordable)
        ratios: list[Any] = [(port, *ratio) for ratio in graph.graph["ratios"] for port in self.ports]
        self._ratios = [f"{ratio:g} {store} for each {tool} at {port}" for port, store, tool, ratio in ratios]
        surplus = [
            self.select(port, store) - ratio * self.select(port, tool) for port, store, tool, ratio in ratios
        ]
        self._surplus_storage = np.reshape(surplus, (len(ratios), len(self.sites)))
        # cvxpy has no empty variables, so a study with nothing to buy gets one unit that is fixed at 0.
        bounds = [self.fewest, self.most] if self.sites else [0, 0]
        self.variable = model_variable(len(self.sites) or 1, integer=True, bounds=bounds, name="units")
        self.units = self.variable if self.sites else cp.Constant(np.zeros(0))
        self.custom = [] if constraints is None else self._written(constraints)

    def restricted(self, constraints: Constraints) -> "FirstStage":
        """With further constraints, on the same variable."""
        stage = copy.copy(self)
        stage.custom = [*self.custom, *self._written(constraints)]
        require_numbers(stage.custom)
        return stage

    def _written(self, constraints: Constraints) -> list[Any]:
        if not callable(constraints):
            raise InputError("constraints must be a function, such as: lambda buy: [buy.spend('P08') >= 1e6]")
        with naming_bad_values():
            rules = as_list(constraints(Purchases(self)))
        require_linear(rules, self.variable)
        return rules

    def rules(self) -> list[Any]:
        """The budget, the storage ratios and the user's constraints."""
        rules = [(cp.sum(self.variable) >= 0).set_label("purchases"), *self.custom]
        if self.budget is not None and self.sites:
            unit = power_of_two(self.budget / 1e4)
            rules.append((self.price / unit @ self.units <= self.budget / unit).set_label("budget"))
        if len(self._surplus_storage):
            rules.append((self._surplus_storage @ self.units >= 0).set_label("storage_ratio"))
        return rules

    def broken_rules(self, plan: Floats) -> list[str]:
        """Each of the study's rules that a plan breaks, in words."""
        broken = []
        if self.budget is not None and (paid := self.price @ plan) > self.budget * (1 + _ROUNDING):
            broken.append(f"the budget (${paid:,.2f} against ${self.budget:,.2f})")
        for rule, limits, passed in (
            ("min_new", self.fewest, np.less),
            ("max_new", self._max_new, np.greater),
        ):
            for site in np.flatnonzero(passed(plan, limits)):
                port, asset = self.sites[site]
                broken.append(f"{rule} of {asset} at {port} ({plan[site]:,.0f} against {limits[site]:,.0f})")
        short = np.flatnonzero(self._surplus_storage @ plan < -1e-9)
        return broken + [f"a storage ratio ({self._ratios[row]})" for row in short]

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

    def narrowed(self, useful: Floats) -> Span:
        """Limits within which a best plan lies, if more than the `useful` units lower no cost."""
        may_rise, may_fall = (free[: len(self.sites)] for free in free_directions(self.custom, self.variable))
        enough = np.minimum(np.maximum(useful, self.fewest), self.most)
        most = np.where(may_fall, enough, self.most)
        for surplus in self._surplus_storage:
            storage, equipment = surplus.argmax(), surplus < 0
            called_for = np.ceil(-surplus[equipment] @ most[equipment])
            most[storage] = min(max(most[storage], called_for), self.most[storage])
        # More of what is free never harms, unless it calls for storage.
        harmless = (self.price == 0) & may_rise & (self._surplus_storage >= 0).all(axis=0)
        return Span(np.where(harmless, np.where(np.isinf(most), enough, most), self.fewest), most)

    def interior(self, span: Span) -> Floats:
        """A point with a little of everything that may be bought, within half of what is left of the budget."""
        extra = np.minimum(span.most - span.fewest, 1) / 2
        if self.budget is not None and self.price @ extra > 0:
            extra *= min(max(self.budget - self.price @ span.fewest, 0) / 2 / (self.price @ extra), 1)
        return np.asarray(span.fewest + extra)

    def select(self, port: Names, asset: Names) -> Floats:
        """1 at each matching site, and 0 elsewhere."""
        return np.outer(_matches("port", port, self.ports), _matches("asset", asset, self.assets)).ravel()

    def table(self, plan: Floats) -> pd.DataFrame:
        rows = [
            (*self.sites[site], plan[site], plan[site] * self.price[site]) for site in np.flatnonzero(plan)
        ]
        types = {"port": str, "asset": str, "units": float if (plan % 1).any() else int, "cost": float}
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def vector(self, plan: PlanLike, *, whole: bool = False) -> Floats:
        """A plan given as a table with port, asset and units, as {(port, asset): units}, or as units by site."""
        if isinstance(plan, np.ndarray):
            if plan.shape != (len(self.sites),):
                raise InputError(
                    f"a plan as an array has a number for each of {len(self.sites)} sites, not the shape {plan.shape}"
                )
            plan = {self.sites[site]: plan[site] for site in np.flatnonzero(plan != 0)}
        source, numbers = "plan", list[int]()
        if isinstance(plan, pd.DataFrame) and {"port", "asset", "units"} <= set(plan.columns):
            rows = list(zip(plan["port"], plan["asset"], plan["units"], strict=True))
            if "source" in plan.attrs:  # it was read from a file, and its index holds the row numbers
                source, numbers = plan.attrs["source"], list(plan.index)
        elif isinstance(plan, Mapping) and all(isinstance(key, tuple) and len(key) == 2 for key in plan):
            rows = [(port, asset, units) for (port, asset), units in plan.items()]
        else:
            raise InputError("a plan is a DataFrame with port, asset and units, or {(port, asset): units}")
        vector, seen, problems = np.zeros(len(self.sites)), set(), []
        for number, (port, asset, units) in zip(numbers or range(1, len(rows) + 1), rows, strict=True):
            try:
                if (site := int(self.select([port], [asset]).argmax())) in seen:
                    raise ValueError(f"{asset!r} at {port!r} appears twice")
                seen.add(site)
                vector[site] = Number(high=1e9 if whole else np.inf, whole=whole).clean(units)
            except ValueError as error:
                problems.append(Problem(str(error), source, number))
        if problems:
            raise InputError(problems)
        return vector


def _matches(what: str, wanted: Names, known: list[str]) -> Floats:
    names = known if wanted is None else as_list(wanted)
    for name in names:
        if name not in known:
            raise InputError(f"unknown {what} {name!r}{suggestion(name, known)}")
    return np.array([name in names for name in known], dtype=float)


def as_list(given: Any) -> list[Any]:
    """One thing or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
