"""The case for one port's project."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import field, frozen

import mkarns
from mkarns.network.labels import port_labels
from mkarns.network.study import Study
from mkarns.proposal import accounts
from mkarns.proposal.cargo import cargo_won
from mkarns.proposal.form import Item, Proposal
from mkarns.proposal.matching import Matched
from mkarns.proposal.outcome import Outcome
from mkarns.proposal.routes import Choice
from mkarns.results.caveats import dollars
from mkarns.results.records import records
from mkarns.results.result import Result
from mkarns.results.shifts import over_the_stages
from mkarns.results.verdict import Verdict, verdict_of
from mkarns.results.weights import stage_shares

_TABLES = (
    "alternatives",
    "what_ifs",
    "cargo",
    "calibration",
    "shifts",
    "port_tons",
    "public_effects",
    "cash_flow",
)


@frozen(kw_only=True, eq=False, repr=False, slots=False)
class PortCase:
    """What `weigh` gives. Each figure is an expected one, against doing nothing. An unknown one is NaN.

    Attributes:
        study: The study as it was given.
        results: By alternative: its flows on the calibrated study.
        calibration: For each `cargo`: the planner's tons `today`, those that the study `believed`, and those that
            are now `modelled` or `held` as fixed. If it is `capped`, the study would send more.
        what_ifs: For the leading project in each `what_if`: the `case` in words, the `tons` won and the
            `yearly_saving`, the `net_present_value`, `benefit_cost_ratio`, `port_value` and `cover`.
    """

    study: Study
    results: Mapping[str, Result]
    calibration: pd.DataFrame
    what_ifs: pd.DataFrame
    _proposal: Proposal = field(alias="_proposal")
    _matched: Matched = field(alias="_matched")
    _choices: Sequence[Choice] = field(alias="_choices")

    @property
    def port(self) -> str:
        """The port's name."""
        return port_labels(self._matched.study)[self._matched.port]

    @property
    def project(self) -> str:
        """The alternative that leads, by its net present value. That may be below 0."""
        return str(self.alternatives["project"].iloc[0])

    @property
    def net_present_value(self) -> float:
        """The leading project's, for the public as a whole."""
        return float(self.alternatives["net_present_value"].iloc[0])

    @property
    def benefit_cost_ratio(self) -> float:
        """(saving + public_effects - upkeep + residual) / capital, for the leading project."""
        return float(self.alternatives["benefit_cost_ratio"].iloc[0])

    @cached_property
    def alternatives(self) -> pd.DataFrame:
        """A row for each `project`, the best first.

        It has its `cost` as paid, the year that it `opens`, and in a year of full traffic the `tons` that the port
        gains, the `yearly_saving` and the `yearly_tariff`. For the public there are the `net_present_value` and the
        `benefit_cost_ratio`, and the `ratio_with_half` and `ratio_with_none` of the savings from a change of mode. For
        the port there are its `port_value`, and the `cover` and `lean_cover` of its debt service in the first year of
        full traffic. The rest are the present values of the columns of `cash_flow`; `capital` has the replacements.
        """
        rows = [
            {"project": name} | self._totals(items, self._outcomes[name])
            for name, items in self._proposal.projects.items()
        ]
        return pd.DataFrame(rows).sort_values(
            "net_present_value", ascending=False, kind="stable", ignore_index=True
        )

    @cached_property
    def cash_flow(self) -> pd.DataFrame:
        """By `project` and `year`: the share of full `traffic`, the `tons` won, and dollars that are not discounted.

        `capital` and `replacement` are paid at the year's start, and the rest come at its end, each with its factor.
        `saving` is the fall in the cost of moving freight, of which `mode_change` and `shortage` are parts. `shippers`
        keep it, less the `tariff`. `public_effects` is the fall in crashes, pollutants and the like. `cover` is the
        tariff and `lease`, less `upkeep`, over the `debt_service`. `lean_cover` has the `lean_tariff` instead.
        """
        flows = {
            name: self._flow(items, self._outcomes[name]) for name, items in self._proposal.projects.items()
        }
        return pd.concat(flows, names=["project"]).reset_index()

    @cached_property
    def cargo(self) -> pd.DataFrame:
        """By `project` and row of hoped-for `cargo`: its `origin`, `destination`, `tons`, and those that are `won`.

        At mean rates, a ton's `cost` by its `route` through the port includes the `tariff`. Its `rival_route` is the
        best that avoids the port, at the `rival_cost`. `reason` says why no more is won: "unhandled", "dearer",
        "full", "comes anyway", or in some periods "outbid". It is empty if all is won.
        """
        tables = {
            name: cargo_won(result, self._matched, self._choices, name)
            for name, result in self.results.items()
        }
        return pd.concat(tables, names=["project", "row"]).reset_index().drop(columns="row")

    @cached_property
    def shifts(self) -> pd.DataFrame:
        """The leading project's `Result.shifts`, with the savings of one year. The tariff is a row of its own."""
        result = self.results[self.project]
        return over_the_stages(result.study, result._yearly_shifts, stage_shares(result.study))

    @cached_property
    def port_tons(self) -> pd.DataFrame:
        """The leading project's `Result.port_tons`, with the tons that calibration held."""
        table = self.results[self.project].port_tons
        held = (table["port"] == self._matched.port) * self.calibration["held"].sum()
        return table.assign(before=table["before"] + held, after=table["after"] + held)

    @cached_property
    def public_effects(self) -> pd.DataFrame:
        """By `project`, `mode` and `effect`: the `rise` in a year of full traffic, and the `dollars` that it costs.

        Each mode has a row for "Ton-miles", and one for each effect whose quantity the planner gave.
        """
        rows: list[tuple[Any, ...]] = []
        for name, outcome in self._outcomes.items():
            rises = outcome.average(outcome.ton_miles)
            rows += [(name, mode, "Ton-miles", rise, math.nan) for mode, rise in rises.items()]
            for row in self._matched.harms:
                if row.quantity is not None:
                    rise = rises[row.mode] * row.quantity / 1e6
                    rows.append(
                        (
                            name,
                            row.mode,
                            row.effect,
                            rise,
                            math.nan if row.dollars is None else rise * row.dollars,
                        )
                    )
        return pd.DataFrame(rows, columns=["project", "mode", "effect", "rise", "dollars"])

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values. An unknown one is None."""
        leading = records(self.alternatives)[0]
        figures = {name: leading[name] for name in ("project", "net_present_value", "benefit_cost_ratio")}
        figures |= {
            "port": self.port,
            "dollar_year": self._proposal.money.dollar_year,
        } | self._verdict.summary()
        return figures | {name: records(getattr(self, name)) for name in _TABLES}

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the page for the board. `save_appraisal` writes the workbook."""
        return mkarns.write_report(self, path)

    def __repr__(self) -> str:
        value = f"net present value {dollars(self.net_present_value)}"
        return f"PortCase({self.project!r} at {self.port}, {value}, benefit-cost ratio {self.benefit_cost_ratio:,.2f})"

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict_of(self.study)

    @cached_property
    def _outcomes(self) -> dict[str, Outcome]:
        return {name: Outcome.of(result, self._matched.port) for name, result in self.results.items()}

    @property
    def _start(self) -> int:
        """Every alternative is discounted to the start of this year."""
        return min(row.year for row in self._proposal.items)

    def _flow(self, items: Sequence[Item], outcome: Outcome) -> pd.DataFrame:
        prices = accounts.harm_prices(self._matched.harms, [mode.id for mode in self.study.modes])
        return accounts.cash_flow(items, self._proposal.money, outcome, prices, self._start)

    def _totals(self, items: Sequence[Item], outcome: Outcome) -> dict[str, float]:
        return accounts.totals(items, self._proposal.money, outcome, self._flow(items, outcome))
