"""How far a plan may be from the optimum of the whole distribution, not just of one sample."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen
from scipy.special import stdtrit

from mkarns.analysis.scenarios import drawn_scenarios
from mkarns.errors import InputError, note
from mkarns.fields.rules import Number, checked
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Flows, Operations
from mkarns.model.sites import PlanLike
from mkarns.network.study import StudyOrGraph, as_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.search.search import Search
from mkarns.solvers.session import Progress, Session
from mkarns.solvers.strategies.auto import OWN, as_strategy
from mkarns.solvers.strategies.strategy import Strategy


@frozen(eq=False)
class GapEstimate:
    """With this `confidence`, the plan costs between 0 and `high` dollars more than the true optimum."""

    mean: float
    high: float
    confidence: float
    replications: pd.DataFrame = field(repr=False)


def estimate_gap(
    study: StudyOrGraph,
    plan: PlanLike | Result,
    strategy: Strategy | str = "auto",
    *,
    samples: int = 20,
    replications: int = 10,
    confidence: float = 0.95,
    spread: float = 0.0,
    seed: int = 0,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> GapEstimate:
    """Mak, Morton and Wood's multiple replications procedure.

    Each replication draws `samples` scenarios as `sample_scenarios` does with this `spread`, and takes the
    plan's cost on them less their proven lower bound. Use another seed than the one that the plan came from.
    To `operations`, a draw has the id of the scenario that it was drawn from.
    """
    study = as_study(study)
    check_plausibility(study)
    samples = checked("samples", samples, Number(low=1, whole=True))
    replications = checked("replications", replications, Number(2, 10_000, whole=True))
    confidence = checked("confidence", confidence, Number(0.5, 0.9999))
    if study.risk_weight:
        raise InputError(
            "risk_weight: a sample's CVaR is biased, so this interval holds only for a weight of 0"
        )
    strategy = as_strategy(strategy, gap=gap, time_limit=time_limit, **options)
    rows: list[tuple[float, float, str]] = []
    for draw in np.random.default_rng(checked("seed", seed, Number(whole=True))).integers(
        10**15, size=replications
    ):
        sample, parents = drawn_scenarios(study, samples, int(draw), spread)
        with Session(sample, strategy, constraints, progress, _as_in_parents(operations, parents)) as session:
            units = session.formulation.first.vector(
                plan.plan if isinstance(plan, Result) else plan, whole=True
            )
            if not session.formulation.first.allows(units):
                raise InputError("the plan breaks the study's rules, so it has no optimality gap")
            if (
                unmet := Search(session.formulation, session.oracle, gap=0).unmet_by(units)
                if operations
                else ""
            ):
                raise InputError(f"the plan has no optimality gap, since it cannot meet {unmet}")
            search = session.search(
                starts=[units], bounds_only=True, task=f"sample {len(rows) + 1} of {replications}"
            )
            if session.interrupted:
                raise KeyboardInterrupt
            rows.append((session.cost_of(units), search.lower_bound or 0.0, search.status))
    table = pd.DataFrame(rows, columns=["plan_cost", "lower_bound", "status"])
    table.insert(2, "gap", table["plan_cost"] - table["lower_bound"])
    if early := int((table["status"] != "optimal").sum()):
        note(f"{early} of the {replications} solves ended early, so the estimate overstates the plan's gap")
    mean, error = float(table["gap"].mean()), float(table["gap"].std()) / math.sqrt(replications)
    return GapEstimate(mean, mean + float(stdtrit(replications - 1, confidence)) * error, confidence, table)


def _as_in_parents(operations: Operations | None, parents: dict[str, str]) -> Operations | None:
    def renamed(flows: Flows) -> Any:
        assert operations is not None
        flows.scenario = parents[flows.scenario]
        return operations(flows)

    return renamed if callable(operations) else operations
