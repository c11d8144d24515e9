"""The paper's three Benders methods: one loop, and two parts to add to it."""

from typing import ClassVar

from attrs import define

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.network.cells import Number, checked
from mkarns.solvers.run.master.integer import IntegerMaster
from mkarns.solvers.run.search import Search
from mkarns.solvers.strategies.strategy import Run, Strategy, inside


@define(kw_only=True, slots=False)
class Benders(Strategy):
    """The multi-cut L-shaped method.

    master_gap: how closely each master is solved; a quarter of `gap` by default. It never affects whether
    the bounds are true.
    """

    name: ClassVar[str] = "benders"

    master_gap: float | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.master_gap is not None:
            checked("master_gap", self.master_gap, Number(high=1))

    def search(self, run: Run) -> None:
        search = inside(run)
        master = IntegerMaster(search)
        master_gap = search.plain_gap / 4 if self.master_gap is None else self.master_gap
        for _ in search.iterations():
            self._before_master(search)
            plan = master.solve(master_gap, at_least=self._knapsack(search))
            if search.proven:
                continue
            if search.was_cut_at(plan):  # nothing new to learn here, so the master must look harder
                master_gap /= 10
            search.evaluate(plan)
            self._after_master(search, plan)

    def _knapsack(self, search: Search) -> float | None:
        return None

    def _before_master(self, search: Search) -> None:
        pass

    def _after_master(self, search: Search, plan: Floats) -> None:
        pass


@define(kw_only=True, slots=False)
class BendersKI(Benders):
    """Adds the knapsack inequality: the master's objective is at least the best lower bound so far."""

    name: ClassVar[str] = "benders-ki"

    def _knapsack(self, search: Search) -> float | None:
        return search.lower_bound


@define(kw_only=True, slots=False)
class BendersKIPO(BendersKI):
    """Adds Pareto-optimal cuts, made at a core point before each master solve (Papadakos's form).

    core_weight: the paper's lambda, the share of the way that the core point moves to each new plan.
    interior_start: start the core point inside the feasible region, not at the paper's 0.
    """

    name: ClassVar[str] = "benders-ki-po"

    core_weight: float = 0.5
    interior_start: bool = False

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        checked("core_weight", self.core_weight, Number(high=1, above_low=True))
        if not isinstance(self.interior_start, bool):
            raise InputError(f"interior_start: {self.interior_start!r} is neither True nor False")

    def _before_master(self, search: Search) -> None:
        formulation = search.formulation
        start = formulation.first.interior(formulation.span) if self.interior_start else search.empty_plan
        search.evaluate(search.points.setdefault("core", start), warm_start="core")

    def _after_master(self, search: Search, plan: Floats) -> None:
        search.points["core"] = (1 - self.core_weight) * search.points["core"] + self.core_weight * plan
