"""The sheet of purchases that have a life of their own, and the capital charge that follows from it."""

from typing import Any

import pandas as pd

from mkarns.network.graph import recovery_factor
from mkarns.network.stages import StageTree
from mkarns.report.facts import stage_names
from mkarns.report.sections.blocks import site_labels
from mkarns.report.workbook.cells import DOLLARS, GENERAL, Cell, Sheet
from mkarns.results.appraisal import Appraisal
from mkarns.results.spending import payments

_FIRST = 5  # below the title, its note, a gap and the header


def recovery_formula(life: str) -> str:
    return f"IF(discount_rate=0,1/{life},discount_rate/(1-EXP(-{life}*LN(1+discount_rate))))"


def purchases(found: Appraisal) -> pd.DataFrame:
    """Stage by stage. Each has its `stage`, which may be "", and the index is its row on the sheet."""
    study = found.result.study
    order = {stage: number for number, stage in enumerate(StageTree.of(study).ids)}
    rows = payments(study, found.result.plan).dropna(subset="life_years")
    rows = (
        rows.sort_values("stage", key=lambda ids: ids.map(order), kind="stable")
        if study.stages
        else rows.assign(stage="")
    )
    return rows.set_axis(range(_FIRST, _FIRST + len(rows)))


def charge_formula(rows: pd.DataFrame, path: list[str], paid: str) -> str:
    """A year's charge at the end of a path. `rows` are the `purchases`, and `paid` is a formula for all its capital."""
    runs = [own for one in path if len(own := rows.index[rows["stage"] == one])]
    if not runs:
        return f"{paid}*recovery_factor"
    prices, charges = (",".join(f"Lives!${at}${own[0]}:${at}${own[-1]}" for own in runs) for at in "CE")
    return f"({paid}-SUM({prices}))*recovery_factor+SUM({charges})"


def write(book: Any, found: Appraisal) -> None:
    if (rows := purchases(found)).empty:
        return
    study, sheet = found.result.study, Sheet(book, "Lives", [28, 44, 16, 12, 16])
    sheet.say("What has a life of its own", "title")
    sheet.say(
        "Each is charged over its own life, which you can change. All other capital has the first sheet's."
    )
    sheet.skip()
    sheet.header(["Stage", "Purchase"], ["Price", "Life, years", "Capital charge a year"])
    stages, names = stage_names(study), site_labels(study, zip(rows["port"], rows["asset"], strict=True))
    for at, row in enumerate(rows.to_dict("records"), _FIRST):
        charge = row["cost"] * recovery_factor(found.discount_rate, row["life_years"])
        sheet.add(
            [
                stages.get(row["stage"], "All years"),
                names[row["port"], row["asset"]],
                Cell(row["cost"], DOLLARS),
                Cell(row["life_years"], GENERAL, look="input"),
                Cell(charge, DOLLARS, f"C{at}*{recovery_formula(f'D{at}')}"),
            ]
        )
    rule = {"validate": "decimal", "criteria": ">", "value": 0, "error_message": "Give a number above 0."}
    sheet.page.data_validation(f"D{_FIRST}:D{sheet.next - 1}", rule)
