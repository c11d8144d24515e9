"""The default strategy, and the strategies by name."""

from __future__ import annotations

from typing import Any, ClassVar

from attrs import define

from mkarns.errors import InputError, suggestion
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.benders import Benders
from mkarns.solvers.strategies.extensive import Extensive
from mkarns.solvers.strategies.guided import Guided
from mkarns.solvers.strategies.presets import BendersKI, BendersKIPO, BendersLB, BendersMDC
from mkarns.solvers.strategies.strategy import Strategy

_FEW_FLOWS = 2_000
_FEW_FLOWS_WITH_NOTHING_TO_SPLIT = 20_000


@define(kw_only=True, slots=False)
class Auto(Strategy):
    """Picks `Guided`, or `Extensive` where a study is too small to gain from decomposition."""

    name: ClassVar[str] = "auto"

    def _method(self, run: Run) -> Strategy:
        one_piece = len(run.scenarios) * run.size.periods == 1
        small = run.size.flows <= (_FEW_FLOWS_WITH_NOTHING_TO_SPLIT if one_piece else _FEW_FLOWS)
        kind: type[Strategy] = Guided
        if small and self.checkpoint is None and self.scheduler is None:
            kind = Extensive
        elif small or self.solver != "HIGHS":
            kind = BendersKIPO
        return self._as(kind)._method(run)

    def search(self, run: Run) -> None:
        self._method(run).search(run)


STRATEGIES: dict[str, type[Strategy]] = {
    kind.name: kind
    for kind in (Auto, Extensive, Benders, BendersKI, BendersKIPO, BendersMDC, BendersLB, Guided)
}


class _Own:
    def __repr__(self) -> str:
        return "<the strategy's own>"


OWN: Any = _Own()  # the default of an option that a function passes on to its strategy


def as_strategy(strategy: Strategy | str, **options: Any) -> Strategy:
    """A strategy or its name, with some options changed."""
    options = {name: value for name, value in options.items() if value is not OWN}
    if isinstance(strategy, str):
        if strategy not in STRATEGIES:
            raise InputError(f"unknown strategy {strategy!r}{suggestion(strategy, STRATEGIES)}")
        strategy = STRATEGIES[strategy]()
    if not isinstance(strategy, Strategy):
        raise InputError(f"{strategy!r} is no strategy; give a name, or an object such as mkarns.Benders()")
    return strategy._with(**options)
