"""A result in plain words, for the report and the terminal."""

import math
from collections.abc import Sequence
from typing import Any

from mkarns.network.labels import counted as counted
from mkarns.network.labels import label, labels
from mkarns.network.labels import listed as listed
from mkarns.network.labels import price as price
from mkarns.network.legacy import caveat_of
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.report import saving
from mkarns.results.policy import Step, in_brief, paid_by_path, steps
from mkarns.results.result import STATUSES, Result

_KINDS = {
    "holding": "holding cost",
    "shortage": "shortage penalty",
    "carbon": "carbon cost",
    "risk": "risk premium",
    "opening": "opening costs",
}
_NOTABLE = 0.01  # a smaller share goes unsaid in a sentence


def money(dollars: float) -> str:
    if not math.isfinite(size := abs(dollars)):
        return "n/a" if math.isnan(size) else "infinity"
    shown = f"${size / 1e6:,.{1 if size >= 1e8 else 2}f}M" if size >= 1e6 else f"${size:,.0f}"
    shown = f"${size / 1e9:,.2f} billion" if size >= 1e10 else shown
    return f"-{shown}" if dollars <= -0.5 else shown


def capital(text: str) -> str:
    """With a capital first letter. The rest may be a user's, and stays as it is."""
    return text[:1].upper() + text[1:]


def cost_label(study: Study, kind: str, mode: str = "") -> str:
    """A row of `Result.costs` or `saving_sources`, as it reads within a sentence."""
    if mode:
        name = labels(row.id for row in study.modes)[mode]
        return f"{mode.replace('_', ' ') if name != mode else name} cost"
    if kind == "investment":
        return "purchases" if study.discount_rate is None else "capital charge"
    return _KINDS.get(kind, kind)


def period(study: Study) -> str:
    """What a result's costs and savings cover. Its tons are always of a year."""
    if not study.stages:
        return "a year"
    stages = in_time_order(study)
    return f"over {years(stages[0].first_year, stages[-1].last_year)}, in present value"


def years(first: int, last: int) -> str:
    return f"{first} to {last}" if first != last else str(first)


def recommendation(result: Result) -> str:
    if result.plan.empty:
        settled = result.status in ("optimal", "evaluated")
        return (
            "Buy nothing." if settled else "No plan that beats buying nothing was found before the run ended."
        )
    verb = "This plan invests" if result.status == "evaluated" else "Invest"
    if not result.study.stages:
        return f"{verb} {money(result.investment_cost)} in {in_brief(result.study, result.plan)}."
    first, *rest = result.stages.assign(paid=lambda t: t["purchases"] + t["opening"]).to_dict("records")
    stages = set(result.plan["stage"])
    rest = [row for row in rest if row["stage"] in stages]
    later = listed([f"{money(row['paid'])} in {row['first_year']}" for row in rest]) or "nothing later"
    if rest and result._branches:
        later = _later_on_paths(result, first["paid"])
    elif len(rest) > 3:
        span = years(rest[0]["first_year"], rest[-1]["first_year"])
        later = f"{money(sum(row['paid'] for row in rest))} from {span}"
    now = (
        f"{money(first['paid'])} in {in_brief(result.study, result.plan[result.plan['stage'] == first['stage']])}"
        if first["stage"] in stages
        else "nothing"
    )
    return f"{verb} {now} now ({first['first_year']}), {'then' if rest else 'and'} {later}."


def policy(result: Result) -> list[Step]:
    """Empty unless the stages branch, and the plan buys something. Otherwise the recommendation says it all."""
    return steps(result.study, result.plan) if result._branches and len(result.plan) else []


def benefit(result: Result) -> str:
    study, savings = result.study, result.savings
    if result.plan.empty:
        return "No purchase was found that saves more than it costs." * (result.status == "optimal")
    if savings is None:
        return "What it saves against buying nothing is not known."
    in_full = study.discount_rate is None
    change = f"saves {money(savings)} against" if savings >= 0 else f"costs {money(-savings)} more than"
    paid = (
        "the purchases in full"
        if in_full
        else "the capital charge"
        if study.stages
        else "a year's capital charge"
    )
    paid += " and upkeep" * bool(result.costs["cost"][result.costs["kind"] == "upkeep"].any())
    span = period(study) if study.stages else "in one year" if in_full else "each year"
    this = "On average over the paths, this" if result._branches else "This"
    return f"{this} {change} buying nothing {span}, after paying for {paid}."


def whole_cost(result: Result) -> str:
    """It dwarfs any plan, so it never leads."""
    study = result.study
    when = "in one year" if study.discount_rate is None else period(study)
    measure = "risk-weighted" if study.risk_weight else "expected"
    return f"The {measure} cost of all freight is {money(result.objective)} {when}."


def sources(result: Result) -> str:
    """Where the saving comes from. Empty if that is unknown, or if nothing is bought."""
    if not saving.is_known(result):
        return ""
    table, study = result.saving_sources, result.study
    table = table[table["saving"].abs() >= max(_NOTABLE * table["saving"].abs().max(), 0.5)]
    rows = table.sort_values("saving", key=abs, ascending=False).to_dict("records")
    parts = [(row, money(abs(row["saving"])), cost_label(study, row["kind"], row["mode"])) for row in rows]

    def said(row: dict[Any, Any], sum_: str, name: str) -> str:
        if row["kind"] in saving.CHARGES:
            return f"{sum_} of {name}"
        is_income = row["plan"] + row["nothing"] < 0  # as a subsidy is
        return f"{sum_} {'less' if (row['saving'] > 0) != is_income else 'more'} {name}"

    gains = [said(*part) for part in parts if part[0]["saving"] > 0]
    losses = [said(*part) for part in parts if part[0]["saving"] < 0]
    if not gains:
        return "The plan lowers no cost" + (f", and brings {listed(losses)}." if losses else ".")
    against = f" Against that stand {listed(losses)}." if len(losses) > 1 else ""
    against = against or "".join(f" Against that stands {loss}." for loss in losses)
    return f"The gain is {listed(gains)} {period(study)}.{against}"


def warnings(result: Result) -> list[str]:
    """What a reader must know before trusting the saving. Those of limits on flows are `limits.unmet`."""
    found = [caveat_of(result.study), _added_terms(result)]
    if saving.is_known(result):
        found += [_penalty(result), _rises(result)]
    return [warning for warning in found if warning]


def _added_terms(result: Result) -> str:
    costs = result.costs.set_index("kind")["cost"]
    charges = [f"{name} ({money(costs[name])})" for name in result._charge_labels]
    parts = [f"the cost includes {listed(charges)}"] if charges else []
    parts += [f"the flows must meet {counted(len(result.requirements), 'requirement')}"] * bool(
        result.requirements
    )
    return f"Terms were added to the study: {', and '.join(parts)}." if parts else ""


def penalty_rate(rates: Sequence[float]) -> str:
    low, high = price(min(rates)), price(max(rates))
    return f"{low if low == high else f'{low} to {high}'} a ton"


def certainty(result: Result) -> str:
    if result.status == "evaluated":
        return "The plan was given, and only scored: a cheaper one may exist."
    stopped = "" if result.status == "optimal" else f"{STATUSES[result.status].capitalize()}. "
    if not result.lower_bound and result.objective:
        return f"{stopped}Nothing is proven yet about how far this plan is from the best."
    slack = result.objective - (result.lower_bound or 0)
    if slack < 0.5:
        return f"{stopped}For these inputs, it is proven that no plan is cheaper."
    saved = result.savings or 0
    share = f", and {slack / (slack + saved):.1%} of the possible saving" if saved > 0 else ""
    when = "in present value" if result.study.stages else "in a year"
    margin = f"{money(slack)} cheaper {when} (a gap of {percent(result.gap)}{share})"
    return f"{stopped}For these inputs, it is proven that no plan is more than {margin}."


def standing(study: Study) -> str:
    """How much of a study is not fact."""
    soft = sum(row.standing not in ("published", "derived") for row in study.assumptions)
    return f"{soft} of this study's {len(study.assumptions)} parts are estimated, fitted or assumed."


def percent(gap: float | None) -> str:
    return "unknown" if gap is None else f"{gap:.2%}" if gap >= 0.001 else _small(gap)


def _small(gap: float) -> str:
    return "under 0.0001%" if 0 < gap < 5e-7 else f"{gap:.4%}"


def _later_on_paths(result: Result, paid_now: float) -> str:
    totals = paid_by_path(result.study, result.plan)
    least, most = (money(end(totals) - paid_now) for end in (min, max))
    if least == most:
        return f"{most} later"
    return f"{'up' if min(totals) == paid_now else least} to {most} later, as the future unfolds"


def _penalty(result: Result) -> str:
    found = saving.penalty(result)
    if not found.drives:
        return ""
    rate = penalty_rate(found.rates or [result.study.shortage_penalty])
    rest = f"costs {money(-found.without)} more than buying nothing"
    rest = rest if found.without < 0 else f"saves only {money(found.without)}"
    return (
        f"An assumed penalty of {rate} for unmet demand drives this answer. "
        f"Leave out the penalty avoided ({money(found.saved)} {period(result.study)}), and the plan {rest}."
    )


def _rises(result: Result) -> str:
    """A plan for the river may yet put more freight on the roads."""
    changes = {
        f"{mode.id.replace('_', ' ')} ton-miles rise": saving.change(result, "ton_miles", mode=mode.id)
        for mode in result.study.modes
        if mode.kind == "land"
    }
    changes["CO2 rises"] = saving.change(result, "co2_tonnes")
    rises = [
        f"{what} by {one.share:.0%}"
        if math.isfinite(one.share)
        else f"{what} from none to {one.after:,.0f} a year"
        for what, one in changes.items()
        if one.share >= _NOTABLE and one.after >= 0.5
    ]
    return f"{listed([label(rises[0]), *rises[1:]])} under this plan." if rises else ""
