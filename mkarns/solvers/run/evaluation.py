"""What a run tells a strategy: a study's size, a plan's evaluation, and cuts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd
from attrs import field, frozen

from mkarns.errors import InputError
from mkarns.model.arrays import Floats
from mkarns.model.sites import as_list
from mkarns.solvers.search.pool import CutPool


class Size(NamedTuple):
    """`flows` are the extensive form's variables, and `lanes` the shipments' distinct ends.

    With `wide_range`, the tons lie too far apart for a MILP solver to see them all.
    """

    flows: int
    periods: int
    lanes: int
    wide_range: bool


@frozen(eq=False)
class Cut:
    """Under any plan, the scenarios' operating costs, weighed by `shares`, are at least `constant + slopes @ units`.

    Only a run makes cuts. A scenario's own cut has one share, of 1. A feasibility cut has none, so it says
    that `constant + slopes @ units` is at most 0 under any plan that meets the requirements.
    """

    shares: Mapping[str, float]
    constant: float
    slopes: Floats = field(repr=False)


@frozen(eq=False)
class Evaluation:
    """A `plan`, its `objective`, and each scenario's operating cost, duals and cut, in the order of `Run.scenarios`.

    `duals` has a row for each scenario and a column for each site: the dollars saved by a further ton of capacity there
    in every period. Where the LP's duals are not unique, they are those of the cut.

    A scenario that cannot meet its requirements costs infinity, and has NaN for duals. The `objective` is NaN until
    every scenario has been solved under the plan.
    """

    plan: pd.DataFrame = field(repr=False)
    objective: float
    costs: pd.Series[float] = field(repr=False)
    duals: pd.DataFrame = field(repr=False)
    cuts: tuple[Cut, ...] = field(repr=False)


class CutRegister:
    """Hands out copies of a pool's cuts, and knows them again. So no change to a copy reaches a master."""

    def __init__(self, pool: CutPool, scenarios: list[str]) -> None:
        self._pool, self._scenarios = pool, scenarios
        self._cuts: dict[int, Cut] = {}
        self._numbers: dict[Cut, int] = {}

    def cut(self, number: int) -> Cut:
        if number not in self._cuts:
            own = self._pool.cuts([number])
            pairs = zip(own.shares.indices, own.shares.data, strict=True)
            shares, slopes = (
                {self._scenarios[index]: float(share) for index, share in pairs if not own.feasibility[0]},
                own.by_purchase()[0],
            )
            slopes.flags.writeable = False
            self._cuts[number] = Cut(shares, float(own.constant[0]), slopes)
            self._numbers[self._cuts[number]] = number
        return self._cuts[number]

    def numbers(self, method: str, cuts: Cut | Iterable[Cut]) -> list[int]:
        given: list[Any] = as_list(cuts)
        for cut in given:
            if not isinstance(cut, Cut):
                raise InputError(f"{method}: expected a Cut or several, not a {type(cut).__name__}")
            if cut not in self._numbers:
                raise InputError(
                    f"{method}: this run did not make that cut, so it could make the bounds false; "
                    "take cuts from its solve_scenarios, cuts or average"
                )
        return [self._numbers[cut] for cut in given]
