"""How much a plan depends on each port, in words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from mkarns.errors import InputError
from mkarns.network.labels import port_labels, project_labels
from mkarns.network.objects import NO_PORT
from mkarns.network.study import Study
from mkarns.report import words
from mkarns.report.facts import covers
from mkarns.report.sections import Section
from mkarns.report.sections.blocks import Block, as_section, between, require_same_study, table
from mkarns.report.words import money
from mkarns.results.cash_flow import mode_kinds
from mkarns.results.result import Result
from mkarns.results.spending import expected, payments

_COLUMNS = {"group", "invested", "extra_cost", "low", "high", "matters", "instead", "status"}
_NOTABLE = 0.02  # of the largest cause


def section(found: pd.DataFrame, result: Result) -> Section:
    if not (isinstance(found, pd.DataFrame) and set(found.columns) >= _COLUMNS):
        raise InputError("dependence: expected the table that mkarns.port_dependence gives")
    require_same_study("dependence", found.attrs.get("fingerprint", result.study.fingerprint), result)
    title = f"Which ports{' and projects' * bool(result.study.projects)} the plan depends on"
    return as_section("dependence", title, list(blocks(found, result)))


def blocks(found: pd.DataFrame, result: Result) -> Iterator[Block]:
    study, when = result.study, covers(result.study)
    ports = {id: f"the project {name}" for id, name in project_labels(study).items()} | port_labels(study)
    if left := [ports.get(group, str(group)) for group in found.attrs.get("not_run", ())]:
        yield Block("warning", f"The run was stopped before it had a figure for {words.listed(left)}.")
    elif found.empty:
        yield Block("lead", "The best plan that was found buys nothing, so it depends on no port.")
    if found.empty:
        return
    rows: list[dict[Any, Any]] = [
        row | {"name": ports.get(row["group"], str(row["group"]))} for row in found.to_dict("records")
    ]
    yield Block("lead", _verdict(rows, when))
    if early := [row["name"] for row in rows if row["status"] != "optimal"]:
        yield Block(
            "warning", f"Solves ended early for {words.listed(early)}, so only the proven intervals hold."
        )
    if any(
        row["group"] in ports and abs(row["invested"] - _paid(result, row["group"])) >= 0.5 for row in rows
    ):
        yield Block(
            "text",
            "These figures are against the best plan that was found, which invests otherwise than this one.",
        )
    headings = {id: f"Project: {name}" for id, name in project_labels(study).items()} | port_labels(study)
    cells = (
        (
            headings.get(row["group"], row["name"]),
            money(row["invested"]),
            "No plan is allowed" if math.isinf(row["low"]) else between(row["low"], row["high"]),
            words.listed(_named(row["instead"], ports)),
        )
        for row in rows
    )
    yield table(
        "without",
        ("Port or group", "Invested there", "Extra cost without it", "Invest instead at"),
        cells,
        (0, 3),
    )
    yield from (Block("text", _why(row, study, ports)) for row in rows)
    yield Block(
        "aside",
        f"For each row the study was solved again with nothing new bought there. The extra cost is {when}, and a "
        "range is a proven interval. If it starts at $0, other ports may do as well."
        + " A port's row also leaves out the projects that add to it, and counts their cost."
        * bool(study.projects)
        + " What is invested is the mean over the paths." * result._branches,
    )


def _why(row: dict[Any, Any], study: Study, ports: Mapping[str, str]) -> str:
    """Why a port beats the best plan without it. Empty unless it does."""
    if not row.get("causes") or row["extra_cost"] < 0.5:
        return ""
    modes = {kind: mode for mode, kind in mode_kinds(study).items()}
    parts = [
        (dollars, words.cost_label(study, kind, modes.get(kind, "")))
        for kind, dollars in row["causes"].items()
    ]
    parts = [part for part in parts if abs(part[0]) >= max(_NOTABLE * abs(parts[0][0]), 0.5)]
    saved = [f"{money(dollars)} of {name}" for dollars, name in parts if dollars > 0]
    added = [f"{money(-dollars)} of {name}" for dollars, name in parts if dollars < 0]
    instead = words.listed(_named(row["instead"], ports))
    rival = f"investing more at {instead}" if instead else "doing without"
    but = f", and adds only {words.listed(added)}" * bool(added)
    return f"{words.capital(row['name'])} beats the next best, which is {rival}: it saves {words.listed(saved)}{but}."


def _paid(result: Result, group: str) -> float:
    """For a project, or at a port with the projects that add to it."""
    study, rows = result.study, payments(result.study, result.plan)
    own = {row.project for row in study.effects if row.asset and row.target == group}
    projects = own if group in port_labels(study) else {group}
    is_own = (rows["port"] == group) | ((rows["port"] == NO_PORT) & rows["asset"].isin(projects))
    return float(expected(study, rows)[is_own].sum())


def _verdict(rows: list[dict[Any, Any]], when: str) -> str:
    forced = [row["name"] for row in rows if math.isinf(row["low"])]
    free = [row for row in rows if math.isfinite(row["low"])]
    sentences = [f"The rules force a purchase at {words.listed(forced)}."] * bool(forced)
    if proven := [row for row in free if row["low"] >= 0.5]:
        top = max(proven, key=lambda row: row["low"])
        sentences.append(
            f"Without investing at {top['name']}, the best plan costs {between(top['low'], top['high'])} more {when}."
        )
    if spare := [row["name"] for row in free if row["low"] < 0.5]:
        sentences.append(f"It is not proven that anything is lost without {' or '.join(spare)}.")
    return " ".join(sentences)


def _named(joined: str, ports: Mapping[str, str]) -> list[str]:
    """The names of ids that were joined with commas. An id may hold a comma too."""
    if not joined:
        return []
    if not (leading := [port for port in ports if f"{joined}, ".startswith(f"{port}, ")]):
        raise InputError(f"dependence: it is of another study, since the report's has no port {joined!r}")
    first = max(leading, key=len)
    return [ports[first], *_named(joined[len(first) + 2 :], ports)]
