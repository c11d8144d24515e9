"""One alternative's years, as formulas over the model's figures for a year of full traffic."""

import math
from typing import Any

from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.network.labels import labels
from mkarns.proposal.accounts import opening
from mkarns.proposal.case import PortCase
from mkarns.report.workbook.cells import DOLLARS, FACTOR, RATIO, WHOLE, Cell, Sheet

_USUAL_ROOM = 40  # years of service that there are rows for
_AGE = "({year}-opens_#)"
_IS_OPEN = f"AND({_AGE}>=0,{_AGE}<service_years)"
_COVER = 'IF({debt_service}=0,"",({TARIFF}+{lease}-{upkeep})/{debt_service})'

# By the column of `PortCase.cash_flow`: its heading, format and formula. {name} is that column's cell in the same row,
# and # is the alternative's number.
_COLUMNS = {
    "traffic": ("Share of full traffic", "0%", f"IF({_IS_OPEN},MIN(1,({_AGE}+1)/(ramp_up_years+1)),0)"),
    "capital": ("Building", DOLLARS, "SUMPRODUCT((item_year_#={year})*item_cost_#)"),
    "replacement": (
        "Replacements",
        DOLLARS,
        f"IF(AND({_AGE}>0,{_AGE}<service_years),SUMPRODUCT((MOD({_AGE},item_life_#)=0)*item_cost_#),0)",
    ),
    "upkeep": ("Upkeep", DOLLARS, f"IF({_IS_OPEN},SUM(item_upkeep_#),0)"),
    "residual": (
        "Life left",
        DOLLARS,
        f'IF(AND({_AGE}=service_years-1,counts_residual="yes"),'
        "SUMPRODUCT(item_cost_#*MOD(-service_years,item_life_#)/item_life_#),0)",
    ),
    "saving": ("Lower cost of freight", DOLLARS, "{traffic}*{full_saving}"),
    "mode_change": ("Of which a change of mode", DOLLARS, "{traffic}*{full_mode_change}"),
    "public_effects": ("Fewer crashes and the like", DOLLARS, "-{traffic}*(HARMS)/1000000"),
    "tariff": ("Added tariff", DOLLARS, "{traffic}*{full_tariff}"),
    "lean_tariff": ("In a lean year", DOLLARS, "MIN({traffic}*{full_least_tariff},lean_share*{tariff})"),
    "lease": ("Lease income", DOLLARS, f"IF({_IS_OPEN},SUM(item_lease_#),0)"),
    "debt_service": ("Loan payments", DOLLARS, f"IF(AND({_IS_OPEN},{_AGE}<loan_years),loan_payment_#,0)"),
    "cover": ("Cover", RATIO, _COVER.replace("TARIFF", "tariff")),
    "lean_cover": ("Cover in a lean year", RATIO, _COVER.replace("TARIFF", "lean_tariff")),
    "start_factor": ("Discount at the start", FACTOR, "(1+discount_rate)^-({year}-MIN(year_#))"),
    "end_factor": ("Discount at the end", FACTOR, "{start_factor}/(1+discount_rate)"),
}
_MODELLED = {
    "saving": "lower cost",
    "mode_change": "of which a change of mode",
    "tariff": "added tariff",
    "least_tariff": "added tariff in the worst year",
}


def most_years(case: PortCase) -> int:
    return max(case._proposal.money.service_years, _USUAL_ROOM)


def write(book: Any, case: PortCase, project: str, number: int) -> None:
    outcome, modes = case._outcomes[project], labels(mode.id for mode in case.study.modes)
    years = list(range(case._start, opening(case._proposal.projects[project]) + most_years(case)))
    flow = case.cash_flow[case.cash_flow["project"] == project].set_index("year").reindex(years)
    factors = [
        (1 + case._proposal.money.discount_rate) ** (years[0] - year) for year in (*years, years[-1] + 1)
    ]
    flow = flow.assign(start_factor=factors[:-1], end_factor=factors[1:])
    figures, ton_miles = (outcome.in_years(table, years) for table in (outcome.figures, outcome.ton_miles))
    names = [
        "year",
        *_COLUMNS,
        *(f"full_{name}" for name in _MODELLED),
        *(f"mode_{at}" for at in range(len(modes))),
    ]
    harms = "+".join(f"{{mode_{at}}}*harm_price_{at + 1}" for at in range(len(modes)))

    sheet = Sheet(book, f"Years {number}", [8, *[14] * (len(names) - 1)])
    sheet.say(f"{project}, year by year", "title")
    sheet.say(
        "Dollars are not discounted. Building and replacements are paid at a year's start, and the rest at its end."
    )
    modelled = [*_MODELLED.values(), *(f"change in ton-miles, {name}" for name in modes.values())]
    sheet.header(
        [],
        [
            "Year",
            *(heading for heading, *_ in _COLUMNS.values()),
            *(f"At full traffic: {one}" for one in modelled),
        ],
    )
    sheet.page.freeze_panes(sheet.next - 1, 1)
    first = sheet.next
    for year, own, model, rises in zip(
        years, *(table.to_dict("records") for table in (flow, figures, ton_miles)), strict=True
    ):
        at = {name: f"{xl_col_to_name(column)}{sheet.next}" for column, name in enumerate(names)}
        cells = [Cell(year, "0")]
        for name, (_, form, formula) in _COLUMNS.items():
            value = own[name] if not math.isnan(own[name]) else "" if form == RATIO else 0
            cells.append(
                Cell(value, form, formula.replace("HARMS", harms).replace("#", str(number)).format(**at))
            )
        cells += [Cell(model[name], DOLLARS, look="input") for name in _MODELLED]
        sheet.add([*cells, *(Cell(rises[mode], WHOLE, look="input") for mode in modes)])
    for column, name in enumerate(["year", *_COLUMNS]):
        sheet.name(f"{name}_{number}", column, first, sheet.next - 1)
