"""What every strategy is: a few options, and one method that steers a run."""

import copy
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import pandas as pd
from attrs import define, fields_dict

from mkarns.errors import InputError, suggestion
from mkarns.model.purchases import PlanLike
from mkarns.network.cells import Number, checked
from mkarns.solvers.run.master.integer import IntegerMaster
from mkarns.solvers.run.master.milp import solver_name
from mkarns.solvers.run.search import USUAL_GAP, Search


class Run:
    """What a strategy may do. It chooses where to look; the run keeps the bounds, so they are always true."""

    def __init__(self, search: Search) -> None:
        self._search, self._master = search, IntegerMaster(search)

    @property
    def lower_bound(self) -> float | None:
        return self._search.lower_bound

    @property
    def upper_bound(self) -> float | None:
        return self._search.upper_bound

    @property
    def best_plan(self) -> pd.DataFrame | None:
        best = self._search.best_plan
        return None if best is None else self._search.formulation.first.table(best)

    @property
    def sites(self) -> list[tuple[str, str]]:
        """Every (port, asset) pair."""
        return list(self._search.formulation.first.sites)

    def iterations(self) -> Iterator[int]:
        """Loop over this. It ends when the gap is proven or a limit is reached, and records the history."""
        return self._search.iterations()

    def evaluate(self, plan: PlanLike) -> float:
        """Solve every scenario under a plan, add the cuts, and give its cost. Units may be fractions."""
        return self._search.evaluate(self._search.formulation.first.vector(plan))

    def solve_master(self) -> pd.DataFrame:
        """Raise the lower bound as far as the cuts allow, and give the plan that they favour."""
        return self._search.formulation.first.table(self._master.solve(self._search.target_gap / 4))


def inside(run: Run) -> Search:
    """The private side of a run, for the strategies of this package."""
    return run._search


@define(kw_only=True, slots=False)
class Strategy(ABC):
    """A way to find a plan. To write one, subclass this and define `search`.

    gap: stop when (upper bound - lower bound) / upper bound is no more than this fraction. If none is given
        it is 0.0001, and the slack must also be within 1% of the possible saving, or of the cheapest unit.
    time_limit, max_iterations: stop earlier, with the best plan so far.
    workers: threads that solve scenarios; all cores by default.
    solver: "HIGHS" or "SCIP", for the mixed-integer problems.
    scheduler: a Dask scheduler's address, or a `distributed.Client`, to solve scenarios on.
    checkpoint: a file to save to after each iteration, and to resume from.
    """

    name: ClassVar[str] = "custom"

    gap: float = USUAL_GAP
    time_limit: float | None = None
    max_iterations: int | None = None
    workers: int | None = None
    solver: str = "HIGHS"
    scheduler: Any = None
    checkpoint: str | os.PathLike[str] | None = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.gap, type(USUAL_GAP)):
            object.__setattr__(self, "gap", checked("gap", self.gap, Number()))
        if self.gap >= 1:
            raise InputError(f"gap: {self.gap:g} is 100% or more; give a fraction, such as 0.01 for 1%")
        count = Number(low=1, whole=True)
        rules = {
            "time_limit": Number(above_low=True),
            "max_iterations": count,
            "workers": Number(1, 4096, True),
        }
        for option, rule in rules.items():
            if getattr(self, option) is not None:
                object.__setattr__(self, option, checked(option, getattr(self, option), rule))
        object.__setattr__(self, "solver", solver_name(self.solver))

    @abstractmethod
    def search(self, run: Run) -> None:
        """Evaluate plans and solve masters. The run's best plan and bounds become the result."""

    def _with(self, **options: Any) -> Self:
        changed, known = copy.copy(self), fields_dict(type(self))
        for option, value in options.items():
            if option not in known:
                raise InputError(f"{self.name} has no option {option!r}{suggestion(option, known)}")
            object.__setattr__(changed, option, value)
        changed.__attrs_post_init__()
        return changed

    def _as(self, kind: "type[Strategy]") -> "Strategy":
        """Another strategy, with the same common options."""
        return kind(**{option: getattr(self, option) for option in _COMMON})

    def _method(self, search: Search) -> "Strategy":
        """The strategy that does the work. Raises at once if this one cannot."""
        return self


_COMMON = tuple(option.name for option in Strategy.__attrs_attrs__)
