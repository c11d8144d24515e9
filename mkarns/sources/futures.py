"""Scenarios: no growth beside the forecast, each in the kinds of year that are known."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.network.legacy import NO_GROWTH
from mkarns.network.objects import Factor, Scenario
from mkarns.sources.faf import forecast_years
from mkarns.sources.groups import land_class
from mkarns.sources.history import KINDS, History

NO_GROWTH_CHANCE = 0.5
SWING = 0.1  # how far a stage's lean and busy years are taken to be from the usual, if no traffic tells


@frozen(eq=False)
class Futures:
    """`since` has the year that a commodity's tons are of, where counts made that later than the base `year`.

    The `grain` groups follow the history's grain. Where the forecast comes true, the `shift` share of the land freight
    is free to go by water. `kinds` has the chance of each kind of year. One that no history has takes the usual tons.
    """

    flows: pd.DataFrame
    year: int
    history: History | None
    grain: Collection[str]
    since: Mapping[str, int]
    shift: float
    kinds: Mapping[str, float]

    def without_stages(self) -> tuple[list[Scenario], list[Factor]]:
        """The base year stands for no growth. The forecast's years are equally likely."""
        forecast = forecast_years(self.flows)
        chances = {self.year: NO_GROWTH_CHANCE if forecast else 1}
        chances |= {later: (1 - NO_GROWTH_CHANCE) / len(forecast) for later in forecast}
        made, factors = [], list[Factor]()
        for later, chance in chances.items():
            for kind, share in (self.kinds if self.history else {"usual": 1}).items():
                name = f"{later}_{kind}" if self.history else str(later)
                made.append(
                    Scenario(
                        name, round(chance * share, 9), shift=self.shift * (later in forecast), era=later
                    )
                )
                factors += self.factors(name, kind, later if later in forecast else None)
        return made, factors

    def of_stage(
        self, stage: str, name: str, year: int | None, chance: float
    ) -> Iterator[tuple[Scenario, list[Factor]]]:
        """One of a stage's futures: with the forecast for `year`, or with no growth. Its ids start with `name`."""
        for kind, share in self.kinds.items():
            if year is None:
                row = Scenario(f"{name}{NO_GROWTH}{kind}", round(chance * share, 9), stage, era=0)
            else:
                row = Scenario(f"{name}_{kind}", round(chance * share, 9), stage, self.shift)
            yield row, self.factors(row.id, kind, year)

    def factors(self, name: str, kind: str, later: int | None) -> list[Factor]:
        """One row has a commodity's tons in the whole year, and any others spread those over the months."""
        made, kind = [], kind if kind in KINDS else "usual"
        for commodity, (group, growth) in self._growth(later).items():
            if self.history is None:
                months = np.array([{"lean": 1 - SWING, "usual": 1, "busy": 1 + SWING}[kind]])
            else:
                months = self.history.months(group in self.grain)[kind]
            made.append(Factor(name, commodity, demand=round(growth * months.mean(), 4)))
            if np.ptp(months):
                shape = enumerate((months / months.mean()).round(4).tolist(), 1)
                made += [Factor(name, commodity, month, demand=factor) for month, factor in shape]
        return made

    def _growth(self, later: int | None) -> dict[str, tuple[str, float]]:
        """Each commodity's group, and its growth: on a straight line between forecasts, and level after the last."""
        years, found = [self.year, *forecast_years(self.flows)], {}
        totals = self.flows.rename(columns={"tons": self.year}).groupby(["group", "equipment"])[years].sum()
        for (group, equipment), tons in zip(totals.index, totals.to_numpy(), strict=True):
            for commodity in (group, land_class(group)) if equipment else (group,):
                since = self.since.get(commodity, self.year)
                before, after = np.interp([since, later or since], years, tons)
                found[commodity] = group, float(after / before) if before else 1.0
        return found
