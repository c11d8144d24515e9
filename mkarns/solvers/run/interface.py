"""The one way in which a strategy steers a search. Its docstrings are its manual."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, overload

import numpy as np
import pandas as pd

from mkarns.errors import InputError
from mkarns.fields.rules import Label, Number, Text, checked
from mkarns.model.arrays import Floats
from mkarns.model.first_stage.purchases import Constraints
from mkarns.model.sites import Names, PlanLike, as_list, known_ids
from mkarns.model.sketch import sketch
from mkarns.network.study import Study
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.master.extensive import solve_extensive_form
from mkarns.solvers.master.masters import Masters
from mkarns.solvers.master.neighbours import best_neighbour
from mkarns.solvers.run.evaluation import Cut, CutRegister, Evaluation
from mkarns.solvers.run.state import RunState
from mkarns.solvers.search.history import own_columns
from mkarns.solvers.search.oracle import Oracle
from mkarns.solvers.search.search import Search


class Run(RunState):
    """What a strategy may do. It chooses where to look; the run keeps the bounds, so they are always true.

    A plan is a DataFrame, a dict, or an array of units in the order of `sites`. Units may be fractions.
    """

    def __init__(self, search: Search, study: Study) -> None:
        super().__init__(search, study)
        self._masters, self._register = (
            Masters(search),
            CutRegister(search.pool, search.formulation.scenarios),
        )

    def iterations(self, *, weigh_saving: bool = False) -> Iterator[int]:
        """Loop over this. It ends when the gap is proven or a limit is reached, and records the history.

        With `weigh_saving` the slack must also be small beside the saving, as it must when no gap is given.
        """
        return self._running.iterations(weigh_saving)

    def record(self, **columns: Any) -> None:
        """Put values of your own in this iteration's row of the history."""
        self._running.columns |= own_columns(columns)

    def remember(self, name: str, plan: PlanLike) -> None:
        """Keep a point under a name, also in the checkpoint."""
        self._running.points[checked("name", name, Label())] = self.vector(plan)

    def recall(self, name: str) -> Floats | None:
        """The point that was kept under a name, if any was."""
        point = self._search.points.get(checked("name", name, Label()))
        return None if point is None else point.copy()

    # The scenarios

    def evaluate(self, plan: PlanLike, *, warm_start: str = "", curves: bool = False) -> float:
        """Solve every scenario under a plan, add the cuts, and give its cost.

        Each name for a `warm_start` keeps bases of its own, for a method that alternates between distant points.

        With `curves`, a scenario that is solved for this also gives a cut that bends, where the study allows. It holds
        for whole plans only, so `estimate` may then exceed the cost of a fractional one. Relaxed masters, `nearby`,
        `neighbour`, `branch` and `roundings` use it. It is not among the `cuts`, and no file keeps it.
        """
        slot = checked("warm_start", warm_start, Text()) or ""
        return self._running.evaluate(self.vector(plan), slot, curves=bool(curves))

    def solve_scenarios(self, plan: PlanLike, *, warm_start: str = "", scenarios: Names = None) -> Evaluation:
        """Each scenario's cost, duals and cut under a plan. The master is not touched.

        With `scenarios`, only those are solved. Their cuts are valid, but the plan's cost stays unknown.
        """
        search, point, slot = (
            self._running,
            self.vector(plan),
            checked("warm_start", warm_start, Text()) or "",
        )
        ids = list(self.scenarios)
        chosen = ids if scenarios is None else list(dict.fromkeys(known_ids("scenario", scenarios, ids)))
        numbers = [search.formulation.scenarios.index(name) for name in chosen]
        costs = search.costs(point, numbers, slot)
        objective = search.solve(point, slot)[0] if search.is_solved(point) else np.nan
        cuts = tuple(map(self._register.cut, search.oracle.cuts_at(point, numbers)))
        first, tons = search.formulation.first, search.formulation.recourse.unit_capacity
        slopes = np.reshape([cut.slopes for cut in cuts], (len(cuts), len(point)))
        duals = np.where(
            np.isinf(costs)[:, None], np.nan, 0 - slopes / first.in_each_stage(np.where(tons > 0, tons, 1))
        )
        names, sites = (
            pd.Index(chosen, name="scenario"),
            pd.MultiIndex.from_tuples(self.sites, names=first.keys),
        )
        tables = pd.Series(costs, names, name="cost"), pd.DataFrame(duals, names, sites)
        return Evaluation(first.table(point), objective, *tables, cuts)

    # The cuts

    @property
    def cuts(self) -> tuple[Cut, ...]:
        """Those that the master holds."""
        return tuple(map(self._register.cut, self._search.pool.numbers))

    def add_cut(self, cuts: Cut | Iterable[Cut]) -> None:
        """Give the master one of this run's cuts, or several."""
        self._running.pool.add(self._register.numbers("add_cut", cuts))

    def drop_cut(self, cuts: Cut | Iterable[Cut]) -> None:
        """Take a cut, or several, from the master. What they have proven stays proven."""
        pool, numbers = self._running.pool, set(self._register.numbers("drop_cut", cuts))
        if not numbers <= pool.numbers.keys():
            raise InputError("drop_cut: the master does not hold that cut; run.cuts has those that it does")
        if numbers:
            pool.drop(numbers)

    def average(self, cuts: Iterable[Cut], weights: Iterable[float] | None = None) -> Cut:
        """A new cut, the weighted mean of some. By default each counts for its scenarios' weight in the mean.

        If some are feasibility cuts, it is the mean of those alone.
        """
        numbers = self._register.numbers("average", cuts)
        if weights is None:
            chances = self._search.formulation.risk.mean_weights
            weights = [float((self._search.pool.cuts([number]).shares @ chances)[0]) for number in numbers]
        shares = np.array([checked("average: weights", weight, Number()) for weight in as_list(weights)])
        if len(shares) != len(numbers) or not shares.any():
            raise InputError("average: give at least one cut, and one weight for each, not all of them 0")
        return self._register.cut(self._running.pool.average(numbers, shares))

    def add_knapsack(self) -> None:
        """Tell the integer master that its objective is at least the present lower bound."""
        self._masters.at_least = self._running.lower_bound

    def estimate(self, plan: PlanLike) -> float:
        """The least that a plan can cost, by the master's cuts."""
        return self._search.estimate(self.vector(plan), self._search.pool.held)

    # The master

    @overload
    def solve_master(self, *, relax: bool = False, gap: float | None = None) -> pd.DataFrame: ...
    @overload
    def solve_master(
        self, *, relax: bool = False, gap: float | None = None, constraints: Constraints | None
    ) -> pd.DataFrame | None: ...
    def solve_master(
        self, *, relax: bool = False, gap: float | None = None, constraints: Constraints | None = None
    ) -> pd.DataFrame | None:
        """Raise the lower bound as far as the cuts allow, and give the plan that they favour.

        relax: allow fractions of units.
        gap: how closely an integer master is solved; a quarter of `target_gap` by default.
        constraints: restrict this one master. It then moves no bound, and gives None if it finds no plan.
        """
        search = self._running
        gap = search.target_gap / 4 if gap is None else checked("gap", gap, Number(high=1))
        if constraints is not None:
            plan = self._masters.restricted(constraints, gap, relax=relax)
        else:
            plan = self._masters.relaxed() if relax else self._masters.integer(gap)
        return None if plan is None else search.formulation.first.table(plan)

    def nearby(self, point: PlanLike, reach: float | Floats) -> Floats | None:
        """The fractional plan that the cuts favour within `reach` units of a point, at each site. It moves no bound.

        `reach` is one number, or one for each site. If no such plan keeps the rules, it gives None.
        """
        _, centre = self._running, self.vector(point)
        try:
            units = np.broadcast_to(np.asarray(reach, dtype=float), centre.shape)
        except (TypeError, ValueError):
            units = np.full(1, np.nan)
        if not (units >= 0).all():
            raise InputError(f"reach: give one number, or one for each of {len(centre)} sites, none below 0")
        return self._masters.within(centre - units, centre + units)

    def neighbour(self, plan: PlanLike) -> Floats | None:
        """The plan that the cuts favour, of those that add, drop or move one unit. It moves no bound.

        It keeps the rules and is not solved yet. If none is found, it gives None.
        """
        return best_neighbour(self._running, self.vector(plan))

    def branch(self) -> Iterator[Floats | None]:
        """Grow one branch-and-bound tree over the master, which lives on as cuts are added, and raises the lower bound.

        Each step gives a plan that the cuts cannot rule out yet, or None if it only worked on the bound.
        """
        return self._while_running(self._masters.branch())

    def roundings(self, point: PlanLike) -> Iterator[Floats]:
        """The plans that round a point up or down at each site, as the cuts favour them. It moves no bound."""
        return self._while_running(self._masters.roundings(self.vector(point)))

    # Other models

    def solve_extensive_form(self) -> None:
        """Hand the whole model to the solver, and take its plan and its bound as far as they can be trusted."""
        solve_extensive_form(self._running)

    @contextmanager
    def sketch(self) -> Iterator[Run]:
        """A run on a rough, quick copy of the model, to find where to look. Its cuts and bounds are its own.

        If a solver fails on it, the block ends there.
        """
        search = self._running
        rough = sketch(search.formulation)
        with (
            closing(Oracle(rough.recourse, search.oracle.threads, method=search.oracle.method)) as oracle,
            suppress(SolverFailure),
        ):
            guide = Search(rough, oracle, gap=0.0, solver=search.solver)
            guide.deadline = search.deadline
            yield Run(guide, self._study)

    def _while_running(self, steps: Iterator[Any]) -> Iterator[Any]:
        while self._running and (step := next(steps, StopIteration)) is not StopIteration:
            yield step
