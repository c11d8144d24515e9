"""Pareto-optimal cuts: Magnanti and Wong's, in Papadakos's form."""

from __future__ import annotations

from attrs import define

from mkarns.errors import InputError
from mkarns.fields.rules import Number, checked
from mkarns.model.arrays import Floats
from mkarns.solvers.run.evaluation import Evaluation
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.parts.part import Part


@define(slots=False)
class ParetoCuts(Part):
    """Before each master, cuts are made at a core point, which trails the master's plans.

    core_weight: the paper's lambda, the share of the way that the core point moves to each new plan.
    interior_start: start the core point inside the feasible region, not at the paper's 0.
    """

    core_weight: float = 0.5
    interior_start: bool = False

    def __attrs_post_init__(self) -> None:
        checked("core_weight", self.core_weight, Number(high=1, above_low=True))
        if not isinstance(self.interior_start, bool):
            raise InputError(f"interior_start: {self.interior_start!r} is neither True nor False")

    def before_master(self, run: Run) -> None:
        run.evaluate(self._core(run), warm_start="core")

    def after_scenarios(self, run: Run, evaluation: Evaluation) -> None:
        plan = run.vector(evaluation.plan)
        run.remember("core", (1 - self.core_weight) * self._core(run) + self.core_weight * plan)

    def _core(self, run: Run) -> Floats:
        if (core := run.recall("core")) is not None:
            return core
        return run.interior_point if self.interior_start else run.vector({})
