"""Two results side by side, in words."""

from collections.abc import Callable, Iterator

from mkarns.errors import InputError
from mkarns.network.labels import label, labels, stage_starts
from mkarns.network.objects import NO_PORT
from mkarns.network.study import Study
from mkarns.report import words
from mkarns.report.facts import covers
from mkarns.report.sections import Section
from mkarns.report.sections.blocks import Block, as_section, between, first_years, site_labels, table
from mkarns.report.words import money
from mkarns.results.difference import OTHER_TERMS, Difference
from mkarns.results.result import Result

_DOLLARS = {"budget": "", "shortage_penalty": " a ton", "carbon_price": " a tonne"}
_SHARES = ("discount_rate", "risk_weight", "risk_level")


def section(found: Result, result: Result) -> Section:
    if not isinstance(found, Result):
        raise InputError(f"versus: expected the Result to compare with, not {type(found).__name__}")
    shown = blocks(result.versus(found), found, result, ("Other plan", "This plan"))
    return as_section("versus", "How it compares with another plan", shown)


def blocks(found: Difference, base: Result, result: Result, names: tuple[str, str]) -> Iterator[Block]:
    """`names` are what the two results are called."""
    headings, when = (*names, "Change"), covers(result.study)
    alike = _covers(base.study) == _covers(result.study)
    if alike:
        yield Block("lead", _verdict(found, result, names))
    else:
        measured = f"{names[0]}: {_covers(base.study)}. {names[1]}: {_covers(result.study)}."
        yield Block(
            "warning", f"The two costs are not of the same kind, so their difference means little. {measured}"
        )
    for name, side in zip(names, (base, result), strict=True):
        titled = side.study.name and base.study.name != result.study.name
        yield Block("text", f"{name}{f' ({side.study.name})' if titled else ''} {_spending(side)}")
    yield Block("text", _inputs(found))
    settings = ((_setting(key), *(_value(key, one) for one in pair)) for key, pair in found.settings.items())
    yield table("versus_settings", ("Setting", *names), settings)
    yield Block("text", "" if len(found.plan) else "The two plans buy the same.")
    yield table("versus_plan", ("Units bought", *headings), purchases(found, base, result))
    yield table("versus_costs", (f"Cost {when}" if alike else "Cost", *headings), _costs(found, base, result))
    modes = labels(found.modal_split["mode"].unique())
    rows = [
        _row(f"{modes[mode]} {measure.replace('_', '-')}", _tons, *figures)
        for mode, measure, *figures in found.modal_split.to_numpy()
    ]
    if any(unmet := [side.totals["unmet_tons"] for side in (base, result)]):
        rows.append(_row("Unmet tons", _tons, unmet[0], unmet[1], unmet[1] - unmet[0]))
    yield table("versus_freight", ("Freight in a year", *headings), rows)


def _costs(found: Difference, base: Result, result: Result) -> Iterator[tuple[str, ...]]:
    for kind, *figures in found.costs.to_numpy():
        yield _row(words.cost_label(result.study, kind).capitalize(), money, *figures)
    yield _row("Total", money, base.objective, result.objective, found.change)


def _row(
    name: str, shown: Callable[[float], str], before: float, after: float, change: float
) -> tuple[str, ...]:
    sign = "" if abs(change) <= 0.5 else "+" if change > 0 else "-"
    return name, shown(before), shown(after), sign + shown(abs(change))


def _verdict(found: Difference, result: Result, names: tuple[str, str]) -> str:
    way = f"{money(abs(found.change))} {'more' if found.change > 0 else 'less'} than"
    way = "the same as" if abs(found.change) < 0.5 else way
    costs = f"{names[1]} costs {way} the {names[0].lower()} {covers(result.study)}."
    if found.high - found.low < 0.5:
        return costs
    proven = f"Allowing for the solves' gaps, the change is proven to be {between(found.low, found.high)}"
    return f"{costs} {proven}{', so neither is proven cheaper' if found.within_gaps else ''}."


def _covers(study: Study) -> str:
    if study.stages:
        return f"the cost {covers(study)} at {100 * (study.discount_rate or 0):g}%"
    return (
        f"a year's cost, with the {'purchases in full' if study.discount_rate is None else 'capital charge'}"
    )


def _spending(result: Result) -> str:
    if result.plan.empty:
        return "buys nothing."
    ports, projects = len(set(result.plan["port"]) - {NO_PORT}), result.projects["project"].nunique()
    places = [f"at {words.counted(ports, 'port')}"] * bool(ports)
    places += [f"in {words.counted(projects, 'project')}"] * bool(projects)
    mean = ", on average over the paths" * result._branches
    spent = f"invests {money(result.investment_cost)} {words.listed(places)}{mean}."
    if result.savings is None:
        return spent
    return f"{spent} Its saving against buying nothing is {money(result.savings)} {covers(result.study)}."


def _inputs(found: Difference) -> str:
    parts = [words.counted(len(found.settings), "setting")] * bool(found.settings)
    parts += [f"the table{'s' * (len(found.tables) > 1)} of {words.listed(found.tables)}"] * bool(
        found.tables
    )
    parts += [OTHER_TERMS] * found.other_terms
    if not parts:
        return "The two studies have the same inputs."
    cause = (
        ""
        if list(found.settings) == ["budget"] and len(parts) == 1
        else " Costs change with those, as well as with the plan."
    )
    return f"The two studies differ in {', and in '.join(parts)}.{cause}"


def _setting(key: str) -> str:
    return "Asset life, years" if key == "asset_life_years" else label(key)


def _value(key: str, value: float | None) -> str:
    if value is None:
        return "None"
    if key in _DOLLARS:
        return words.price(value) + _DOLLARS[key]
    return f"{100 * value:g}%" if key in _SHARES else f"{value:,g}"


def purchases(found: Difference, base: Result, result: Result) -> Iterator[tuple[str, ...]]:
    names: dict[tuple[str, str], str] = {}
    years = first_years(base.study) | first_years(result.study)
    starts = stage_starts(base.study) | stage_starts(result.study)
    for side in (base, result):
        names |= site_labels(side.study, zip(side.plan["port"], side.plan["asset"], strict=True))
    for row in sorted(found.plan.to_dict("records"), key=lambda row: years.get(row.get("stage", ""), 0)):
        when = f", in {starts[row['stage']]}" if "stage" in row else ""
        yield (
            names[row["port"], row["asset"]] + when,
            f"{row['before']:,}",
            f"{row['after']:,}",
            f"{row['change']:+,}",
        )


def _tons(amount: float) -> str:
    return money(amount).removeprefix("$")
