"""Write a port's workbook, filled with what the study believes."""

from __future__ import annotations

import datetime
import io
import math
import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from mkarns.disk import AnyPath, refuse, require_writable, temporary_files
from mkarns.errors import InputError
from mkarns.fields import units
from mkarns.fields.rules import Cell, IdSet, Label, Number, cells, checked
from mkarns.files.guide.looks import fit_row, header, new_sheet, text
from mkarns.files.guide.notes import heading, note_on
from mkarns.files.loading import load
from mkarns.files.saving import plain_value, write_files
from mkarns.network.contents import assets_of
from mkarns.network.gateways import every_site
from mkarns.network.labels import labels, port_labels
from mkarns.network.study import Study
from mkarns.proposal.form import FORMAT, KEYED, SHEETS, purpose
from mkarns.proposal.site import own_port, with_site
from mkarns.proposal.today import as_quoted, this_year, tons_by_cargo
from mkarns.sheets.values import spell_ids
from mkarns.solvers.session import score

Rows = list[dict[str, Any]]

_EFFECTS = (
    "Deaths in crashes",
    "Injuries in crashes",
    "Dollars of road wear",
    "Hours of congestion",
    "Tonnes of NOx",
    "Tonnes of PM2.5",
)
_THIRSTY = 150  # grams of CO2 a ton-mile: under 3 miles a gallon, at a 25-ton load
_SPARE_ROWS = 8
_TOP = 6  # the header's row, below the sheet's purpose
_WIDE = {
    "handles": 50,
    "reference": 44,
    "project": 26,
    "item": 22,
    "cargo": 26,
    "origin": 26,
    "destination": 26,
    "effect": 24,
}
_YELLOW, _LINE = PatternFill("solid", fgColor="FFFBE6"), Side("thin", color="D5DCE1")
_ADVICE = {
    "port": "Fill in the yellow cells on each sheet. Then run: mkarns weigh, and this file's name.",
    "today": "These are the study's estimates. Correct them, and the study is calibrated to yours.",
    "equipment": "The capacities are the study's estimates. Give 0 for a kind that only the project brings.",
    "project": "For example: Dock and crane | Crane | 2028 | 1500000 | 20 | Crane | 300000 | 60000",
    "cargo": "For example: Steel | Gary, IN | Little Rock, AR | 80000 | rail. This sheet may stay empty.",
    "money": "The figures here are assumed, so check each one.",
    "public": "No dollar figures are bundled. Take them from your grant programme's guidance, or leave them blank.",
}


def propose(study: Study | AnyPath, port: str, path: AnyPath, *, river_mile: float | None = None) -> Path:
    """Write a port's workbook, filled with what the study believes, for `weigh` to read. It replaces no file.

    study: a study, or what `load` takes. Only the latter is noted in the workbook.
    port: a port's name or id. With `river_mile`, it is the name of a new site.
    """
    if (file := Path(path)).suffix.lower() != ".xlsx":
        raise refuse(file, "a port's workbook needs a name that ends in .xlsx")
    if file.exists():
        raise refuse(file, "already exists; choose another name")
    require_writable(file.parent)
    loaded, port = study if isinstance(study, Study) else load(study), checked("port", port, Label())
    mile = None if river_mile is None else checked("river_mile", river_mile, Number())
    try:
        loaded, id = (loaded, own_port(loaded, port)) if mile is None else with_site(loaded, port, mile)
    except ValueError as error:
        raise InputError(f"{'port' if mile is None else 'river_mile'}: {error}") from None
    site = _site(loaded, id, is_new=mile is not None)
    site["study"] = None if isinstance(study, Study) else _as_seen_from(file, study)
    filled = {"port": [site], "money": [_money(loaded)], "public": list(_harms(loaded)), **_today(loaded, id)}
    write_files({file: _workbook(filled, site["port"])}, [], overwrite=False)
    return file


def _as_seen_from(file: Path, study: AnyPath) -> str:
    """So that the two can be moved together. A bundled study keeps its name."""
    if not Path(study).exists():
        return str(study)
    try:
        return Path(os.path.relpath(Path(study).resolve(), file.resolve().parent)).as_posix()
    except ValueError:  # they are on different drives
        return str(Path(study).resolve())


def _site(study: Study, id: str, *, is_new: bool) -> dict[str, Any]:
    (port,) = (row for row in study.ports if row.id == id)
    site = {
        "port": port.name if is_new else port_labels(study)[id],
        "land_modes": {
            mode.id for mode in study.modes if mode.kind == "land" and mode.id in (port.modes or ())
        },
        "format": FORMAT,
    }
    return site | {name: getattr(port, name) for name in ("river_mile", "latitude", "longitude") if is_new}


def _money(study: Study) -> dict[str, Any]:
    return {
        "dollar_year": datetime.date.today().year,
        "discount_rate": 0.07 if study.discount_rate is None else study.discount_rate,
        "service_years": 25,
        "cash_share": 1.0,
    }


def _today(study: Study, port: str) -> dict[str, Rows]:
    sites, goods, assets = (
        every_site(study),
        labels(row.id for row in study.commodities),
        labels(assets_of(study)),
    )
    has_any = any(sites[port, asset].capacity for asset in assets)
    tons = tons_by_cargo(score(this_year(study), {}), port) if has_any else {}
    handles = {id: {goods[row.commodity] for row in study.compatibility if row.asset == id} for id in assets}
    return {
        "today": [
            {"cargo": goods[id], "tons": math.floor(moved)} for id, moved in tons.items() if moved >= 1
        ],
        "equipment": [
            {
                "equipment": name,
                "capacity": _whole(as_quoted(study, id, sites[port, id].capacity)),
                "handles": handles[id],
            }
            for id, name in assets.items()
        ],
    }


def _whole(tons: float) -> int:
    """Rounded up, so that today's tons fit. What stands for no limit becomes the most that the column takes."""
    return math.ceil(min(round(tons, 6), 1e11))


def _harms(study: Study) -> Iterator[dict[str, Any]]:
    """Grams a ton-mile are tonnes a million ton-miles."""
    for mode in study.modes:
        yield from ({"mode": mode.id, "effect": effect} for effect in _EFFECTS)
        grams = mode.co2_grams_per_ton_mile
        doubt = ". For a full truck this is under 3 miles a gallon, so check it" * ((grams or 0) > _THIRSTY)
        known = {"quantity": grams, "dollars": study.carbon_price or None, "reference": f"The study{doubt}"}
        yield {"mode": mode.id, "effect": "Tonnes of CO2"} | (known if grams is not None else {})


@temporary_files()
def _workbook(filled: Mapping[str, Rows], port: str) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    last = _TOP + len(filled["equipment"]) + _SPARE_ROWS
    offers = {("project", "equipment"): f"equipment!$A${_TOP + 1}:$A${last}"}
    for name, kind in SHEETS.items():
        columns = cells(kind)
        widths = [18, 34, 26, 70] if name in KEYED else [_WIDE.get(cell.name, 17) for cell in columns]
        sheet = new_sheet(book, name, widths, required=True)
        sheet.sheet_view.showGridLines = False
        for place, cell in enumerate(columns, 1):
            if source := offers.get((name, cell.name)):
                choices = DataValidation("list", source, allow_blank=True, showErrorMessage=False)
                choices.add(f"{get_column_letter(place)}{_TOP + 1}:{get_column_letter(place)}500")
                sheet.data_validations.append(choices)
        _introduce(
            sheet, f"{port}: {name}", [*textwrap.wrap(purpose(kind), 90), *textwrap.wrap(_ADVICE[name], 110)]
        )
        if name in KEYED:
            _write_keys(sheet, columns, filled[name][0], widths)
        else:
            _write_rows(sheet, columns, filled.get(name, []), widths)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _introduce(sheet: Any, title: str, lines: Sequence[str]) -> None:
    first = text(sheet, title)
    first.font = Font(name="Calibri", size=14, bold=True)
    sheet.append([first])
    for number in range(_TOP - 2):
        sheet.append([text(sheet, line) for line in lines[number : number + 1]])


def _write_keys(
    sheet: Any, columns: Sequence[Cell], values: Mapping[str, Any], widths: Sequence[float]
) -> None:
    sheet.append([header(sheet, title) for title in ("key", "value", "# unit", "# meaning")])
    for number, cell in enumerate(columns, _TOP + 1):
        note = note_on(cell)
        about = [
            cell.unit.name if cell.unit else "",
            note.meaning + f" If blank: {note.blank}." * cell.is_nullable,
        ]
        value = _input(sheet, cell, values.get(cell.name, cell.default))
        value.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
        fit_row(sheet, number, [cell.name, str(value.value), *about], widths)
        sheet.append(
            [header(sheet, cell.name, required=False), value, *(text(sheet, one, wrap=True) for one in about)]
        )


def _write_rows(sheet: Any, columns: Sequence[Cell], rows: Rows, widths: Sequence[float]) -> None:
    notes = [note_on(cell) for cell in columns]
    titles = [heading(cell.name, cell, note) for cell, note in zip(columns, notes, strict=True)]
    fit_row(sheet, _TOP, titles, widths)
    sheet.append(
        [
            header(sheet, *parts, required=cell.required)
            for cell, *parts in zip(columns, titles, map(str, notes), strict=True)
        ]
    )
    for number, row in enumerate([*rows, *[{}] * _SPARE_ROWS], _TOP + 1):
        written = [_input(sheet, cell, row.get(cell.name)) for cell in columns]
        fit_row(sheet, number, [str(cell.value) for cell in written], widths)
        sheet.append(written)


def _input(sheet: Any, cell: Cell, value: Any) -> Any:
    if isinstance(cell.rule, Number):
        written = WriteOnlyCell(sheet, plain_value(value))
        written.number_format = _number_format(cell.rule)
        written.alignment = Alignment(vertical="top")
    else:
        is_set = isinstance(cell.rule, IdSet) and value is not None
        written = text(sheet, spell_ids(value) if is_set else plain_value(value), wrap=True)
    written.fill, written.border = _YELLOW, Border(_LINE, _LINE, _LINE, _LINE)
    return written


def _number_format(rule: Number) -> str:
    if rule.unit is units.SHARE:
        return "0.0#%"
    if rule.unit is units.PER_TON:
        return "0.00"
    is_large = rule.unit in (units.DOLLARS, units.PER_YEAR) or (
        rule.unit and rule.unit.name.startswith("short tons")
    )
    return "#,##0" if is_large else "General"
