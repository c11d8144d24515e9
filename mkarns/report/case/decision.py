"""The first screen: the decision, its cost, what it gains, and the doubts."""

import math
from collections.abc import Iterator
from typing import Any

from mkarns.network.labels import listed, percentage, price
from mkarns.network.legacy import caveat_of
from mkarns.proposal.calibration import CLOSE_SHARE
from mkarns.proposal.case import PortCase
from mkarns.report.facts import amount
from mkarns.report.words import money, years

Row = dict[Any, Any]


def leading(case: PortCase) -> Row:
    return case.alternatives.to_dict("records")[0]


def quoted(name: str) -> str:
    return f"“{name}”"


def ratio(value: float) -> str:
    return "none" if math.isnan(value) else f"{value + 0.0:,.2f}".replace("-0.00", "0.00")


def pays(case: PortCase) -> bool:
    return case.net_present_value >= 0.5


def wins_freight(case: PortCase) -> bool:
    row = leading(case)
    return bool(row["tons"] >= 1 or row["yearly_saving"] >= 1)


def headline(case: PortCase) -> str:
    if pays(case):
        return f"Build {quoted(case.project)}."
    return (
        f"Do not build {quoted(case.project)}."
        if len(case.results) == 1
        else "Build none of the alternatives."
    )


def lead(case: PortCase) -> str:
    row, terms = leading(case), case._proposal.money
    it = "It" if pays(case) or len(case.results) == 1 else f"The best of them, {quoted(case.project)},"
    if not wins_freight(case):
        return f"{it} wins no freight. {why_no_freight(case)}"
    worth = f"{money(abs(row['net_present_value']))} {'more' if pays(case) else 'less'} than it costs"
    port = f"{money(abs(row['port_value']))} {'ahead' if row['port_value'] >= 0 else 'behind'}"
    return (
        f"{it} is worth {worth}, to shippers, the port and the public together, over {terms.service_years} years of "
        f"service. The port's own books end {port}."
    )


def warnings(case: PortCase) -> list[str]:
    return [line for line in (case._proposal.site.warning, caveat_of(case.study)) if line]


def tiles(case: PortCase) -> list[tuple[str, str]]:
    row, terms = leading(case), case._proposal.money
    paid = [item.year for item in case._proposal.projects[case.project]]
    own = f", {money(row['cost'] * (1 - terms.grant_share))} of it by the port" * bool(terms.grant_share)
    return [
        (
            money(row["cost"]),
            f"to build, paid {'in' if min(paid) == max(paid) else 'from'} {years(min(paid), max(paid))}{own}",
        ),
        (
            amount(abs(row["tons"])),
            f"{'more' if row['tons'] > -0.5 else 'fewer'} tons a year across the dock",
        ),
        (
            money(row["yearly_saving"]),
            f"a year saved in moving freight, of which the port's tariff takes {money(row['yearly_tariff'])}",
        ),
        (ratio(row["benefit_cost_ratio"]), "benefit-cost ratio: the dollars gained for each dollar spent"),
    ]


def doubts(case: PortCase) -> list[str]:
    """The gravest first. There is always one, since the freight is a model's."""
    fit = case._verdict.fit
    found = ["The study fits the river's real traffic poorly, so do not rely on these figures."] * (
        fit == "poor"
    )
    found += [*_against(case)] if pays(case) else [*_in_favour(case)]
    table = case.calibration
    if missed := list(
        table["cargo"][
            (table["modelled"] + table["held"] - table["today"]).abs() > 2 * CLOSE_SHARE * table["today"] + 1
        ]
    ):
        found.append(f"The study could not be brought to today's tons of {listed(missed)}.")
    return [
        *found,
        "Shippers are taken to choose on price alone, at the study's rates. Ask them for their own.",
    ]


def standing(case: PortCase) -> str:
    tested = {
        "fair": "predicts the tons at the river's locks fairly",
        "poor": "predicts the tons at the river's locks poorly",
        "untested": "has not been tested against the river's real traffic",
    }
    return f"These are estimates, against doing nothing, from a model that {tested[case._verdict.fit]}."


def why_no_freight(case: PortCase) -> str:
    if not any(case._matched.adds[case.project].values()):
        return "It adds no capacity: no row of the sheet project has equipment and tons."
    cargo = case.cargo[case.cargo["project"] == case.project].sort_values(
        "tons", ascending=False, kind="stable"
    )
    for row in cargo.to_dict("records"):
        return f"{trip(row)}: {why(row)[:1].lower()}{why(row)[1:]}"
    use = case.results[case.project].utilisation
    use = use[(use["port"] == case._matched.port) & use["asset"].isin(list(case._matched.adds[case.project]))]
    if use["used"].max() > 0:
        return (
            "Today's equipment has room for all of the study's freight that gains by this port, "
            "and the workbook lists no other."
        )
    return "None of the study's freight is cheaper by way of this port, and the workbook lists no other."


def trip(row: Row) -> str:
    return f"{row['cargo']} from {row['origin']} to {row['destination']}"


def why(row: Row) -> str:
    """What becomes of a row of `PortCase.cargo`, and why."""
    here = (
        f"{cents(row['cost'])} a ton through the port"
        + f", with the {cents(row['tariff'])} tariff" * bool(row["tariff"])
    )
    if row["reason"] == "unhandled":
        return "This alternative adds no equipment for it."
    if math.isnan(row["rival_cost"]):
        return f"It costs {here}, and has no other way.{' The port is full.' * (row['reason'] == 'full')}"
    room = row["rival_cost"] - row["cost"] + row["tariff"]
    rest: dict[str, str] = {
        "": "",
        "dearer": (
            f" It would come at a tariff below {cents(room)}."
            if room >= 0.01
            else " No tariff is low enough."
        )
        + " What does come is turned away from that route, or finds it dearer in some months."
        * (row["won"] >= 1),
        "full": " The port is full in some months, so the rest is turned away.",
        "comes anyway": " Today's equipment has room for most of the rest, so that needs no project.",
        "outbid": " In some months, rates or closures favour another route.",
    }
    return (
        f"It costs {here}, against {cents(row['rival_cost'])} by {row['rival_route']}.{rest[row['reason']]}"
    )


def cents(dollars: float) -> str:
    return price(round(dollars, 2))


def _against(case: PortCase) -> Iterator[str]:
    """What might undo a project that pays."""
    row, cases = leading(case), case.what_ifs
    value = row["net_present_value"]
    if row["shortage"] > min(value, row["saving"] / 2):
        yield (
            f"{money(row['shortage'])} of the gain is an assumed price on demand that would go unmet, "
            "and is not cash."
        )
    for lost in cases[cases["net_present_value"] < 0].sort_values("net_present_value").to_dict("records"):
        yield f"It is worth {money(-lost['net_present_value'])} less than it costs if {lost['case']}."
    if row["cover"] < 1 or row["lean_cover"] < 1:
        when, cover = ("a usual", row["cover"]) if row["cover"] < 1 else ("a lean", row["lean_cover"])
        share = f"only {cover:.0%}" if cover > 0 else "none"
        yield f"In {when} year, the project's income pays {share} of the loan's payments. The port must find the rest."
    elif row["port_value"] < 0:
        yield f"The port does not earn its own share back: it ends {money(-row['port_value'])} behind."
    flow = case.cash_flow[case.cash_flow["project"] == case.project]
    early = flow[flow["traffic"].between(0, 1, inclusive="neither")]
    owing = early["debt_service"] + early["upkeep"] - early["tariff"] - early["lease"]
    if (short := owing.clip(lower=0).sum()) >= 0.5:
        yield f"While traffic builds up, the project's income is {money(short)} short of its upkeep and loan payments."
    won = case.cargo["won"][case.cargo["project"] == case.project].sum()
    if won >= row["tons"] / 2 > 0 and (gain := row["saving"] + row["public_effects"]) > value:
        yield (
            "Most of the freight is cargo that the port hopes to win. "
            f"The project pays only if {percentage(round(1 - value / gain, 2))} of the gain comes."
        )
    if row["ratio_with_none"] < 1:
        yield "It pays only if shippers' savings from a change of mode count, and a grant programme may discount those."


def _in_favour(case: PortCase) -> Iterator[str]:
    """What might yet make a project pay."""
    row = leading(case)
    if row["benefit_cost_ratio"] > 0:
        yield (
            f"It would pay at a cost of {money(row['cost'] * row['benefit_cost_ratio'])}, "
            "or with more freight than is listed."
        )
    else:
        yield "There may be cargo that neither the study nor the workbook lists."
    if not case.public_effects["dollars"].notna().any() and wins_freight(case):
        yield "Crashes, road wear, congestion and pollutants have no dollar value here, and could change the answer."
