"""Maximum-density cuts, after Saharidis and Ierapetritou. docs/method.md says how they are adapted."""

from __future__ import annotations

import numpy as np
from attrs import define

from mkarns.fields.rules import Number, checked
from mkarns.model.arrays import Mask
from mkarns.solvers.run.evaluation import Cut, Evaluation
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.parts.part import Part


@define(slots=False)
class MaximumDensityCuts(Part):
    """Beside each scenario's usual cut, add the one that covers the most sites among those that were found.

    A site has a dual only where its capacity is scarce. So denser duals are sought at points with less of whatever the
    usual cuts left uncovered.

    threshold: a cut covers a site whose slope is at least this share of the usual cut's steepest.
    probes: the most points to try. The last has none of what is still uncovered.
    """

    threshold: float = 0.01
    probes: int = 2

    def __attrs_post_init__(self) -> None:
        checked("threshold", self.threshold, Number(high=1, above_low=True))
        self.probes = checked("probes", self.probes, Number(1, 100, whole=True))

    def after_scenarios(self, run: Run, evaluation: Evaluation) -> None:
        plan = point = run.vector(evaluation.plan)
        least = self.threshold * np.array([np.abs(cut.slopes).max(initial=0) for cut in evaluation.cuts])

        def covered(cuts: tuple[Cut, ...]) -> Mask:
            """By scenario and site."""
            return np.asarray(np.abs([cut.slopes for cut in cuts]) > least[:, None])

        densest = latest = evaluation.cuts
        for left in reversed(range(self.probes)):
            uncovered = (point > 0) & ~covered(latest).all(axis=0)
            if not uncovered.any():
                break
            point = np.where(uncovered, plan * left / self.probes, point)
            latest = run.solve_scenarios(point, warm_start="density").cuts
            denser = covered(latest).sum(axis=1) > covered(densest).sum(axis=1)
            densest = tuple(
                new if wins else old for new, old, wins in zip(latest, densest, denser, strict=True)
            )
        run.add_cut(densest)
