"""What a strategy may read of a run. All of it is a copy."""

import pandas as pd

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.sites import PlanLike
from mkarns.model.units import WIDEST_SPREAD
from mkarns.solvers.run.evaluation import Size
from mkarns.solvers.search.search import Search


class RunState:
    def __init__(self, search: Search) -> None:
        self._search = search

    @property
    def _running(self) -> Search:
        if self._search.status != "running" or self._search.oracle.closed:
            raise InputError("this run has ended; use a run only within the search or hook that was given it")
        return self._search

    @property
    def lower_bound(self) -> float | None:
        return self._search.lower_bound

    @property
    def upper_bound(self) -> float | None:
        return self._search.upper_bound

    @property
    def target_gap(self) -> float:
        """The gap to prove. If none was given, it shrinks to fit the saving."""
        return self._search.target_gap

    @property
    def proven(self) -> bool:
        return self._search.proven

    @property
    def best_plan(self) -> pd.DataFrame | None:
        best = self._search.best_plan
        return None if best is None else self._search.formulation.first.table(best)

    @property
    def empty_plan_cost(self) -> float | None:
        """The cost of buying nothing, once that has been evaluated."""
        return self._search.empty_plan_cost

    @property
    def sites(self) -> list[tuple[str, ...]]:
        """Every (port, asset) pair, or with stages every (port, asset, stage)."""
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
        formulation, operations = self._search.formulation, self._search.formulation.operations
        lanes, wide = len(operations.shipments.lanes), operations.ton_spread > WIDEST_SPREAD
        return Size(formulation.flow_count, operations.periods, lanes, wide)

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
