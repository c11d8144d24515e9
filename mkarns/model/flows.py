"""The flows of one scenario, as cvxpy expressions in tons and dollars: what `operations=` and `Model.flows` give."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import pandas as pd

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import Label, checked
from mkarns.model.arrays import Floats
from mkarns.model.custom import foreign_variables, model_variable, naming_bad_values, require_numbers
from mkarns.model.second_stage.activities import Graph, compatible, nodes
from mkarns.model.second_stage.measures import Measure, mismatches
from mkarns.model.sites import Names, Sites, as_list, known_ids

Periods = int | Iterable[int] | None

# The kinds of cost that results have, and the other columns of `Result.scenario_costs`.
_TAKEN = "transport holding shortage carbon risk investment opening upkeep scenario stage probability total"
_LONGEST_NAME = 200


class Vocabulary:
    """The ids that a term may name in one study."""

    def __init__(self, graph: Graph[str], links: pd.DataFrame) -> None:
        self.sites, self._links, self._checked = Sites(graph), links, set[Measure]()
        self._stores = compatible(graph, "storage").merge(
            pd.DataFrame({"origin": self.sites.ports}), how="cross"
        )
        counties, ports, modes = nodes(graph, "county"), self.sites.ports, sorted(set(links["mode"]))
        stores = [name for name, asset in graph.graph["assets"].items() if asset["kind"] == "storage"]
        self.taken_labels = {*_TAKEN.split(), *modes, *["congestion"] * bool(graph.graph.get("congestion"))}
        # For each filter: the column of the activities that it tests, and the values that it may have.
        self._filters: dict[str, tuple[str, list[Any]]] = {
            "mode": ("mode", modes),
            "commodity": ("commodity", list(graph.graph["commodities"])),
            "origin": ("origin", counties + ports),
            "destination": ("destination", counties + ports),
            "lock": ("lock", nodes(graph, "lock")),
            "period": ("period", list(range(1, graph.graph["periods"] + 1))),
            "county": ("destination", counties),
            "port": ("origin", ports),
            "storage": ("asset", stores),
        }

    def measure(self, quantity: str, given: dict[str, Any]) -> Measure:
        """Raises if a filter names something unknown, or if no flow could ever match."""
        filters = []
        for name, wanted in given.items():
            column, known = self._filters[name]
            if name == "period" and not all(one in known for one in wanted):
                raise InputError(f"a period is a whole number from 1 to {len(known)}")
            filters.append((column, known_ids(name, wanted, known)))
        measure = Measure(quantity, tuple(filters))
        if measure not in self._checked:
            if quantity == "stock":
                stores = self._stores
                for column, ids in measure.filters:
                    stores = stores[stores[column].isin(ids)] if column in stores else stores
                if stores.empty:
                    raise InputError("matches no stock: no port has a kind of storage that could take it")
            elif quantity != "shortage" and (fault := next(mismatches([measure], self._links))):
                raise InputError(fault)
            self._checked.add(measure)
        return measure


class Sums(ABC):
    """Sums over one scenario's flows, as cvxpy expressions.

    Each filter takes one value, several, or None for all. Periods count from 1, and those that match are summed.
    """

    def __init__(self, vocabulary: Vocabulary, scenario: str) -> None:
        self._vocabulary = vocabulary
        self.scenario: str = scenario
        """The scenario's id."""

    def tons(
        self,
        mode: Names = None,
        commodity: Names = None,
        origin: Names = None,
        destination: Names = None,
        period: Periods = None,
        lock: Names = None,
    ) -> Any:
        """The tons on the legs that match. A ton counts on each leg that it rides, and once on one with several locks.

        `origin` and `destination` are a leg's own ends, so they may be ports.
        """
        return self._sum("tons", _on_legs(mode, commodity, origin, destination, period, lock))

    def ton_miles(
        self,
        mode: Names = None,
        commodity: Names = None,
        origin: Names = None,
        destination: Names = None,
        period: Periods = None,
        lock: Names = None,
    ) -> Any:
        """As `tons`, each times its leg's miles."""
        return self._sum("ton_miles", _on_legs(mode, commodity, origin, destination, period, lock))

    def co2_tonnes(
        self,
        mode: Names = None,
        commodity: Names = None,
        origin: Names = None,
        destination: Names = None,
        period: Periods = None,
        lock: Names = None,
    ) -> Any:
        """As `tons`, in metric tonnes of CO2."""
        return self._sum("co2_tonnes", _on_legs(mode, commodity, origin, destination, period, lock))

    def shortage(
        self, commodity: Names = None, county: Names = None, period: Periods = None, destination: Names = None
    ) -> Any:
        """The tons of demand and of shipments that go unmet. `destination` is another name for the `county`."""
        filters = {"commodity": commodity, "county": county, "period": period, "destination": destination}
        return self._sum("shortage", filters)

    def stock(
        self, commodity: Names = None, port: Names = None, period: Periods = None, storage: Names = None
    ) -> Any:
        """The tons in store at the end of a period."""
        return self._sum(
            "stock", {"commodity": commodity, "port": port, "period": period, "storage": storage}
        )

    def owned(self, port: Names = None, asset: Names = None) -> Any:
        """The units that the plan has bought by this scenario's stage. Existing capacity is not among them."""
        name = _call("owned", {"port": port, "asset": asset})
        with _naming(name):
            return self._units(
                self._vocabulary.sites.select(port, asset)[: len(self._vocabulary.sites.pairs)], name
            )

    def __repr__(self) -> str:
        return f"Flows(scenario={self.scenario!r})"

    def _sum(self, quantity: str, filters: dict[str, Any]) -> Any:
        given = {name: as_list(wanted) for name, wanted in filters.items() if wanted is not None}
        name = _call(quantity, {name: ids[0] if len(ids) == 1 else ids for name, ids in given.items()})
        with _naming(name):
            return self._total(self._vocabulary.measure(quantity, given), name)

    @abstractmethod
    def _total(self, measure: Measure, name: str) -> Any: ...

    @abstractmethod
    def _units(self, sites: Floats, name: str) -> Any: ...


class Flows(Sums):
    """What a function for `operations=` is given: one scenario's flows, to write requirements and charges with.

    A term may be anything that cvxpy can write as an LP, with continuous variables of its own.
    """

    def __init__(self, vocabulary: Vocabulary, scenario: str) -> None:
        super().__init__(vocabulary, scenario)
        self._sums: dict[Measure, cp.Variable] = {}
        self._owned: list[tuple[cp.Variable, Floats]] = []
        self._requirements: list[tuple[cp.Constraint, str]] = []
        self._charges: dict[str, list[Any]] = {}

    def require(self, constraints: Any, name: str | None = None) -> None:
        """The flows must keep to a cvxpy constraint, or to several. A plan under which they cannot is ruled out.

        `name` is what an error calls the requirement. By default it is the constraint, written out.
        """
        for rule in as_list(constraints):
            if not isinstance(rule, cp.Constraint):
                raise InputError(
                    f"require takes cvxpy constraints, such as flows.tons() <= 1e6, not {rule!r}"
                )
            called = (
                checked("require: name", name, Label()) if name is not None else rule.label or _brief(rule)
            )
            self._check(f"the requirement {called!r}", rule)
            self._requirements.append((rule, called))

    def charge(self, dollars: Any, label: str = "charge") -> None:
        """Add to the scenario's cost, or with negative dollars take from it. Results show it under its `label`."""
        label = checked("charge: label", label, Label())
        if label in self._vocabulary.taken_labels:
            raise InputError(
                f"the label {label!r} is that of a mode, or of a cost that results have; choose another"
            )
        try:
            rule = cp.Expression.cast_to_const(dollars) <= 0
        except (TypeError, ValueError):
            rule = None
        if rule is None or rule.size != 1 or isinstance(dollars, str):
            raise InputError(f"the charge {label!r} must be one amount of dollars, not {dollars!r}")
        self._check(f"the charge {label!r}", rule)
        self._charges.setdefault(label, []).append(cp.sum(dollars))

    def _check(self, term: str, rule: Any) -> None:
        ours = [*self._sums.values(), *(variable for variable, _ in self._owned)]
        for variable in foreign_variables(rule, ours):
            raise InputError(f"{term} mentions {variable.name()}, which is not of this scenario's flows")
        for variable in rule.variables():
            if variable.attributes["integer"] or variable.attributes["boolean"]:
                raise InputError(
                    f"{term} has the whole-number variable {variable.name()}; a scenario's variables are continuous"
                )
        if not cp.Problem(cp.Minimize(0), [rule]).is_lp():
            raise InputError(
                f"{term} is not linear, nor convex and piecewise linear as cp.pos and cp.maximum are"
            )
        require_numbers([rule], term)

    def _total(self, measure: Measure, name: str) -> Any:
        if measure not in self._sums:
            self._sums[measure] = model_variable(nonneg=True, name=name)
        return self._sums[measure]

    def _units(self, sites: Floats, name: str) -> Any:
        self._owned.append((model_variable(nonneg=True, name=name), sites))
        return self._owned[-1][0]


Operations = Callable[[Flows], Any]


def stated(operations: Operations, vocabulary: Vocabulary, scenario: str) -> Flows:
    """One scenario's flows, with the terms that a user's function states on them."""
    if not callable(operations):
        raise InputError(
            "operations must be a function, such as: lambda flows: flows.charge(flows.tons(), 'toll')"
        )
    flows = Flows(vocabulary, scenario)
    try:
        with naming_bad_values("a term"):
            returned = operations(flows)
        if isinstance(returned, cp.Expression) or any(
            isinstance(one, cp.Constraint) for one in as_list(returned)
        ):
            raise InputError(
                "what the function returns has no effect; give it to flows.require or flows.charge"
            )
    except InputError as error:
        raise in_scenario(scenario, str(error)) from None
    except Exception as error:
        error.add_note(f"operations= raised this in the scenario {scenario!r}")
        raise
    return flows


def in_scenario(scenario: str, cause: str) -> InputError:
    return InputError([Problem(cause, f"operations, in the scenario {scenario!r}")])


@contextmanager
def _naming(term: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{term}: {error}") from None


def _on_legs(*filters: Any) -> dict[str, Any]:
    return dict(zip(("mode", "commodity", "origin", "destination", "period", "lock"), filters, strict=True))


def _call(method: str, arguments: dict[str, Any]) -> str:
    return f"{method}({', '.join(f'{name}={value!r}' for name, value in arguments.items() if value is not None)})"


def _brief(rule: Any) -> str:
    # cvxpy numbers the variables that have no name, differently in each scenario.
    text = re.sub(r"(?<![\w'])(var|param)\d+", "x", " ".join(str(rule).split()))
    return text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}..."
