"""The sheets of a port's case that hold the model's findings, and no formulas."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mkarns.network.labels import county_labels, labels, port_labels
from mkarns.proposal.case import PortCase
from mkarns.report.case import decision, sections
from mkarns.report.words import capital
from mkarns.report.workbook.cells import DOLLARS, RATIO, WHOLE, Cell, Sheet
from mkarns.results.shifts import gains_by_end

Columns = Mapping[str, tuple[str, str | int]]
"""By a table's column: its heading, and a number's format or the width of a text."""


def write(book: Any, case: PortCase) -> None:
    study, about = case.results[case.project].study, decision.quoted(case.project)
    cargo = case.cargo.assign(
        trip=list(map(decision.trip, rows := case.cargo.to_dict("records"))),
        why=list(map(decision.why, rows)),
    )
    columns: Columns = {
        "project": ("Project", 24),
        "trip": ("Cargo", 44),
        "tons": ("Tons a year", WHOLE),
        "won": ("Won", WHOLE),
        "route": ("Route through the port", 50),
        "why": ("Why", 70),
    }
    _table(book, "Cargo", "The cargo that the port hopes to win", cargo, columns)
    cases = case.what_ifs.assign(case=list(map(capital, case.what_ifs["case"])))
    columns = {
        "case": ("What if", 60),
        "tons": ("More tons a year", WHOLE),
        "yearly_saving": ("Lower cost a year", DOLLARS),
        "net_present_value": ("Net present value", DOLLARS),
        "benefit_cost_ratio": ("Benefit-cost ratio", RATIO),
        "port_value": ("The port's gain", DOLLARS),
        "cover": ("Cover", RATIO),
    }
    _table(book, "What if", f"What {about} is worth in other cases", cases, columns)
    places, goods = county_labels(study), labels(row.id for row in study.commodities)
    moved = case.shifts.replace({"origin": places, "destination": places, "commodity": goods})
    columns = {
        "commodity": ("Cargo", 22),
        "origin": ("From", 26),
        "destination": ("To", 26),
        "old_route": ("Before", 44),
        "new_route": ("After", 44),
        "tons": ("Tons a year", WHOLE),
        "saving": ("Saved a year", DOLLARS),
    }
    _table(book, "Shifts", f"Each flow that {about} changes", moved, columns)
    ports = case.port_tons[case.port_tons["change"].abs() >= 0.5].sort_values(
        "change", ascending=False, kind="stable"
    )
    columns = {"port": ("Port", 36)} | {
        name: (name.replace("_", " ").capitalize(), WHOLE) for name in ports.columns[1:]
    }
    _table(
        book,
        "Ports",
        f"Tons a year at the ports that {about} changes",
        ports.replace({"port": port_labels(study)}),
        columns,
    )
    ends = gains_by_end(study, case.shifts[case.shifts["commodity"] != ""])
    columns = {
        "name": ("Place", 40),
        "sent": ("On what it sends", DOLLARS),
        "received": ("On what it receives", DOLLARS),
    }
    _table(book, "Both ends", "Saved a year, before the tariff", ends, columns)
    columns = {
        "cargo": ("Cargo", 30),
        "today": ("The port's figure", WHOLE),
        "believed": ("The study's, before", WHOLE),
        "modelled": ("The study's, after", WHOLE),
        "held": ("Held fixed", WHOLE),
    }
    _table(book, "Today", "Tons a year today, and the calibration to them", case.calibration, columns)
    sheet = Sheet(book, "Notes", [36, 13, 76])
    sheet.say("Doubts and assumptions", "title")
    for line in (*decision.doubts(case), *sections.terms(case)):
        sheet.say(line, "plain")
    if case.study.assumptions:
        sheet.skip()
        sheet.header(["Part of the study", "Standing", "Source"], [])
    for row in case.study.assumptions:
        sheet.add([row.part, row.standing, row.source])


def _table(book: Any, name: str, title: str, table: pd.DataFrame, columns: Columns) -> None:
    if table.empty:
        return
    forms = [form if isinstance(form, str) else "" for _, form in columns.values()]
    sheet = Sheet(book, name, [form if isinstance(form, int) else 17 for _, form in columns.values()])
    sheet.say(title, "title")
    sheet.say("These are the model's figures, and do not follow the yellow cells.")
    sheet.add(
        [Cell(heading, form) for (heading, _), form in zip(columns.values(), forms, strict=True)], "header"
    )
    sheet.page.freeze_panes(sheet.next - 1, 0)
    for row in table[list(columns)].itertuples(index=False):
        sheet.add(
            Cell("" if form and math.isnan(value) else value, form)
            for value, form in zip(row, forms, strict=True)
        )
