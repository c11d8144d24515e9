"""Results on standard output."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mkarns.analysis.backcast import Backcast
from mkarns.analysis.compare import Comparison
from mkarns.analysis.sweep import Sweep
from mkarns.analysis.value import Value
from mkarns.cli import spending
from mkarns.cli.terminal import say
from mkarns.report import limits, sweeps, words
from mkarns.results.result import Result

_DOLLARS, _WHOLE, _GAP = "${:,.0f}", "{:,.0f}", "{:.4%}"
_MOST_PAIRS = 15


def show(found: Result | Sweep | Comparison | Value | Backcast, as_json: bool) -> None:
    if as_json:
        print(json.dumps(found.summary(), allow_nan=False))
    elif isinstance(found, Result):
        _result(found)
    elif isinstance(found, Sweep):
        _sweep(found)
    elif isinstance(found, Backcast):
        say(found.verdict, "bold" if found.fits else "bold red")
        largest = found.pairs[:_MOST_PAIRS]
        largest = largest.assign(origin=largest["origin_name"], destination=largest["destination_name"])
        _table(largest, {"origin": "", "destination": "", "observed_tons": _WHOLE, "modelled_tons": _WHOLE})
        say(
            f"These are the largest {len(largest)} of {len(found.pairs):,} zone pairs; --json gives them all.",
            "dim",
        )
    elif isinstance(found, Comparison):
        forms = {"strategy": "", "status": "", "seconds": "{:,.1f}", "iterations": _WHOLE, "gap": _GAP}
        _table(found.table, forms | {"objective": _DOLLARS})
        for name, cause in found.failures.items():
            say(f"{name}: {cause}")
    else:
        names = ["Stochastic optimum", "Wait and see", "Expected-value plan", "VSS", "EVPI"]
        _table(found.table.assign(measure=names), {"measure": "", "low": _DOLLARS, "high": _DOLLARS})
        _table(found.scenarios, {"scenario": "", "probability": "{:.1%}", "low": _DOLLARS, "high": _DOLLARS})
        say("VSS is what planning for every scenario saves against planning for their mean.")
        say("EVPI is what knowing the scenario in advance would save.")
        if found.caveat:
            say(found.caveat, "bold red")


def _result(result: Result) -> None:
    say(words.recommendation(result), "bold")
    say(words.benefit(result))
    _sources(result)
    say("")
    for table in spending.tables(result):
        _titled(*table)
    if result.study.limits:
        _limits(limits.use_table(result), limits.unmet(result))
    say(words.certainty(result))
    if result.study.assumptions:
        tested = ", and mkarns backcast tests it" if result.study.observed else ""
        say(f"{words.standing(result.study)} The report lists them{tested}.")
    iterations = words.counted(result.iterations, "iteration")
    say(f"Status: {result.status}. {result.method}, {iterations}, {result.seconds:.1f} s.", "dim")


def _sources(result: Result) -> None:
    if sources := words.sources(result):
        say(sources)
    for warning in words.warnings(result):
        say(warning, "bold yellow")


def _sweep(sweep: Sweep) -> None:
    unit, count = sweeps.unit(sweep), len(sweep.results)
    say(f"{words.counted(count, 'value')} of {sweep.key}{f', in {unit}' if unit else ''}.", "bold")
    for caption, rows in (sweeps.money_table(sweep), sweeps.freight_table(sweep)):
        _titled("", rows.rename(columns=lambda name: name if name[1].isupper() else name.lower()), 1)
        say(f"{caption}\n", "dim")
    ports = sweep.ports[sweep.ports["chosen"] > 0]
    ports = ports.assign(port=ports["port"].map(words.port_labels(sweep.results[0].study)))
    if len(ports):
        say(f"In how many of the {count} solves each port is chosen, and the dollars then paid there", "bold")
    _table(ports, {"port": "", "chosen": _WHOLE, "least": _DOLLARS, "most": _DOLLARS})
    result = sweeps.leading(sweep)
    say(f"With {sweeps.case(sweep, sweeps.label_of(sweep, result))}: {words.recommendation(result)}", "bold")
    _sources(result)
    if penalised := sweeps.penalised(sweep):
        say(penalised, "bold yellow")
    if sweep.results[0].study.limits:
        _limits(limits.budget_table(sweep), limits.unmet_budgets(sweep))
    if caveat := sweeps.unfinished(sweep):
        say(caveat, "bold red")


def _titled(title: str, rows: pd.DataFrame, texts: int) -> None:
    """Rows that are text already. The first `texts` columns are words, and the others are figures."""
    if title and len(rows):
        say(title, "bold")
    _table(rows, {name: "" if place < texts else "{}" for place, name in enumerate(rows.columns)})


def _limits(rows: pd.DataFrame, warnings: list[str]) -> None:
    _table(rows, {name: "" if name == "limit" else "{}" for name in rows.columns})
    say(limits.SLOPE, "dim")
    for warning in warnings:
        say(warning, "bold red")


def _table(rows: pd.DataFrame, forms: Mapping[str, str]) -> None:
    """The columns in `forms`. An empty form marks text."""

    def cell(value: Any, form: str) -> Text:
        return Text("" if pd.isna(value) else (form or "{}").format(value))

    table = Table(box=box.SIMPLE_HEAD)
    for name, form in forms.items():
        parts = (part for value in rows[name] for part in cell(value, form).plain.split())
        widest = max(map(len, parts), default=0) if form else None  # a figure is never cut short
        heading = name.replace("_", " ")
        table.add_column(heading, justify="right" if form else "left", overflow="fold", min_width=widest)
    for row in rows[list(forms)].itertuples(index=False):
        table.add_row(*map(cell, row, forms.values()))
    if len(rows):
        Console().print(table)
