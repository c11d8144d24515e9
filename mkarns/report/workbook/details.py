"""The sheets behind the totals: the plan, the bad years, who gains, and what it all rests on."""

from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.network.graph import shortage_penalties
from mkarns.network.labels import label, labels, port_labels, project_labels
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import stage_chances
from mkarns.report import projects, words
from mkarns.report.appraisal_words import GAINS, gain_labels
from mkarns.report.facts import stage_names
from mkarns.report.workbook.cells import DOLLARS, FACTOR, GENERAL, PERCENT, WHOLE, Cell, Sheet
from mkarns.report.workbook.years import expected_sum, stage_rows
from mkarns.results.appraisal import Appraisal
from mkarns.results.cash_flow import HALF_CENT, yearly_savings
from mkarns.results.caveats import terms


def plan(book: Any, found: Appraisal) -> None:
    result, study = found.result, found.result.study
    staged, ports = bool(study.stages), port_labels(study)
    stages, chances, branches = stage_names(study), stage_chances(study), result._branches
    sheet = Sheet(book, "Plan", [*[20 + 14 * branches] * staged, 40, 26, 10, 16, *[10] * branches])
    sheet.say("What the plan buys", "title")
    sheet.say("Dollars as paid, not discounted. To try other prices, change the capital in the cash flow.")
    sheet.skip()
    place = "Place" if len(result.projects) else "Port"
    sheet.header([*["Stage"] * staged, place, "Buy"], ["Units", "Price", *["Chance"] * branches])
    first = sheet.next
    for row in [*result.plan.to_dict("records"), *result.openings.to_dict("records")]:
        what: list[Cell | str]
        if "asset" not in row:
            what = [ports[row["port"]], "Opening cost", ""]
        elif row["port"] == NO_PORT:
            what = [
                projects.where(study, row["asset"]),
                f"Project: {project_labels(study)[row['asset']]}",
                "",
            ]
        else:
            what = [ports[row["port"]], label(row["asset"]), Cell(row["units"], WHOLE)]
        stage = [stages[row["stage"]]] if staged else []
        chance = [Cell(chances[row["stage"]], PERCENT)] if branches else []
        sheet.add([*stage, *what, Cell(row["cost"], DOLLARS), *chance])
    total, last = _sum(sheet, 3 + staged, first, result.investment_cost), sheet.next - 1
    if branches and total.formula:
        total = total._replace(formula=f"SUMPRODUCT(E{first}:E{last},F{first}:F{last})")
    name = "On average over the paths" if branches else "Total"
    sheet.add([name, *[""] * (2 + staged), total, *[""] * branches], "total")


def shortfall(book: Any, found: Appraisal) -> None:
    sheet = Sheet(book, "Shortfall", [26, 26, 13, 16, 16, 13])
    sheet.say("Could a year fall short?", "title")
    sheet.say(
        "A scenario is one possible year. It falls short if it saves less than the capital charge and upkeep."
    )
    sheet.skip()
    sheet.header(
        ["Stage", "Scenario"], ["Probability", "Saving a year", "Charge and upkeep a year", "Falls short"]
    )
    stages, scenarios = _stage_labels(found), labels(found._scenarios["scenario"])
    chances = []
    for stage, chance in zip(stages, found.shortfall_by_stage["chance"], strict=True):
        share, charge, upkeep = (stage_rows(found, stage, name) for name in ("share", "charge", "upkeep"))
        first, mean = sheet.next, f"SUMPRODUCT({charge}+{upkeep},{share})/SUM({share})"
        for row in found._scenarios[found._scenarios["stage"] == stage].to_dict("records"):
            short = f'IF(AND(E{sheet.next}>0,E{sheet.next}-D{sheet.next}>{HALF_CENT}),"yes","no")'
            cells = [
                Cell(row["probability"], PERCENT),
                Cell(row["saving"], DOLLARS),
                Cell(row["charge"], DOLLARS, mean),
            ]
            answer = Cell("yes" if row["falls_short"] else "no", GENERAL, short)
            sheet.add([stages[stage], scenarios[row["scenario"]], *cells, answer])
        total = Cell(chance, PERCENT, f'SUMIF(F{first}:F{sheet.next - 1},"yes",C{first}:C{sheet.next - 1})')
        at = sheet.add([stages[stage], "Chance of falling short", "", "", "", total], "total")
        chances.append(f"F{at}*{expected_sum(found, stage, 'share')}")
    if found.result.study.stages:
        sheet.skip()
        overall = Cell(found.shortfall_chance, PERCENT, f"({'+'.join(chances)})/horizon_years")
        sheet.add(["A year picked at random", "Chance of falling short", "", "", "", overall], "total")
    sheet.name("shortfall_chance", 5, sheet.next - 1)
    sheet.skip()
    sheet.say("The scenarios' savings are the model's, and do not follow changes to the cash flow.")


def gains(book: Any, found: Appraisal, by: str) -> None:
    stages, names = _stage_labels(found), gain_labels(found, by)
    table: pd.DataFrame = getattr(found, f"gains_by_{by}")
    table, costs = table[table[["savings", "shortage"]].abs().max(axis=1) >= 1e-6], found._costs
    parts = {"savings": ("Saved", costs)}
    if abs(found.savings["shortage"]) >= 0.5:
        parts["shortage"] = ("Of which penalty", costs[costs["kind"] == "shortage"])
    yearly = [yearly_savings(rows, by, list(table[by]), list(stages)) for _, rows in parts.values()]
    sheet = Sheet(book, f"By {by}", [34, 20, *[17] * (len(parts) * (1 + len(stages)))])
    sheet.say(f"Who gains, by {by}", "title")
    sheet.say(f"Expected savings, before capital and upkeep. {GAINS * (by == 'county')}")
    sheet.skip()
    headers = [f"{title}, present value" for title, _ in parts.values()]
    headers += [
        f"{title} a year{f': {name}' * bool(stage)}"
        for title, _ in parts.values()
        for stage, name in stages.items()
    ]
    sheet.header([by.capitalize(), "Id"], headers)
    sheet.page.freeze_panes(sheet.next - 1, 1)
    weights = [
        Cell(weight, FACTOR, expected_sum(found, str(stage), "end_factor"))
        for stage, weight in found._stages["weight"].items()
    ]
    name = "Discounted years" + ", times the chance" * found.result._branches
    top = sheet.add([name, *[""] * (1 + len(parts)), *weights * len(parts)], "note")
    for row in table.to_dict("records"):
        values = []
        for place, part in enumerate(parts):
            left, right = (
                xl_col_to_name(2 + len(parts) + place * len(stages) + step) for step in (0, len(stages) - 1)
            )
            formula = f"SUMPRODUCT({left}{sheet.next}:{right}{sheet.next},{left}${top}:{right}${top})"
            values.append(Cell(row[part], DOLLARS, formula))
        amounts = [Cell(amount, DOLLARS) for one in yearly for amount in one.loc[row[by]]]
        sheet.add([names[row[by]], row[by], *values, *amounts])
    totals = [*table[list(parts)].sum(), *(amount for one in yearly for amount in one.sum())]
    at = sheet.add(
        ["Total", "", *(_sum(sheet, n, top + 1, total) for n, total in enumerate(totals, 2))], "total"
    )
    sheet.add(["Your changes to the cash flow", "", Cell(0, DOLLARS, f"ROUND(all_savings-C{at},2)")], "note")


def both_ends(book: Any, found: Appraisal) -> None:
    if not found.result.study.shipments or found.result._shifts is None:
        return
    sheet, table = Sheet(book, "Both ends", [40, 20, 20]), found.gains_by_end
    sheet.say("Who gains, at both ends of a shipment", "title")
    sheet.say(
        f"Present values at {terms(found.discount_rate, found.horizon_years)}, which do not follow changes. Each "
        "column has all the savings, since the model does not say how sender and receiver share them."
    )
    sheet.header(["County"], ["On what it sends", "On what it receives"])
    first = sheet.next
    for name, *dollars in table[["name", "sent", "received"]].itertuples(index=False):
        sheet.add([name, *(Cell(amount, DOLLARS) for amount in dollars)])
    totals = (
        _sum(sheet, column, first, table[end].sum()) for column, end in enumerate(("sent", "received"), 1)
    )
    sheet.add(["Total", *totals], "total")


def notes(book: Any, found: Appraisal) -> None:
    study = found.result.study
    sheet = Sheet(book, "Notes", [36, 13, 76])
    sheet.say("Notes and assumptions", "title")
    sheet.say(
        f"These were written at {terms(found.discount_rate, found.horizon_years)}, and do not follow changes."
    )
    sheet.skip()
    for line in found.notes:
        sheet.say(line, "plain")
    sheet.skip()
    sheet.header(["Part of the study", "Standing", "Source or value"], [])
    penalties = list(shortage_penalties(study).values()) or [study.shortage_penalty]
    sheet.add(["Shortage penalty", "assumed", words.penalty_rate(penalties)])
    if study.carbon_price:
        sheet.add(["Carbon price", "assumed", f"{words.price(study.carbon_price)} a tonne of CO2"])
    for row in study.assumptions:
        sheet.add([row.part, row.standing, row.source])
    sheet.skip()
    if not study.assumptions:
        sheet.say("The study does not say where its figures come from.")
    sheet.say(f"Made with mkarns. Study fingerprint: {study.fingerprint[:16]}.")


def _stage_labels(found: Appraisal) -> dict[str, str]:
    return labels(found._stages.index) if found.result.study.stages else {"": "All years"}


def _sum(sheet: Sheet, column: int, first: int, value: float) -> Cell:
    """Of the rows from `first` to the last one added, if there are any."""
    formula = f"SUM({xl_col_to_name(column)}{first}:{xl_col_to_name(column)}{sheet.next - 1})"
    return Cell(value, DOLLARS, formula if sheet.next > first else "")
