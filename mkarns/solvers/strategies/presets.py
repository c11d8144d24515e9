"""Benders with a choice of parts, under a name. The first two are the paper's."""

from typing import ClassVar

from attrs import define

from mkarns.solvers.strategies.benders import Benders
from mkarns.solvers.strategies.parts.density import MaximumDensityCuts
from mkarns.solvers.strategies.parts.knapsack import KnapsackInequality
from mkarns.solvers.strategies.parts.local import LocalBranching
from mkarns.solvers.strategies.parts.pareto import ParetoCuts
from mkarns.solvers.strategies.parts.part import Part


@define(kw_only=True, slots=False)
class BendersKI(Benders):
    """With the `KnapsackInequality`."""

    name: ClassVar[str] = "benders-ki"

    def _preset(self) -> list[Part]:
        return [KnapsackInequality()]


@define(kw_only=True, slots=False)
class BendersKIPO(BendersKI):
    """With the `KnapsackInequality`, and `ParetoCuts` with these two options."""

    name: ClassVar[str] = "benders-ki-po"

    core_weight: float = 0.5
    interior_start: bool = False

    def _preset(self) -> list[Part]:
        return [ParetoCuts(self.core_weight, self.interior_start), KnapsackInequality()]


@define(kw_only=True, slots=False)
class BendersMDC(Benders):
    """With `MaximumDensityCuts`."""

    name: ClassVar[str] = "benders-mdc"

    def _preset(self) -> list[Part]:
        return [MaximumDensityCuts()]


@define(kw_only=True, slots=False)
class BendersLB(Benders):
    """With `LocalBranching`."""

    name: ClassVar[str] = "benders-lb"

    def _preset(self) -> list[Part]:
        return [LocalBranching()]
