"""The page's tables, as text with units."""

import math
import re
from typing import Any, NamedTuple

from mkarns.network.contents import assets_of
from mkarns.network.graph import shortage_penalties
from mkarns.network.labels import labels, percentage, port_labels, project_labels
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree, stage_chances
from mkarns.network.study import Study
from mkarns.report import projects, saving, words
from mkarns.report.words import money
from mkarns.results.result import Result
from mkarns.results.spending import payments

MEASURES = {"tons": "Tons carried", "ton_miles": "Ton-miles", "co2_tonnes": "Tonnes of CO2"}
_NOTABLE = 0.01


class Purchase(NamedTuple):
    """A row of the plan. An opening cost or a project has no `units`. `upkeep` is dollars a year.

    `port` is the port's name, or says where a project is.
    """

    port: str
    what: str
    units: int | None
    cost: float
    upkeep: float
    is_project: bool = False


def covers(study: Study) -> str:
    """The period of a figure that has the plan's cost in it. Purchases that count in full do not recur."""
    return "in one year" if study.discount_rate is None else words.period(study)


def each_year(study: Study) -> str:
    """The period of tons, ton-miles and CO2."""
    return "in an average year" if study.stages else "a year"


def amount(number: float) -> str:
    if math.isnan(number):
        return "n/a"
    size = abs(number)
    return f"{number / 1e6:,.{1 if size >= 1e8 else 2}f}M" if size >= 1e6 else f"{round(number):,}"


def rise(change: saving.Change) -> str:
    share = change.share
    if not math.isfinite(share):
        return "n/a" if math.isnan(share) else "new"
    return "0%" if abs(share) < 5e-5 else f"{share:+,.{(abs(share) < 0.1) + (abs(share) < 0.01)}%}"


def stage_names(study: Study) -> dict[str, str]:
    """Each stage's name with its years, or those alone if the name only spells them. A chance below 1 follows."""
    names = labels(stage.id for stage in study.stages)
    spans = {row.id: words.years(row.first_year, row.last_year) for row in study.stages}
    named = {
        id: span if re.fullmatch(span.replace(" to ", r"(\W+|_| to )"), names[id]) else f"{names[id]}, {span}"
        for id, span in spans.items()
    }
    return {
        id: named[id] + f", {percentage(chance)} chance" * (chance < 1)
        for id, chance in stage_chances(study).items()
    }


def paid_in_all(study: Study) -> str:
    """What a sum of prices covers, in a study with stages."""
    return "on average over the paths" if StageTree.of(study).branches else "in all stages"


def asset_names(study: Study) -> dict[str, str]:
    return labels(assets_of(study))


def cost_name(study: Study, kind: str, mode: str = "") -> str:
    if mode:
        return labels(row.id for row in study.modes)[mode]
    return words.capital(words.cost_label(study, kind))


def water_share(result: Result) -> str:
    share = result.totals["water_share_of_tons"]
    return (
        ""
        if math.isnan(share)
        else f"Of the tons demanded {each_year(result.study)}, {share:.1%} go by water."
    )


def unmet(result: Result) -> str:
    """Empty unless the penalty is a notable part of the cost, or much demand goes unmet."""
    cost = float(result.costs["cost"][result.costs["kind"] == "shortage"].sum())
    tons, demand = saving.unmet_tons(result), result.totals["demand_tons"]
    if cost <= _NOTABLE * result.objective and tons <= _NOTABLE * demand:
        return ""
    penalties = shortage_penalties(result.study)
    rate = words.penalty_rate([penalties[name] for name in set(result.shortage["commodity"])])
    share = (
        f" That is {cost / result.objective:.0%} of the cost."
        if 0 < cost <= result.objective * (1 + 1e-9)
        else ""
    )
    return (
        f"Under this plan {amount(tons)} tons {each_year(result.study)} go unmet ({tons / demand:.1%} of demand), "
        f"at an assumed penalty of {rate}.{share}"
    )


def modelled_split(study: Study) -> str:
    """Empty unless the model chooses among land modes for freight with fixed ends."""
    land = [mode.id.replace("_", " ") for mode in study.modes if mode.kind == "land"]
    if not study.shipments or len(land) < 2:
        return ""
    return f"The split between {words.listed(land)} is the model's choice, not observed."


def purchases(result: Result, stage: str | None = None) -> list[Purchase]:
    """What a plan pays for, in one stage if it has stages."""
    study = result.study
    ports, assets = port_labels(study), asset_names(study)

    def purchase(row: dict[Any, Any]) -> Purchase:
        dollars = row["cost"], row["upkeep"]
        if row["kind"] == "opening":
            return Purchase(ports[row["port"]], "Opening cost", None, *dollars)
        if row["port"] == NO_PORT:
            name = f"Project: {project_labels(study)[row['asset']]}"
            return Purchase(projects.where(study, row["asset"]), name, None, *dollars, is_project=True)
        return Purchase(ports[row["port"]], assets[row["asset"]], int(row["units"]), *dollars)

    rows = [
        purchase(row) for row in payments(study, result.plan).to_dict("records") if row.get("stage") == stage
    ]
    order = list(dict.fromkeys(row.port for row in rows))
    return sorted(rows, key=lambda row: (row.is_project, order.index(row.port)))


def schedule(result: Result) -> list[tuple[str, list[Purchase]]]:
    """Each stage's heading and purchases. A study without stages has one, with no heading."""
    if not result.study.stages:
        return [("", purchases(result))]
    names, groups = stage_names(result.study), []
    for stage in result.stages.to_dict("records"):
        rows = purchases(result, stage["stage"])
        paid = f"pay {money(sum(row.cost for row in rows))}" if rows else "buy nothing"
        budget = "no stage budget" if math.isnan(stage["budget"]) else f"budget {money(stage['budget'])}"
        groups.append((f"{names[stage['stage']]}: {paid} ({budget})", rows))
    return groups


def source_rows(result: Result) -> list[dict[Any, Any]]:
    """The rows of `saving_sources` that have any cost, each with a `name`."""
    return [
        row | {"name": cost_name(result.study, row["kind"], row["mode"])}
        for row in result.saving_sources.to_dict("records")
        if max(abs(row["nothing"]), abs(row["plan"])) >= 0.5
    ]


def changes(result: Result) -> dict[str, dict[str, saving.Change]]:
    """By measure and then by the name of each mode in use. A measure that no mode has is left out."""
    names = labels(mode.id for mode in result.study.modes)
    used = [mode for mode in names if any(saving.change(result, "tons", mode=mode))]
    found = {
        measure: {names[mode]: saving.change(result, measure, mode=mode) for mode in used}
        for measure in MEASURES
    }
    return {
        key: rows for key, rows in found.items() if not all(math.isnan(sum(one)) for one in rows.values())
    }
