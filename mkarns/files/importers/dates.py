"""Dates, as files hold them."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mkarns.errors import InputError, Problem

_CLEAR = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y-%m", "%d.%m.%Y", "%d-%b-%Y", "%d-%b-%y"),
    *("%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y"),
)
_ORDERS = {"month": ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"), "day": ("%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")}


def parse_dates(
    source: str, column: str, cells: Mapping[int, Any], day_first: bool | None = None
) -> dict[int, datetime.date]:
    """Dates by row number. Whether 01/02/2024 starts with the month is told from the column's other dates."""
    orders = list(_ORDERS) if day_first is None else ["day" if day_first else "month"]
    read = [{cell: _date(cell, _ORDERS[order]) for cell in set(cells.values())} for order in orders]
    best = max(read, key=lambda dates: sum(date is not None for date in dates.values()))
    if unread := [(number, cell) for number, cell in cells.items() if best[cell] is None]:
        raise InputError(
            Problem(f"{cell!r} is not a date like the others", source, n, column) for n, cell in unread
        )
    for number, cell in cells.items() if all(None not in dates.values() for dates in read) else ():
        if read[0][cell] != read[-1][cell]:
            cause = (
                f"{cell!r} is ambiguous: it may be {read[0][cell]} or {read[-1][cell]}; say which comes first"
            )
            raise InputError([Problem(cause, source, number, column)])
    return {number: date for number, cell in cells.items() if (date := best[cell])}


def _date(cell: Any, order: tuple[str, ...]) -> datetime.date | None:
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    text = re.sub(r"[ T]\d{1,2}:\d\d.*", "", str(cell))
    for form in (*order, *_CLEAR):
        with suppress(ValueError):
            return datetime.datetime.strptime(text, form).date()
    return None
