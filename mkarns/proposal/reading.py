"""Read a port's workbook. Every fault names its cell, and all are reported at once."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve
from openpyxl.utils import get_column_letter

from mkarns.disk import refuse
from mkarns.errors import InputError, Problem, note
from mkarns.fields import units
from mkarns.fields.columns import units_of
from mkarns.fields.rules import cells, clean_cells
from mkarns.files.spreadsheets.workbooks import is_workbook, read_workbook
from mkarns.network.labels import listed, percentage
from mkarns.network.tabular.settings import keyed_records, read_entries
from mkarns.proposal.form import FORMAT, KEYED, SHEETS, Filled, Proposal, Site
from mkarns.sheets.records import Records, read_records
from mkarns.sheets.sheets import Sheet, plain
from mkarns.sheets.values import CellReader

_MAY_BE_ABSENT = ("cargo", "public")
_LONGEST_BUILDING = 50  # years; a longer span is a mistyped year


def read_proposal(path: Path) -> Proposal:
    if path.exists() and not is_workbook(path):
        raise refuse(path, "is not an .xlsx workbook; mkarns propose writes one to fill in")
    sheets = {plain(title): sheet for title, sheet in read_workbook(path).items()}
    if absent := [name for name in SHEETS if name not in (*sheets, *_MAY_BE_ABSENT)]:
        raise refuse(path, f"has no sheet {listed(absent)}; mkarns propose writes a workbook to fill in")
    if others := [sheet.source for title, sheet in sheets.items() if title not in SHEETS and sheet.rows]:
        note(f"{'; '.join(others)}: passed over; the workbook's sheets are {', '.join(SHEETS)}")
    _require_known_format(sheets["port"], path)
    problems: list[Problem] = []
    found: list[Any] = []
    for name, kind in SHEETS.items():
        try:
            read = _keyed if name in KEYED else _rows
            found.append(read(sheets[name], kind) if name in sheets else [])
        except InputError as error:
            problems += error.problems
    if problems := problems or list(_contradictions(Proposal(*found), sheets["project"].source)):
        raise InputError(problems)
    return Proposal(*found)


def _require_known_format(sheet: Sheet, path: Path) -> None:
    """First, since all else in a later format may look like a fault."""
    version = read_entries(keyed_records(sheet, cells(Site))[1], cells(Site))[0].get("format")
    if isinstance(version, int | float) and version > FORMAT:
        raise refuse(path, f"has format {version:g}, and this mkarns reads up to {FORMAT}; upgrade mkarns")


def _cell(records: Records, row: int | None, column: str | None, name: str | None = None) -> str:
    """Such as "a.xlsx, sheet cargo, cell B6 (origin)". A value that has no cell is named by its sheet."""
    if row is None or column is None or column not in records.columns:
        return f"{records.sheet.source}{f', row {row}' * bool(row)} ({name or column})"
    return f"{records.sheet.source}, cell {get_column_letter(records.columns[column] + 1)}{row} ({name or column})"


def _keyed(sheet: Sheet, kind: type[Filled]) -> Filled:
    records, entries = keyed_records(sheet, cells(kind))
    given, rows, faults = read_entries(entries, cells(kind))
    values, invalid = clean_cells(kind, given)
    shares = {cell.name for cell in cells(kind) if cell.unit is units.SHARE and cell.name in given}
    faults += [
        evolve(fault, cause=f"{fault.cause}; a percentage needs its % sign")
        if fault.column in shares
        else fault
        for fault in invalid
        if fault.column not in {one.column for one in faults}
    ]
    where = {name: _cell(records, rows.get(name), "value", name) for name in (*rows, *values) if name}
    problems = [
        Problem(fault.cause, where.get(fault.column or "") or _cell(records, None, fault.column))
        for fault in faults
    ]
    if problems := [*records.problems, *problems]:
        raise InputError(problems)
    return kind(**values, cells=where)


def _rows(sheet: Sheet, kind: type[Filled]) -> list[Filled]:
    columns = cells(kind)
    required, others = ([cell.name for cell in columns if cell.required == need] for need in (True, False))
    records = read_records(sheet, required, others, units=units_of(columns))
    reader = CellReader(records, {cell.name: cell.rule for cell in columns})
    rows, problems = [], list(records.problems)
    for number, record in records.rows:
        given, faults = reader.read(number, record)
        values, invalid = clean_cells(kind, given)
        unread = {fault.column for fault in faults} | (set(required) - set(records.columns))
        faults += [fault for fault in invalid if fault.column not in unread]
        problems += [Problem(fault.cause, _cell(records, number, fault.column)) for fault in faults]
        if not problems:
            rows.append(kind(**values, cells={name: _cell(records, number, name) for name in values}))
    if problems:
        raise InputError(problems)
    return rows


def _contradictions(proposal: Proposal, projects_sheet: str) -> Iterator[Problem]:
    """What is wrong whatever the study holds."""
    site, money = proposal.site, proposal.money
    if (site.latitude is None) != (site.longitude is None):
        yield site.fault(
            "latitude" if site.latitude is None else "longitude", "is missing; give both, or neither"
        )
    if site.river_mile is None and site.latitude is not None:
        yield site.fault("river_mile", "is missing; only a new site has a position of its own")
    shares = {name: getattr(money, name) for name in ("grant_share", "cash_share", "loan_share")}
    if abs((total := sum(shares.values())) - 1) > 1e-6:
        parts = listed([f"{name} {percentage(share)}" for name, share in shares.items()])
        yield money.fault("grant_share", f"{parts} sum to {100 * total:.6g}%, and must sum to 100%")
    if money.loan_share and money.loan_years > money.service_years:
        yield money.fault("loan_years", f"the loan would outlast the {money.service_years} years of service")
    if not proposal.items:
        yield Problem(
            "has no rows; add the project, with a row for each thing to be paid for", projects_sheet
        )
    years = sorted(row.year for row in proposal.items)
    for row in proposal.items:
        if row.adds and row.equipment is None:
            yield row.fault("equipment", f"is missing; say what the {row.adds:,.0f} tons are added to")
        if row.equipment and not row.adds:
            yield row.fault("adds", f"is missing; say how many tons it adds to {row.equipment!r}")
        if row.year > years[0] + _LONGEST_BUILDING:
            yield row.fault(
                "year", f"{row.year} is over {_LONGEST_BUILDING} years after the first, {years[0]}"
            )
    spellings: dict[str, str] = {}
    for name, items in proposal.projects.items():
        if (first := spellings.setdefault(plain(name), name)) != name:
            yield items[0].fault(
                "project", f"{name!r} is nearly {first!r}; spell one project the same in each row"
            )
    yield from _repeats(proposal.today, "cargo")
    yield from _repeats(proposal.assets, "equipment")
    yield from _repeats(proposal.harms, "mode", "effect")


def _repeats(rows: Sequence[Filled], *key: str) -> Iterator[Problem]:
    first: dict[tuple[str, ...], Mapping[str, str]] = {}
    for row in rows:
        earlier = first.setdefault(tuple(plain(getattr(row, name)) for name in key), row.cells)
        if earlier is not row.cells:
            yield row.fault(key[-1], f"repeats {earlier[key[-1]].rpartition(', ')[2]}; keep one row")
