"""What the reader of an appraisal must be told. The terminal, the workbook and the page all say it."""

from collections.abc import Mapping, Sequence

from mkarns.network.descriptions import has_own_lives
from mkarns.results.result import STATUSES, Result

ZERO_RATE = (
    "the study's own discount rate is 0, so a dollar in the last year counts as much as one today; "
    "give a rate if that was not meant"
)


def dollars(amount: float) -> str:
    return f"{'-' * (amount <= -0.5)}${abs(amount):,.0f}"


def years(count: float) -> str:
    return f"{count:,.6g} year{'s' * (count != 1)}"


def terms(rate: float, count: float) -> str:
    return f"{rate * 100:g}% over {years(count)}"


def penalty(savings: Mapping[str, float], value: float) -> str:
    without = value - savings["shortage"]
    return (
        f"The result rests on the assumed shortage penalty. {dollars(savings['shortage'])} of the savings is penalty "
        f"avoided, which is a price put on unmet demand, and not cash. Without it the net present value is "
        f"{dollars(without)}{', and the plan does not pay' if without < 0 else ''}."
    )


def choice(result: Result, rate: float, life: float, changes: Sequence[str]) -> list[str]:
    """Why the plan may not be the best one for this appraisal."""
    study, lines = result.study, []
    if changes:
        lines.append(
            f"The plan was scored again with {', '.join(changes)}. It was not chosen for these inputs."
        )
    if (rate, life) != (study.discount_rate, study.asset_life_years):
        own = "with its purchases paid in full from one year's savings"
        if study.discount_rate is not None and study.asset_life_years is not None:
            own = f"with capital recovered at {terms(study.discount_rate, study.asset_life_years)}"
        verb = "first scored" if result.status == "evaluated" and not changes else "chosen"
        lines.append(
            f"The plan was {verb} under other terms, {own}. At {terms(rate, life)} another plan may be better."
        )
    if rate == study.discount_rate == 0:
        lines.append(f"{ZERO_RATE.capitalize()}.")
    if result.status not in ("optimal", "evaluated"):
        lines.append(f"The plan may be far from the best: {STATUSES[result.status]}.")
    return lines


def basis(result: Result, residual: float, trucks: Sequence[str], payload: float) -> list[str]:
    """How the figures are counted."""
    study = result.study
    periods = "one period is" if study.periods == 1 else f"{study.periods:,} periods are"
    alike = "all years of a stage are alike" if study.stages else "all years are alike"
    risk = " The study's risk weight does not enter." if study.risk_weight else ""
    lines = [
        f"Figures are expected values over the study's scenarios, against buying nothing.{risk}",
        f"The study's {periods} taken to be one year, and {alike}. Prices do not rise.",
        f"Capital is paid at the start of {'its stage' if study.stages else 'the first year'}. "
        "Savings and upkeep come at the end of each year.",
        "Savings are lower costs for all who move freight. They are not the port's revenue.",
    ]
    if result._branches:
        lines.append(
            "The stages branch, so each counts by the chance of reaching it, and the cash flow and its payback are "
            "those of the mean over the paths. A path's figures are expected values, given that it is taken."
        )
    if has_own_lives(study):
        lines.append(
            "Whatever has a life of its own is charged over that life. The appraisal's asset life is for all else"
            + ("." if study.stages else ", and sets the horizon.")
        )
    if labels := result._charge_labels:
        lines.append(
            f"The savings count the added charges as they do any cost: {', '.join(labels)}. A tax or a subsidy among "
            "them moves money between shippers and the public, and is no gain or loss to both together."
        )
    if residual < 0:
        lines.append(
            "The residual is negative, since assets wear out within the horizon and must be replaced. "
            "The cash flow does not show when, so the payback year may be too early."
        )
    if trucks:
        lines.append(
            f"Truck trips and miles are estimates. They count loaded legs of {', '.join(trucks)}, also to and from "
            f"ports, at an assumed {payload:,g} tons a truck."
        )
    else:
        lines.append("Truck trips and miles are unknown, since no mode is taken to be a truck.")
    sources = result.saving_sources
    short = sources[sources["kind"] == "shortage"]
    if (met := float((short["tons_nothing"] - short["tons_plan"]).sum())) >= 1:
        lines.append(
            f"The plan delivers {met:,.0f} tons a year that would go unmet. Their trucks and CO2 count as added."
        )
    return lines
