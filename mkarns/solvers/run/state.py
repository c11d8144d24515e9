"""What a strategy may read of a run. All of it is a copy."""

from __future__ import annotations

import pandas as pd

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.sites import PlanLike
from mkarns.model.units import WIDEST_SPREAD
from mkarns.network.study import Study
from mkarns.results.caveats import dollars
from mkarns.solvers.run.evaluation import Size
from mkarns.solvers.search.search import Search


class RunState:
    def __init__(self, search: Search, study: Study) -> None:
        self._search, self._study = search, study

    def __repr__(self) -> str:
        search = self._search
        bounds = {"lower bound": search.lower_bound, "upper bound": search.upper_bound}
        parts = [
            f"{len(search.history)} iteration{'s' * (len(search.history) != 1)}",
            f"{len(search.pool.numbers):,} cuts",
        ]
        parts += [f"{name} {dollars(bound)}" for name, bound in bounds.items() if bound is not None]
        parts += [] if search.gap is None else [f"gap {search.gap:.4%}"]
        return f"Run({search.status}, {', '.join(parts)})"

    @property
    def study(self) -> Study:
        """The study that is being solved. An analysis may vary its budget or its probabilities: see `scenarios`."""
        return self._study

    @property
    def _running(self) -> Search:
        if self._search.status != "running" or self._search.oracle.closed:
            raise InputError("this run has ended; use a run only within the search or hook that was given it")
        return self._search

    @property
    def lower_bound(self) -> float | None:
        """No plan costs less. It is None until something is proven."""
        return self._search.lower_bound

    @property
    def upper_bound(self) -> float | None:
        """The cost of the best plan so far, the incumbent."""
        return self._search.upper_bound

    @property
    def target_gap(self) -> float:
        """The gap to prove. If none was given, it shrinks to fit the saving."""
        return self._search.target_gap

    @property
    def proven(self) -> bool:
        """Whether the bounds are within `target_gap`."""
        return self._search.proven

    @property
    def best_plan(self) -> pd.DataFrame | None:
        """The cheapest plan so far that keeps the rules."""
        best = self._search.best_plan
        return None if best is None else self._search.formulation.first.table(best)

    @property
    def empty_plan_cost(self) -> float | None:
        """The cost of buying nothing, once that has been evaluated. It is infinite if a requirement rules that out."""
        return self._search.empty_plan_cost

    @property
    def sites(self) -> list[tuple[str, ...]]:
        """Every (port, asset) pair, or with stages every (port, asset, stage). A project's port is blank."""
        return list(self._search.formulation.first.sites)

    @property
    def prices(self) -> Floats:
        """One unit's price at each site."""
        return self._search.formulation.first.price.copy()

    @property
    def scenarios(self) -> dict[str, float]:
        """The scenarios that bear on the plan, with their probabilities within their stages."""
        formulation = self._search.formulation
        return {
            formulation.scenarios[at]: float(formulation.risk.probabilities[at]) for at in formulation.likely
        }

    @property
    def size(self) -> Size:
        """The numbers of `flows`, `periods` and `lanes`, and whether the tons have a `wide_range`."""
        formulation, recourse = self._search.formulation, self._search.formulation.recourse
        wide = recourse.ton_spread > WIDEST_SPREAD
        return Size(formulation.flow_count, recourse.periods, len(recourse.lanes.table), wide)

    @property
    def has_curves(self) -> bool:
        """Whether any `evaluate` with `curves` has given some."""
        return len(self._search.oracle.curves) > 0

    @property
    def interior_point(self) -> Floats:
        """A little of everything that may be bought, within half of the budget."""
        return self._search.formulation.first.interior(self._search.formulation.span)

    def vector(self, plan: PlanLike) -> Floats:
        """A plan as an array of units, in the order of `sites`."""
        return self._search.formulation.first.vector(plan)

    def table(self, plan: PlanLike) -> pd.DataFrame:
        """A plan as a DataFrame, with a row for each site that gets anything."""
        return self._search.formulation.first.table(self.vector(plan))

    def is_solved(self, plan: PlanLike) -> bool:
        """Whether the scenarios have been solved under a plan. To ask for them again then costs nothing."""
        return self._search.is_solved(self.vector(plan))
