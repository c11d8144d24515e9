"""The sheet of yearly rows, on which every total rests."""

import math
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.network.labels import labels
from mkarns.report.appraisal_words import kind_labels
from mkarns.report.workbook.cells import DOLLARS, FACTOR, GENERAL, Cell, Sheet
from mkarns.results.appraisal import Appraisal
from mkarns.results.cash_flow import HALF_CENT, annuity

_FIRST = 5  # below the title, its note, a gap and the header
_HEADERS = {
    "savings": "All savings",
    "upkeep": "Upkeep",
    "capital": "Capital, at the year's start",
    "net": "Net cash flow",
    "charge": "Capital charge (not cash)",
    "start_factor": "Discount factor, start",
    "end_factor": "Discount factor, end",
    "present_value": "Present value",
    "so_far": "Present value so far",
    "paid_back": "Paid back for good",
}


def row_count(found: Appraisal) -> int:
    """Without stages the life is the horizon, so there are spare rows for a longer one."""
    return len(found.cash_flow) if found.result.study.stages else max(2 * len(found.cash_flow), 50)


def stage_rows(found: Appraisal, stage: str, name: str) -> str:
    """The part of a named column that is one stage's."""
    if not stage:
        return f"yearly_{name}"
    start, years = (int(found._stages[column][stage]) for column in ("start", "years"))
    column = xl_col_to_name(_columns(found).index(name))
    return f"'Cash flow'!${column}${_FIRST + start}:${column}${_FIRST + start + years - 1}"


def write(book: Any, found: Appraisal) -> None:
    """Each column gets a name, such as yearly_upkeep. Those of the kinds of saving are numbered from 1."""
    staged, columns = bool(found.result.study.stages), _columns(found)
    kinds = [f"{name}, saved" for name in kind_labels(found).values()]
    sheet = Sheet(book, "Cash flow", [8, *[14] * staged, 9, *[14] * (len(columns) - 2 - staged)])
    sheet.say("Cash flow, year by year", "title")
    spare = " Grey rows are past the assets' life, and count if you lengthen it. A part year counts for its share."
    sheet.say(
        f"Expected dollars a year, against buying nothing. You can change the yellow cells.{spare * (not staged)}"
    )
    sheet.skip()
    sheet.add(
        [
            Cell("Year", GENERAL),
            *["Stage"] * staged,
            *(Cell(name, GENERAL) for name in ["Years counted", *kinds, *_HEADERS.values()]),
        ],
        "header",
    )
    last = _FIRST + row_count(found) - 1
    for row, values in enumerate(_values(found).to_dict("records"), _FIRST):
        cells = _row(found, values, row, last)
        sheet.add([cells[name] for name in columns])
    for column, name in enumerate(columns):
        sheet.name(f"yearly_{name}", column, _FIRST, last)
    grey = {"type": "formula", "criteria": f"=${xl_col_to_name(columns.index('share'))}{_FIRST}=0"}
    grey["format"] = book.add_format({"font_color": "#b8bfc6"})
    sheet.page.conditional_format(_FIRST - 1, 0, last - 1, len(columns) - 1, grey)
    sheet.page.freeze_panes(_FIRST - 1, 1)
    sheet.page.repeat_rows(_FIRST - 2)


def _kinds(found: Appraisal) -> list[str]:
    return [f"saving_{number}" for number in range(1, len(found._kinds) + 1)]


def _columns(found: Appraisal) -> list[str]:
    return ["year", *["stage"] * bool(found.result.study.stages), "share", *_kinds(found), *_HEADERS]


def _values(found: Appraisal) -> pd.DataFrame:
    """The cash flow in whole years' amounts, with its spare rows."""
    flow, rate = found.cash_flow.reindex(range(row_count(found))), found.discount_rate
    before = pd.Series(flow.index)
    stages = flow["stage"] if "stage" in flow else pd.Series("", flow.index)
    share = (found.horizon_years - before).clip(0, 1)
    kinds = found._kinds.T.set_axis(_kinds(found), axis=1).reindex(stages).reset_index(drop=True)
    amounts = kinds.assign(savings=kinds.sum(axis=1), upkeep=stages.map(found._stages["upkeep"]))
    start = (1 + rate) ** -before * (share > 0)
    so_far, capital = flow["cumulative_present_value"].ffill(), flow["capital"].fillna(0)
    owing = (capital.cumsum() == 0) | (so_far < -HALF_CENT)
    return amounts.mul(share > 0, axis=0).assign(
        year=flow["year"].min() + before,
        stage=stages.map(labels(found._stages.index)),
        share=share,
        capital=capital,
        net=flow["net"].fillna(0),
        charge=stages.map(found._stages["charge"]) * (share > 0),
        start_factor=start,
        end_factor=start * [annuity(rate, part) for part in share],
        present_value=flow["present_value"].fillna(0),
        so_far=so_far,
        paid_back=owing[::-1].cummax().map({True: "no", False: "yes"}),
    )


def _row(found: Appraisal, values: dict[Any, Any], row: int, last: int) -> dict[str, Cell]:
    column = {name: xl_col_to_name(place) for place, name in enumerate(_columns(found))}
    at = {name: f"{column[name]}{row}" for name in column}
    kinds, share, before = _kinds(found), at["share"], f"({at['year']}-$A${_FIRST})"
    paid = f"SUM({column['capital']}${_FIRST}:{at['capital']})"
    later = f',{column["paid_back"]}{row + 1}="yes"' if row < last else ""
    part = f"IF(discount_rate=0,{share},(1-(1+discount_rate)^-{share})/discount_rate)"
    formulas = {
        "savings": f"SUM({at[kinds[0]]}:{at[kinds[-1]]})",
        "net": f"({at['savings']}-{at['upkeep']})*{share}-{at['capital']}",
        "charge": f"{paid}*recovery_factor",
        "start_factor": f"(1+discount_rate)^-{before}",
        "end_factor": f"{at['start_factor']}/(1+discount_rate)",
        "present_value": f"({at['savings']}-{at['upkeep']})*{at['end_factor']}-{at['capital']}*{at['start_factor']}",
        "so_far": f"SUM({column['present_value']}${_FIRST}:{at['present_value']})",
        "paid_back": f'IF(AND({paid}>0,{at["so_far"]}>=-{HALF_CENT}{later}),"yes","no")',
    }
    inputs = [*kinds, "upkeep"]
    if not found.result.study.stages:
        formulas["share"] = f"MAX(0,MIN(1,asset_life_years-{before}))"
        formulas["end_factor"] = f"{at['start_factor']}*{part}"
        if row - _FIRST >= math.ceil(found.horizon_years):
            formulas |= {name: f"{column[name]}{row - 1}" for name in inputs}
        counted = [name for name in (*inputs, "charge", "start_factor") if name in formulas]
        formulas |= {name: f"IF({share}>0,{formulas[name]},0)" for name in counted}
    forms = {"year": "0", "stage": "", "start_factor": FACTOR, "end_factor": FACTOR}
    forms |= {"share": GENERAL, "paid_back": GENERAL}
    looks = {name: "input" for name in (*inputs, "capital") if name not in formulas}
    return {
        name: Cell(values[name], forms.get(name, DOLLARS), formulas.get(name, ""), looks.get(name, ""))
        for name in column
    }
