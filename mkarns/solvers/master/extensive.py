"""The extensive form, which is the master with every scenario in place of the cuts."""

import math
from contextlib import suppress

from mkarns.model.formulation import Formulation
from mkarns.model.units import WIDEST_SPREAD
from mkarns.solvers.backend.machine import require_memory
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.master.milp import Milp, Scale
from mkarns.solvers.search.search import Search

_RESCALE = 8
_LEGS = 4  # about how many flows a ton passes through


def solve_extensive_form(search: Search) -> None:
    """It starts from buying nothing. That is all, if the solver would lose sight of the fewest tons."""
    require_memory(search.formulation.flow_count)
    search.evaluate(search.empty_plan)
    if search.formulation.operations.ton_spread <= WIDEST_SPREAD:
        with suppress(SolverFailure):
            _solve_whole(search)


def _solve_whole(search: Search) -> None:
    """Solve again while that could help: at a new scale, or at a smaller gap."""
    formulation, gap = search.formulation, search.plain_gap
    near, reach = min(search.near, formulation.rough_cost or math.inf), _reach(formulation)
    stake = formulation.operations.dearest_rate * formulation.operations.ton_unit
    while True:
        milp = Milp(search, formulation, formulation.extensive_form(near), Scale(near, stake, reach))
        try:
            milp.solve(gap * 0.99, search.deadline, search.announce)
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
