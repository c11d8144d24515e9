"""What a plan pays and saves against buying nothing, by scenario, stage and year."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mkarns.network.graph import recovery_factor
from mkarns.network.stages import StageTree, in_time_order
from mkarns.network.study import Study
from mkarns.results.result import Result
from mkarns.results.spending import capital_charges, outlays, payments
from mkarns.results.weights import scenario_stages

HALF_CENT = 0.005  # a smaller difference is rounding


def other_kinds(study: Study) -> tuple[str, ...]:
    """The kinds of saving that are neither a mode nor a user's charge."""
    return ("holding", *["congestion"] * bool(study.congestion), "carbon", "shortage")


def mode_kinds(study: Study) -> dict[str, str]:
    """Each mode's key among the kinds of saving. It is the mode's id, unless another kind has that name."""
    taken, names = {*other_kinds(study), *(mode.id for mode in study.modes)}, {}
    for mode in study.modes:
        name = mode.id
        while mode.id in other_kinds(study) and name in taken:
            name += " (mode)"
        names[mode.id] = name
    return names


def operating_costs(result: Result) -> pd.DataFrame:
    """The ledger's costs, with a `kind` for each mode and for carbon, and each scenario's `stage`."""
    study, rows = result.study, result.ledger
    kinds = rows["kind"].where(rows["kind"] != "transport", rows["mode"].map(mode_kinds(study)))
    carbon = rows.assign(kind="carbon", cost=rows["co2_tonnes"].fillna(0) * study.carbon_price)
    costs = pd.concat([rows.assign(kind=kinds), carbon], ignore_index=True)
    costs["stage"] = costs["scenario"].map(scenario_stages(study))
    return costs.assign(probability=costs["scenario"].map(study.probabilities).astype(float))


def yearly_savings(costs: pd.DataFrame, by: str, names: list[str], stages: list[str]) -> pd.DataFrame:
    """The expected saving in one year, with a row for each name in the column `by`, and a column for each stage."""

    def expected(case: str) -> pd.DataFrame:
        rows = costs[costs["case"] == case]
        sums = (rows["cost"] * rows["probability"]).groupby([rows[by], rows["stage"]]).sum()
        return sums.unstack().reindex(index=names, columns=stages).astype(float).fillna(0.0)

    return expected("nothing") - expected("plan")


def annuity(rate: float, years: float) -> float:
    """What a dollar at the end of each year is worth at the start."""
    return 1 / recovery_factor(rate, years) if years else 0.0


def stage_terms(result: Result, rate: float, life: float) -> pd.DataFrame:
    """By stage that can be reached: its `first_year`, the years before its `start`, its `years`, and its `reach`.

    That is the chance of reaching it. `weight` is its discounted years, times that chance. `capital` is paid at its
    start. `charge` and `upkeep` are a year's, for all that it owns, and `wear` is the charge without interest. A study
    without stages has one, with the id "", which lasts for the assets' life.
    """
    paid, stages = outlays(result.study, result.plan), in_time_order(result.study)
    table = pd.DataFrame(
        {
            "stage": paid["stage"],
            "first_year": [stage.first_year for stage in stages] or [1],
            "years": [stage.last_year - stage.first_year + 1 for stage in stages] if stages else life,
            "capital": paid["purchases"] + paid["opening"],
            "upkeep": paid["upkeep"],
        }
    ).set_index("stage")
    table["start"] = table["first_year"] - table["first_year"].min()
    table["reach"] = StageTree.of(result.study).chances
    table["weight"] = (
        table["reach"] * (1 + rate) ** -table["start"] * [annuity(rate, years) for years in table["years"]]
    )
    rows = payments(result.study, result.plan)
    table["charge"], table["wear"] = (capital_charges(result.study, rows, own, life) for own in (rate, 0))
    return table[table["reach"] > 0]


def path_values(study: Study, stages: pd.DataFrame, savings: "pd.Series[float]", rate: float) -> pd.DataFrame:
    """The present values along each path that can happen. `savings` are a year's, by stage."""
    tree, years = StageTree.of(study), stages["weight"] / stages["reach"]
    values = pd.DataFrame({"savings": savings * years, "upkeep": stages["upkeep"] * years})
    values["capital"] = stages["capital"] * (1 + rate) ** -stages["start"]
    values["residual"] = values["capital"] - stages["charge"] * years
    ids, leaves = tree.ids or ("",), [leaf for leaf in tree.leaves if tree.chances[leaf]]
    paths = [[ids[stage] for stage in tree.path_to(leaf)] for leaf in leaves]
    table = pd.DataFrame([values.loc[path].sum() for path in paths])
    table.insert(0, "path", [" > ".join(path) for path in paths])
    table.insert(1, "last_stage", [path[-1] for path in paths])
    table.insert(2, "chance", [tree.chances[leaf] for leaf in leaves])
    benefit = table["savings"] - table["upkeep"] + table["residual"]
    ratio = benefit / table["capital"].where(table["capital"] > 0)
    return table.assign(net_present_value=benefit - table["capital"], benefit_cost_ratio=ratio)


def cash_flow(stages: pd.DataFrame, savings: "pd.Series[float]", rate: float) -> pd.DataFrame:
    """A row for each year. `savings` are a year's, by stage. A year of several stages has their mean."""
    table = stages.assign(savings=savings).reset_index()
    dollars = ["capital", "savings", "upkeep", "charge"]
    table[dollars] = table[dollars].mul(table["reach"], axis=0)
    table = table.loc[table.index.repeat(table["years"].map(math.ceil).to_numpy())].reset_index(drop=True)
    within = table.groupby("stage").cumcount()
    share, at_start = np.minimum(table["years"] - within, 1.0), (1 + rate) ** -(table["start"] + within)
    flow = pd.DataFrame(
        {
            "year": table["first_year"] + within,
            "stage": table["stage"],
            "capital": table["capital"].where(within == 0, 0.0),
            **{name: table[name] * share for name in ("savings", "upkeep", "charge")},
        }
    )
    flow["net"] = flow["savings"] - flow["upkeep"] - flow["capital"]
    flow["discount_factor"] = at_start * [annuity(rate, part) / part for part in share]
    earned = (flow["savings"] - flow["upkeep"]) * flow["discount_factor"]
    flow["present_value"] = earned - flow["capital"] * at_start
    how: dict[str, Any] = dict.fromkeys(flow.columns[1:], "sum")
    how |= {"stage": " or ".join, "discount_factor": "first"}
    flow = flow.groupby("year", as_index=False).agg(how)
    return flow.assign(cumulative_present_value=flow["present_value"].cumsum())


def payback_year(flow: pd.DataFrame, amounts: "pd.Series[float]", residual: float) -> int | None:
    """The year from whose end the sum of `amounts` is never again below zero. Assets to replace count at the end."""
    paid, balance = flow["capital"].cumsum(), amounts.cumsum()
    owing = (paid == 0) | (balance < -HALF_CENT)
    if owing.iloc[-1] or balance.iloc[-1] + min(residual, 0) < -HALF_CENT:
        return None
    return int(flow["year"].where(owing, flow["year"].min() - 1).max()) + 1


def scenario_savings(study: Study, costs: pd.DataFrame, stages: pd.DataFrame) -> pd.DataFrame:
    """For each scenario that can happen: its year's `saving`, the `charge` with upkeep, and if it `falls_short`."""
    table = pd.DataFrame(
        [
            (row.id, row.stage or "", study.probabilities[row.id])
            for row in study.scenarios
            if row.probability and (row.stage or "") in stages.index
        ],
        columns=["scenario", "stage", "probability"],
    )
    nothing, plan = (
        table["scenario"]
        .map(costs[costs["case"] == case].groupby("scenario")["cost"].sum())
        .astype(float)
        .fillna(0)
        for case in ("nothing", "plan")
    )
    table["saving"] = nothing - plan
    table["charge"] = table["stage"].map(stages["charge"] + stages["upkeep"])
    short = table["charge"] - table["saving"] > HALF_CENT
    return table.assign(falls_short=short & (table["charge"] > 0))


def gains(study: Study, costs: pd.DataFrame, by: str, weights: "pd.Series[float]") -> pd.DataFrame:
    """The present value of the savings, by county or commodity. `weights` are the stages' discounted years."""
    names = {row.id: row.name or row.id for row in study.counties} | {"": "Stock that never leaves a port"}
    names = names if by == "county" else {row.id: row.id.replace("_", " ") for row in study.commodities}
    if (costs["commodity"] == "").any():
        has_stock = ((costs[by] == "") & (costs["commodity"] != "")).any()
        names[""] = f"Added charges{', and stock that never leaves a port' * int(has_stock)}"
    ids = sorted(set(costs[by]))
    table = pd.DataFrame({by: ids, "name": [names[one] for one in ids]})
    for column, rows in (("savings", costs), ("shortage", costs[costs["kind"] == "shortage"])):
        table[column] = (yearly_savings(rows, by, ids, list(weights.index)) @ weights).to_numpy()
    return table.sort_values("savings", ascending=False, kind="stable", ignore_index=True)
