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
    if search.formulation.recourse.ton_spread <= WIDEST_SPREAD:
        with suppress(SolverFailure):
            _solve_whole(search)


def _solve_whole(search: Search) -> None:
    """Solve again while that could help: at a new scale, or at a smaller gap."""
    formulation, gap = search.formulation, search.plain_gap
    near, reach = min(search.near, formulation.rough_cost or math.inf), _reach(formulation)
    matrices, extras = formulation.recourse.matrices, formulation.recourse.extras
    stake = max(matrices.dearest_rate, *(one.penalty for one in extras)) * matrices.money_unit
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
        size = search.near if formulation.floor < 0 else search.upper_bound
        if size and not 1 / _RESCALE < size / near < _RESCALE:
            near = size
        elif search.target_gap < gap:  # the plan saves so little that its slack must be smaller
            gap = max(search.target_gap, gap / 100)
        else:
            return


def _reach(formulation: Formulation) -> float:
    """The units and tons that can move. An extra column can move about as far as all the flows that it sums."""
    recourse = formulation.recourse
    demand = recourse.demanded[formulation.likely].sum()
    extras = max(len(one.cost) for one in recourse.extras)
    return formulation.reach + (1 + extras) * _LEGS * float(demand) / recourse.ton_unit
