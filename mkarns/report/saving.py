"""The figures behind what the report says of a plan's saving."""

import math
from typing import NamedTuple

from mkarns.network.graph import shortage_penalties
from mkarns.network.stages import year_shares
from mkarns.results.result import Result
from mkarns.results.sources import saving_sources

CHARGES = ("investment", "opening", "upkeep")


class Change(NamedTuple):
    """An expected year's figure with nothing bought, and under the plan. NaN if it is unknown."""

    before: float
    after: float

    @property
    def share(self) -> float:
        """The rise, as a share of what was before."""
        if not self.before:
            return math.inf if self.after > 0 else self.after
        return self.after / self.before - 1


class Penalty(NamedTuple):
    """`saved` is the part of the saving that is shortage penalty, and `without` the rest, for the same flows."""

    saved: float
    without: float
    share_of_gain: float
    rates: list[float]

    @property
    def drives(self) -> bool:
        """Whether it is most of the operating cost saved, or is all that makes the plan pay."""
        return self.saved >= 0.5 and (
            self.share_of_gain > 0.5 or self.without < 0 <= self.saved + self.without
        )


def is_known(result: Result) -> bool:
    """Whether the plan buys anything, and can be set beside buying nothing."""
    return len(result.plan) > 0 and result._has_ledger


def penalty(result: Result) -> Penalty:
    ledger, table = result.ledger, result.saving_sources
    is_short = ledger["kind"] == "shortage"
    free = saving_sources(result.study, result.plan, ledger.assign(cost=ledger["cost"].mask(is_short, 0.0)))
    without = float(free["saving"].sum())
    saved = float(table["saving"].sum()) - without
    gain = float(table["saving"][~table["kind"].isin(CHARGES)].sum())
    short = ledger[is_short].pivot_table("tons", ["scenario", "commodity"], "case", "sum", fill_value=0.0)
    short = short.reindex(columns=["nothing", "plan"], fill_value=0.0)
    moved = {commodity for _, commodity in short.index[(short["nothing"] - short["plan"]).abs() > 1e-6]}
    rates = sorted({rate for name, rate in shortage_penalties(result.study).items() if name in moved})
    return Penalty(saved, without, saved / gain if gain > 0 else 0.0, rates)


def change(result: Result, measure: str, kind: str = "transport", mode: str | None = None) -> Change:
    """Of `tons`, `ton_miles` or `co2_tonnes`, by one mode or all."""
    rows = result.saving_sources[result.saving_sources["kind"] == kind]
    rows = rows if mode is None else rows[rows["mode"] == mode]
    return Change(*(float(rows[f"{measure}_{case}"].sum(skipna=False)) for case in ("nothing", "plan")))


def unmet_tons(result: Result) -> float:
    """In an expected year, under the plan."""
    shares = result.shortage["scenario"].map(year_shares(result.study)).astype(float)
    return float(result.shortage["tons"] @ shares)
