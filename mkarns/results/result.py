"""What a run found, and how sure it is."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import field, frozen

import mkarns
from mkarns.errors import InputError
from mkarns.model.features import FEATURES
from mkarns.model.flows import Operations
from mkarns.network.stages import StageTree, year_shares
from mkarns.network.study import Study
from mkarns.network.tonnage import demanded, scenario_shares
from mkarns.results import spending
from mkarns.results.columns import typed
from mkarns.results.difference import Difference, difference
from mkarns.results.limits import limits_in_brief, weigh_limits
from mkarns.results.locks import lock_use, weigh_locks
from mkarns.results.notebook import result_html
from mkarns.results.policy import steps
from mkarns.results.records import records
from mkarns.results.shifts import over_the_stages, port_tons, yearly_shifts
from mkarns.results.solutions import Solutions
from mkarns.results.sources import saving_sources
from mkarns.results.verdict import Verdict, verdict_of
from mkarns.results.weights import mean_weights, objective_weights

STATUSES = {
    "optimal": "the requested gap was proven",
    "evaluated": "the plan was given, and only scored",
    "time_limit": "the time limit came first",
    "iteration_limit": "the iteration limit came first",
    "interrupted": "the run was interrupted",
    "stalled": "the strategy ended before it proved the requested gap",
    "solver_error": "a solver failed, and the best plan so far was kept",
}


def gap_base(lower: float, upper: float) -> float:
    """What a gap is a share of: the size of the upper bound. If a cost can be negative, it is at least a dollar."""
    return max(abs(upper), 1.0) if lower < 0 else upper


def relative_gap(lower: float | None, upper: float | None) -> float | None:
    """(upper - lower) / upper, as a fraction, or None while a bound is unknown."""
    if lower is None or upper is None:
        return None
    return (upper - lower) / base if (base := gap_base(lower, upper)) > 0 else 0.0


@frozen(kw_only=True, eq=False, repr=False, slots=False)
class Result:
    """The best plan that was evaluated, its bounds, and how freight moves under it.

    With stages, the objective, `costs` and `savings` are present values over all years. Expected tons are those of an
    average year.

    Attributes:
        objective: The plan's cost, and so the upper bound.
        lower_bound: No plan costs less. It is None if nothing was proven.
        empty_plan_cost: The cost of buying nothing. It is None if that is unknown, or breaks a requirement.
        strategy: The one that was asked for.
        method: The one that ran. It differs for `auto`.
        charges: The `cost` of each charge that `operations=` added, by `scenario` and `label`.
        congestion: The `cost` of delay, by `scenario`, `period`, `place` and `asset`, with the `used` and `capacity`.
        requirements: The names of the requirements that it added.
    """

    study: Study
    strategy: str
    method: str
    status: str
    objective: float
    lower_bound: float | None
    empty_plan_cost: float | None
    seconds: float
    versions: Mapping[str, str]
    plan: pd.DataFrame
    history: pd.DataFrame
    flows: pd.DataFrame
    stock: pd.DataFrame
    shortage: pd.DataFrame
    utilisation: pd.DataFrame
    shipments: pd.DataFrame = field(factory=lambda: typed("shipments"))
    limit_use: pd.DataFrame = field(factory=lambda: typed("limit_use"))
    ledger: pd.DataFrame = field(factory=lambda: typed("ledger"))
    _head_start: bytes | None = field(default=None, alias="_head_start")
    lock_values: pd.DataFrame = field(factory=lambda: typed("lock_values"))
    charges: pd.DataFrame = field(factory=lambda: typed("charges"))
    requirements: tuple[str, ...] = ()
    _operations: Operations | None = field(default=None, alias="_operations")
    congestion: pd.DataFrame = field(factory=lambda: typed("congestion"))
    _shifts: Solutions | pd.DataFrame | None = field(default=None, alias="_shifts")

    def __getstate__(self) -> dict[str, Any]:
        """A user's function may not be one that can be pickled."""
        return vars(self) | {"_operations": None}

    @property
    def upper_bound(self) -> float:
        return self.objective

    @property
    def gap(self) -> float | None:
        return relative_gap(self.lower_bound, self.objective)

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def investment_cost(self) -> float:
        """All that is paid for the plan, undiscounted: its units, projects and opening costs.

        Where stages branch, it is the mean over the paths.
        """
        return float(sum(spending.expected(self.study, rows).sum() for rows in (self.plan, self.openings)))

    @property
    def policy(self) -> str:
        """The plan in words, a sentence to a line: what to buy now, and what to add if each later stage comes."""
        return "\n".join(step.sentence for step in steps(self.study, self.plan))

    @cached_property
    def projects(self) -> pd.DataFrame:
        """The projects that are built: `project`, `name`, with stages the `stage`, and `cost`.

        Each is also a row of `plan`, as an `asset` with a blank `port`.
        """
        return spending.projects(self.study, self.plan)

    @cached_property
    def openings(self) -> pd.DataFrame:
        """The opening costs that the plan pays: `port`, with stages the `stage`, and `cost`."""
        return spending.openings(self.study, self.plan)

    @cached_property
    def stages(self) -> pd.DataFrame:
        """For each stage: the `purchases` and `opening` costs paid at its start, and what each of its years costs.

        That is the `charge` for all capital so far, the `upkeep`, and the expected `operating` cost. `weight` is the
        stage's years, discounted. Where stages branch, each has its `parent` and the `chance` of reaching it, which
        `weight` includes.
        """
        return spending.stage_table(self.study, self.plan, self.scenario_costs)

    @property
    def savings(self) -> float | None:
        """How much lower the objective is than with nothing bought, after paying for the plan."""
        return None if self.empty_plan_cost is None else self.empty_plan_cost - self.objective

    @cached_property
    def scenario_costs(self) -> pd.DataFrame:
        """Each scenario's probability, its operating cost by kind, and their `total`."""
        probabilities = self.study.probabilities
        carbon = self.flows.assign(cost=self.flows["co2_tonnes"].fillna(0) * self.study.carbon_price)
        kinds = self._cost_rows | {"carbon": carbon}
        table = pd.DataFrame({"scenario": list(probabilities), "probability": list(probabilities.values())})
        if self.study.stages:
            table.insert(1, "stage", [scenario.stage for scenario in self.study.scenarios])
        for kind, rows in kinds.items():
            table[kind] = (
                table["scenario"].map(rows.groupby("scenario")["cost"].sum()).astype(float).fillna(0)
            )
        return table.assign(total=table[list(kinds)].sum(axis=1))

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Expected cost by `kind`. The rows sum to the objective."""
        scenarios, mean = self.scenario_costs.set_index("scenario"), mean_weights(self.study)
        costs = spending.charges(self.study, self.plan)
        for kind in (*self._cost_rows, *(["carbon"] if self.study.carbon_price else [])):
            costs[kind] = float(mean @ scenarios[kind])
        if self.study.risk_weight:
            costs["risk"] = float(
                (objective_weights(self.study, scenarios["total"]) - mean) @ scenarios["total"]
            )
        return pd.DataFrame({"kind": list(costs), "cost": list(costs.values())})

    @cached_property
    def saving_sources(self) -> pd.DataFrame:
        """Each cost, by `kind` and `mode`, with `nothing` bought and under the `plan`. `saving` sums to `savings`.

        Beside them are a year's expected tons, ton-miles and CO2. It has no rows if the result has no `ledger`.
        """
        return saving_sources(self.study, self.plan, self.ledger if self._has_ledger else None)

    @cached_property
    def shifts(self) -> pd.DataFrame:
        """Each flow that the plan changes, against buying nothing. The largest `saving` is first.

        A row has the `commodity`, `origin` and `destination`, the `old_route` and `new_route` in words, and the
        expected `tons` a year. The savings sum to the expected operating saving. `old_loading`, `old_landing`,
        `new_loading` and `new_landing` are the routes' ports. Pooled freight may have had another `old_origin`, and
        an origin is blank where it is not known.
        """
        return over_the_stages(self.study, self._yearly_shifts)

    @cached_property
    def port_tons(self) -> pd.DataFrame:
        """The expected tons a year that each `port` loads and lands, `before` and `after` the plan.

        Their `change` is its net gain `from_other_ports`, and of `new_freight` that went by land or was unmet.
        """
        return port_tons(self.study, self.shifts, self.flows)

    @cached_property
    def _yearly_shifts(self) -> pd.DataFrame:
        """A result that an earlier mkarns stored, or that was cut short, is scored again for them."""
        scored = self
        if self._shifts is None:
            scored = mkarns.evaluate(self.study, self, operations=self._terms())
        if scored._shifts is None:
            raise InputError("no freight can be said to shift, since buying nothing breaks a requirement")
        found = scored._shifts
        return yearly_shifts(self.study, found) if isinstance(found, Solutions) else found

    @cached_property
    def modal_split(self) -> pd.DataFrame:
        """Expected tons, ton-miles, cost and CO2 by mode and commodity. A ton counts on each leg it rides."""
        flows = self.flows.assign(ton_miles=self.flows["tons"] * self.flows["miles"])
        measures = ["tons", "ton_miles", "cost", "co2_tonnes"]
        shares = flows["scenario"].map(year_shares(self.study)).astype(float)
        groups = flows[measures].mul(shares, axis=0).groupby([flows["mode"], flows["commodity"]])
        return groups.sum(min_count=1).reset_index()

    @cached_property
    def link_tons(self) -> pd.DataFrame:
        """Expected tons over all periods and commodities, by origin, destination and mode."""
        tons = self.flows["tons"] * self.flows["scenario"].map(year_shares(self.study)).astype(float)
        table = (
            self.flows.assign(tons=tons)
            .groupby(["origin", "destination", "mode"])["tons"]
            .sum()
            .reset_index()
        )
        return table[table["tons"] > 0].reset_index(drop=True)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """For each limit on flows: the most `used` in any scenario, and the chance that it `binds`.

        `value` is how far the objective would fall, under this plan, for one more unit of its measure. `unmet_tons` is
        the expected demand that goes unmet to keep it.
        """
        return weigh_limits(self.study, self.limit_use, self.scenario_costs)

    @cached_property
    def lock_use(self) -> pd.DataFrame:
        """The `tons` at each `lock` by `scenario` and `period`, with any working `capacity` and its `utilisation`."""
        return lock_use(self.study, self.plan, self.flows)

    @cached_property
    def locks(self) -> pd.DataFrame:
        """Each lock's expected `tons` a year, the top `utilisation` of any `capacity`, and the chance that it `binds`.

        `value` is how far the objective would fall, under this plan, for one more ton of capacity in every period.
        """
        return weigh_locks(self.study, self.lock_use, self.lock_values, self.scenario_costs)

    @property
    def verdict(self) -> str:
        """The backcast's verdict on the study: fair, poor or untested, and why."""
        return self._verdict.text

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict_of(self.study)

    @cached_property
    def totals(self) -> dict[str, float]:
        """The headline figures, as expectations. One that is undefined for this study is NaN.

        They are `demand_tons`, `cost_per_ton`, `water_tons`, `water_ton_miles`, `water_share_of_tons`,
        `water_share_of_ton_miles`, `co2_tonnes`, `savings`, `benefit_per_dollar` and `unmet_tons`.
        """
        split = self.modal_split
        water = split[split["mode"].isin([mode.id for mode in self.study.modes if mode.kind == "water"])]
        tons = demanded(self.study).sum(axis=(1, 2))
        demand = float(tons @ scenario_shares(self.study))
        savings = math.nan if self.savings is None else self.savings
        charged = sum(spending.charges(self.study, self.plan).values())
        return {
            "demand_tons": demand,
            "cost_per_ton": _ratio(self.objective, tons @ mean_weights(self.study).to_numpy()),
            "water_tons": float(water["tons"].sum()),
            "water_ton_miles": float(water["ton_miles"].sum()),
            "water_share_of_tons": _ratio(water["tons"].sum(), demand),
            "water_share_of_ton_miles": _ratio(water["ton_miles"].sum(), split["ton_miles"].sum()),
            "co2_tonnes": float(split["co2_tonnes"].sum(skipna=False)),
            "savings": savings,
            "benefit_per_dollar": _ratio(savings + charged, charged),
            "unmet_tons": self._unmet_tons,
        }

    @cached_property
    def _cost_rows(self) -> dict[str, pd.DataFrame]:
        """The rows that have an operating cost, by the label that their feature gives it."""
        parts = (
            feature.costs(getattr(self, feature.table))
            for feature in FEATURES
            if feature.table and feature.applies(self.study)
        )
        return {label: rows for part in parts for label, rows in part.items()}

    @cached_property
    def _branches(self) -> bool:
        return StageTree.of(self.study).branches

    @property
    def _charge_labels(self) -> list[str]:
        return list(dict.fromkeys(self.charges["label"]))

    @property
    def _has_terms(self) -> bool:
        return bool(self.requirements) or not self.charges.empty

    def _terms(self, operations: Operations | None = None) -> Operations | None:
        """The function to solve its study with again: the one that is given, or else the one that it was made with."""
        if (operations := operations or self._operations) is None and self._has_terms:
            raise InputError(
                "the result was found with operations=, and a saved result does not keep that function; "
                "give it again in Python, as in mkarns.evaluate(study, result, operations=...)"
            )
        return operations

    @property
    def _unmet_tons(self) -> float:
        return float(
            self.shortage["tons"] @ self.shortage["scenario"].map(year_shares(self.study)).astype(float)
        )

    @property
    def _has_ledger(self) -> bool:
        """One with no rows is whole if there was no freight to account for."""
        is_idle = self.empty_plan_cost == 0 and self.flows.empty and self.shortage.empty
        return self.savings is not None and (is_idle or not self.ledger.empty)

    def versus(self, base: Result) -> Difference:
        """What changed from `base` to this result, and whether the change in cost exceeds the gaps."""
        return difference(base, self)

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values. An unknown one is None."""
        names = (
            "status",
            "strategy",
            "method",
            "objective",
            "lower_bound",
            "gap",
            "investment_cost",
            "empty_plan_cost",
        )
        figures = {name: getattr(self, name) for name in (*names, "savings", "seconds", "iterations")}
        tables = {"plan": self.plan, "history": self.history}
        tables |= {"stages": self.stages} if self.study.stages else {}
        tables |= {"openings": self.openings} if len(self.openings) else {}
        tables |= {"limits": self.limits, "limit_use": self.limit_use} if self.study.limits else {}
        tables |= {"locks": self.locks} if self.study.locks else {}
        tables |= {"projects": self.projects} if self.study.projects else {}
        tables |= {"congestion": self.congestion} if self.study.congestion else {}
        tables |= {"charges": self.charges} if len(self.charges) else {}
        figures |= {"requirements": list(self.requirements)} if self.requirements else {}
        figures |= {"policy": self.policy} if self._branches else {}
        figures |= {"budget": self.study.budget, "unmet_tons": self._unmet_tons} | self._verdict.summary()
        return figures | {name: records(t) for name, t in tables.items()}

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that works offline."""
        # The one kind of import that points the wrong way: the package loads the report only when it is asked for.
        return mkarns.write_report(self, path)

    def _headline(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.4%}"
        return f"{self.strategy}: {self.status}, cost ${self.objective:,.0f}{gap}"

    def __repr__(self) -> str:
        limits = f", {limits_in_brief(self.limits)}" if self.study.limits else ""
        mean = " on average" * self._branches
        return f"Result({self._headline()}, ${self.investment_cost:,.0f} invested{mean}{limits})"

    def _repr_html_(self) -> str:
        return result_html(
            self.study,
            self._headline(),
            lower_bound=self.lower_bound,
            savings=self.savings,
            plan=self.plan,
            costs=self.costs,
            limits=self.limits if self.study.limits else None,
        )


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else math.nan
