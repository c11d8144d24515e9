"""What a project changes in one year at full traffic, against doing nothing."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import attrs
import numpy as np
import pandas as pd

from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.study import Study
from mkarns.proposal.charges import RIVAL_TARIFF, TARIFF, Charge, as_operations
from mkarns.results.result import Result
from mkarns.results.weights import scenario_stages, stage_shares
from mkarns.solvers.run.tabulate import tabulate
from mkarns.solvers.session import Session
from mkarns.solvers.strategies.auto import as_strategy


def build_each(study: Study, projects: Iterable[str], charges: Sequence[Charge]) -> list[Result]:
    """Each project alone, owned from the first stage. They share one model, and the flows with nothing built."""
    results = []
    with Session(study, as_strategy("auto"), operations=as_operations(charges)) as session:
        for project in projects:
            search, site = session.new_search(), (NO_PORT, project, *StageTree.of(study).ids[:1])
            with session.scoring():
                search.impose(search.formulation.first.vector({site: 1}))
            result = tabulate(study, search, "evaluate", "evaluate", extras=False)
            results.append(attrs.evolve(result, **session.against_nothing(search)))
    return results


def gained(shifts: pd.DataFrame, port: str) -> "pd.Series[float]":
    """By row of shifts: the tons that a port gains, or below zero, loses."""
    new, old = (
        (shifts[[f"{case}_loading", f"{case}_landing"]] == port).sum(axis=1) for case in ("new", "old")
    )
    return shifts["tons"] * (new - old)


class Outcome(NamedTuple):
    """Expected figures for a year, with a row for each stage. Without stages there is one, whose id is empty.

    `figures` has these columns, and `ton_miles` has each mode's rise.

    tons: what the port gains.
    saving: the fall in the cost of moving all freight. Tariffs are transfers, and are no part of it.
    mode_change: the part of the saving that is not of freight which went by water anyway.
    shortage: the part of the saving that is shortage penalty.
    tariff, rival_tariff: the rise in what shippers pay the port, and its neighbour.
    least_tariff: the former in the scenario where it is least.
    """

    study: Study
    figures: pd.DataFrame
    ton_miles: pd.DataFrame

    @classmethod
    def of(cls, result: Result, port: str) -> "Outcome":
        study, ledger, shifts = result.study, result.ledger, result._yearly_shifts
        stage = scenario_stages(study)
        stages = sorted(set(stage))
        likely = pd.Series(study.probabilities).loc[lambda chance: chance > 0]
        sign = np.where(ledger["case"] == "plan", 1.0, -1.0)

        def rise(rows: "pd.Series[bool]", measure: str = "cost") -> "pd.Series[float]":
            """By scenario."""
            return (
                (ledger[measure] * sign)[rows]
                .groupby(ledger["scenario"])
                .sum()
                .reindex(likely.index, fill_value=0.0)
            )

        def by_stage(values: "pd.Series[float]", of: "pd.Series[str]") -> "pd.Series[float]":
            return values.groupby(of).sum().reindex(stages, fill_value=0.0)

        def expected(values: "pd.Series[float]") -> "pd.Series[float]":
            return by_stage(values * likely, stage)

        kind, afloat = ledger["kind"], (shifts["old_loading"] != "") & (shifts["new_loading"] != "")
        saving = -expected(rise(~kind.isin([TARIFF, RIVAL_TARIFF])))
        figures = {
            "tons": by_stage(gained(shifts, port), shifts["stage"]),
            "saving": saving,
            "mode_change": (saving - by_stage(shifts["saving"] * afloat, shifts["stage"])).clip(lower=0),
            "shortage": -expected(rise(kind == "shortage")),
            "tariff": expected(rise(kind == TARIFF)),
            "rival_tariff": expected(rise(kind == RIVAL_TARIFF)),
            "least_tariff": rise(kind == TARIFF).groupby(stage).min().reindex(stages, fill_value=0.0),
        }
        ton_miles = {mode.id: expected(rise(ledger["mode"] == mode.id, "ton_miles")) for mode in study.modes}
        # What is left of a difference between two vast sums is rounding.
        return cls(study, pd.DataFrame(figures).round(3) + 0.0, pd.DataFrame(ton_miles).round(1) + 0.0)

    def towards(self, other: "Outcome", share: float) -> "Outcome":
        """This share of the way to another outcome."""
        figures = self.figures + share * (other.figures - self.figures)
        return Outcome(self.study, figures, self.ton_miles + share * (other.ton_miles - self.ton_miles))

    def average(self, table: pd.DataFrame) -> "pd.Series[float]":
        """One of its tables, in the study's average year."""
        return stage_shares(self.study).dot(table)

    def in_years(self, table: pd.DataFrame, years: list[int]) -> pd.DataFrame:
        """One of its tables, by calendar year. A year outside the stages is like the nearest one within them."""
        if not (stages := in_time_order(self.study)):
            return table.iloc[[0] * len(years)].set_axis(years)
        first, last = (np.array([getattr(row, end) for row in stages]) for end in ("first_year", "last_year"))
        within = np.clip(years, first.min(), last.max())[:, None]
        chances = ((first <= within) & (within <= last)) * np.array(StageTree.of(self.study).chances)
        return pd.DataFrame(chances, years, [row.id for row in stages]) @ table
