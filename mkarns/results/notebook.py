"""A result in a notebook."""

from typing import Any

import pandas as pd

from mkarns.network.descriptions import MEASURE_NAMES
from mkarns.network.notebook import summary, table
from mkarns.network.objects import NO_PORT
from mkarns.network.stages import StageTree
from mkarns.network.study import Study
from mkarns.results.policy import steps
from mkarns.results.spending import expected, openings


def result_html(
    study: Study,
    headline: str,
    *,
    lower_bound: float | None,
    savings: float | None,
    plan: pd.DataFrame,
    costs: pd.DataFrame,
    limits: pd.DataFrame | None,
) -> str:
    """The arguments are a result's own. `limits` is None for a study that has none."""
    opened = openings(study, plan)
    bound = "" if lower_bound is None else f"No plan costs less than {_dollars(lower_bound)}. "
    saved = "" if savings is None else f"Saves {_dollars(savings)} against buying nothing."
    if savings is not None and round(savings) < 0:
        saved = f"Costs {_dollars(-savings)} more than buying nothing."
    names = {port.id: f"{port.name} ({port.id})" if port.name else port.id for port in study.ports}
    names[NO_PORT] = "(a project)"
    words = ("asset", "stage") if study.stages else ("asset",)
    bought = [
        (names[row["port"]], *(row[word] for word in words), f"{row['units']:,}", _dollars(row["cost"]))
        for row in _rows(plan)
    ]
    bought += [
        (names[row["port"]], *(row.get(word, "opening cost") for word in words), "", _dollars(row["cost"]))
        for row in _rows(opened)
    ]
    invested = expected(study, plan).sum() + expected(study, opened).sum()
    branches = StageTree.of(study).branches
    paid = f"Plan: {_dollars(invested)} invested{', on average over the paths' * branches}"
    policy = [step.sentence for step in steps(study, plan)] if branches and bought else []
    capped = [] if limits is None else _rows(limits)
    return summary(
        study.name or "Result",
        [
            f"{headline}.",
            bound + saved if bought else f"{bound}The plan buys nothing.",
            *policy,
            *map(_unmet, capped),
        ],
        [
            table(paid, ("port", *words, "units", "paid"), bought, texts=1 + len(words), most=60),
            table(
                "Expected cost, present value" if study.stages else "Expected cost",
                ("kind", "cost"),
                [(row["kind"], _dollars(row["cost"])) for row in _rows(costs)],
            ),
            table(
                "Limits",
                ("limit", "measure", "used", "at most", "one more saves"),
                list(map(_use, capped)),
                2,
            ),
        ],
    )


def _rows(frame: pd.DataFrame) -> list[Any]:
    return list(frame.to_dict("records"))


def _dollars(amount: float) -> str:
    return f"${round(amount):,}"


def _use(limit: dict[str, Any]) -> tuple[str, ...]:
    value = "unknown" if pd.isna(limit["value"]) else f"${limit['value']:,.2f}"
    figures = (
        f"{limit['used']:,.0f}",
        f"{limit['at_most']:,.0f}",
        value if limit["binds"] else "does not bind",
    )
    return limit["limit"], MEASURE_NAMES[limit["measure"]], *figures


def _unmet(limit: dict[str, Any]) -> str:
    if not (tons := limit["unmet_tons"]) > 0:
        return ""
    amount = f"{tons:,.0f}" if tons >= 10 else f"{tons:.2g}"
    return f"The limit {limit['limit']!r} is met by leaving {amount} tons of demand unmet."
