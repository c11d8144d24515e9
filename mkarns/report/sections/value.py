"""The value of planning for uncertainty, in words."""

import math
from collections.abc import Iterator

from mkarns.analysis.value import Value
from mkarns.errors import InputError
from mkarns.report.facts import covers
from mkarns.report.sections import Section
from mkarns.report.sections.blocks import Block, as_section, between, require_same_study, table
from mkarns.report.sections.versus import purchases
from mkarns.results.result import Result


def section(found: Value, result: Result) -> Section:
    if not isinstance(found, Value):
        raise InputError(
            f"value: expected what mkarns.value_of_uncertainty gives, not {type(found).__name__}"
        )
    require_same_study("value", found.result.study.fingerprint, result)
    return as_section("value", "What it is worth to plan for uncertainty", _blocks(found, result))


def waiting(found: Value) -> str:
    """Empty unless the stages branch."""
    if found.waiting is None:
        return ""
    if math.isinf(found.waiting.low):
        return "No schedule that is fixed now keeps the rules on every path, so the plan must wait to see."
    return (
        f"The value of waiting is {between(*found.waiting)} {covers(found.result.study)}. That is what it saves to see "
        "which stage comes before buying for it, against the best schedule that is fixed now."
    )


def _blocks(found: Value, result: Result) -> Iterator[Block]:
    study = result.study
    when, average = covers(study), "each stage's average year" if study.stages else "one average year"
    known = "each stage's scenario" if study.stages else "the scenario"
    known = f"the path and {known}" if result._branches else known
    gain = f"Planning for every scenario, and not just for {average}, saves {between(*found.vss)} {when}."
    if math.isinf(found.vss.low):
        gain = f"A plan for {average} cannot meet the requirements in every scenario."
    yield Block(
        "lead",
        f"{gain} Knowing {known} before buying would save {between(*found.evpi)} more, "
        "so no forecast is worth more than that.",
    )
    yield Block("lead", waiting(found))
    yield Block("warning" if found.unfinished else "text", found.caveat)
    rows = [
        (f"Plan for {average}", between(*found.expected_value_plan)),
        *([("Fix the whole schedule now", between(*found.without_waiting))] if found.without_waiting else []),
        ("Plan for every scenario", between(*found.stochastic)),
        (f"Know {known} before buying", between(*found.wait_and_see)),
    ]
    yield table(
        "foresight",
        ("Way to plan", f"{'Risk-weighted' if study.risk_weight else 'Expected'} cost {when}"),
        rows,
    )
    yield Block(
        "aside",
        "A range is a proven interval. The first saving is known as the value of the stochastic solution (VSS), and "
        "the second as the expected value of perfect information (EVPI)."
        + " In a fixed schedule, stages with the same first year buy alike."
        * result._branches,
    )
    if found.mean_result.status == "optimal":
        changes = list(purchases(result.versus(found.mean_result), found.mean_result, result))
        yield Block(
            "text", f"The plan for {average} buys {'otherwise:' if changes else 'the same as this one.'}"
        )
        yield table("average_plan", ("Units bought", "Plan for the average", "This plan", "Change"), changes)
