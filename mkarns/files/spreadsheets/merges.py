"""A workbook's merged cells, read as they look."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from typing import Any

from mkarns.disk import refuse
from mkarns.sheets.sheets import Sheet, Spot, trim

MOST_SHEET_CELLS = 20_000_000


def merged_sheet(source: str, cells: Mapping[Spot, Any], merges: Iterable[tuple[Spot, Spot]]) -> Sheet:
    """A sheet in which each merge, given by its first and last cell, has its value in every cell that it covers.

    A merge makes no new row or column, so a row that is merged downwards in every cell is one tall row.
    """
    values = {spot: value for spot, cell in cells.items() if (value := trim(cell)) is not None}
    numbers, places = sorted({number for number, _ in values}), sorted({place for _, place in values})
    firsts: dict[Spot, Spot] = {}
    covered = 0
    for first, last in merges:
        down, across = _between(numbers, first[0], last[0]), _between(places, first[1], last[1])
        _require_small(source, covered := covered + len(down) * len(across))
        firsts |= {(number, place): first for number in down for place in across}
    shown = {spot[0] for spot in values if firsts.get(spot, spot) == spot}
    values |= {spot: values.get(first) for spot, first in firsts.items()}
    widths = dict.fromkeys(sorted(shown), 0)
    for number, place in values:
        if number in widths:
            widths[number] = max(widths[number], place + 1)
    _require_small(source, sum(widths.values()))
    rows = [(n, [values.get((n, place)) for place in range(width)]) for n, width in widths.items()]
    return Sheet(source, rows, merged=firsts)


def _between(ordered: list[int], low: int, high: int) -> list[int]:
    return ordered[bisect_left(ordered, low) : bisect_right(ordered, high)]


def _require_small(source: str, cells: int) -> None:
    if cells > MOST_SHEET_CELLS:
        raise refuse(source, f"is too large: its values span more than {MOST_SHEET_CELLS:,} cells")
