"""The first sheet: the terms, and the totals that follow from them and from the yearly rows."""

from typing import Any

from mkarns.network.graph import recovery_factor
from mkarns.network.legacy import caveat_of
from mkarns.report import words
from mkarns.report.appraisal_words import kind_labels
from mkarns.report.workbook import lives, years
from mkarns.report.workbook.cells import DOLLARS, FACTOR, GENERAL, PERCENT, RATIO, WHOLE, Cell, Sheet
from mkarns.results import caveats
from mkarns.results.appraisal import Appraisal
from mkarns.results.cash_flow import HALF_CENT

_DECIDES = "The plan pays only with the assumed shortage penalty, which is a price put on unmet demand, and not cash."
_MOSTLY = (
    "The result rests on the assumed shortage penalty: it is half of the savings or more, and it is not cash."
)


def write(book: Any, found: Appraisal) -> None:
    result, study = found.result, found.result.study
    sheet = Sheet(book, "Appraisal", [44, 18, 62])
    sheet.say(f"Appraisal: {study.name}" if study.name else "Appraisal", "title")
    sheet.say(words.recommendation(result), "plain")
    for step in words.policy(result):
        sheet.say(step.sentence, "plain")
    sheet.say(result._verdict.line, "plain" if result._verdict.fit == "fair" else "warning")
    sheet.say(
        "Expected values, against buying nothing. The totals follow the yellow cells, here and in the cash flow."
    )
    if result._branches:
        sheet.say("They are the mean over the paths through the stages. The sheet Paths has each one's.")
    if study.assumptions:
        sheet.say(f"{words.standing(study)} The last sheet lists them.")
    if whole := caveat_of(study):
        sheet.say(whole, "warning")
    for line in caveats.choice(result, found.discount_rate, found.asset_life_years, found.changes):
        sheet.say(line, "plain")
    sheet.say(_penalty(found), "warning", room=_DECIDES)
    for part in (_terms, _answer, _account, _effects):
        part(sheet, found)
        sheet.skip()


def _line(sheet: Sheet, label: str, name: str, cell: Cell, meaning: str = "", look: str = "row") -> int:
    row = sheet.add([label, cell, meaning], look)
    if name:
        sheet.name(name, 1, row)
    return row


def _heading(sheet: Sheet, title: str, unit: str = "") -> None:
    sheet.add([title, Cell(unit, GENERAL), ""], "header")


def _penalty(found: Appraisal) -> Cell:
    decides = found.net_present_value_without_penalty < 0 <= found.net_present_value
    formula = (
        f'IF(penalty_saved<={HALF_CENT},"",IF(AND(net_present_value>=0,net_present_value<penalty_saved),'
        f'"{_DECIDES}",IF(penalty_saved>=all_savings/2,"{_MOSTLY}","")))'
    )
    return Cell((_DECIDES if decides else _MOSTLY) * found.rests_on_penalty, formula=formula)


def _terms(sheet: Sheet, found: Appraisal) -> None:
    def term(label: str, name: str, form: str, meaning: str, low: float, high: float) -> None:
        row = _line(sheet, label, name, Cell(getattr(found, name), form, look="input"), meaning)
        rule = {"validate": "decimal", "criteria": "between", "minimum": low, "maximum": high}
        sheet.page.data_validation(
            f"B{row}", rule | {"error_message": f"Give a number from {low:g} to {high:,g}."}
        )

    staged, longest = found.result.study.stages, years.row_count(found)
    _heading(sheet, "Terms")
    term("Discount rate", "discount_rate", "0.00%", "A year. Changing it does not change the plan.", 0, 1)
    scope = (
        "Of all that is bought." if lives.purchases(found).empty else "Of all that is not on the sheet Lives."
    )
    scope += "" if staged else f" The cash flow has rows for up to {longest:,}."
    term("Asset life, years", "asset_life_years", GENERAL, scope, 0.001, 1e15 if staged else longest)
    if found.truck_modes:
        term("Truck payload, tons", "truck_payload_tons", GENERAL, "Assumed.", 0.001, 1000)
    horizon = Cell(found.horizon_years, GENERAL, years.expected_sum(found, "", "share"))
    _line(
        sheet,
        "Horizon, years",
        "horizon_years",
        horizon,
        "The stages' years."
        if staged
        else "The assets' life."
        if lives.purchases(found).empty
        else "The asset life above.",
    )
    formula = lives.recovery_formula("asset_life_years")
    factor = Cell(recovery_factor(found.discount_rate, found.asset_life_years), FACTOR, formula)
    _line(
        sheet,
        "Capital recovery factor",
        "recovery_factor",
        factor,
        "The yearly charge for a dollar of capital.",
    )


def _answer(sheet: Sheet, found: Appraisal) -> None:
    def ratio(label: str, value: float | None, benefit: str, meaning: str) -> None:
        formula = f'IF(all_capital=0,"none",({benefit})/all_capital)'
        _line(sheet, label, "", Cell("none" if value is None else value, RATIO, formula), meaning)

    _heading(sheet, "Does the plan pay?")
    value = Cell(found.net_present_value, DOLLARS, "all_savings-all_upkeep+residual_value-all_capital")
    _line(
        sheet,
        "Net present value",
        "net_present_value",
        value,
        "Savings - upkeep + residual - capital.",
        "total",
    )
    without = Cell(found.net_present_value_without_penalty, DOLLARS, "net_present_value-penalty_saved")
    _line(sheet, "Net present value without the penalty", "", without, "Counts no shortage penalty as saved.")
    benefit = "all_savings-all_upkeep+residual_value"
    ratio("Benefit-cost ratio", found.benefit_cost_ratio, benefit, "(Savings - upkeep + residual) / capital.")
    ratio(
        "Ratio without the residual", found.benefit_cost_ratio_without_residual, "all_savings-all_upkeep", ""
    )
    ratio(
        "Ratio without the penalty", found.benefit_cost_ratio_without_penalty, f"{benefit}-penalty_saved", ""
    )
    year = found.discounted_payback_year
    first = 'IFERROR(INDEX(yearly_year,MATCH("yes",yearly_paid_back,0)),"never")'
    payback = Cell(
        "none" if not found.capital else "never" if year is None else year,
        "0",
        f'IF(all_capital=0,"none",IF(net_present_value<-{HALF_CENT},"never",{first}))',
    )
    _line(sheet, "Payback year, discounted", "", payback, "Within the horizon, and without the residual.")
    chance = Cell(found.shortfall_chance, PERCENT, "shortfall_chance")
    _line(
        sheet,
        "Chance that a year falls short",
        "",
        chance,
        "That it saves less than its capital charge and upkeep.",
    )


def _account(sheet: Sheet, found: Appraisal) -> None:
    def discounted(value: float, column: str, factor: str = "end") -> Cell:
        chance = ",yearly_chance" * found.result._branches
        return Cell(value, DOLLARS, f"SUMPRODUCT(yearly_{column},yearly_{factor}_factor{chance})")

    _heading(sheet, "Over the horizon", "Present value")
    labels, first = kind_labels(found), sheet.next
    for number, (kind, saved) in enumerate(found.savings.items(), 1):
        name, cell = "penalty_saved" * (kind == "shortage"), discounted(saved, f"saving_{number}")
        meaning = "Assumed: a price put on unmet demand." if name else _rise(saved, "this cost rises")
        _line(sheet, f"{labels[kind]}, saved", name, cell, meaning)
    total = Cell(sum(found.savings.values()), DOLLARS, f"SUM(B{first}:B{sheet.next - 1})")
    _line(sheet, "Savings", "all_savings", total, look="total")
    projects = " and projects" * bool(len(found.result.projects))
    _line(sheet, "Upkeep", "all_upkeep", discounted(found.upkeep, "upkeep"), f"Of the new units{projects}.")
    capital = discounted(found.capital, "capital", "start")
    _line(sheet, "Capital", "all_capital", capital, "Prices and opening costs.")
    charges = discounted(found.capital - found.residual, "charge")
    _line(
        sheet, "Capital charges", "all_charges", charges, "The part of the capital that the horizon uses up."
    )
    residual = Cell(found.residual, DOLLARS, "all_capital-all_charges")
    _line(sheet, "Residual", "residual_value", residual, "The rest. Below zero, assets must be replaced.")


def _effects(sheet: Sheet, found: Appraisal) -> None:
    _heading(sheet, "Trucks and CO2", "An average year")
    trucks = {
        ("Tons taken off trucks", "Truck trips removed"): found.estimated_truck_trips_removed_per_year,
        ("Ton-miles taken off trucks", "Truck-miles removed"): found.estimated_truck_miles_removed_per_year,
    }
    for (freight, label), removed in trucks.items():
        if removed is None:
            sheet.add([label, Cell("unknown", GENERAL), "No mode is taken to be a truck."])
            continue
        row = sheet.add(
            [freight, Cell(removed * found.truck_payload_tons, WHOLE), _rise(removed, "they rise")]
        )
        estimate = Cell(removed, WHOLE, f"B{row}/truck_payload_tons")
        sheet.add([f"{label} (estimate)", estimate, f"At the assumed payload. {_rise(removed, 'they rise')}"])
    tonnes = found.co2_tonnes_avoided_per_year
    meaning = "A mode in use has no figure." if tonnes is None else _rise(tonnes, "it rises")
    sheet.add(["CO2 avoided, tonnes", Cell("unknown" if tonnes is None else tonnes, WHOLE), meaning])


def _rise(removed: float, rises: str) -> str:
    return f"Below zero: {rises}." if removed <= -0.5 else ""
