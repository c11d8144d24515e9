"""Run strategies on a study, and on variants of it that can share its oracle."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Self

from attrs import evolve

from mkarns.errors import InputError, SolveError, note
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.flows import Operations
from mkarns.model.formulation import Formulation
from mkarns.model.sites import PlanLike
from mkarns.network.graph import build_graph
from mkarns.network.study import Study, StudyOrGraph, as_study, require_study
from mkarns.plausibility.review import check_plausibility
from mkarns.results.result import Result
from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.stopping import NoProgress, SolverFailure, Stopped
from mkarns.solvers.restart.checkpoint import Checkpoint
from mkarns.solvers.restart.head_start import head_start, take_up
from mkarns.solvers.run.interface import Run
from mkarns.solvers.run.tabulate import against_nothing, tabulate
from mkarns.solvers.search.extremes import explained, far_apart
from mkarns.solvers.search.history import Iteration
from mkarns.solvers.search.oracle import Oracle
from mkarns.solvers.search.pruning import drop_idle_units, drop_needless_units, require_bounded
from mkarns.solvers.search.search import Search
from mkarns.solvers.strategies.auto import OWN, Auto, as_strategy
from mkarns.solvers.strategies.guided import Guided
from mkarns.solvers.strategies.strategy import Strategy

Progress = Callable[[Iteration], None]


def solve(
    study: StudyOrGraph,
    strategy: Strategy | str = "auto",
    *,
    constraints: Constraints | None = None,
    progress: Progress | None = None,
    start: Result | None = None,
    operations: Operations | None = None,
    gap: float | str = OWN,
    time_limit: float | None = OWN,
    **options: Any,
) -> Result:
    """Find the best plan for a study or its graph, and prove its gap.

    Args:
        study: A study, or its graph.
        strategy: A `Strategy`, or the name of one.
        constraints: A function from `Purchases` to linear cvxpy constraints.
        progress: Called with each `Iteration`.
        start: An earlier result, of this study or one like it. What still holds of its work is reused.
        operations: A function that states requirements and charges on each scenario's `Flows`.
        gap: The gap to prove, as a fraction or as text such as "1%".
        time_limit: In seconds.
        options: The strategy's other options.
    """
    if start is not None and not isinstance(start, Result):
        hint = "; take one of its results" if hasattr(start, "results") else "; load_result reads a saved one"
        raise InputError(f"start: expected a Result, not a {type(start).__name__}{hint}")
    check_plausibility(study := as_study(study))
    strategy = as_strategy(strategy, gap=gap, time_limit=time_limit, **options)
    with Session(study, strategy, constraints, progress, operations, one_solve=True) as session:
        return session.result(session.search(earlier=start), reusable=True)


def evaluate(
    study: StudyOrGraph,
    plan: PlanLike | Result,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    operations: Operations | None = None,
) -> Result:
    """Score a given plan on a study's scenarios. A plan that breaks a rule is scored too, with a warning."""
    check_plausibility(study := as_study(study))
    return score(study, plan, workers, scheduler, operations)


def score(
    study: Study,
    plan: PlanLike | Result,
    workers: int | None = None,
    scheduler: Any = None,
    operations: Operations | None = None,
) -> Result:
    with Session(
        study, as_strategy("auto", workers=workers, scheduler=scheduler), operations=operations
    ) as session:
        search = session.new_search()
        units = search.formulation.first.vector(plan.plan if isinstance(plan, Result) else plan, whole=True)
        if broken := search.formulation.first.broken_rules(units):
            note(f"the plan breaks {'; '.join(broken)}. It was scored all the same")
        with session.scoring():
            search.impose(units)
        return tabulate(study, search, "evaluate", "evaluate")


class Session:
    """Keeps bases and cuts from one search to the next.

    A variant may differ from the study in its probabilities, and in what purchases cost and must keep to. Its
    recourse program is the same.
    """

    def __init__(
        self,
        study: Study,
        strategy: Strategy,
        constraints: Constraints | None = None,
        progress: Progress | None = None,
        operations: Operations | None = None,
        *,
        one_solve: bool = False,
    ) -> None:
        require_study(study)
        if strategy.checkpoint is not None and not one_solve:
            raise InputError("checkpoint: a checkpoint holds one solve, so only solve takes it")
        self._started: float | None = CLOCK.now()
        self.study, self.strategy, self._progress = study, strategy, progress
        self.graph = build_graph(study, edges=False)
        self.formulation = Formulation.compile(self.graph, constraints, operations)
        self.oracle = Oracle(
            self.formulation.recourse, strategy.workers, strategy.scheduler, strategy.recourse
        )
        self.interrupted, self._method_name = False, strategy.name

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.oracle.close()

    def variant(self, constraints: Constraints | None, **terms: Any) -> Formulation:
        """The formulation with other constraints, and other values for the graph's `budget` or `scenarios`."""
        graph = self.graph.copy(as_view=True)
        graph.graph = self.graph.graph | terms
        return Formulation.around(self.formulation.recourse, graph, constraints)

    @property
    def can_interleave(self) -> bool:
        """Whether searches like the last one may be interleaved in threads. A user's own strategy may keep state."""
        is_ours = type(self.strategy) in (Auto, Guided) and self._method_name == Guided.name
        return is_ours and self.strategy.scheduler is None

    def new_search(
        self,
        formulation: Formulation | None = None,
        gap: float | None = None,
        most_iterations: int | None = None,
    ) -> Search:
        started, self._started = self._started, None  # the first search's time includes building the model
        options = {name: getattr(self.strategy, name) for name in ("time_limit", "max_iterations", "solver")}
        options |= {"max_iterations": most_iterations} if most_iterations else {}
        gap = self.strategy.gap if gap is None else gap
        return Search(formulation or self.formulation, self.oracle, gap=gap, started=started, **options)

    def search(
        self,
        formulation: Formulation | None = None,
        starts: Iterable[Floats] = (),
        gap: float | None = None,
        *,
        bounds_only: bool = False,
        task: str = "",
        earlier: Result | None = None,
        after: Search | None = None,
        most_iterations: int | None = None,
    ) -> Search:
        """Run the strategy until it has a plan and a status. `starts` are plans to try first.

        `gap` replaces the strategy's own. With `bounds_only`, the plan may keep units that it does not need.
        `task` names this search in the progress. It takes up what still holds of an `earlier` result, or goes on
        `after` a search of the same problem.
        """
        if self.interrupted:
            raise KeyboardInterrupt
        search = self.new_search(formulation, gap, most_iterations)
        search.task = task
        method = self.strategy._method(run := Run(search, self.study))
        self._method_name = method._label()
        if self.strategy.checkpoint is not None:
            Checkpoint(self.strategy.checkpoint, self.study).attach(search)
        search.listeners += [self._progress] if self._progress else []
        status, reason = "stalled", f"{method.name} evaluated no plan that keeps the rules"
        try:
            if after is not None:
                search.go_on_from(after)
            for start in [*([] if earlier is None else take_up(search, earlier)), *starts]:
                search.evaluate(start)
            method.search(run)
            if search.empty_plan_cost is None:
                search.evaluate(search.empty_plan)
        except Stopped as stop:
            status, cause = stop.status, explained(stop, self.graph)
            reason = cause.replace(str(stop), f"{stop} before any plan was evaluated", 1)
            if isinstance(stop, SolverFailure | NoProgress) and search.best_plan is not None:
                note(f"{cause}; the best plan so far was kept")
        except KeyboardInterrupt:
            status, self.interrupted = "interrupted", True
            if search.best_plan is None:
                raise
        if search.best_plan is None:
            if unmet := [at for at, names in self.oracle.unmet.items() if names]:
                reason += f"; those that were tried could not meet {search.unmet(unmet)}"
            raise SolveError(reason)
        if not bounds_only:
            self._find_saving(search, status)
            self._economise(search)
            if search.proven:
                require_bounded(search)
        search.finish(status)
        self._note_wide_slack(search)
        return search

    def _find_saving(self, search: Search, status: str) -> None:
        """A run that was stopped may not have costed buying nothing yet. Another Ctrl-C skips that."""
        try:
            if search.empty_plan_cost is None and status != SolverFailure.status:
                with suppress(Stopped), search.overtime():
                    search.evaluate(search.empty_plan)
        except KeyboardInterrupt:
            self.interrupted = True

    def _economise(self, search: Search) -> None:
        """The plan is sound at each step, so whatever stops this loses nothing."""
        try:
            with suppress(Stopped):
                drop_idle_units(search)
                if not self.interrupted:
                    drop_needless_units(search)
        except KeyboardInterrupt:
            self.interrupted = True

    def _note_wide_slack(self, search: Search) -> None:
        """The smallest gap that can be proven may still be large beside the saving."""
        slack = (search.upper_bound or 0) - (search.lower_bound or 0)
        if search.proven and (search.gap or 0) > search.wanted_gap and slack >= 1:
            note(f"rounding hides any further saving of less than ${slack:,.0f}; {far_apart(self.graph)}")

    @contextmanager
    def scoring(self) -> Iterator[None]:
        try:
            yield
        except SolverFailure as failure:
            raise SolveError(f"the plan could not be scored: {explained(failure, self.graph)}") from None

    def cost_of(self, plan: Floats) -> float:
        """A plan's objective, with no time limit."""
        with self.scoring():
            return Search(self.formulation, self.oracle, gap=0).evaluate(plan)

    def result(self, search: Search, study: Study | None = None, *, reusable: bool = False) -> Result:
        """Pricing the limits can take a while, so Ctrl-C then skips that, and keeps the plan.

        A `reusable` result gives a head start to another solve.
        """
        make = partial(tabulate, study or self.study, search, self.strategy._label(), self._method_name)
        result = None
        try:
            result = make()
            return evolve(result, _head_start=head_start(search)) if reusable else result
        except KeyboardInterrupt:
            self.interrupted = True
            return result or make(extras=False)

    def against_nothing(self, search: Search) -> dict[str, Any]:
        with self.scoring():
            return against_nothing(self.study, search)
