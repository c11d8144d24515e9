"""The fast solver's loops over every flow and period, compiled by numba. Each has its periods as the last axis.

They make no array of all flows. A table of costs may have one period that stands for all.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.compiling import compiled

Index = NDArray[np.uint32]  # unsigned, so that a loop need not check for a count from the end


def index(numbers: Ints) -> Index:
    return numbers.astype(np.uint32)


class Entries(NamedTuple):
    """Line `i` of a sparse matrix has the entries from `start[i]` up to `start[i + 1]`."""

    start: Index
    row: Index
    value: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array | sparse.csc_array) -> "Entries":
        return cls(index(matrix.indptr), index(matrix.indices), matrix.data.astype(float))

    @classmethod
    def blank(cls, lines: int, entries: int) -> "Entries":
        return cls(np.zeros(lines + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries))


class ArcFlows(NamedTuple):
    """Some activities, each with its `county` row, whose dual it pays, and the `arc` of which it is a part."""

    activity: Index
    county: Index
    arc: Index


@compiled
def extend(start: Index, end: Index, legs: Floats, known: Floats, least: Floats) -> None:
    """Lower `least` at each arc's end to what is `known` at its start, plus its leg."""
    for arc in range(len(start)):
        tail, head = start[arc], end[arc]
        for period in range(legs.shape[1]):
            least[head, period] = min(least[head, period], known[tail, period] + legs[arc, period])


@compiled
def bundle(flows: ArcFlows, cost: Floats, duals: Floats, least: Floats) -> None:
    """Lower each arc's line of `least` to its flows' costs, less their counties' duals."""
    step = cost.shape[1] > 1
    for flow in range(len(flows.activity)):
        activity, county, arc = flows.activity[flow], flows.county[flow], flows.arc[flow]
        for period in range(duals.shape[1]):
            least[arc, period] = min(
                least[arc, period], cost[activity, period * step] - duals[county, period]
            )


@compiled
def charge(uses: Entries, duals: Floats, legs: Floats) -> None:
    """Add to each arc the price of the capacity that it uses."""
    for arc in range(len(legs)):
        for entry in range(uses.start[arc], uses.start[arc + 1]):
            row, value = uses.row[entry], uses.value[entry]
            for period in range(legs.shape[1]):
                legs[arc, period] -= value * duals[row, period]


@compiled
def best_entering(
    flows: ArcFlows,
    ends: Index,
    cost: Floats,
    duals: Floats,
    rest: Floats,
    much: float,
    best: Floats,
    which: Ints,
) -> int:
    """For the row at each of a flow's two `ends`, and each period: `which` flow goes furthest below `best`.

    A flow's value is its cost, less its county's dual, plus its arc's `rest`. Gives how many are below `much`.
    """
    count, step = 0, cost.shape[1] > 1
    for flow in range(len(flows.activity)):
        activity, county, arc = flows.activity[flow], flows.county[flow], flows.arc[flow]
        for period in range(duals.shape[1]):
            value = cost[activity, period * step] - duals[county, period] + rest[arc, period]
            if value < 0:
                count += value < much
                for end in range(2):
                    row = ends[activity, end]
                    if value < best[end, row, period]:
                        best[end, row, period], which[end, row, period] = value, activity
    return count


@compiled
def take_up(
    uses: Entries, gains: Floats, shut: Mask, one_end: float, both_ends: float, changes: Floats
) -> None:
    """Lower `changes`, in the duals of the `shut` capacities, until they cancel a share of each arc's gain.

    A gain is minus a reduced cost.
    """
    for arc in range(len(gains)):
        for period in range(gains.shape[1]):
            if gains[arc, period] > 0:
                used, ends = 0.0, 0
                for entry in range(uses.start[arc], uses.start[arc + 1]):
                    used += uses.value[entry] * shut[uses.row[entry], period]
                    ends += shut[uses.row[entry], period]
                change = -gains[arc, period] * (both_ends if ends > 1 else one_end) / used
                for entry in range(uses.start[arc], uses.start[arc + 1]):
                    if shut[uses.row[entry], period]:
                        changes[uses.row[entry], period] = min(changes[uses.row[entry], period], change)


@compiled
def shortfalls(
    columns: Entries,
    cost: Floats,
    duals: Floats,
    closed: Mask,
    lowers: Index,
    changes: Floats,
    reduced: Floats,
) -> None:
    """Lower `changes` until each column's reduced cost is at least 0, by way of the one entry that it `lowers`.

    `duals` and `closed` have each row twice: for this period, and then for the next. A closed row's columns are left.
    `reduced` is work space, by period.
    """
    step = cost.shape[1] > 1
    for column in range(len(lowers)):
        for period in range(len(reduced)):
            reduced[period] = cost[column, period * step]
        for entry in range(columns.start[column], columns.start[column + 1]):
            row, value = columns.row[entry], columns.value[entry]
            for period in range(len(reduced)):
                reduced[period] -= value * duals[row, period]
        for period in range(len(reduced)):
            if reduced[period] < 0:
                is_closed = False
                for entry in range(columns.start[column], columns.start[column + 1]):
                    is_closed |= closed[columns.row[entry], period]
                if not is_closed:
                    row, value = columns.row[lowers[column]], columns.value[lowers[column]]
                    changes[row, period] = min(changes[row, period], reduced[period] / value)


@compiled
def gather(
    columns: Entries,
    period: Ints,
    activity: Ints,
    rows: int,
    periods: int,
    start: Ints,
    row: Ints,
    value: Floats,
) -> int:
    """Copy some activities' columns, each moved down to its period, and give the count of their entries.

    Those that would fall after the last period are left out.
    """
    end = start[0] = 0
    for column in range(len(activity)):
        own, first = np.uint32(activity[column]), period[column] * rows
        for entry in range(columns.start[own], columns.start[own + 1]):
            moved = first + columns.row[np.uint32(entry)]
            if moved < periods * rows:
                row[np.uint32(end)], value[np.uint32(end)] = moved, columns.value[np.uint32(entry)]
                end += 1
        start[column + 1] = end
    return end
