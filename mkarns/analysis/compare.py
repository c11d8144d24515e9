"""Several strategies on one study or on many, side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import networkx as nx
import pandas as pd
from attrs import frozen

import mkarns
from mkarns.errors import InputError, SolveError
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.network.study import Study, StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy

FIVE_STRATEGIES = ("auto", "extensive", "benders", "benders-ki", "benders-ki-po")
_FIGURES = ("strategy", "status", "seconds", "iterations", "gap", "objective", "lower_bound")


@frozen(eq=False, repr=False)
class Comparison:
    """`results` by strategy name, and the reason for each strategy in `failures` that gave none.

    If several studies were compared, each key is a study's name and a strategy's.
    """

    results: Mapping[Any, Result]
    failures: Mapping[Any, str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run."""
        return pd.DataFrame(self.summary(), columns=[*["study"] * self._has_studies, *_FIGURES])

    def summary(self) -> list[dict[str, Any]]:
        """Each run's figures, as plain values."""
        nothing = dict.fromkeys((*_FIGURES, "investment_cost")) | {
            "status": "failed",
            "plan": [],
            "history": [],
        }
        solved = [result.summary() | _named(key) for key, result in self.results.items()]
        return solved + [nothing | _named(key) | {"error": cause} for key, cause in self.failures.items()]

    def profile(self) -> pd.DataFrame:
        """Dolan and Moré's performance profile, with a row at each step.

        A `strategy` proved its gap within `ratio` times the fastest one's seconds on this `share` of the studies.
        """
        runs = self.table if self._has_studies else self.table.assign(study="")
        proven = runs[runs["status"] == "optimal"]
        ratios = proven["seconds"] / proven.groupby("study")["seconds"].transform("min")
        rows = [
            (strategy, ratio, float((own <= ratio).sum() / runs["study"].nunique()))
            for strategy in runs["strategy"].unique()
            for own in [ratios[proven["strategy"] == strategy]]
            for ratio in sorted({1.0, *own})
        ]
        return pd.DataFrame(rows, columns=["strategy", "ratio", "share"])

    def plot(self, name: str | None = None) -> Any:
        """A Plotly figure: "convergence" is the gap against time, and "profile" the default for several studies."""
        return mkarns.figure(self, name or ("profile" if self._has_studies else "convergence"))

    @property
    def _has_studies(self) -> bool:
        return any(isinstance(key, tuple) for key in self.results)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False)


class _ByName(dict[Any, Any]):
    """A variant also answers to its number among those of its strategy, such as "benders (2)", as it always has."""

    def __init__(self, numbered: Mapping[str, str]) -> None:
        self._numbered = numbered

    def __missing__(self, key: Any) -> Any:
        if key not in self:
            raise KeyError(key)
        return self[self._numbered[key]]

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(key) or super().__contains__(self._numbered.get(key))

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401


def compare(
    study: StudyOrGraph | Iterable[StudyOrGraph] | Mapping[str, StudyOrGraph],
    strategies: Iterable[Strategy | str] = FIVE_STRATEGIES,
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Comparison:
    """Run each strategy from a cold start, one after the other. The options apply to all of them.

    `study` is one, a list of several, or several by name. Variants of one strategy are named by the options in which
    they differ, such as "benders(master_gap=0.1)". Ctrl-C keeps the runs so far.
    """
    studies = _studies(study)
    if isinstance(strategies, str) or not isinstance(strategies, Iterable):
        raise InputError(f"strategies: {strategies!r} is not a list of strategies")
    if not (chosen := [as_strategy(one, gap=gap, time_limit=time_limit, **options) for one in strategies]):
        raise InputError("strategies: give at least one")
    for one in studies.values():
        check_plausibility(one)
    names = _distinct([_with_options(strategy, chosen) for strategy in chosen])
    numbered = dict(zip(_distinct([strategy._label() for strategy in chosen]), names, strict=True))
    results, failures = _ByName(numbered), _ByName(numbered)
    runs = [
        (title, name, strategy) for title in studies for name, strategy in zip(names, chosen, strict=True)
    ]
    for title, name, strategy in runs:
        key = name if title is None else (title, name)
        try:
            with Session(studies[title], strategy, constraints, progress, operations) as session:
                results[key] = session.result(session.search(task=run_name(key)))
        except SolveError as error:
            failures[key] = str(error)
        except KeyboardInterrupt:
            if not results:
                raise
            break
        else:
            if session.interrupted:
                break
    if not results:
        raise SolveError("\n".join(f"{run_name(key)}: {cause}" for key, cause in failures.items()))
    return Comparison(results, failures)


def run_name(key: str | tuple[str, str]) -> str:
    return key if isinstance(key, str) else f"{key[1]} on {key[0]}"


def _named(key: str | tuple[str, str]) -> dict[str, str]:
    return {"strategy": key} if isinstance(key, str) else {"study": key[0], "strategy": key[1]}


def _studies(given: Any) -> dict[str | None, Study]:
    """By name. A study that was given alone has none."""
    is_one = isinstance(given, Study | nx.Graph | str) or not isinstance(given, Iterable)
    if is_one:
        return {None: as_study(given)}
    if not (studies := list(map(as_study, given.values() if isinstance(given, Mapping) else given))):
        raise InputError("study: give at least one")
    own = [study.name or f"study {number}" for number, study in enumerate(studies, 1)]
    return dict(
        zip(_distinct(list(map(str, given)) if isinstance(given, Mapping) else own), studies, strict=True)
    )


def _with_options(strategy: Strategy, chosen: list[Strategy]) -> str:
    """Its label, with the options that another of that label does not share. An object with no repr is left out.

    The bare label has always meant the first of that label. So only the first may leave its defaults unsaid.
    """
    label = strategy._label()
    twins = [other for other in chosen if other._label() == label]
    unsaid = strategy._defaults() if strategy is twins[0] else {}
    shown = [
        f"{name}={value!r}"
        for name, value in strategy._options().items()
        if len({repr(other._options().get(name)) for other in twins}) > 1
        and " at 0x" not in repr(value)
        and not (name in unsaid and repr(unsaid[name]) == repr(value))
    ]
    return f"{label}({', '.join(shown)})" if shown else label


def _distinct(names: list[str]) -> list[str]:
    """A name that has been used gets a number."""
    seen, distinct = Counter[str](), []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
