"""The extensive form: one MILP with every scenario."""

import math
from contextlib import suppress
from typing import ClassVar

from attrs import define

from mkarns.errors import InputError, SolveError
from mkarns.model.formulation import Formulation
from mkarns.model.units import WIDEST_SPREAD
from mkarns.solvers.backend.machine import free_bytes
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.run.master.milp import Milp, Scale
from mkarns.solvers.run.search import Search
from mkarns.solvers.strategies.benders import BendersKIPO
from mkarns.solvers.strategies.guided import Guided
from mkarns.solvers.strategies.strategy import Run, Strategy, inside

_BYTES_PER_FLOW = 3000
_RESCALE = 8
_LEGS = 4  # about how many flows a ton passes through


def flow_count(formulation: Formulation) -> int:
    operations = formulation.operations
    return len(operations.activities) * operations.periods * len(formulation.likely)


def require_memory(formulation: Formulation, bytes_per_flow: int = _BYTES_PER_FLOW) -> None:
    flows, free = flow_count(formulation), free_bytes()
    if flows * bytes_per_flow > free:
        raise SolveError(
            f"the extensive form has {flows:,} flows and needs about {flows * bytes_per_flow / 1e9:,.0f} GB of "
            f"memory, but {free / 1e9:,.1f} GB is free; the strategies auto and benders-ki-po need far less"
        )


@define(kw_only=True, slots=False)
class Extensive(Strategy):
    """Hands the whole model to the solver. Simple, and only for small studies."""

    name: ClassVar[str] = "extensive"

    def _method(self, search: Search) -> Strategy:
        if self.checkpoint is not None:
            raise InputError(
                "checkpoint: extensive has no iterations to save; use auto or a Benders strategy"
            )
        require_memory(search.formulation)
        if search.formulation.operations.ton_spread <= WIDEST_SPREAD:
            return self
        # The solver would lose sight of the fewest tons.
        return self._as(Guided if self.solver == "HIGHS" else BendersKIPO)

    def search(self, run: Run) -> None:
        search = inside(run)
        search.evaluate(search.empty_plan)
        with suppress(SolverFailure):
            _solve_whole(search)
        if not search.proven:  # the solver's tolerances were too coarse, so checked cuts must prove the rest
            Guided(workers=self.workers).search(run)


def _solve_whole(search: Search) -> None:
    """Solve again while that could help: at a new scale, or at a smaller gap."""
    formulation, gap = search.formulation, search.plain_gap
    near, reach = min(search.near, formulation.rough_cost or math.inf), _reach(formulation)
    stake = formulation.operations.dearest_rate * formulation.operations.ton_unit
    while True:
        milp = Milp(search, formulation.extensive_form(near), Scale(near, stake, reach))
        try:
            milp.solve(gap * 0.99, search.deadline)
        finally:
            # The solver's own flows may be poor, so its plan is evaluated afresh, even after the time limit.
            if milp.plan is not None:
                with search.overtime():
                    search.evaluate(milp.plan)
            search.prove(milp.bound)
        if search.proven:
            return
        if search.upper_bound and not 1 / _RESCALE < search.upper_bound / near < _RESCALE:
            near = search.upper_bound
        elif search.target_gap < gap:  # the plan saves so little that its slack must be smaller
            gap = max(search.target_gap, gap / 100)
        else:
            return


def _reach(formulation: Formulation) -> float:
    """The units and tons that can move."""
    operations = formulation.operations
    demand = operations.demanded[formulation.likely].sum()
    return formulation.reach + _LEGS * float(demand) / operations.ton_unit
