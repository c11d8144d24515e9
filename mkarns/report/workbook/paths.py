"""The sheet of the paths through stages that branch. Each sums its own stages' rows of the cash flow."""

from typing import Any

from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.report.appraisal_words import path_labels
from mkarns.report.workbook.cells import DOLLARS, PERCENT, RATIO, Cell, Sheet
from mkarns.report.workbook.years import stage_rows, stages_to
from mkarns.results.appraisal import Appraisal

_AMOUNTS = ("savings", "upkeep", "capital", "residual", "net_present_value")  # from column C on


def write(book: Any, found: Appraisal) -> None:
    if not found.result._branches:
        return
    sheet, names = Sheet(book, "Paths", [40, 10, *[16] * len(_AMOUNTS), 12]), path_labels(found)
    sheet.say("Each path through the stages", "title")
    sheet.say(
        "Present values, given that the path is taken. They follow the cash flow. The first sheet has their mean."
    )
    sheet.skip()
    titles = [name.replace("_", " ").capitalize() for name in _AMOUNTS]
    sheet.header(["Path"], ["Chance", *titles, "Benefit-cost ratio"])
    first = sheet.next
    for row in found.paths.to_dict("records"):
        last, at = row["last_stage"], sheet.next
        formulas = (
            _discounted(found, last, "savings"),
            _discounted(found, last, "upkeep"),
            _discounted(found, last, "capital", "start"),
            f"E{at}-({_discounted(found, last, 'charge')})",
            f"C{at}-D{at}+F{at}-E{at}",
        )
        chance = Cell(row["chance"], PERCENT, f"MAX({stage_rows(found, last, 'chance')})")
        amounts = [
            Cell(row[name], DOLLARS, formula) for name, formula in zip(_AMOUNTS, formulas, strict=True)
        ]
        sheet.add([names[last], chance, *amounts, _ratio(at, row["net_present_value"], row["capital"])])
    chances = f"B{first}:B{sheet.next - 1}"
    means = [
        Cell(
            found.paths["chance"] @ found.paths[name],
            DOLLARS,
            f"SUMPRODUCT({chances},{chances.replace('B', xl_col_to_name(column))})",
        )
        for column, name in enumerate(_AMOUNTS, 2)
    ]
    ratio = _ratio(sheet.next, found.net_present_value, found.capital)
    sheet.add(["Expected", Cell(1, PERCENT, f"SUM({chances})"), *means, ratio], "total")


def _discounted(found: Appraisal, last: str, column: str, factor: str = "end") -> str:
    return "+".join(
        f"SUMPRODUCT({stage_rows(found, stage, column)},{stage_rows(found, stage, f'{factor}_factor')})"
        for stage in stages_to(found, last)
    )


def _ratio(at: int, value: float, capital: float) -> Cell:
    formula = f'IF(E{at}=0,"none",(C{at}-D{at}+F{at})/E{at})'
    return Cell(1 + value / capital if capital else "none", RATIO, formula)
