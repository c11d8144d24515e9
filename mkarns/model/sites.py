"""What a plan is: units at each site, as a vector or as a table."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mkarns.errors import InputError, Problem, note, suggester, suggestion
from mkarns.fields.rules import Number
from mkarns.model.arrays import Floats
from mkarns.model.second_stage.activities import Graph, nodes
from mkarns.network.labels import distinct, label
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree
from mkarns.sheets.sheets import NA
from mkarns.sheets.spellings import Spellings, respelling

Names = str | Iterable[str] | None
PlanLike = pd.DataFrame | Mapping[Any, float] | Floats


class Sites:
    """A plan is a vector of the units bought at the `sites`. These are (port, asset), or (port, asset, stage).

    Each stage has all the `pairs`: each asset at each port, and then each project, as an asset with the port "". A
    study without stages has one. The `shape` of the vector without its projects is stage, port, asset.
    """

    def __init__(self, graph: "Graph[str]") -> None:
        self.ports, self.assets = nodes(graph, "port"), list(graph.graph["assets"])
        self.tree = StageTree.of_graph(graph.graph)
        self.stages = list(self.tree.ids)
        self.shape = len(self.tree), len(self.ports), len(self.assets)
        self.keys = ["port", "asset", *(["stage"] if self.stages else [])]
        self.pairs = [(port, asset) for port in self.ports for asset in self.assets]
        self.projects: dict[str, Any] = graph.graph.get("projects", {})
        prices = [graph.nodes[port]["assets"][asset]["price"] for port, asset in self.pairs]
        self.price = self.in_each_stage(prices + [project["cost"] for project in self.projects.values()])
        self.pairs += [(NO_PORT, project) for project in self.projects]
        self.is_project = self.in_each_stage([port == NO_PORT for port, _ in self.pairs]) > 0
        times: list[tuple[str, ...]] = [(stage,) for stage in self.stages] or [()]
        self.sites: list[tuple[str, ...]] = [(*pair, *time) for time in times for pair in self.pairs]
        self.port_labels = distinct({port: str(graph.nodes[port].get("name") or port) for port in self.ports})

    def name(self, site: int) -> str:
        port, asset, *_ = self.sites[site]
        if port == NO_PORT:
            return str(self.projects[asset]["name"] or label(asset))
        return f"{label(asset)} at {self.port_labels[port]}"

    def in_each_stage(self, values: Any) -> Floats:
        """Values by pair, as values by site."""
        return np.tile(np.asarray(values, dtype=float), self.shape[0])

    def owned(self, plan: Floats) -> Floats:
        """By site: the units that are there by its stage."""
        return self.tree.owned_by_site(plan)

    def at_ports(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values by site, as values by stage, port and asset."""
        return values[~self.is_project].reshape(self.shape)

    def select(self, port: Names, asset: Names, stage: Names = None) -> Floats:
        """1 at each matching site, and 0 elsewhere. A project matches as an asset, unless a port is named."""
        assets, projects = np.split(
            _matches("asset", asset, [*self.assets, *self.projects]), [len(self.assets)]
        )
        if port is not None and asset is not None:
            known_ids("asset", asset, self.assets)
        pairs = np.append(np.outer(_matches("port", port, self.ports), assets), projects * (port is None))
        if stage is not None and not self.stages:
            raise InputError(f"unknown stage {stage!r}: the study has no stages")
        return np.outer(_matches("stage", stage, self.stages or [""]), pairs).ravel()

    def table(self, plan: Floats) -> pd.DataFrame:
        rows = [
            (*self.sites[site], plan[site], plan[site] * self.price[site]) for site in np.flatnonzero(plan)
        ]
        types = dict.fromkeys(self.keys, str) | {"units": float if (plan % 1).any() else int, "cost": float}
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def vector(self, plan: PlanLike, *, whole: bool = False) -> Floats:
        """A plan given as a table with port, asset and units, as {site: units}, or as units by site.

        What has no stage is bought in the first. A project has a blank port.
        """
        source, rows = self._rows(plan)
        vector, seen, problems = np.zeros(len(self.sites)), set(), []
        places = {site: place for place, site in enumerate(self.sites)}
        known = [_Ids(*pair) for pair in zip(self.keys, (self.ports, self.assets, self.stages), strict=False)]
        projects = _Ids("project", list(self.projects))
        for number, given, units in rows:
            try:
                if len(given) > len(self.keys):
                    raise ValueError(f"unknown stage {given[-1]!r}: the study has no stages")
                named = (*given, *self.stages)[: len(self.keys)]
                if self.projects and (pd.isna(named[0]) or named[0] in {NO_PORT, NA} - set(self.ports)):
                    named = (NO_PORT, projects.meant(named[1]), *(known[2].meant(one) for one in named[2:]))
                else:
                    named = tuple(ids.meant(name) for ids, name in zip(known, named, strict=True))
                if (site := places[named]) in seen:
                    raise ValueError(f"{named[1]!r}{named[0] and f' at {named[0]!r}'} appears twice")
                seen.add(site)
                vector[site] = Number(high=1e9 if whole else np.inf, whole=whole).clean(units)
            except ValueError as error:
                problems.append(Problem(str(error), source, number))
        for site in np.flatnonzero(self.is_project & (self.owned(vector) > 1))[:1] if whole else ():
            problems.append(Problem(f"the project {self.sites[site][1]!r} can be built only once", source))
        if problems:
            raise InputError(problems)
        if words := next((ids.respelt for ids in known if ids.respelt), None):
            note(f"{source}: {words}")
        if any(len(site) < len(self.keys) for _, site, _ in rows):
            note(f"{source}: what has no stage is bought in the first, {self.stages[0]!r}")
        return vector

    def _rows(self, plan: PlanLike) -> tuple[str, list[tuple[int, tuple[Any, ...], Any]]]:
        """Where a plan is from, and each row's number, site and units."""
        if isinstance(plan, np.ndarray):
            if plan.shape != (len(self.sites),):
                raise InputError(
                    f"a plan as an array has a number for each of {len(self.sites)} sites, not the shape {plan.shape}"
                )
            plan = {self.sites[site]: plan[site] for site in np.flatnonzero(plan != 0)}
        numbers: Iterable[int] = range(1, len(plan) + 1) if isinstance(plan, pd.DataFrame | Mapping) else ()
        if isinstance(plan, pd.DataFrame) and {"port", "asset", "units"} <= set(plan.columns):
            sites = zip(*(plan[key] for key in self.keys if key in plan.columns), strict=True)
            blanks = {"", NA} - set(self.stages)
            filled = (site[:2] if pd.isna(site[-1]) or site[-1] in blanks else site for site in sites)
            if "source" in plan.attrs:  # it was read from a file, and its index holds the row numbers
                numbers = plan.index
            return plan.attrs.get("source", "plan"), list(zip(numbers, filled, plan["units"], strict=True))
        if isinstance(plan, Mapping) and all(isinstance(key, tuple) and len(key) in (2, 3) for key in plan):
            return "plan", list(zip(numbers, plan, plan.values(), strict=True))
        keys = ", ".join(self.keys)
        raise InputError(f"a plan is a DataFrame with {keys} and units, or {{({keys}): units}}")


class _Ids:
    """The ports, assets or stages that a plan may name. It may have come through a script, as a study may."""

    def __init__(self, what: str, known: list[str]) -> None:
        self._what, self._known, self._hint = what, set(known), suggester(known)
        self.respelt: str | None = None

    @cached_property
    def _spellings(self) -> Spellings:
        return Spellings(self._known)

    def meant(self, given: Any) -> str:
        if (name := str(given)) not in self._known:
            if (name := self._spellings.meant(name)) not in self._known:
                if not name:
                    raise ValueError(f"the {self._what} is missing")
                raise ValueError(f"unknown {self._what} {given!r}{self._hint(name)}")
            self.respelt = respelling(str(given), name) or self.respelt
        return name


def _matches(what: str, wanted: Names, known: list[str]) -> Floats:
    names = known if wanted is None else known_ids(what, wanted, known)
    return np.array([name in names for name in known], dtype=float)


def known_ids(what: str, wanted: Any, known: list[Any]) -> tuple[Any, ...]:
    """One id or several, each of which must be known."""
    for name in (names := as_list(wanted)):
        if isinstance(name, bool) or name not in known:
            raise InputError(f"unknown {what} {name!r}{suggestion(name, map(str, known))}")
    return tuple(names)


def as_list(given: Any) -> list[Any]:
    """One thing or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
