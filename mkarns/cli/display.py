"""Results on standard output."""

import json
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from mkarns.analysis.backcast import Backcast
from mkarns.analysis.compare import Comparison
from mkarns.analysis.sweep import Sweep
from mkarns.analysis.value import Value
from mkarns.cli import spending
from mkarns.cli.terminal import say
from mkarns.network.labels import labels, port_labels
from mkarns.report import congestion, facts, limits, locks, projects, sweeps, words
from mkarns.report.sections.value import waiting
from mkarns.results.result import Result

_DOLLARS, _WHOLE, _GAP = "${:,.0f}", "{:,.0f}", "{:.4%}"
FIT_STYLES = {"fair": "", "poor": "bold red", "untested": "yellow"}


def show(found: Result | Sweep | Comparison | Value | Backcast, as_json: bool) -> None:
    if as_json:
        # JSON has no infinity, which is the value of waiting if no fixed schedule keeps the rules.
        print(json.dumps(json.loads(json.dumps(found.summary()), parse_constant=lambda _: None)))
    elif isinstance(found, Result):
        _result(found)
    elif isinstance(found, Sweep):
        _sweep(found)
    elif isinstance(found, Backcast):
        _backcast(found)
    elif isinstance(found, Comparison):
        forms = {"strategy": "", "status": "", "seconds": "{:,.1f}", "iterations": _WHOLE, "gap": _GAP}
        _table(found.table, forms | {"objective": _DOLLARS})
        for name, cause in found.failures.items():
            say(f"{name}: {cause}")
        for result in list(found.results.values())[:1]:
            say_verdict(result)
    else:
        names = ["Stochastic optimum", "Wait and see", "Expected-value plan", "VSS", "EVPI"]
        names += ["Schedule fixed now", "Value of waiting"] * (found.waiting is not None)
        _table(found.table.assign(measure=names), {"measure": "", "low": _DOLLARS, "high": _DOLLARS})
        scenarios = found.scenarios.assign(
            scenario=lambda rows: rows["scenario"].map(labels(rows["scenario"]))
        )
        _table(scenarios, {"scenario": "", "probability": "{:.1%}", "low": _DOLLARS, "high": _DOLLARS})
        say("VSS is what planning for every scenario saves against planning for their mean.")
        say(
            f"EVPI is what knowing the {'path and the ' * found.result._branches}scenario in advance would save."
        )
        if found.waiting is not None:
            say(waiting(found), "bold")
        if found.caveat:
            say(found.caveat, "bold red")
        say_verdict(found.result)


def say_verdict(result: Result) -> None:
    say(result._verdict.line, FIT_STYLES[result._verdict.fit])


def _backcast(found: Backcast) -> None:
    say(found.verdict, f"bold {FIT_STYLES[found.fit]}")
    if len(table := locks.backcast_table(found)):
        _titled("", table, 1)
        say(locks.counted(found), "dim")
    for line in found.notes:
        say(line, "yellow")
    if pairs := locks.pairs(found):
        say(f"{pairs} --json gives each pair.", "dim")


def _result(result: Result) -> None:
    say(words.recommendation(result), "bold")
    _policy(result)
    say(f"{words.benefit(result)} {words.whole_cost(result)}".strip())
    _sources(result)
    say("")
    for table in spending.tables(result):
        _titled(*table)
    _titled("The projects on offer", projects.table(result), 3)
    if result.study.congestion:
        say(congestion.total(result), "bold")
        if len(delays := congestion.table(result)):
            _titled("", delays, 1)
            say(f"{congestion.MEANING}\n", "dim")
    if result.study.limits:
        _limits(limits.use_table(result), limits.unmet(result))
    if result.study.locks:
        _titled(
            f"Tons at the locks {facts.each_year(result.study)}, as a mean of the scenarios",
            locks.use_table(result),
            1,
        )
        if locks.has_capacity(result.study):
            say(locks.SLOPE, "dim")
    say(words.certainty(result))
    say_verdict(result)
    if result.study.assumptions:
        say(f"{words.standing(result.study)} The report lists them.")
    iterations = words.counted(result.iterations, "iteration")
    say(f"Status: {result.status}. {result.method}, {iterations}, {result.seconds:.1f} s.", "dim")


def _policy(result: Result) -> None:
    for step in words.policy(result):
        Console().print(Padding(Text(step.sentence), (0, 0, 0, 2 * max(step.depth, 1)), expand=False))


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
    ports = ports.assign(port=ports["port"].map(port_labels(sweep.results[0].study)))
    if len(ports):
        mean = ", on average over the paths" * sweep.results[0]._branches
        say(
            f"In how many of the {count} solves each port is chosen, and the dollars then paid there{mean}",
            "bold",
        )
    _table(ports, {"port": "", "chosen": _WHOLE, "least": _DOLLARS, "most": _DOLLARS})
    _titled("At which values each project is built", sweeps.project_table(sweep), 2)
    result = sweeps.leading(sweep)
    say(f"With {sweeps.case(sweep, sweeps.label_of(sweep, result))}: {words.recommendation(result)}", "bold")
    _policy(result)
    _sources(result)
    if penalised := sweeps.penalised(sweep):
        say(penalised, "bold yellow")
    if sweep.results[0].study.limits:
        _limits(limits.budget_table(sweep), limits.unmet_budgets(sweep))
    if caveat := sweeps.unfinished(sweep):
        say(caveat, "bold red")
    say_verdict(result)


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
        return Text(
            "" if pd.isna(value) else "infinite" if value == math.inf else (form or "{}").format(value)
        )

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
