"""The wait-and-see problems: the best plan for each future, if that future were known."""

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from mkarns.analysis.futures import Futures
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.formulation import Formulation
from mkarns.network.labels import label
from mkarns.solvers.backend.machine import cores
from mkarns.solvers.backend.stopping import OutOfIterations
from mkarns.solvers.parallel.interleaving import Interleaved
from mkarns.solvers.search.search import Search
from mkarns.solvers.session import Session

_EASY_ITERATIONS = 40
_EASY_SHARE = 0.5  # of the slack


class Foreseen(NamedTuple):
    """The bounds on one future's least cost, and how its solve ended."""

    name: str
    low: float
    high: float
    status: str


def foresee(
    session: Session, constraints: Constraints | None, whole: Search, known: Futures, costs: Floats
) -> list[Foreseen]:
    """`whole` is the search of the whole study, and `costs` are the scenarios' under its plan.

    The futures' mean slack is at most the whole study's, in dollars. A share of a cheap future's own cost would take
    far longer to prove, and barely narrow the mean.

    After Ctrl-C, a future that was not solved has only the cost of that plan as a bound.
    """
    assert whole.best_plan is not None and whole.upper_bound is not None
    plan, slack, formulation = whole.best_plan, whole.target_gap * whole.size, session.formulation
    names = [" then ".join(formulation.scenarios[at] for at in future) for future in known.scenarios]
    # With stages, futures have scenarios in common, and gain more from each other's cuts.
    apart = len(formulation.recourse.tree) == 1 and len(names) > 1 and session.can_interleave
    interleaved = Interleaved.of(session.oracle.workers)
    sessions = [_fork(session, future, interleaved) if apart else session for future in known.scenarios]

    def variant(number: int) -> Formulation:
        """Only the future's own stages are reached, and in each only its scenario happens."""
        future, tree = known.scenarios[number], formulation.recourse.tree
        chances = {name: float(at in future) for at, name in enumerate(formulation.scenarios)}
        path, stages = formulation.risk.stage[future], dict(session.graph.graph["stages"])
        for stage, name in enumerate(tree.ids[1:], 1) if tree.branches else ():
            is_open = stage in path or tree.parents[stage] not in path
            stages[name] = stages[name] | {"probability": float(is_open)}
        return sessions[number].variant(constraints, scenarios=chances, stages=stages)

    variants = list(map(variant, range(len(names))))
    planned = [one.first.cost(plan) + one.risk.value(costs) for one in variants]
    found = [
        Foreseen(name, formulation.risk.years.sum() * formulation.recourse.floors.min(), cost, "interrupted")
        for name, cost in zip(names, planned, strict=True)
    ]

    def solve(
        number: int, dollars: float, after: Search | None = None, most_iterations: int | None = None
    ) -> Search:
        search = (own := sessions[number]).search(
            variants[number],
            [plan],
            min(dollars / (abs(planned[number]) or 1), 0.5),
            bounds_only=True,
            task=f"scenario {label(names[number])} ({number + 1} of {len(names)})",
            after=after,
            most_iterations=most_iterations,
        )
        found[number] = Foreseen(
            names[number], search.lower_bound or 0.0, search.upper_bound or 0.0, search.status
        )
        if own.interrupted:
            raise KeyboardInterrupt
        return search

    def each(jobs: Sequence[Callable[[], Search]]) -> list[Search]:
        return (
            interleaved.run(jobs, session.strategy.workers or cores()) if apart else [job() for job in jobs]
        )

    # Where many plans nearly tie, the last dollars of a proof cost most. So the easy futures take half of the slack,
    # and the hard ones share what that leaves. A CVaR could weigh the hard ones more than their chances do.
    with suppress(KeyboardInterrupt):
        if not apart or formulation.risk.weight or session.strategy.max_iterations:
            each([partial(solve, number, slack) for number in range(len(names))])
        else:
            easy = partial(solve, dollars=_EASY_SHARE * slack, most_iterations=_EASY_ITERATIONS)
            searches = each([partial(easy, number) for number in range(len(names))])
            hard = np.array([one.status == OutOfIterations.status for one in found])
            left = slack - known.probabilities[~hard] @ np.array([one.high - one.low for one in found])[~hard]
            share = max(left / (known.probabilities[hard].sum() or np.inf), slack)
            each(
                [partial(solve, number, share, searches[number]) for number in np.flatnonzero(hard).tolist()]
            )
    return found


def _fork(session: Session, scenarios: Sequence[int], interleaved: Interleaved) -> Session:
    fork = copy.copy(session)
    fork.oracle = session.oracle.fork(scenarios, interleaved)
    return fork
