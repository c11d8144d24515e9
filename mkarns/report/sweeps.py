"""A sweep in plain words, for the report and the terminal."""

from collections.abc import Callable

import pandas as pd

from mkarns.analysis.sweep import Sweep
from mkarns.analysis.varying import KeyValue, size
from mkarns.network.edits.amounts import spell, unit_of
from mkarns.network.edits.keys import Target, find
from mkarns.network.labels import place_labels, project_labels
from mkarns.report import saving, words
from mkarns.results.result import Result

_FIELDS = {
    "cost": "price",
    "cost_per_ton_mile": "cost per ton-mile",
    "co2_grams_per_ton_mile": "CO2 per ton-mile",
    "co2_grams_per_ton": "CO2 per ton",
    "asset_life_years": "asset life",
    "life_years": "life",
    "at_most": "limit",
    "max_new": "most new units",
    "min_new": "fewest new units",
}


def _target(sweep: Sweep) -> Target:
    return find(sweep.results[0].study, sweep.key)


def subject(sweep: Sweep) -> str:
    """What was varied, as it reads within a sentence."""
    target, study = _target(sweep), sweep.results[0].study
    names = place_labels(study)
    named = target.table in (
        "ports",
        "counties",
        "capacities",
        "links",
        "disruptions",
        "congestion",
        "effects",
    )
    owners = [names[id] if named and id in names else id.replace("_", " ") for id in target.row]
    owner = ", ".join(owners) or (target.table and f"all {target.table}")
    owner = f"stage “{owner}”" if target.table == "stages" and target.row else owner
    return f"the {_field(target)}" + (f" {'for' if target.scales_freight else 'of'} {owner}" if owner else "")


def _field(target: Target) -> str:
    return _FIELDS.get(target.field, target.field.replace("_", " "))


def heading(sweep: Sweep) -> str:
    """A few words to stand over the values."""
    field = _field(_target(sweep))
    return field[0].upper() + field[1:]


def unit(sweep: Sweep) -> str:
    """That of the values, where their labels do not show it."""
    target = _target(sweep)
    if target.scales_freight or isinstance(sweep.values[0], str):
        return "multiples of the study's own"
    return "" if unit_of(target) in ("dollars", "shares of 1", "multiples of 1") else unit_of(target)


def labels(sweep: Sweep) -> list[str]:
    """Each value, in short where no two then read the same."""
    target, values = _target(sweep), sweep.values
    full = [spell(target, value) for value in values]
    if unit_of(target) != "dollars":
        return full
    short = [
        words.money(value) if isinstance(value, float) and (value >= 1e6 or sweep.key == "budget") else text
        for value, text in zip(values, full, strict=True)
    ]
    short = ["no limit" if text == "none" and target.field == "budget" else text for text in short]
    return short if len(set(short)) == len(set(full)) else full


def case(sweep: Sweep, label: str) -> str:
    """Such as "a budget of $2.00M" or "the demand at x1.1"."""
    return f"a budget of {label}" if sweep.key == "budget" else f"{subject(sweep)} at {label}"


def label_of(sweep: Sweep, result: Result) -> str:
    return labels(sweep)[sweep.results.index(result)]


def where(sweep: Sweep, holds: Callable[[Result], object]) -> list[str]:
    """The labels of the values at which something holds."""
    return [label for label, result in zip(labels(sweep), sweep.results, strict=True) if holds(result)]


def period(sweep: Sweep) -> str:
    """What its costs and savings cover."""
    periods = {words.period(result.study) for result in sweep.results}
    return periods.pop() if len(periods) == 1 else "over the stages' years, in present value"


def leading(sweep: Sweep) -> Result:
    """The result that a page leads with.

    Of budgets, it is the smallest whose plan is not proven worse than the best one's. Of other values, it is the
    nearest to the study's own.
    """
    best, own = sweep.results[-1], sweep._own
    if sweep.key == "budget":
        result = next(result for result in sweep.results if (result.lower_bound or 0) <= best.objective)
        return result if result.status == "optimal" else best
    return best if own is None else sweep.results[sweep.values.index(_nearest(sweep, own))]


def _nearest(sweep: Sweep, own: KeyValue) -> KeyValue:
    return min(sweep.values, key=lambda value: abs(size(value) - size(own)))


def lead_sentence(sweep: Sweep, result: Result) -> str:
    """Why the page shows this one of the sweep's results."""
    count, own = len(sweep.results), sweep._own
    plan = f"This is the plan for {case(sweep, label_of(sweep, result))}"
    if sweep.key == "budget":
        return f"{plan}. Of the {count} budgets tried, no larger one is proven to do better."
    tried = f"{words.counted(count, 'value')} tried"
    if own is None:
        return f"{plan}, the last of the {tried}."
    if size(own) == size(sweep.values[sweep.results.index(result)]):
        return f"{plan}: of the {tried}, that is the study's own."
    return f"{plan}: of the {tried}, that is the nearest to the study's own, {spell(_target(sweep), own)}."


def unfinished(sweep: Sweep) -> str:
    """Empty if every solve's gap was proven."""
    early = ", ".join(where(sweep, lambda result: result.status != "optimal"))
    named = early if sweep.key == "budget" else case(sweep, early)
    warning = "their plans, and the ports that they choose, may be far from the best"
    return f"The solves for {named} ended early: {warning}." if early else ""


def penalised(sweep: Sweep) -> str:
    """Empty unless the shortage penalty drives the answer at some value."""
    driven = words.listed(where(sweep, lambda one: saving.is_known(one) and saving.penalty(one).drives))
    return (
        f"An assumed penalty for unmet demand drives the answer for {case(sweep, driven)}." if driven else ""
    )


def money_table(sweep: Sweep) -> tuple[str, pd.DataFrame]:
    """A caption with the units, and a row of text for each value."""
    study, table = sweep.results[0].study, sweep.table
    paid = "paid over all the stages, undiscounted" if study.stages else "paid once"
    paid += ", on average over the paths" * sweep.results[0]._branches
    cover = (
        f"are {period(sweep)}"
        if study.stages
        else "are for one year, with the purchases in full"
        if study.discount_rate is None
        else "are for a year, with a year's capital charge"
    )
    caption = f"“Invested” is {paid}. The total cost, and the net saving against buying nothing, {cover}."
    caption += " Unmet tons are those expected in a year, and their penalty is in the cost."
    return caption, pd.DataFrame(
        {
            heading(sweep): labels(sweep),
            "Invested": [words.money(result.investment_cost) for result in sweep.results],
            "Total cost": table["objective"].map(words.money),
            "Unmet tons": _figures(table["unmet_tons"], "{:,.0f}".format),
            "Net saving": _figures(table["savings"], words.money),
            "Gap": [words.percent(result.gap) for result in sweep.results],
        }
    )


def freight_table(sweep: Sweep) -> tuple[str, pd.DataFrame]:
    study, table = sweep.results[0].study, sweep.table
    per = "spent" if study.discount_rate is None else "of yearly charge"
    upkeep = " and upkeep" * any((one.costs["kind"] == "upkeep").any() for one in sweep.results)
    ratio = (
        f"one year's operating saving for each dollar of price{upkeep}"
        if study.discount_rate is None
        else f"the operating saving for each dollar of capital charge{upkeep}, not for each dollar spent"
    )
    year = "an average year" if study.stages else "a year"
    caption = f"Tons and CO2 are those expected in {year}. The last column is {ratio}; $1 breaks even."
    return caption, pd.DataFrame(
        {
            heading(sweep): labels(sweep),
            "Total cost per ton": _figures(table["cost_per_ton"], "${:,.2f}".format),
            "Tons by water": _figures(table["water_tons"], "{:,.0f}".format),
            "CO2, tonnes": _figures(table["co2_tonnes"], "{:,.0f}".format),
            f"Saved per dollar {per}": _figures(table["benefit_per_dollar"], "${:,.2f}".format),
        }
    )


def project_table(sweep: Sweep) -> pd.DataFrame:
    """A row of text for each project: the values at which it is built, in any stage."""
    names = project_labels(sweep.results[0].study)
    built = [set(result.projects["project"]) for result in sweep.results]
    at = {id: [label for label, own in zip(labels(sweep), built, strict=True) if id in own] for id in names}
    return pd.DataFrame(
        {"project": names[id], "built_at": words.listed(at[id]) or "no value"} for id in names
    )


def _figures(column: "pd.Series[float]", form: Callable[[float], str]) -> list[str]:
    return ["n/a" if pd.isna(value) else form(value) for value in column]
