"""The extensive form: one MILP with every scenario."""

from __future__ import annotations

from typing import ClassVar

from attrs import define

from mkarns.errors import InputError
from mkarns.solvers.backend.machine import require_memory
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.guided import Guided
from mkarns.solvers.strategies.presets import BendersKIPO
from mkarns.solvers.strategies.strategy import Strategy


@define(kw_only=True, slots=False)
class Extensive(Strategy):
    """Hands the whole model to the solver. Simple, and only for small studies."""

    name: ClassVar[str] = "extensive"

    def _method(self, run: Run) -> Strategy:
        if self.checkpoint is not None:
            raise InputError(
                "checkpoint: extensive has no iterations to save; use auto or a Benders strategy"
            )
        require_memory(run.size.flows)
        if run.size.wide_range:
            return self._as(Guided if self.solver == "HIGHS" else BendersKIPO)
        return self

    def search(self, run: Run) -> None:
        run.solve_extensive_form()
        if not run.proven:  # the solver's tolerances were too coarse, so checked cuts must prove the rest
            Guided().search(run)
