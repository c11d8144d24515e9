"""Whether a plan pays: the plan against buying nothing, in expected present values."""

from __future__ import annotations

import math
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

import mkarns
from mkarns.results import cash_flow as flows
from mkarns.results import caveats
from mkarns.results.records import records
from mkarns.results.result import Result
from mkarns.results.shifts import gains_by_end, over_the_stages

_FIGURES = (
    "savings",
    "upkeep",
    "capital",
    "residual",
    "net_present_value",
    "benefit_cost_ratio",
    "benefit_cost_ratio_without_residual",
    "benefit_cost_ratio_without_penalty",
    "net_present_value_without_penalty",
    "rests_on_penalty",
    "discount_rate",
    "asset_life_years",
    "horizon_years",
    "discounted_payback_year",
    "undiscounted_payback_year",
    "shortfall_chance",
    "truck_modes",
    "truck_payload_tons",
    "estimated_truck_trips_removed_per_year",
    "estimated_truck_miles_removed_per_year",
    "co2_tonnes_avoided_per_year",
    "changes",
    "notes",
)
_TABLES = (
    "cash_flow",
    "shortfall_by_stage",
    "shortfall_by_scenario",
    "gains_by_county",
    "gains_by_commodity",
)


@frozen(eq=False, repr=False, slots=False)
class Appraisal:
    """What `appraise` gives. Dollars are present values at the start of the first year. An unknown figure is None.

    `changes` names what was changed in the study after the plan was chosen.
    """

    result: Result
    discount_rate: float
    asset_life_years: float
    truck_modes: tuple[str, ...]
    truck_payload_tons: float
    changes: tuple[str, ...] = ()

    @property
    def horizon_years(self) -> float:
        """The stages' years, or else `asset_life_years`."""
        return float((self._stages["start"] + self._stages["years"]).max())

    @property
    def savings(self) -> dict[str, float]:
        """Operating cost saved, by kind: each mode, holding, congestion, carbon, shortage, and added charges."""
        return {str(kind): float(saved) for kind, saved in (self._kinds @ self._stages["weight"]).items()}

    @cached_property
    def upkeep(self) -> float:
        return float(self._stages["upkeep"] @ self._stages["weight"])

    @cached_property
    def capital(self) -> float:
        """Prices and opening costs, each paid at the start of its stage."""
        stages = self._stages
        return float((stages["reach"] * stages["capital"]) @ (1 + self.discount_rate) ** -stages["start"])

    @cached_property
    def residual(self) -> float:
        """`capital`, less the capital charges within the horizon. It is negative if assets must be replaced."""
        left = self.capital - float(self._stages["charge"] @ self._stages["weight"])
        return left if abs(left) > 1e-12 * self.capital else 0.0

    @cached_property
    def net_present_value(self) -> float:
        return sum(self.savings.values()) - self.upkeep + self.residual - self.capital

    @property
    def net_present_value_without_penalty(self) -> float:
        return self.net_present_value - self.savings["shortage"]

    @property
    def rests_on_penalty(self) -> bool:
        """Whether the shortage penalty is half of the savings or more, or the plan pays only with it."""
        avoided = self.savings["shortage"]
        decides = self.net_present_value_without_penalty < 0 <= self.net_present_value
        return avoided > flows.HALF_CENT and (decides or avoided >= sum(self.savings.values()) / 2)

    @property
    def benefit_cost_ratio(self) -> float | None:
        """(savings - upkeep + residual) / capital. A plan that costs nothing has none."""
        return self._ratio(0)

    @property
    def benefit_cost_ratio_without_residual(self) -> float | None:
        return self._ratio(self.residual)

    @property
    def benefit_cost_ratio_without_penalty(self) -> float | None:
        return self._ratio(self.savings["shortage"])

    @cached_property
    def cash_flow(self) -> pd.DataFrame:
        """For each `year`: the `capital` paid at its start, and the expected `savings` and `upkeep` at its end.

        `net` is not discounted. The `present_value`s and the residual sum to the net present value. `charge` is the
        capital spread over its life, and is not cash.
        """
        return self._staged(flows.cash_flow(self._stages, self._kinds.sum(), self.discount_rate))

    @cached_property
    def paths(self) -> pd.DataFrame:
        """The main figures on each `path` through the stages, with its `last_stage` and its `chance`.

        The appraisal's own figures are their mean. Only stages that branch have more than one path.
        """
        return flows.path_values(self.result.study, self._stages, self._kinds.sum(), self.discount_rate)

    @property
    def discounted_payback_year(self) -> int | None:
        """The year from whose end the discounted savings cover all that was paid, for good. None is never."""
        return flows.payback_year(self.cash_flow, self.cash_flow["present_value"], self.residual)

    @property
    def undiscounted_payback_year(self) -> int | None:
        spread = self._stages["wear"] @ (self._stages["reach"] * self._stages["years"])
        return flows.payback_year(self.cash_flow, self.cash_flow["net"], self.result.investment_cost - spread)

    @property
    def shortfall_by_scenario(self) -> pd.DataFrame:
        """Each scenario's `saving` in a year, and whether it `falls_short` of the `charge`, which includes upkeep."""
        return self._staged(self._scenarios.copy())

    @cached_property
    def shortfall_by_stage(self) -> pd.DataFrame:
        """A year's expected `saving` and its `charge` with upkeep, and the `chance` that the saving falls short."""
        stages, scenarios = self._stages, self._scenarios
        chance = (scenarios["probability"] * scenarios["falls_short"]).groupby(scenarios["stage"]).sum()
        table = stages[["first_year", "years"]].assign(
            saving=self._kinds.sum(), charge=stages["charge"] + stages["upkeep"], chance=chance.clip(upper=1)
        )
        return self._staged(table.reset_index())

    @property
    def shortfall_chance(self) -> float:
        """The chance that a year, picked at random from the horizon, saves less than its charge and upkeep."""
        stages = self.shortfall_by_stage
        return min(
            float((stages["chance"] * stages["years"]) @ self._stages["reach"].to_numpy())
            / self.horizon_years,
            1.0,
        )

    @property
    def estimated_truck_trips_removed_per_year(self) -> float | None:
        """Loaded trips at the assumed payload, in an average year. It is negative if they rise."""
        return self._truckloads("tons")

    @property
    def estimated_truck_miles_removed_per_year(self) -> float | None:
        return self._truckloads("ton_miles")

    @property
    def co2_tonnes_avoided_per_year(self) -> float | None:
        """In an average year. It is negative if CO2 rises, and None if a mode in use has no figure."""
        tonnes = self._removed("co2_tonnes", tuple(mode.id for mode in self.result.study.modes))
        return None if math.isnan(tonnes) else tonnes

    @cached_property
    def gains_by_county(self) -> pd.DataFrame:
        """Each county's `name`, its `savings`, and the part of them that is `shortage` penalty. The largest is first.

        A shipment counts at its origin, and pooled freight where it arrives. County "" is stock that never leaves,
        and any charges that `operations=` added.
        """
        return self._gains("county")

    @cached_property
    def gains_by_commodity(self) -> pd.DataFrame:
        """As `gains_by_county`."""
        return self._gains("commodity")

    @cached_property
    def gains_by_end(self) -> pd.DataFrame:
        """The savings on what each `county` has `sent`, and on what it has `received`. Each column sums to them all.

        The model does not say how the two ends share a saving. County "" has what cannot be traced to one.
        """
        study = self.result.study
        return gains_by_end(study, over_the_stages(study, self.result._yearly_shifts, self._stages["weight"]))

    @property
    def notes(self) -> list[str]:
        """What a reader must know beside the figures."""
        return [*self._warnings, self.result._verdict.line, *self._basis]

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values."""
        figures = {name: getattr(self, name) for name in _FIGURES}
        figures |= {name: list(value) for name, value in figures.items() if isinstance(value, tuple)}
        tables = {name: getattr(self, name).to_dict("records") for name in _TABLES}
        tables |= {"paths": records(self.paths)} if self.result._branches else {}
        tables |= {"gains_by_end": records(self.gains_by_end)} if self.result._shifts is not None else {}
        return figures | self.result._verdict.summary() | tables

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the result's report, with this appraisal in it."""
        return mkarns.write_report(self.result, path, appraisal=self)

    def __repr__(self) -> str:
        value, ratio = caveats.dollars(self.net_present_value), self.benefit_cost_ratio
        parts = [f"net present value {value} at {caveats.terms(self.discount_rate, self.horizon_years)}"]
        parts += [] if ratio is None else [f"benefit-cost ratio {ratio:,.2f}"]
        parts += ["rests on the shortage penalty"] * self.rests_on_penalty
        parts += (
            [f"backcast {self.result._verdict.fit}"]
            if self.result.study.counts or self.result.study.observed
            else []
        )
        return f"Appraisal({', '.join(parts)})"

    @property
    def _warnings(self) -> list[str]:
        penalty = caveats.penalty(self.savings, self.net_present_value) if self.rests_on_penalty else ""
        chosen = caveats.choice(self.result, self.discount_rate, self.asset_life_years, self.changes)
        return [line for line in (penalty, *chosen) if line]

    @property
    def _basis(self) -> list[str]:
        return caveats.basis(self.result, self.residual, self.truck_modes, self.truck_payload_tons)

    @cached_property
    def _stages(self) -> pd.DataFrame:
        return flows.stage_terms(self.result, self.discount_rate, self.asset_life_years)

    @cached_property
    def _costs(self) -> pd.DataFrame:
        return flows.operating_costs(self.result)

    @cached_property
    def _scenarios(self) -> pd.DataFrame:
        return flows.scenario_savings(self.result.study, self._costs, self._stages)

    @cached_property
    def _kinds(self) -> pd.DataFrame:
        kinds = [
            *flows.mode_kinds(self.result.study).values(),
            *flows.other_kinds(self.result.study),
            *self.result._charge_labels,
        ]
        return flows.yearly_savings(self._costs, "kind", kinds, list(self._stages.index))

    def _gains(self, by: str) -> pd.DataFrame:
        return flows.gains(self.result.study, self._costs, by, self._stages["weight"])

    def _staged(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.result.study.stages else table.drop(columns="stage")

    def _ratio(self, left_out: float) -> float | None:
        benefit = sum(self.savings.values()) - self.upkeep + self.residual
        return (benefit - left_out) / self.capital if self.capital else None

    def _removed(self, measure: str, modes: tuple[str, ...]) -> float:
        rows = self.result.saving_sources
        rows = rows[rows["mode"].isin(modes)]
        return float((rows[f"{measure}_nothing"] - rows[f"{measure}_plan"]).sum(skipna=False))

    def _truckloads(self, measure: str) -> float | None:
        return (
            self._removed(measure, self.truck_modes) / self.truck_payload_tons if self.truck_modes else None
        )
