"""A dual simplex for a tree's nodes: small, dense LPs that are each a few pivots from their parent's optimum.

It is kept since it is far faster there than a warm HiGHS model: docs/benchmarks.md has the figures.
Nothing here is trusted: the caller proves the bound from the multipliers, and turns to HiGHS if that falls short.

The variables are the columns, and after them the rows' sums.
"""

from typing import NamedTuple

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.solvers.backend.compiling import compiled

OPTIMAL, INFEASIBLE, FAILED = range(3)
_FEASIBLE, _TIED, _SMALLEST_PIVOT = 1e-9, 1e-11, 1e-9
_DRIFT = 1e-7  # if rounding has moved a tight row further from its limit, the tableau is of no use
_BATCH = 16  # violated rows that come in at once


class Basis(NamedTuple):
    """The `rows` that are nonbasic, and so at a limit, and as many `columns` that are basic."""

    rows: Ints
    columns: Ints


class Outcome(NamedTuple):
    """The `multipliers` are by row. If the LP is infeasible, they are a ray."""

    status: int
    values: Floats
    multipliers: Floats
    basis: Basis


class _Tableau(NamedTuple):
    """Each line gives a `basic` variable in terms of the `nonbasic` ones, which stand `at` some value.

    Line 0 is the objective. Then come the basic columns, and some rows that were violated. `beyond` is work
    space, by variable.
    """

    lines: Floats
    basic: Ints
    value: Floats
    nonbasic: Ints
    at: Floats
    beyond: Floats


def solve(cost: Floats, entries: Floats, low: Floats, high: Floats, start: Basis) -> Outcome:
    """Minimise from a basis that is dual feasible.

    `entries` is by column and row, and may have spare rows. `low` and `high` are by variable.
    """
    width, count = len(cost), len(low) - len(cost)
    height = min(width, count) + _BATCH + 1
    lines, basic = np.empty((height, width)), np.full(height, -1)
    values, multipliers, beyond = np.zeros((3, len(low)))
    tableau = _Tableau(lines, basic, np.zeros(height), np.arange(width), np.zeros(width), beyond)
    lines[0] = cost
    status, size = _solve(tableau, entries, low, high, *start, values, multipliers)
    basic, nonbasic = basic[1:size], tableau.nonbasic
    basis = Basis(nonbasic[nonbasic >= width] - width, basic[basic < width])
    return Outcome(status, values[:width], multipliers[width:], basis)


@compiled
def _solve(
    tableau: _Tableau,
    entries: Floats,
    low: Floats,
    high: Floats,
    rows: Ints,
    columns: Ints,
    values: Floats,
    multipliers: Floats,
) -> tuple[int, int]:
    """The status, and how many lines are in use."""
    lines, basic, value, nonbasic, at, _ = tableau
    if not (_restore(tableau, entries, rows, columns) and _place(tableau, len(rows) + 1, low, high)):
        return FAILED, 1
    size = len(rows) + 1
    for _ in range(50 * len(basic)):
        line = _leaving(tableau, size, low, high)
        if not line:
            before = size = _drop_rows(tableau, size)
            _sum_rows(tableau, size, entries, values)
            for slot in range(len(at)):
                multipliers[nonbasic[slot]] = lines[0, slot]
                if abs(values[nonbasic[slot]] - at[slot]) > _DRIFT * (1 + abs(at[slot])):
                    return FAILED, size
            size = _add_violated(tableau, size, entries, low, high, values)
            if size == before:
                return OPTIMAL, size
            multipliers[:] = 0
            continue
        sign = 1.0 if value[line] < low[basic[line]] else -1.0
        limit = low[basic[line]] if sign > 0 else high[basic[line]]
        slot = _entering(tableau, line, sign, low, high)
        if slot < 0:
            for slot in range(len(at)):
                multipliers[nonbasic[slot]] = -sign * lines[line, slot]
            multipliers[basic[line]] = sign
            return INFEASIBLE, size
        step = (limit - value[line]) / lines[line, slot]
        for other in range(size):
            value[other] += step * lines[other, slot]
        value[line], at[slot] = at[slot] + step, limit
        _pivot(tableau, size, line, slot)
    return FAILED, size


@compiled
def _restore(tableau: _Tableau, entries: Floats, rows: Ints, columns: Ints) -> bool:
    """Swap each of the rows for one of the columns, unless their matrix is singular."""
    for line in range(1, len(rows) + 1):
        _express(tableau, line, entries, rows[line - 1])
        slot, largest = -1, _SMALLEST_PIVOT
        for column in columns:
            if tableau.nonbasic[column] == column and abs(tableau.lines[line, column]) > largest:
                slot, largest = column, abs(tableau.lines[line, column])
        if slot < 0:
            return False
        _pivot(tableau, line + 1, line, slot)
    return True


@compiled
def _place(tableau: _Tableau, size: int, low: Floats, high: Floats) -> bool:
    """Put each nonbasic variable at the limit that its reduced cost asks for, if it has that limit."""
    lines, _, value, nonbasic, at, _ = tableau
    for slot in range(len(at)):
        least, most, reduced = low[nonbasic[slot]], high[nonbasic[slot]], lines[0, slot]
        if (reduced > _DRIFT and least == -np.inf) or (reduced < -_DRIFT and most == np.inf):
            return False
        if most < np.inf and (reduced < -_TIED or least == -np.inf):
            at[slot] = most
        elif least > -np.inf:
            at[slot] = least
        if at[slot]:
            for line in range(size):
                value[line] += lines[line, slot] * at[slot]
    return True


@compiled
def _leaving(tableau: _Tableau, size: int, low: Floats, high: Floats) -> int:
    """Dual steepest edge: the line that is most infeasible for its norm, or 0 if none is."""
    lines, basic, value = tableau[:3]
    chosen, furthest = 0, 0.0
    for line in range(1, size):
        beyond = max(low[basic[line]] - value[line], value[line] - high[basic[line]])
        if beyond > _FEASIBLE:
            length = 1e-300
            for entry in lines[line]:
                length += entry * entry
            if beyond * beyond / length >= furthest:
                chosen, furthest = line, beyond * beyond / length
    return chosen


@compiled
def _entering(tableau: _Tableau, line: int, sign: float, low: Floats, high: Floats) -> int:
    """Harris's ratio test: of the nonbasic variables whose ratios nearly tie, the one with the largest pivot."""
    lines, nonbasic, at = tableau.lines, tableau.nonbasic, tableau.at
    chosen, least, largest = -1, np.inf, 0.0
    for choosing in (False, True):
        for slot in range(len(at)):
            rate = sign * lines[line, slot]
            has_room = at[slot] < high[nonbasic[slot]] if rate > 0 else at[slot] > low[nonbasic[slot]]
            if has_room and abs(rate) > _SMALLEST_PIVOT:
                ratio = max(lines[0, slot] / rate, 0.0)
                if not choosing:
                    least = min(least, ratio + _TIED / abs(rate))
                elif ratio <= least and abs(rate) > largest:
                    chosen, largest = slot, abs(rate)
    return chosen


@compiled
def _pivot(tableau: _Tableau, size: int, line: int, slot: int) -> None:
    lines, basic, nonbasic = tableau.lines, tableau.basic, tableau.nonbasic
    own, pivot = lines[line], lines[line, slot]
    own[slot] = -1.0
    for at in range(len(own)):
        own[at] /= -pivot
    for other in range(size):
        if other != line and lines[other, slot]:
            factor, lines[other, slot] = lines[other, slot], 0.0
            _add(lines[other], factor, own)
    basic[line], nonbasic[slot] = nonbasic[slot], basic[line]


@compiled
def _express(tableau: _Tableau, line: int, entries: Floats, row: int) -> None:
    """Write a row as a new last line."""
    lines, basic, nonbasic = tableau.lines, tableau.basic, tableau.nonbasic
    width = len(nonbasic)
    for slot in range(width):
        lines[line, slot] = entries[nonbasic[slot], row] if nonbasic[slot] < width else 0.0
    for other in range(1, line):
        if basic[other] < width and entries[basic[other], row]:
            _add(lines[line], entries[basic[other], row], lines[other])
    basic[line] = width + row


@compiled
def _drop_rows(tableau: _Tableau, size: int) -> int:
    """Keep only the lines of columns."""
    lines, basic, value, nonbasic = tableau[:4]
    for line in range(size - 1, 0, -1):
        if basic[line] >= len(nonbasic):
            size -= 1
            basic[line], value[line] = basic[size], value[size]
            for slot in range(len(nonbasic)):
                lines[line, slot] = lines[size, slot]
    return size


@compiled
def _sum_rows(tableau: _Tableau, size: int, entries: Floats, values: Floats) -> None:
    """Give every variable its value. The rows' come from the columns', not from the tableau."""
    _, basic, value, nonbasic, at, _ = tableau
    for slot in range(len(at)):
        values[nonbasic[slot]] = at[slot]
    for line in range(1, size):
        values[basic[line]] = value[line]
    values[len(at) :] = 0
    for column in range(len(at)):
        if values[column]:
            _add(values[len(at) :], values[column], entries[column])


@compiled
def _add_violated(
    tableau: _Tableau, size: int, entries: Floats, low: Floats, high: Floats, values: Floats
) -> int:
    """Write lines for the rows that lie furthest beyond their limits."""
    beyond = tableau.beyond
    for variable in range(len(values)):
        beyond[variable] = max(low[variable] - values[variable], values[variable] - high[variable])
    for variable in tableau.nonbasic:
        beyond[variable] = 0
    for line in range(size, size + _BATCH):
        worst, furthest = -1, _FEASIBLE
        for variable in range(len(tableau.at), len(values)):
            if beyond[variable] > furthest:
                worst, furthest = variable, beyond[variable]
        if worst < 0:
            return line
        _express(tableau, line, entries, worst - len(tableau.at))
        tableau.value[line], beyond[worst] = values[worst], 0
    return size + _BATCH


@compiled
def _add(to: Floats, factor: float, other: Floats) -> None:
    for at in range(len(to)):
        to[at] += factor * other[at]
