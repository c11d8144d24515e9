"""The sheet of yearly rows, on which every total rests.

Where stages branch, each has its own rows, with what it brings if it is reached, and the chance of that.
"""

import math
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_col_to_name  # type: ignore[import-untyped]

from mkarns.network.labels import labels
from mkarns.network.stages import StageTree
from mkarns.report.appraisal_words import kind_labels
from mkarns.report.workbook import lives
from mkarns.report.workbook.cells import DOLLARS, FACTOR, GENERAL, PERCENT, Cell, Sheet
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
_EXPECTED_HEADERS = {
    "present_value": "Present value, times the chance",
    "so_far": "Expected present value so far, all stages",
}


def row_count(found: Appraisal) -> int:
    """Without stages the life is the horizon, so there are spare rows for a longer one."""
    return (
        int(found._stages["years"].sum()) if found.result.study.stages else max(2 * len(found.cash_flow), 50)
    )


def stage_rows(found: Appraisal, stage: str, name: str) -> str:
    """The part of a named column that is one stage's."""
    if not stage:
        return f"yearly_{name}"
    years, column = found._stages["years"], xl_col_to_name(_columns(found).index(name))
    end = _FIRST + int(years.cumsum()[stage])
    return f"'Cash flow'!${column}${end - int(years[stage])}:${column}${end - 1}"


def expected_sum(found: Appraisal, stage: str, name: str) -> str:
    """A formula for the sum of `stage_rows`, each times its chance."""
    rows = stage_rows(found, stage, name)
    return (
        f"SUMPRODUCT({rows},{stage_rows(found, stage, 'chance')})"
        if found.result._branches
        else f"SUM({rows})"
    )


def stages_to(found: Appraisal, stage: str) -> list[str]:
    """From the first stage to this one."""
    tree = StageTree.of(found.result.study)
    return [tree.ids[one] for one in tree.path_to(tree.ids.index(stage))] if stage else [""]


def write(book: Any, found: Appraisal) -> None:
    """Each column gets a name, such as yearly_upkeep. Those of the kinds of saving are numbered from 1."""
    staged, columns = bool(found.result.study.stages), _columns(found)
    kinds = [f"{name}, saved" for name in kind_labels(found).values()]
    branches = found.result._branches
    sheet = Sheet(book, "Cash flow", [8, *[14] * staged, 9, *[14] * (len(columns) - 2 - staged)])
    sheet.say("Cash flow, year by year", "title")
    spare = " Grey rows are past the assets' life, and count if you lengthen it. A part year counts for its share."
    sheet.say(
        f"Expected dollars a year, against buying nothing. You can change the yellow cells.{spare * (not staged)}"
        + " A row's dollars are those if its stage is reached, and the totals weigh it by that chance."
        * branches
    )
    sheet.skip()
    headers = _HEADERS | (_EXPECTED_HEADERS if branches else {})
    sheet.add(
        [
            Cell("Year", GENERAL),
            *["Stage"] * staged,
            *(
                Cell(name, GENERAL)
                for name in [*["Chance"] * branches, "Years counted", *kinds, *headers.values()]
            ),
        ],
        "header",
    )
    last = _FIRST + row_count(found) - 1
    table, own_lives = _tree_values(found) if branches else _values(found), lives.purchases(found)
    for row, values in enumerate(table.to_dict("records"), _FIRST):
        cells = _row(found, values, row, last, own_lives)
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
    stage = ["stage"] * bool(found.result.study.stages) + ["chance"] * found.result._branches
    return ["year", *stage, "share", *_kinds(found), *_HEADERS]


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
    return amounts.mul(share > 0, axis=0).assign(
        year=flow["year"].min() + before,
        id=stages,
        stage=stages.map(labels(found._stages.index)),
        share=share,
        capital=capital,
        net=flow["net"].fillna(0),
        charge=stages.map(found._stages["charge"]) * (share > 0),
        start_factor=start,
        end_factor=start * [annuity(rate, part) for part in share],
        present_value=flow["present_value"].fillna(0),
        so_far=so_far,
        paid_back=_paid_back(capital, so_far),
    )


def _tree_values(found: Appraisal) -> pd.DataFrame:
    """The same columns, with a row for each stage and year."""
    kinds, flow = found._kinds.T.set_axis(_kinds(found), axis=1), found.cash_flow.set_index("year")
    stages = found._stages.join(kinds.assign(savings=kinds.sum(axis=1))).rename_axis("id").reset_index()
    rows = stages.loc[stages.index.repeat(stages["years"].to_numpy())].reset_index(drop=True)
    within = rows.groupby("id").cumcount()
    year, capital = rows["first_year"] + within, rows["capital"].where(within == 0, 0.0)
    start, earned = (1 + found.discount_rate) ** -(rows["start"] + within), rows["savings"] - rows["upkeep"]
    end = start / (1 + found.discount_rate)
    return rows.assign(
        year=year,
        stage=rows["id"].map(labels(stages["id"])),
        chance=rows["reach"],
        share=1,
        capital=capital,
        net=earned - capital,
        start_factor=start,
        end_factor=end,
        present_value=rows["reach"] * (earned * end - capital * start),
        so_far=year.map(flow["cumulative_present_value"]),
        paid_back=year.map(_paid_back(flow["capital"], flow["cumulative_present_value"])),
    )


def _paid_back(capital: "pd.Series[float]", so_far: "pd.Series[float]") -> "pd.Series[str]":
    owing = (capital.cumsum() == 0) | (so_far < -HALF_CENT)
    return owing[::-1].cummax().map({True: "no", False: "yes"})


def _tree_formulas(at: dict[str, str], present_value: str) -> dict[str, str]:
    """A year has several rows, so what runs over the years finds them by its number."""
    paid, so_far = (
        f'SUMIF(yearly_year,"<="&{at["year"]},yearly_{name})' for name in ("capital", "present_value")
    )
    owing = f"SUMPRODUCT((yearly_year>={at['year']})*(yearly_so_far<-{HALF_CENT}))"
    return {
        "present_value": f"{at['chance']}*({present_value})",
        "so_far": so_far,
        "paid_back": f'IF(AND({paid}>0,{owing}=0),"yes","no")',
    }


def _row(
    found: Appraisal, values: dict[Any, Any], row: int, last: int, own_lives: pd.DataFrame
) -> dict[str, Cell]:
    column = {name: xl_col_to_name(place) for place, name in enumerate(_columns(found))}
    at = {name: f"{column[name]}{row}" for name in column}
    kinds, share, before = _kinds(found), at["share"], f"({at['year']}-$A${_FIRST})"
    paid = f"SUM({column['capital']}${_FIRST}:{at['capital']})"
    path = stages_to(found, values["id"])
    if found.result._branches:
        own = stage_rows(found, path[-1], "capital").rpartition("!")[2].partition(":")[0]
        before_it = [stage_rows(found, stage, "capital") for stage in path[:-1]]
        paid = f"SUM({','.join([*before_it, f'{own}:' + at['capital']])})"
    later = f',{column["paid_back"]}{row + 1}="yes"' if row < last else ""
    part = f"IF(discount_rate=0,{share},(1-(1+discount_rate)^-{share})/discount_rate)"
    formulas = {
        "savings": f"SUM({at[kinds[0]]}:{at[kinds[-1]]})",
        "net": f"({at['savings']}-{at['upkeep']})*{share}-{at['capital']}",
        "charge": lives.charge_formula(own_lives, path, paid),
        "start_factor": f"(1+discount_rate)^-{before}",
        "end_factor": f"{at['start_factor']}/(1+discount_rate)",
        "present_value": f"({at['savings']}-{at['upkeep']})*{at['end_factor']}-{at['capital']}*{at['start_factor']}",
        "so_far": f"SUM({column['present_value']}${_FIRST}:{at['present_value']})",
        "paid_back": f'IF(AND({paid}>0,{at["so_far"]}>=-{HALF_CENT}{later}),"yes","no")',
    }
    inputs = [*kinds, "upkeep"]
    if found.result._branches:
        formulas |= _tree_formulas(at, formulas["present_value"])
    if not found.result.study.stages:
        formulas["share"] = f"MAX(0,MIN(1,asset_life_years-{before}))"
        formulas["end_factor"] = f"{at['start_factor']}*{part}"
        if row - _FIRST >= math.ceil(found.horizon_years):
            formulas |= {name: f"{column[name]}{row - 1}" for name in inputs}
        counted = [name for name in (*inputs, "charge", "start_factor") if name in formulas]
        formulas |= {name: f"IF({share}>0,{formulas[name]},0)" for name in counted}
    forms = {"year": "0", "stage": "", "start_factor": FACTOR, "end_factor": FACTOR}
    forms |= {"chance": PERCENT, "share": GENERAL, "paid_back": GENERAL}
    looks = {name: "input" for name in (*inputs, "capital") if name not in formulas}
    return {
        name: Cell(values[name], forms.get(name, DOLLARS), formulas.get(name, ""), looks.get(name, ""))
        for name in column
    }
