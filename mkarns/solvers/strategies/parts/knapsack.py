"""The knapsack inequality."""

from __future__ import annotations

from attrs import define

from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.parts.part import Part


@define(slots=False)
class KnapsackInequality(Part):
    """The master's objective is at least the best lower bound so far, which lets the solver prune sooner."""

    def before_master(self, run: Run) -> None:
        run.add_knapsack()
