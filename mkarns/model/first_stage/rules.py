"""The study's own rules on purchases: budgets, limits on units, storage ratios, and which projects go together."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.openings import Openings
from mkarns.model.second_stage.activities import Graph
from mkarns.model.sites import Sites
from mkarns.model.units import power_of_two
from mkarns.network.labels import label

_ROUNDING = 1e-12
BUY_ALIKE = "_buy_alike"  # in a graph's attributes: stages that start in the same year must buy the same


class Budget(NamedTuple):
    """At most `dollars` for the sites and openings that have a price here. The study's own `is_total`."""

    name: str
    dollars: float
    price: Floats
    opening_price: Floats
    is_total: bool = False


class Rules:
    """`fewest` and `most` limit the units bought at each site. `most_owned` limits those bought there so far."""

    def __init__(self, graph: "Graph[str]", sites: Sites, openings: Openings) -> None:
        self._sites, self._openings = sites, openings
        terms = [graph.nodes[port]["assets"][asset] for port in sites.ports for asset in sites.assets]
        terms += [{"min_new": 0, "max_new": 1}] * len(sites.projects)
        self._min_new = np.array([site["min_new"] for site in terms], dtype=float)
        self._max_new = np.array(
            [np.inf if at["max_new"] is None else at["max_new"] for at in terms], dtype=float
        )
        self.budgets = self._budgets(graph)
        self.forced = sites.in_each_stage(self._min_new)
        self.fewest = self.forced * (sites.shape[0] == 1)  # with several stages, any may buy them
        self.most_owned = sites.in_each_stage(self._max_new)
        self.most = self.most_owned.copy()
        for budget in self.budgets:
            self.most = np.minimum(self.most, _affordable(budget.dollars, budget.price))
        # With several stages, what one's budget cannot buy, another's may.
        for budget in self.budgets:
            if budget.is_total or sites.shape[0] == 1:
                self._require_forced_within(budget)
        if len(crossed := np.flatnonzero(self.fewest > self.most)):
            raise InputError(f"min_new of {sites.name(crossed[0])} is above its max_new")
        if (total := graph.graph["budget"]) is not None:
            self.most_owned = np.minimum(self.most_owned, _affordable(total, sites.price))
        self._ratios, surplus = list[str](), []
        for store, tool, ratio in graph.graph["ratios"]:
            for port in sites.ports:
                more = sites.select(port, store) - ratio * sites.select(port, tool)
                for path, stage in zip(sites.tree.paths, sites.stages or [""], strict=True):
                    surplus.append(more * np.repeat(path, len(terms)))
                    self._ratios.append(
                        f"{ratio:g} {label(store)} for each {label(tool)} at {sites.port_labels[port]}{_within(stage)}"
                    )
        self.surplus_storage = np.reshape(surplus, (len(surplus), len(sites.sites)))
        self._together = list(_project_rules(sites))
        self._alike = _differences(graph, sites) if graph.graph.get(BUY_ALIKE) else None

    def _budgets(self, graph: "Graph[str]") -> list[Budget]:
        sites, openings, budgets = self._sites, self._openings, []
        if (dollars := graph.graph["budget"]) is not None:
            for leaf in sites.tree.leaves:  # it holds along every path
                path, way = (
                    sites.tree.paths[leaf],
                    f" on the way to {sites.stages[leaf]!r}" if sites.tree.branches else "",
                )
                prices = (
                    sites.price * np.repeat(path, len(sites.pairs)),
                    openings.price * path[openings.stage],
                )
                budgets.append(Budget(f"the budget{way}", dollars, *prices, is_total=True))
        for number, stage in enumerate(sites.stages):
            if (dollars := graph.graph["stages"][stage]["budget"]) is not None:
                prices = (
                    sites.price * sites.select(None, None, stage),
                    openings.price * (openings.stage == number),
                )
                budgets.append(Budget(f"the budget of the stage {stage!r}", dollars, *prices))
        return budgets

    def _require_forced_within(self, budget: Budget) -> None:
        plan = np.pad(self._min_new, (0, len(self.forced) - len(self._min_new)))
        forced = self._sites.price @ plan + self._openings.price @ self._openings.of(plan, self.most)
        if forced > budget.dollars * (1 + _ROUNDING):
            limit = f"the ${budget.dollars:,.0f} {'budget' if budget.is_total else budget.name.removeprefix('the ')}"
            raise InputError(f"the forced purchases cost ${forced:,.0f}, above {limit}")

    def written(self, units: Any) -> list[Any]:
        """As cvxpy constraints. Those on one site's own units are the variable's bounds."""
        rules, opened = [], self._openings.variable
        for number, budget in enumerate(self.budgets):
            unit = power_of_two(budget.dollars / 1e4)
            paid = budget.price / unit @ units
            paid = paid if opened is None else paid + budget.opening_price / unit @ opened
            name = "budget" if budget.is_total else f"stage_budget_{number}"
            rules.append((paid <= budget.dollars / unit).set_label(name))
        if len(self.surplus_storage):
            rules.append((self.surplus_storage @ units >= 0).set_label("storage_ratio"))
        if self._together:
            _, rows, at_most = zip(*self._together, strict=True)
            rules.append(
                (sparse.csr_array(np.array(rows)) @ units <= np.array(at_most)).set_label("projects")
            )
        if self._alike is not None and self._alike.nnz:
            rules.append((self._alike @ units == 0).set_label("buy_alike"))
        tree = self._sites.tree
        for path in tree.paths[tree.leaves] if len(tree) > 1 else []:
            totals = sparse.kron(path[None].astype(float), sparse.eye_array(len(self._min_new)), "csr")
            if len(forced := np.flatnonzero(self._min_new)):
                rules.append((totals[forced] @ units >= self._min_new[forced]).set_label("min_new"))
            if len(limited := np.flatnonzero(np.isfinite(self._max_new) & (self._max_new > 0))):
                rules.append((totals[limited] @ units <= self._max_new[limited]).set_label("max_new"))
        return rules

    def broken(self, plan: Floats) -> list[str]:
        """Each rule that a plan breaks, in words."""
        broken, opened = [], self._openings.of(plan, self.most_owned)
        for name, dollars, price, opening_price, _ in self.budgets:
            if (paid := price @ plan + opening_price @ opened) > dollars * (1 + _ROUNDING):
                broken.append(f"{name} (${paid:,.2f} against ${dollars:,.2f})")
        tree = self._sites.tree
        at_the_end = tree.owned(plan.reshape(len(tree), -1))[tree.leaves]
        for rule, limits, total, passed in (
            ("min_new", self._min_new, at_the_end.min(axis=0), np.less),
            ("max_new", self._max_new, at_the_end.max(axis=0), np.greater),
        ):
            for site in np.flatnonzero(passed(total, limits)):
                broken.append(
                    f"{rule} of {self._sites.name(int(site))} ({total[site]:,.0f} against {limits[site]:,.0f})"
                )
        broken += dict.fromkeys(
            words for words, row, at_most in self._together if row @ plan > at_most + 1e-9
        )
        if self._alike is not None and (self._alike @ plan).any():
            broken.append("the rule that stages of one year buy alike")
        short = np.flatnonzero(self.surplus_storage @ plan < -1e-9)
        return broken + [f"a storage ratio ({self._ratios[row]})" for row in short]


def _project_rules(sites: Sites) -> Iterator[tuple[str, Floats, float]]:
    """Each in words, and as `row @ plan <= at_most`."""
    first = len(sites.pairs) - len(sites.projects)
    groups = sorted({project["group"] for project in sites.projects.values()} - {None})

    def built(stage: int, names: list[str]) -> Floats:
        chosen = np.append(np.zeros(first), np.isin(list(sites.projects), names))
        return np.asarray(np.kron(sites.tree.paths[stage], chosen), dtype=float)

    for name, project in sites.projects.items():
        for stage in range(len(sites.tree)) if project["needs"] else ():
            words = f"the rule that {name!r} needs {project['needs']!r}"
            yield words, built(stage, [name]) - built(stage, [project["needs"]]), 0
    for group, leaf in product(groups, sites.tree.leaves):
        rivals = [name for name, project in sites.projects.items() if project["group"] == group]
        yield f"the rule that at most one project of the group {group!r} is built", built(leaf, rivals), 1


def _differences(graph: "Graph[str]", sites: Sites) -> sparse.csr_array:
    """A row for each pair and each two neighbouring stages that start in one year: what one buys less the other."""
    starts = np.array([graph.graph["stages"][stage]["first_year"] for stage in sites.stages])
    steps = np.diff(np.eye(len(starts)), axis=0)[np.diff(starts) == 0]
    return sparse.kron(steps, sparse.eye_array(len(sites.pairs)), "csr")


def _affordable(dollars: float, price: Floats) -> Floats:
    """The most units that so many dollars buy at each price."""
    units = np.divide(dollars * (1 + _ROUNDING), price, out=np.full(len(price), np.inf), where=price > 0)
    return np.asarray(np.floor(units))


def _within(stage: str) -> str:
    return stage and f", in the stage {stage!r}"
