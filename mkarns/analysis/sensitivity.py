"""What would change the answer: each doubtful input, moved down and up."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd

from mkarns.analysis.inputs import Input, inputs_of
from mkarns.analysis.robustness import AS_GIVEN, Sensitivity
from mkarns.analysis.standing import Chosen, chosen_inputs
from mkarns.errors import InputError, SolveError, note
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.model.formulation import Formulation
from mkarns.network.graph import build_graph
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.restart.head_start import take_up
from mkarns.solvers.search.search import Search
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy

__all__ = ["Sensitivity", "sensitivity"]

_TIE, _LOOSE = 0.01, 0.1  # of the best plan's saving


class _Case(NamedTuple):
    name: str
    moved: Input
    change: float


class _Answer(NamedTuple):
    figures: dict[str, Any]
    plan: pd.DataFrame


def sensitivity(
    source: Result | StudyOrGraph,
    strategy: Strategy | str = "auto",
    *,
    change: float = 0.2,
    inputs: Chosen = None,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Sensitivity:
    """Test a result's plan, or a study's best one, with each input in turn lower and higher by the share `change`.

    `inputs` names those to move, or maps each to a change of its own. By default all are moved, but for those that the
    study's assumptions call published. A time limit applies to each solve, and Ctrl-C keeps the finished cases.
    A result's own `operations` apply, but those of a saved result must be given again.
    """
    study = source.study if isinstance(source, Result) else as_study(source)
    operations = source._terms(operations) if isinstance(source, Result) else operations
    known, strategy = inputs_of(study), as_strategy(strategy, gap=gap, time_limit=time_limit, **options)
    table = chosen_inputs(study, known, inputs, change)
    cases = [
        _Case(f"{known[name].label} {100 * share:+g}%", known[name], share)
        for name, size in zip(table["input"], table["change"], strict=True)
        if size > 0
        for share in (-size, size)
    ]
    check_plausibility(study)
    answers: dict[str, _Answer] = {}
    failures: dict[str, str] = {}
    try:
        with Session(study, strategy, constraints, progress, operations) as session:
            if isinstance(source, Result):
                search, result = None, source
            else:
                result = session.result(search := session.search(task=AS_GIVEN), reusable=True)
            answers[AS_GIVEN] = _answer(session, session.formulation, result, AS_GIVEN, search)
            # Cuts bound the operating costs alone, so they hold whatever the purchases are charged.
            for case in (case for case in cases if case.moved.purchases_only):
                with _attempt(case, failures):
                    graph = build_graph(case.moved.move(1 + case.change), edges=False)
                    variant = Formulation.around(session.formulation.recourse, graph, constraints)
                    answers[case.name] = _answer(session, variant, result, case.name)
        for case in (case for case in cases if not case.moved.purchases_only):
            if session.interrupted:
                raise KeyboardInterrupt
            with (
                _attempt(case, failures),
                Session(
                    case.moved.move(1 + case.change), strategy, constraints, progress, operations
                ) as session,
            ):
                with session.scoring():
                    take_up(Search(session.formulation, session.oracle, gap=0), result)
                answers[case.name] = _answer(session, session.formulation, result, case.name)
    except KeyboardInterrupt:
        if not answers:
            raise
    return _gathered(result, table, cases, answers, failures)


@contextmanager
def _attempt(case: _Case, failures: dict[str, str]) -> Iterator[None]:
    """One case may have no plan, as when forced purchases outgrow the budget. The others still count."""
    try:
        yield
    except (InputError, SolveError) as error:
        failures[case.name] = str(error)


def _answer(
    session: Session, formulation: Formulation, result: Result, task: str, search: Search | None = None
) -> _Answer:
    """The given plan beside the best one, which a `search` may have found already."""
    if session.interrupted:
        raise KeyboardInterrupt
    first, scorer = formulation.first, Search(formulation, session.oracle, gap=0)
    plan = first.vector(result.plan)
    with session.scoring():
        nothing, cost = scorer.evaluate(scorer.empty_plan), scorer.evaluate(plan)
    search = search or session.search(formulation, [plan, scorer.empty_plan], task=task)
    if search.status == "interrupted":
        raise KeyboardInterrupt
    assert search.best_plan is not None and search.upper_bound is not None
    breaks = "" if first.allows(plan) else "; ".join(first.broken_rules(plan)) or "the constraints"
    if cost == math.inf:
        breaks = "; ".join(filter(None, [breaks, scorer.unmet_by(plan)]))
    upper = search.upper_bound if breaks else min(search.upper_bound, cost)
    lower = min(search.lower_bound or 0.0, upper)
    tie = max(min(search.target_gap * abs(cost), _TIE * (nothing - upper)), 1e-12 * abs(cost))
    same = not breaks and bool(cost - upper <= tie)
    nothing, cost = (
        math.nan if one == math.inf else one for one in (nothing, cost)
    )  # a requirement rules it out
    figures = {
        "saving": nothing - cost,
        "breaks": breaks,
        "best_low": nothing - upper,
        "best_high": nothing - lower,
        "regret_low": math.nan if breaks else cost - upper,
        "regret_high": math.nan if breaks else cost - lower,
        "same_plan": same,
        "status": search.status,
        "loose": search.proven
        and not search.weighs_saving
        and upper - lower > _LOOSE * (nothing - lower) + 1,
    }
    return _Answer(figures, first.table(plan if same else search.best_plan))


def _gathered(
    result: Result,
    inputs: pd.DataFrame,
    cases: list[_Case],
    answers: dict[str, _Answer],
    failures: dict[str, str],
) -> Sensitivity:
    named = [(AS_GIVEN, "", 0.0), *((case.name, case.moved.name, case.change) for case in cases)]
    rows = [
        {"case": name, "input": moved, "change": change} | answers[name].figures
        for name, moved, change in named
        if name in answers
    ]
    plans: pd.DataFrame = pd.concat(
        {name: answers[name].plan for name, *_ in named if name in answers}, names=["case", None]
    )
    if not_run := tuple(case.name for case in cases if case.name not in answers | failures):
        note(f"the sensitivity run was interrupted; it keeps {len(rows)} of its {len(named)} cases")
    return Sensitivity(
        result,
        inputs,
        pd.DataFrame(rows),
        plans.reset_index("case").reset_index(drop=True),
        failures,
        not_run,
    )
