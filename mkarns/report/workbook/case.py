"""A port's case as a workbook. Its totals are formulas over the terms, the costs and the public's values.

`proposal/accounts.py` has the same sums in Python, and gives the values that a viewer shows before it calculates.
"""

import math
from typing import Any

from mkarns.network.graph import recovery_factor
from mkarns.proposal.accounts import LEFT_OUT, cover_year, harm_prices, opening, owed
from mkarns.proposal.case import PortCase
from mkarns.report.case import decision
from mkarns.report.case.sections import NO_PROGRAMME
from mkarns.report.workbook import case_details, case_years
from mkarns.report.workbook.cells import DOLLARS, GENERAL, PERCENT, RATIO, WHOLE, Cell, Sheet

# Each term that may be changed: its label, its format, and the least and the most that it may be.
_TERMS = {
    "discount_rate": ("Discount rate", "0.00%", 0, 1),
    "service_years": ("Years of service", "0", 1, None),
    "ramp_up_years": ("Years of ramp-up", "0", 0, 30),
    "grant_share": ("Grant's share", PERCENT, 0, 1),
    "loan_share": ("Loan's share", PERCENT, 0, 1),
    "interest_rate": ("Loan's interest rate", "0.00%", 0, 1),
    "loan_years": ("Loan's years", "0", 1, None),
    "lean_share": ("A lean year's share of the added tariff", PERCENT, 0, 1),
}


def write(book: Any, case: PortCase) -> None:
    projects = list(case.alternatives["project"])
    sheet = Sheet(book, "Case", [52, *[20] * max(len(projects), 2)])
    sheet.say(f"{case.port}: {decision.headline(case)}", "title")
    for warning in decision.warnings(case):
        sheet.say(warning, "warning")
    sheet.say(
        f"Expected values against doing nothing, in dollars of {case._proposal.money.dollar_year}, discounted to the "
        f"start of {case._start}. They follow the yellow cells on each sheet. The title and the freight do not."
    )
    _terms(sheet, case)
    _views(sheet, case)
    sheet.say(NO_PROGRAMME)
    _costs(book, case)
    _public(book, case)
    for number, project in enumerate(projects, 1):
        case_years.write(book, case, project, number)
    case_details.write(book, case)


def _terms(sheet: Sheet, case: PortCase) -> None:
    money = case._proposal.money

    def term(label: str, name: str, cell: Cell, rule: dict[str, Any] | None = None) -> None:
        sheet.name(name, 1, row := sheet.add([label, cell]))
        if rule:
            sheet.page.data_validation(f"B{row}", rule)

    sheet.header(["Terms"], [""])
    for name, (label, form, low, high) in _TERMS.items():
        most = high or (case_years.most_years(case) if name == "service_years" else "=service_years")
        rule = {
            "validate": "integer" if form == "0" else "decimal",
            "criteria": "between",
            "minimum": low,
            "maximum": most,
        }
        term(label, name, Cell(getattr(money, name), form, look="input"), rule)
    rest = "IF(grant_share+loan_share>1.000001,NA(),1-grant_share-loan_share)"
    term("The share from the port's own funds", "cash_share", Cell(money.cash_share, PERCENT, rest))
    counts = Cell("yes" if money.residual else "no", GENERAL, look="input")
    term(
        "Count the life left at the end",
        "counts_residual",
        counts,
        {"validate": "list", "source": ["yes", "no"]},
    )
    sheet.skip()


def _views(sheet: Sheet, case: PortCase) -> None:
    rows, named = case.alternatives.to_dict("records"), set[str]()
    for row in rows:
        row["own_share"] = (
            row["tariff"] + row["lease"] - row["upkeep"] - row["debt_service"] - row["port_value"]
        )

    def line(label: str, name: str, formula: str = "", form: str = DOLLARS, look: str = "row") -> None:
        """In a formula, # is the alternative's number. By default it is the present value of a yearly column."""
        formula = f"all_{name}_#" if name in named else formula or f"SUMPRODUCT({name}_#,end_factor_#)"
        cells = [
            Cell("none" if math.isnan(row[name]) else row[name], form, formula.replace("#", str(number)))
            for number, row in enumerate(rows, 1)
        ]
        at = sheet.add([label, *cells], look)
        for number in range(1, len(rows) + 1) if name not in named else ():
            sheet.name(f"all_{name}_{number}", number, at)
        named.add(name)

    def heading(title: str) -> None:
        sheet.skip()
        sheet.header([title], [row["project"] for row in rows])

    heading("For shippers")
    line("Lower cost of moving freight", "saving")
    line("Less the added tariff", "tariff")
    line("Shippers' gain", "shippers", "all_saving_#-all_tariff_#", look="total")

    heading("For the port")
    line("Added tariff", "tariff")
    line("Lease income", "lease")
    line("Less upkeep", "upkeep")
    line("Less loan payments", "debt_service")
    own = "SUMPRODUCT(cash_share*capital_#+replacement_#,start_factor_#)"
    line("Less its own funds, and replacements", "own_share", own)
    net = "all_tariff_#+all_lease_#-all_upkeep_#-all_debt_service_#-all_own_share_#"
    line("The port's gain", "port_value", net, look="total")
    for name, when in (("cover", "usual"), ("lean_cover", "lean")):
        at = f"INDEX({name}_#,MATCH(cover_year_#,year_#,0))"
        line(f"Cover of the loan payments in a {when} year", name, f'IF(loan_payment_#=0,"none",{at})', RATIO)

    heading("For the public")
    line("Lower cost of moving freight", "saving")
    line(
        "Fewer crashes, pollutants and the like", "public_effects", form=f'{DOLLARS};-{DOLLARS};"none valued"'
    )
    line("Life left at the end", "residual")
    line("Less upkeep", "upkeep")
    line("Less building and replacements", "capital", "SUMPRODUCT(capital_#+replacement_#,start_factor_#)")
    gains = "all_saving_#+all_public_effects_#+all_residual_#-all_upkeep_#"
    line("Net present value", "net_present_value", f"{gains}-all_capital_#", look="total")
    line("Lower cost that comes from a change of mode", "mode_change")
    for (name, share), words in zip(LEFT_OUT.items(), ("all", "half", "none"), strict=True):
        formula = f'IF(all_capital_#=0,"none",({gains}-{share}*all_mode_change_#)/all_capital_#)'
        line(f"Benefit-cost ratio with {words} of that", name, formula, RATIO)
    sheet.skip()


def _costs(book: Any, case: PortCase) -> None:
    sheet, money = Sheet(book, "Costs", [44, 10, 16, 12, 16, 16]), case._proposal.money
    sheet.say("What is paid for", "title")
    for number, project in enumerate(case.alternatives["project"], 1):
        items = case._proposal.projects[project]
        sheet.skip()
        sheet.header([project], ["Year", "Cost", "Life, years", "Upkeep a year", "Lease a year"])
        first = sheet.next
        for row in items:
            life = Cell(
                row.life_years or money.service_years, "0", "" if row.life_years else "service_years", "input"
            )
            cost, upkeep, lease = (
                Cell(dollars, DOLLARS, look="input") for dollars in (row.cost, row.upkeep, row.lease)
            )
            sheet.add([row.item or row.equipment or "", Cell(row.year, "0"), cost, life, upkeep, lease])
        for column, name in enumerate(("year", "cost", "life", "upkeep", "lease"), 1):
            sheet.name(f"item_{name}_{number}", column, first, sheet.next - 1)
        debt, recovery = owed(items, money), recovery_factor(money.interest_rate, money.loan_years)
        follow = {
            "opens": ("Opens in", opening(items), "0", "MAX(item_year_#)+1"),
            "cover_year": (
                "First year of full traffic, within the loan's",
                cover_year(items, money),
                "0",
                "opens_#+MIN(ramp_up_years,loan_years-1)",
            ),
            "owed": (
                "Owed at the opening, with interest",
                debt,
                DOLLARS,
                "loan_share*SUMPRODUCT(item_cost_#,(1+interest_rate)^(opens_#-item_year_#))",
            ),
            "loan_payment": (
                "Loan payment a year",
                debt * recovery,
                DOLLARS,
                "-PMT(interest_rate,loan_years,owed_#)",
            ),
        }
        for name, (label, value, form, formula) in follow.items():
            at = sheet.add([label, "", Cell(value, form, formula.replace("#", str(number)))])
            sheet.name(f"{name}_{number}", 2, at)


def _public(book: Any, case: PortCase) -> None:
    sheet, modes = Sheet(book, "Public", [14, 30, 20, 16, 50]), [mode.id for mode in case.study.modes]
    sheet.say("What freight costs the public", "title")
    sheet.say(
        "A row counts only if both of its figures are filled. The sheets of years have the change in ton-miles."
    )
    prices = harm_prices(case._matched.harms, modes)
    for number, mode in enumerate(modes, 1):
        sheet.skip()
        sheet.add(
            [
                "Mode",
                "Effect",
                Cell("Per million ton-miles", GENERAL),
                Cell("Dollars each", GENERAL),
                "Reference",
            ],
            "header",
        )
        first = sheet.next
        rows = [
            (row.effect, row.quantity, row.dollars, row.reference)
            for row in case._matched.harms
            if row.mode == mode
        ]
        for effect, *figures, reference in rows or [("Any effect", None, None, None)]:
            cells = [Cell("" if figure is None else figure, GENERAL, look="input") for figure in figures]
            sheet.add([mode, effect, *cells, reference or ""])
        total = Cell(
            1e6 * prices[mode], WHOLE, f"SUMPRODUCT(C{first}:C{sheet.next - 1},D{first}:D{sheet.next - 1})"
        )
        sheet.name(
            f"harm_price_{number}",
            3,
            sheet.add([mode, "Dollars per million ton-miles", "", total, ""], "total"),
        )
