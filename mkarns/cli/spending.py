"""A result's purchases and costs as tables of text, each with a title that gives its unit and period."""

from collections.abc import Iterator

import pandas as pd

from mkarns.report import words
from mkarns.report.facts import Purchase, purchases, stage_names
from mkarns.results.result import Result

Titled = tuple[str, pd.DataFrame, int]
"""A title, rows of text, and how many of the first columns are words, not figures."""


def dollars(amount: float) -> str:
    return "" if pd.isna(amount) else f"{'-' if amount <= -0.5 else ''}${abs(amount):,.0f}"


def tables(result: Result) -> Iterator[Titled]:
    yield _purchases(result)
    if result.study.stages:
        yield _stages(result)
    yield _costs(result)


def _purchases(result: Result) -> Titled:
    stages = stage_names(result.study)
    bought = [(stage, _opening_first(purchases(result, stage or None))) for stage in stages or [""]]
    has_upkeep = any(row.upkeep for _, rows in bought for row in rows)
    table = pd.DataFrame(
        ({"stage": "" if number else stages[stage]} if stage else {})
        | {"place" if len(result.projects) else "port": row.port, "asset": row.what}
        | {"units": "" if row.units is None else f"{row.units:,}", "cost": dollars(row.cost)}
        | ({"upkeep\na year": dollars(row.upkeep or float("nan"))} if has_upkeep else {})
        for stage, rows in bought
        for number, row in enumerate(rows)
    )
    when = "at the start of its stage" if stages else "once"
    return f"What to buy, in dollars paid {when}", table, 2 + bool(stages)


def _opening_first(rows: list[Purchase]) -> list[Purchase]:
    """An opening cost stands before its port's first purchase."""
    ports = [row.port for row in rows]
    return sorted(rows, key=lambda row: (row.is_project, ports.index(row.port), row.units is not None))


def _stages(result: Result) -> Titled:
    table = result.stages
    columns = {
        "paid at\nits start": table["purchases"] + table["opening"],
        "charge\na year": table["charge"],
        "upkeep\na year": table["upkeep"],
        "operating\na year": table["operating"],
    }
    rows = pd.DataFrame({"stage": table["stage"].map(stage_names(result.study))})
    rows = rows.assign(**{name: column.map(dollars) for name, column in columns.items()})
    title = "Each stage's capital charge, upkeep and expected operating cost, undiscounted"
    return title + ", if it is reached" * result._branches, rows, 1


def _costs(result: Result) -> Titled:
    study, sources = result.study, result.saving_sources
    when = "in one year, with the purchases in full" if study.discount_rate is None else words.period(study)
    measure = "Risk-weighted" if study.risk_weight else "Expected"
    if sources.empty or result.plan.empty:
        table = result.costs.assign(mode="")
        figures = table[["cost"]]
    else:
        table = sources[sources[["nothing", "plan"]].any(axis=1)]
        names = {"nothing": "buying nothing", "plan": "this plan", "saving": "saving"}
        figures = table[list(names)].rename(columns=names)
    kinds = [
        words.cost_label(study, kind, mode) for kind, mode in zip(table["kind"], table["mode"], strict=True)
    ]
    rows = {name: [*map(dollars, column), dollars(column.sum())] for name, column in figures.items()}
    return f"{measure} cost, in dollars {when}", pd.DataFrame({"kind": [*kinds, "total"], **rows}), 1
