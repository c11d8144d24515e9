"""One study at several budgets, or at several values of any other key."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

import mkarns
from mkarns.analysis.varying import KeyValue, Variants, variants
from mkarns.errors import InputError, SolveError, note
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.network.objects import NO_PORT
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.results.result import Result
from mkarns.results.spending import expected, payments
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy


@frozen(eq=False, repr=False)
class Sweep:
    """The `results`, from the smallest value of `key` to the largest. Each table has a column named after the key."""

    results: tuple[Result, ...]
    key: str = "budget"
    _values: tuple[KeyValue, ...] = ()
    _own: KeyValue = None

    @property
    def values(self) -> tuple[KeyValue, ...]:
        """Each result's value of the key: a number, a multiple such as "x1.1", or None."""
        return tuple(result.study.budget for result in self.results) if self.key == "budget" else self._values

    @property
    def table(self) -> pd.DataFrame:
        """One row per value: the bounds, the investment, and each result's `totals`."""
        figures = ("status", "objective", "lower_bound", "gap", "investment_cost")
        return pd.DataFrame(
            {self.key: value} | {name: getattr(result, name) for name in figures} | result.totals
            for value, result in zip(self.values, self.results, strict=True)
        )

    @property
    def plans(self) -> pd.DataFrame:
        return self._by_value("plan")

    @property
    def modal_split(self) -> pd.DataFrame:
        return self._by_value("modal_split")

    @property
    def ports(self) -> pd.DataFrame:
        """For each port: at how many values it is `chosen`, and the `least` and `most` it then gets.

        That is all that is paid there, in every stage, with its opening cost.
        """
        invested = pd.concat(map(paid_by_port, self.results)).groupby("port")
        ids = pd.Index([port.id for port in self.results[0].study.ports], name="port")
        table = pd.DataFrame({"chosen": invested.size(), "least": invested.min(), "most": invested.max()})
        table = table.reindex(ids, fill_value=0)
        return table.sort_values(["chosen", "most"], ascending=False, kind="stable").reset_index()

    def summary(self) -> list[dict[str, Any]]:
        """Each result's summary. Unless the key is the budget, that also has the `key` and its `value`."""
        return [
            ({} if self.key == "budget" else {"key": self.key, "value": value}) | result.summary()
            for value, result in zip(self.values, self.results, strict=True)
        ]

    def plot(self, name: str = "budget_cost") -> Any:
        """A Plotly figure, by default of the cost against the key. `figure` has the other names."""
        return mkarns.figure(self, name)

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that works offline."""
        return mkarns.write_report(self, path)

    def _by_value(self, name: str) -> pd.DataFrame:
        tables: list[pd.DataFrame] = [getattr(result, name) for result in self.results]
        table = pd.concat(tables, ignore_index=True)
        values = pd.Series(self.values).repeat([len(one) for one in tables])
        table.insert(0, self.key, values.reset_index(drop=True))
        return table

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False)


def paid_by_port(result: Result) -> pd.Series[float]:
    """Where stages branch it is the mean over the paths. A project is at no port."""
    rows = payments(result.study, result.plan)
    return expected(result.study, rows).groupby(rows["port"]).sum().drop(NO_PORT, errors="ignore")


def sweep(
    study: StudyOrGraph,
    budgets: Iterable[KeyValue] | None = None,
    strategy: Strategy | str = "auto",
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    key: str = "budget",
    values: Iterable[KeyValue] | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Sweep:
    """Solve at each budget, or at each value of another `key` that `Study.set` takes.

    The values come second, or as `values`. A time limit applies to each solve. Each starts from the plan before it, if
    that keeps the rules. Budgets also share cuts and bases, and cost never rises with budget.
    """
    study = as_study(study)
    if (budgets is None) == (values is None):
        raise InputError("give the budgets, or a key and its values, once: sweep(study, [2e6, 4e6])")
    chosen = as_strategy(strategy, gap=gap, time_limit=time_limit, **options)
    cases = variants(study, key, values if budgets is None else budgets, constraints)
    return solve_each(cases, chosen, constraints, progress, operations)


def solve_each(
    cases: Variants,
    strategy: Strategy,
    constraints: Constraints | None,
    progress: Progress | None,
    operations: Operations | None = None,
) -> Sweep:
    """Whatever ends the sweep early keeps the results so far."""
    results: list[Result] = []
    try:
        for result in (_shared if cases.key == "budget" else _apart)(
            cases, strategy, constraints, progress, operations
        ):
            results.append(result)
    except (KeyboardInterrupt, SolveError, InputError) as error:
        if not results:
            raise
        cause = f": {error}" if str(error) else ""
        note(f"the sweep stopped before it had a plan for {cases.labels[len(results)]}{cause}")
    return Sweep(tuple(results), cases.key, tuple(cases.values[: len(results)]), cases.own)


def _shared(
    cases: Variants,
    strategy: Strategy,
    constraints: Constraints | None,
    progress: Progress | None,
    operations: Operations | None,
) -> Iterator[Result]:
    """A budget is no part of any scenario's model, so one session serves them all."""
    starts: list[Floats] = []
    with Session(cases.studies[0].replace(budget=None), strategy, None, progress, operations) as session:
        for study, label in zip(cases.studies, cases.labels, strict=True):
            formulation = session.variant(constraints, budget=study.budget)
            search = session.search(formulation, starts, task=f"budget {label}")
            starts = [] if search.best_plan is None else [search.best_plan]
            yield session.result(search, study)


def _apart(
    cases: Variants,
    strategy: Strategy,
    constraints: Constraints | None,
    progress: Progress | None,
    operations: Operations | None,
) -> Iterator[Result]:
    last: Result | None = None
    interrupted = False
    for study, label in zip(cases.studies, cases.labels, strict=True):
        if interrupted:
            raise KeyboardInterrupt
        with Session(study, strategy, constraints, progress, operations) as session:
            last = session.result(session.search(earlier=last, task=f"{cases.key} {label}"), reusable=True)
            interrupted = session.interrupted
        yield last
