"""A table as it lies in a file, and how to find its header."""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from attrs import frozen

from mkarns.errors import InputError, Problem, suggestion

HEADER_SEARCH_ROWS = 30
_REMARK_COLUMNS = {"note", "notes", "comment", "comments", "remark", "remarks", "source"}
_FORMULA = re.compile(r"'*[=+\-@]")


@frozen
class Sheet:
    """The rows that are not blank, each with its number. A cell is None, text, or a workbook's own value."""

    source: str
    rows: Sequence[tuple[int, Sequence[Any]]]
    delimiter: str | None = None


@frozen
class Records:
    """A sheet's rows below its header, by column name."""

    sheet: Sheet
    columns: Collection[str]
    rows: Sequence[tuple[int, dict[str, Any]]]
    problems: Sequence[Problem]


def make_sheet(source: str, rows: Iterable[tuple[int, Iterable[Any]]], delimiter: str | None = None) -> Sheet:
    trimmed = ((number, [_trim(cell) for cell in row]) for number, row in rows)
    return Sheet(source, [row for row in trimmed if any(cell is not None for cell in row[1])], delimiter)


def _trim(cell: Any) -> Any:
    return (cell.strip().strip("\ufeff\u200b") or None) if isinstance(cell, str) else cell


def guard(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which `unguard` removes."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def plain(name: object) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold()) or str(name)


def header_match(sheet: Sheet, known: Iterable[str]) -> tuple[int, int]:
    """How many known columns the likeliest header has, and its place among the rows."""
    wanted = set(map(plain, known))
    scores = [
        len(wanted & {plain(cell) for cell in row if cell is not None})
        for _, row in sheet.rows[:HEADER_SEARCH_ROWS]
    ]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def read_records(
    sheet: Sheet, required: Sequence[str], optional: Sequence[str] = (), *, ignore_others: bool = False
) -> Records:
    """The rows by column. Raises if there is no usable header; lesser faults are in the result."""
    known = [*required, *optional]
    matched, start = header_match(sheet, known)
    if not matched:
        cause = f"has no header row; expected the columns {', '.join(required or optional)}"
        raise InputError([Problem(cause, sheet.source)])
    header_number, header = sheet.rows[start]
    places, problems = _place_columns(header, known, ignore_others)
    missing = [name for name in required if name not in places]
    shown = [str(cell) for cell in header if cell is not None] if ignore_others else []
    problems += [(name, f"this column is missing{suggestion(name, shown)}") for name in missing]
    faults = [Problem(cause, sheet.source, header_number, name) for name, cause in problems]
    if (missing and len(missing) == len(required)) or (missing and ignore_others):
        raise InputError(faults)

    for number, row in sheet.rows[:start]:
        filled = [str(cell) for cell in row if cell is not None]
        if len(filled) >= max(len(required), 2) and any(re.fullmatch(r"[\d.,]+", cell) for cell in filled):
            faults.append(Problem("this looks like data, but lies above the header", sheet.source, number))
    named = {place for place, name in enumerate(header) if name is not None}
    rows = []
    for number, row in sheet.rows[start + 1 :]:
        for place, cell in enumerate(row):
            if cell is not None and place not in named:
                cause = f"{cell!r} is under no header; a value that holds the separator needs quotes"
                faults.append(Problem(cause, sheet.source, number, str(place + 1)))
        record = {name: row[place] if place < len(row) else None for name, place in places.items()}
        if any(cell is not None for cell in record.values()):
            rows.append((number, record))
    return Records(sheet, places.keys(), rows, faults)


def _place_columns(
    header: Sequence[Any], known: Sequence[str], ignore_others: bool
) -> tuple[dict[str, int], list[tuple[str, str]]]:
    by_plain = {plain(name): name for name in reversed(known)}
    places, problems = {}, []
    for place, cell in enumerate(header):
        if cell is None:
            continue
        if (name := cell if cell in known else by_plain.get(plain(cell))) is None:
            if not (ignore_others or plain(cell) in _REMARK_COLUMNS or str(cell).startswith("#")):
                problems.append((str(cell), f"unknown column{suggestion(cell, known)}"))
        elif name in places:
            problems.append((name, "this column appears twice"))
        else:
            places[name] = place
    return places, problems
