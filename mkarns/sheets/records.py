"""A sheet's rows below its header, by column name."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from attrs import frozen

from mkarns.errors import InputError, Problem, note, suggestion
from mkarns.fields.units import TONS, Unit, names_another_unit, words
from mkarns.sheets.headers import is_remark, read_header
from mkarns.sheets.sheets import NA, Fault, Sheet, header_match, is_percentage, plain

_UNIT_COLUMNS = ("unit", "units", "uom", "unitofmeasure", "currency")

Rows = Sequence[tuple[int, Sequence[Any]]]


@frozen
class Records:
    """Each column's place, each row with its number, and the faults that do not keep the rest from being read."""

    sheet: Sheet
    columns: Mapping[str, int]
    rows: Sequence[tuple[int, dict[str, Any]]]
    problems: Sequence[Problem]

    def faults_in(self, columns: Collection[str]) -> list[Problem]:
        """Excel's errors, in columns that are used as they are and so pass no `CellReader`."""
        return [
            Problem(str(row[column]), self.sheet.source, number, column)
            for number, row in self.rows
            for column in columns
            if isinstance(row.get(column), Fault)
        ]


def read_records(
    sheet: Sheet,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    ignore_others: bool = False,
    units: Mapping[str, Unit] | None = None,
) -> Records:
    """Raises if there is no usable header. Other columns get a note, or none with `ignore_others`."""
    known, units = [*required, *optional], units or {}
    matched, start = header_match(sheet, known)
    if not matched:
        cause = f"has no header row; expected the columns {', '.join(required or optional)}"
        raise InputError([Problem(cause, sheet.source)])
    header_number = sheet.rows[start][0]
    titles, spans, body = _split_header(sheet, start)
    in_percent = [at for at in titles if all(is_percentage(cell) for _, cell in _column(body, at))]
    header = read_header(titles, known, units, in_percent, ignore_others)
    missing = [name for name in required if name not in header.places]
    shown = list(map(str, titles.values())) if ignore_others else []
    unseen = [name for name in missing if name not in header.refused]
    causes = header.faults + [(name, f"this column is missing{suggestion(name, shown)}") for name in unseen]
    problems = [Problem(cause, sheet.source, header_number, name) for name, cause in causes]
    if missing and (ignore_others or len(missing) == len(required)):
        raise InputError(problems)

    if units:
        _note_units_above(sheet, start)
    problems += _data_above(sheet, start, max(len(required), 2))
    named = {place for span in spans.values() for place in span}
    problems += _under_no_header(
        sheet, body, named | ({0} if 0 not in named and _has_index(sheet, body) else set())
    )
    for at in header.extra:
        if _gives_units(titles[at], units):
            problems += _other_units(sheet.source, str(titles[at]), _column(body, at), units.values())
    filled = [at for at in header.extra if not _says_nothing(titles[at], _column(body, at))]
    if filled and not ignore_others:
        extra = ", ".join(repr(str(titles[at])) for at in filled)
        note(f"{sheet.source}: passed over {extra}; the table's columns are {', '.join(known)}")
    for name, at in header.places.items():
        if str(titles[at]).startswith("#") and name in optional and titles[at] != name:
            note(
                f"{sheet.source}: {titles[at]!r} was read as {name}; to pass it over, rename it '#old {name}'"
            )
    remarks = {at for at, title in titles.items() if is_remark(title) and at not in header.places.values()}
    rows = []
    for number, row in body:
        if sheet.merged and remarks.issuperset(sheet.own_places(number, row)):
            continue  # a further line of remarks beside a tall row
        record = {name: _one_value(row, spans[at]) for name, at in header.places.items()}
        if any(cell is not None for cell in record.values()):
            rows.append((number, record))
    return Records(sheet, header.places, rows, problems)


def _split_header(sheet: Sheet, start: int) -> tuple[dict[int, Any], dict[int, list[int]], Rows]:
    """Each title and the places that it covers, both by its first place; and the rows below.

    A header with cells merged downwards is that many rows tall, and a title is all that stands in its column.
    """
    top, end = sheet.rows[start][0], start + 1
    while end < len(sheet.rows) and any(
        sheet.first(sheet.rows[end][0], place)[0] <= top for place in range(len(sheet.rows[start][1]))
    ):
        end += 1
    parts: dict[int, dict[Any, Any]] = {}
    for number, row in sheet.rows[start:end]:
        for place, cell in enumerate(row):
            if cell is not None:
                parts.setdefault(place, {})[sheet.first(number, place)] = cell
    alike: dict[Any, list[int]] = {}
    for place in sorted(parts):
        alike.setdefault(tuple(parts[place]), []).append(place)
    spans = {span[0]: span for span in alike.values()}
    lines = {place: list(parts[place].values()) for place in spans}
    titles = {at: cells[0] if len(cells) == 1 else " ".join(map(str, cells)) for at, cells in lines.items()}
    return titles, spans, sheet.rows[end:]


def _column(rows: Rows, place: int) -> Iterator[tuple[int, Any]]:
    return ((number, row[place]) for number, row in rows if place < len(row) and row[place] is not None)


def _has_index(sheet: Sheet, body: Rows) -> bool:
    """Whether the first column, which has no header, numbers the rows as pandas and R do."""
    labels = [str(row[0]) for _, row in body]
    if not all(label.isascii() and label.isdigit() for label in labels):
        return False
    if not any(labels == list(map(str, range(first, first + len(labels)))) for first in (0, 1)):
        # After sorting or filtering, an index looks like years or periods that have lost their header.
        note(f"{sheet.source}: the first column has no header, and was passed over as the rows' numbers")
    return True


def _says_nothing(title: Any, cells: Iterable[tuple[int, Any]]) -> bool:
    """An index that was read and written again, or `stage` as the tables of a study with no stages have it."""
    if re.fullmatch(r"Unnamed: 0(\.\d+)*|X(\.\d+)?|\.\.\.\d+", str(title)):
        return all(str(cell).isdigit() for _, cell in cells)
    return plain(title) == "stage" and all(cell == NA for _, cell in cells)


def _one_value(row: Sequence[Any], span: Sequence[int]) -> Any:
    if len(span) == 1:
        return row[span[0]] if span[0] < len(row) else None
    values = list(dict.fromkeys(row[place] for place in span if place < len(row) and row[place] is not None))
    if len(values) > 1:
        return Fault(f"has both {values[0]!r} and {values[1]!r} under one merged header")
    return values[0] if values else None


def _data_above(sheet: Sheet, start: int, least: int) -> Iterator[Problem]:
    titles = {sheet.first(sheet.rows[start][0], place) for place in range(len(sheet.rows[start][1]))}
    for number, row in sheet.rows[:start]:
        filled = [str(row[at]) for at in sheet.own_places(number, row) if (number, at) not in titles]
        if len(filled) >= least and any(re.fullmatch(r"[\d.,]+", cell) for cell in filled):
            yield Problem("this looks like data, but lies above the header", sheet.source, number)


def _note_units_above(sheet: Sheet, start: int) -> None:
    """A title such as "In thousands of tonnes" may or may not speak of the table's numbers."""
    for number, row in sheet.rows[:start]:
        for cell in (row[place] for place in sheet.own_places(number, row)):
            if names_another_unit(cell):
                note(
                    f"{sheet.source}, row {number}: {cell!r} seems to name a unit, but the numbers were read as "
                    "short tons, miles and dollars"
                )


def _under_no_header(sheet: Sheet, body: Rows, named: Collection[int]) -> Iterator[Problem]:
    reaching = {first for (_, place), first in sheet.merged.items() if place in named}
    for number, row in body:
        for place in sheet.own_places(number, row):
            if place not in named and (number, place) not in reaching:
                cause = f"{row[place]!r} is under no header"
                advice = "a value that holds the separator needs quotes" if sheet.delimiter else "give it one"
                yield Problem(f"{cause}; {advice}", sheet.source, number, str(place + 1))


def _gives_units(title: Any, numbers: Collection[str]) -> bool:
    """Such as `unit`, or `tons_unit`."""
    return any(plain(title) == plain(f"{of}{name}") for of in ("", *numbers) for name in _UNIT_COLUMNS)


def _other_units(
    source: str, column: str, cells: Iterable[tuple[int, Any]], ours: Collection[Unit]
) -> Iterator[Problem]:
    """A column of units is passed over only if it names none but ours. Each other one is reported once.

    A number there is a count of units. Where no unit is prescribed, only one that is known to be foreign is refused.
    """
    for cell, number in {cell: number for number, cell in reversed(list(cells))}.items():
        is_text = isinstance(cell, str) and cell != NA and re.search(r"[^\d\s.,-]", cell)
        is_ours = any(unit.fits(words(cell)) for unit in (*ours, TONS))
        if is_text and not is_ours and (ours or names_another_unit(cell)):
            cause = (
                f"{cell!r} is not a unit of this table; convert the values to short tons, miles and dollars, "
                "or if the column is only a note, put # before its name"
            )
            yield Problem(cause, source, number, column)
