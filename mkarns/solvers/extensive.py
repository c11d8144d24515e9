"""The extensive form: one MILP with every scenario."""

from typing import ClassVar

from attrs import define

from mkarns.errors import InputError, SolveError
from mkarns.model.formulation import Formulation
from mkarns.solvers.machine import free_bytes
from mkarns.solvers.milp import Milp
from mkarns.solvers.search import Search
from mkarns.solvers.stopping import Deadline
from mkarns.solvers.strategy import Run, Strategy, inside

_BYTES_PER_FLOW = 3000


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
        return self

    def search(self, run: Run) -> None:
        search = inside(run)
        formulation = search.formulation
        search.evaluate(search.empty_plan)
        unit = min(formulation.money_unit(), formulation.money_unit(search.empty_plan_cost))
        milp = Milp(formulation, formulation.extensive_form(), unit / 1024, search.solver)
        deadline, gap = search.deadline, search.plain_gap
        # The solver's own flows may be poor, so its plan is evaluated afresh, even after the time limit.
        search.deadline = Deadline()
        while True:
            try:
                milp.solve(gap * 0.99, deadline)
            finally:
                if milp.plan is not None:
                    search.evaluate(milp.plan)
                search.prove(milp.bound)
            if search.proven or search.target_gap >= gap:
                return
            gap = max(search.target_gap, gap / 100)  # the plan saves so little that its slack must be smaller
