"""The rest of the page: the alternatives, the freight, the what-ifs, the three views, and what it all rests on."""

import math
from collections.abc import Callable, Iterator

from mkarns.network.labels import counted, labels, listed, percentage
from mkarns.proposal.accounts import cover_year
from mkarns.proposal.case import PortCase
from mkarns.report import shifts
from mkarns.report.appraisal_words import RECEIVERS, largest
from mkarns.report.case.decision import Row, doubts, leading, quoted, ratio, trip, why, wins_freight
from mkarns.report.facts import amount
from mkarns.report.sections.blocks import Block, table
from mkarns.report.words import capital, money, standing
from mkarns.results.shifts import gains_by_end

NO_PROGRAMME = (
    "This does not claim to follow any grant programme's guidance. Check its rate, "
    "years and values against yours."
)


def alternatives(case: PortCase) -> Iterator[Block]:
    if len(rows := case.alternatives.to_dict("records")) == 1:
        return
    yield Block("text", _why_it_leads(*rows[:2]))
    yield table(
        "alternatives-table",
        [
            "Project and cost",
            "More tons a year",
            "Worth beyond its cost",
            "Benefit-cost ratio",
            "The port's own books",
        ],
        (
            [
                f"{row['project']}, {money(row['cost'])}",
                amount(row["tons"]),
                money(row["net_present_value"]),
                ratio(row["benefit_cost_ratio"]),
                money(row["port_value"]),
            ]
            for row in rows
        ),
    )
    yield Block(
        "aside", f"The rest of this page is about {quoted(case.project)}. The workbook has each alternative."
    )


def _why_it_leads(best: Row, second: Row) -> str:
    lead, names = (
        best["net_present_value"] - second["net_present_value"],
        (quoted(best["project"]), quoted(second["project"])),
    )
    if lead < 0.5:
        return f"{names[0]} and {names[1]} are worth the same."
    gains, costs = (
        sum(best[name] - second[name] for name in parts)
        for parts in (("saving", "public_effects", "residual"), ("capital", "upkeep"))
    )
    more = [f"{money(abs(dollars))} {'more' if dollars >= 0 else 'less'}" for dollars in (gains, costs)]
    return f"{names[0]} beats {names[1]} by {money(lead)}: it gains {more[0]}, and costs {more[1]} to build and keep."


def freight(case: PortCase) -> Iterator[Block]:
    cargo = case.cargo[case.cargo["project"] == case.project]
    yield table(
        "cargo",
        ["Cargo that the port hopes to win", "Tons a year", "Won", "Why"],
        ([trip(row), amount(row["tons"]), amount(row["won"]), why(row)] for row in cargo.to_dict("records")),
        wordy=(0, 3),
    )
    if len(cargo):
        rest = leading(case)["tons"] - cargo["won"].sum()
        change = f"{'also gains' if rest > 0 else 'loses'} {amount(abs(rest))} tons a year of the study's own freight"
        yield Block("text", f"The port {change}." * bool(abs(rest) >= 1))
    ports = shifts.ports(case.results[case.project].study, case.port_tons)
    yield table(
        "port_tons",
        ["Tons a year", "Before", "After", "Change", "From other ports"],
        ports.to_numpy().tolist(),
    )
    note = (
        "These are means over the study's futures, so “Before” may differ from today. “From other ports” is what a "
        "port takes from the rest, or loses to them. A gateway is a port beyond this river."
    )
    yield Block("aside", note * bool(len(ports)))
    yield Block("chart", "map")


def what_ifs(case: PortCase) -> Iterator[Block]:
    if case.what_ifs.empty:
        return
    rows = [leading(case) | {"case": "As expected"}, *case.what_ifs.to_dict("records")]
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "tons": ("More tons a year", amount),
        "net_present_value": ("Worth beyond its cost", money),
        "benefit_cost_ratio": ("Benefit-cost ratio", ratio),
        "port_value": ("The port's own books", money),
    }
    yield table(
        "what_ifs",
        ["What if", *(heading for heading, _ in columns.values())],
        (
            [
                capital(row["case"]),
                *(
                    "n/a" if math.isnan(row[name]) else spell(row[name])
                    for name, (_, spell) in columns.items()
                ),
            ]
            for row in rows
        ),
    )
    yield Block("chart", "what_ifs_chart")
    yield Block(
        "aside",
        "Each case holds in every year, both with the project and without it, and its size is assumed. A neighbour "
        "lowers the worth even if the port keeps its tons, since shippers then have a good way without the project. "
        "Waiting puts off the same costs and gains, and takes no credit for what might be learnt meanwhile.",
    )


def for_shippers(case: PortCase) -> Iterator[Block]:
    row, study, moved = leading(case), case.results[case.project].study, case.shifts
    if not wins_freight(case):
        yield Block("text", "Shippers neither gain nor lose.")
        return
    yield Block(
        "text",
        f"After the port's tariff, shippers save {money(row['yearly_saving'] - row['yearly_tariff'])} in "
        "a year of full "
        f"traffic. Over the years of service that is worth {money(row['shippers'])}.",
    )
    flows = [*shifts.flows(study, moved), shifts.total(moved)]
    yield table(
        "shifts",
        ["Freight", "How it changes", "Tons a year", "Saved a year"],
        ([one["freight"], one["change"], one["tons"], one["saving"]] for one in flows),
        wordy=(0, 1),
    )
    ends = gains_by_end(study, moved[moved["commodity"] != ""])
    for end, heading in (("sent", "Where it is sent from"), ("received", "Where it is received")):
        places = largest(ends.sort_values(end, ascending=False, kind="stable")[["name", end]])
        yield table(end, [heading, "Saved a year, before the tariff"], places.to_numpy().tolist())
    yield Block("aside", RECEIVERS)


def for_the_port(case: PortCase) -> Iterator[Block]:
    row, terms, items = leading(case), case._proposal.money, case._proposal.projects[case.project]
    shares = {
        "a grant": terms.grant_share,
        "the port's own funds": terms.cash_share,
        "a loan": terms.loan_share,
    }
    parts = [
        f"{money(share * row['cost'])} from {name} ({percentage(share)})"
        for name, share in shares.items()
        if share
    ]
    loan = f" The loan is at {percentage(terms.interest_rate)} over {counted(terms.loan_years, 'year')}."
    yield Block("text", f"The cost is met with {listed(parts)}.{loan * bool(terms.loan_share)}")
    flow = {one["year"]: one for one in case.cash_flow.to_dict("records") if one["project"] == case.project}
    first, full = row["opens"], min(cover_year(items, terms), max(flow))
    shown = [(f"First year, {first}", flow[first], "tariff")] * (first != full)
    shown += [(f"A usual year, {full}", flow[full], "tariff"), ("A lean year", flow[full], "lean_tariff")]
    columns = []
    for _, year, tariff in shown:
        income = year[tariff] + year["lease"] - year["upkeep"]
        dollars = (
            year[tariff],
            year["lease"],
            -year["upkeep"],
            -year["debt_service"],
            income - year["debt_service"],
        )
        columns.append([*map(money, dollars), ratio(year[tariff.replace("tariff", "cover")])])
    names = [
        "Added tariff income",
        "Lease income",
        "Upkeep",
        "Loan payments",
        "Left over",
        "Cover: income after upkeep, over loan payments",
    ]
    rows = list(zip(names, *columns, strict=True))
    yield table(
        "port_view",
        ["What the project adds", *(name for name, *_ in shown)],
        rows if terms.loan_share else [*rows[:3], rows[4]],
    )
    yield Block(
        "text",
        f"With its own share of the cost, and any replacements, the port ends {money(abs(row['port_value']))} "
        f"{'ahead' if row['port_value'] >= 0 else 'behind'}.",
    )
    yield Block(
        "aside",
        f"A lean year has {percentage(terms.lean_share)} of the usual added tariff, "
        "or that of the study's worst year if "
        "it is less. The port's other income and debts are left out.",
    )


def for_the_public(case: PortCase) -> Iterator[Block]:
    row, effects = leading(case), case.public_effects[case.public_effects["project"] == case.project]
    is_valued = effects["dollars"].notna().any()
    account = [
        ("Lower cost of moving freight", money(row["saving"])),
        (
            "Fewer crashes, pollutants and the like",
            money(row["public_effects"]) if is_valued else "not valued",
        ),
        ("Upkeep", money(-row["upkeep"])),
        *[("Life left at the end", money(row["residual"]))] * case._proposal.money.residual,
        ("Building, and any replacements", money(-row["capital"])),
        ("Worth beyond its cost (net present value)", money(row["net_present_value"])),
    ]
    yield table("public_view", ["Over all the years", "Present value"], account)
    yield Block(
        "aside",
        "Tariffs, leases, the grant and the loan only move money between people, so they are not here.",
    )
    yield Block("chart", "running_value")
    if not wins_freight(case):
        return
    yield Block(
        "text",
        f"Of the lower cost, {money(row['mode_change'])} comes from a change of mode, "
        "such as from rail to barge. A grant "
        "programme may discount that. With all of it, "
        f"the benefit-cost ratio is {ratio(row['benefit_cost_ratio'])}; with "
        f"half, {ratio(row['ratio_with_half'])}; and with none, {ratio(row['ratio_with_none'])}.",
    )
    yield Block("aside", NO_PROGRAMME)
    yield Block("chart", "ton_miles")
    modes, lines = labels(mode.id for mode in case.study.modes), []
    for effect, rows in effects[effects["effect"] != "Ton-miles"].groupby("effect", sort=False):
        lacking = [modes[mode] for mode in modes if mode not in set(rows["mode"])]
        valued = rows["dollars"].sum(min_count=1)
        name = f"{effect}" + f", with no figure for {listed(lacking).lower()}" * bool(lacking)
        lines.append([name, _small(rows["rise"].sum()), "" if math.isnan(valued) else money(-valued)])
    yield table("effects", ["In a year of full traffic", "Change", "Worth"], lines)
    blank = (
        "The workbook's sheet public gives no dollars for crashes, road wear, "
        "congestion or pollutants, so none count."
    )
    yield Block("aside", "" if is_valued else blank)


def _small(change: float) -> str:
    """A change in deaths is far below 1, and must not read as none."""
    return shifts.signed(change) if abs(change) >= 100 or not change else f"{change:+.2g}"


def basis(case: PortCase) -> Iterator[Block]:
    yield from (Block("text", doubt) for doubt in doubts(case)[1:])
    rows = case.calibration.to_dict("records")
    yield table(
        "calibration",
        ["Tons a year today", "The port's figure", "The study's, before", "The study's, after", "Held fixed"],
        (
            [row["cargo"], *(amount(row[name]) for name in ("today", "believed", "modelled", "held"))]
            for row in rows
        ),
    )
    said = (
        "The study was calibrated to the port's figures. Tons that it cannot explain are held fixed: they take up "
        "room, and never shift."
    )
    if capped := [row["cargo"] for row in rows if row["capped"]]:
        said += f" It would send more {listed(capped)} here than comes, so that may grow only as all of its kind does."
    yield Block("aside", said * bool(rows))
    yield from (Block("aside", line) for line in terms(case))


def terms(case: PortCase) -> list[str]:
    """How the figures are counted. The workbook says the same."""
    given, study = case._proposal.money, case.study
    rates = (
        "are taken to be in those dollars too"
        if given.rate_factor == 1
        else f"are multiplied by {given.rate_factor:g}"
    )
    ramp = f" Traffic takes {counted(given.ramp_up_years, 'year')} to build up." * bool(given.ramp_up_years)
    alike = (
        "Each year is like its stage of the study, or the nearest."
        if study.stages
        else "All years are alike after that."
    )
    new = [
        id
        for id in dict.fromkeys(id for adds in case._matched.adds.values() for id in adds)
        if id not in study
    ]
    lines = [
        f"Dollars are those of {given.dollar_year}, and prices do not rise. "
        f"The study's freight rates {rates}. Sums over "
        f"the years are discounted at {percentage(given.discount_rate)} to the start of {case._start}.",
        "A project opens in the year after its last payment, "
        f"and serves for {counted(given.service_years, 'year')}.{ramp} "
        f"{alike} Figures are means over the study's good and bad years.",
        f"No other port on this river is taken to have this equipment: {listed(new)}. Ports beyond it do."
        * bool(new),
        case._verdict.line,
        standing(study) if study.assumptions else "",
    ]
    return [line for line in lines if line]


# By its id on the page: each section's title, and what it says.
SECTIONS: dict[str, tuple[str, Callable[[PortCase], Iterator[Block]]]] = {
    "alternatives": ("The alternatives", alternatives),
    "freight": ("The freight that it wins", freight),
    "what-ifs": ("What if", what_ifs),
    "shippers": ("For shippers", for_shippers),
    "port": ("For the port", for_the_port),
    "public": ("For the public", for_the_public),
    "basis": ("Other doubts, and how this was counted", basis),
}
