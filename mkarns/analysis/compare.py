"""Several strategies on one study, side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from attrs import frozen

import mkarns
from mkarns.errors import InputError, SolveError
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy

FIVE_STRATEGIES = ("auto", "extensive", "benders", "benders-ki", "benders-ki-po")
_FIGURES = ("strategy", "status", "seconds", "iterations", "gap", "objective", "lower_bound")


@frozen(eq=False, repr=False)
class Comparison:
    """`results` by strategy name, and the reason for each strategy in `failures` that gave none."""

    results: Mapping[str, Result]
    failures: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.summary(), columns=list(_FIGURES))

    def summary(self) -> list[dict[str, Any]]:
        nothing = dict.fromkeys((*_FIGURES, "investment_cost")) | {
            "status": "failed",
            "plan": [],
            "history": [],
        }
        solved = [result.summary() | {"strategy": name} for name, result in self.results.items()]
        return solved + [
            nothing | {"strategy": name, "error": cause} for name, cause in self.failures.items()
        ]

    def plot(self) -> Any:
        """The gap against time, as a Plotly figure."""
        return mkarns.figure(self, "convergence")

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False)


def compare(
    study: StudyOrGraph,
    strategies: Iterable[Strategy | str] = FIVE_STRATEGIES,
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Comparison:
    """Run each strategy from a cold start, one after the other. The options apply to all of them."""
    study = as_study(study)
    if isinstance(strategies, str) or not isinstance(strategies, Iterable):
        raise InputError(f"strategies: {strategies!r} is not a list of strategies")
    if not (
        chosen := [
            as_strategy(strategy, gap=gap, time_limit=time_limit, **options) for strategy in strategies
        ]
    ):
        raise InputError("strategies: give at least one")
    check_plausibility(study)
    results: dict[str, Result] = {}
    failures = {}
    for number, strategy in enumerate(chosen):
        twins = sum(other._label() == strategy._label() for other in chosen[:number])
        name = f"{strategy._label()} ({twins + 1})" if twins else strategy._label()
        try:
            with Session(study, strategy, constraints, progress, operations) as session:
                results[name] = session.result(session.search(task=name))
        except SolveError as error:
            failures[name] = str(error)
        except KeyboardInterrupt:
            if not results:
                raise
            break
        else:
            if session.interrupted:
                break
    if not results:
        raise SolveError("\n".join(f"{name}: {cause}" for name, cause in failures.items()))
    return Comparison(results, failures)
