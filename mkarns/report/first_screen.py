"""The top of a plan's page: what it costs, what it gains, one benefit-cost ratio, and the doubts."""

import math

from mkarns.report import facts, limits, saving, words
from mkarns.report.words import money
from mkarns.results.appraisal import Appraisal
from mkarns.results.policy import paid_by_path
from mkarns.results.result import Result


def tiles(result: Result, appraisal: Appraisal | None = None) -> list[tuple[str, str]]:
    """Each headline figure, and what it measures. A plan that buys nothing has none."""
    if result.plan.empty:
        return []
    study = result.study
    paid = f"paid {facts.paid_in_all(study)}, not discounted" if study.stages else "paid once"
    if result._branches:
        paid += f". The dearest path pays {money(max(paid_by_path(study, result.plan)))}"
    budget = "" if study.budget is None else f", of a {money(study.budget)} budget"
    net = "n/a" if result.savings is None else money(result.savings)
    return [
        (money(result.investment_cost), paid + budget),
        (net, f"net saving {facts.covers(study)}"),
        _ratio(result, appraisal),
    ]


def doubts(result: Result) -> list[str]:
    """The gravest first. There is always one, since any study's inputs are open to doubt."""
    study, verdict = result.study, result._verdict
    found = [verdict.line] * (verdict.fit == "poor") + words.warnings(result) + limits.unmet(result)
    found += [verdict.line] * (
        verdict.fit == "untested" and bool(study.counts or study.observed or not found)
    )
    unknown = "The sources of this study's inputs are not recorded."
    return found or [words.standing(study) if study.assumptions else unknown]


def _ratio(result: Result, appraisal: Appraisal | None) -> tuple[str, str]:
    """It is the appraisal's, so that the page has no second one. With no discount rate there is only the one year."""
    rate, life = result.study.discount_rate, result.study.asset_life_years
    if appraisal is None and rate is not None and life is not None and saving.is_known(result):
        appraisal = Appraisal(result, rate, life, (), 1)
    if appraisal is not None:
        ratio, meaning = (
            appraisal.benefit_cost_ratio,
            "benefit-cost ratio: dollars gained for each dollar spent",
        )
    else:
        when = "in one year" if rate is None else "in the same years"
        ratio, meaning = (
            result.totals["benefit_per_dollar"],
            f"benefit-cost ratio: dollars saved {when} for each dollar spent",
        )
    return "n/a" if ratio is None or math.isnan(ratio) else f"{round(ratio, 2) + 0.0:,.2f}", meaning
