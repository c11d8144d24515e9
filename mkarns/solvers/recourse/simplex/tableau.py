"""The state of a simplex solve: each variable's place, value and reduced cost, and how a pivot changes them.

The variables are the columns and then the rows' slacks. Each lies between 0 and its `upper` limit.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint32

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.compiling import inner
from mkarns.solvers.recourse.loops import Entries, Index
from mkarns.solvers.recourse.simplex.factor import Factor, btran, ftran, invert, seed, update
from mkarns.solvers.recourse.simplex.vectors import TINY, Vector, add


class Tableau(NamedTuple):
    """A variable's `direction` is 1 if it is nonbasic at 0, -1 if at its upper limit, and 0 if basic or fixed.

    In each of the `rows`, the entries of the nonbasic variables that may move come first, up to its `split`. `values`
    are by place, and `duals` by row. `order` is that in which rows leave the triangle.
    """

    columns: Entries
    rows: Entries
    split: Index
    order: Index
    limits: Floats
    costs: Floats
    upper: Floats
    basic: Mask
    direction: Floats
    values: Floats
    duals: Floats
    reduced: Floats
    factor: Factor


class Scratch(NamedTuple):
    """A pivot's `column` is by place. Its row has `entries` at the `variables` that may move.

    `waiting` lists those that may be worth a pivot, and `listed` marks them. `counts` is any step's work space.
    """

    column: Vector
    inverse_row: Vector
    sums: Floats
    variables: Index
    entries: Floats
    weights: Floats
    waiting: Index
    listed: Mask
    counts: Ints

    @classmethod
    def of(cls, tableau: Tableau) -> "Scratch":
        rows, count = len(tableau.limits), len(tableau.costs)
        row = np.zeros(count), np.empty(len(tableau.rows.row) + 1, uint32), np.empty(count + 1)
        lists = np.empty(count, uint32), np.empty(count, bool), np.empty(2 * count + 1, np.int64)
        return cls(Vector.zeros(rows), Vector.zeros(rows), *row, np.empty(count), *lists)


@inner
def fill_rows(tableau: Tableau, ends: Ints) -> None:
    """Copy the columns' entries to the rows, from both ends of each. `ends` is work space."""
    columns, rows, split = tableau.columns, tableau.rows, tableau.split
    for row in range(len(split)):
        split[row], ends[row] = rows.start[row], rows.start[row + 1]
    for variable in range(len(tableau.direction)):
        moves = tableau.direction[variable] != 0
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            row = columns.row[uint32(entry)]
            at = uint32(split[row] if moves else ends[row] - 1)
            split[row], ends[row] = split[row] + moves, ends[row] - (not moves)
            rows.row[at], rows.value[at] = variable, columns.value[uint32(entry)]


@inner
def refactor(tableau: Tableau, scratch: Scratch) -> bool:
    """False if there is no room for the inverse."""
    factor, basic, matrix = tableau.factor, tableau.basic, (tableau.columns, tableau.rows, tableau.split)
    if not invert(factor, matrix, basic, tableau.order, scratch.counts, scratch.column):
        return False
    for variable in range(len(basic)):
        basic[variable] = False
    for variable in factor.variable:
        basic[variable] = True
    for variable in range(len(basic)):  # the start may have had too many basic columns, or too few
        stays = basic[variable] | (tableau.upper[variable] == 0)
        if stays != (tableau.direction[variable] == 0):
            _set_direction(tableau, uint32(variable), 0.0 if stays else 1.0)
    return True


@inner
def find_values(tableau: Tableau, vector: Vector) -> None:
    factor, columns = tableau.factor, tableau.columns
    for row, limit in enumerate(tableau.limits):
        add(vector, factor.place[row], limit)
    for variable in range(len(tableau.direction)):
        if tableau.direction[variable] < 0:
            for entry in range(columns.start[variable], columns.start[variable + 1]):
                vector.value[factor.place[columns.row[entry]]] -= (
                    tableau.upper[variable] * columns.value[entry]
                )
    ftran(factor, vector)
    for place in range(len(tableau.values)):
        tableau.values[place], vector.value[place] = vector.value[place], 0


@inner
def find_duals(tableau: Tableau, vector: Vector) -> None:
    factor, rows, reduced = tableau.factor, tableau.rows, tableau.reduced
    for place, variable in enumerate(factor.variable):
        seed(factor, vector, uint32(place), tableau.costs[variable])
    btran(factor, vector)
    for variable in range(len(reduced)):
        reduced[variable] = tableau.costs[variable]
    for row, place in enumerate(factor.place):
        dual = tableau.duals[row] = vector.value[place]
        vector.value[place] = 0
        for entry in range(rows.start[row], tableau.split[row]):
            reduced[rows.row[uint32(entry)]] -= dual * rows.value[uint32(entry)]


@inner
def find_row(tableau: Tableau, scratch: Scratch, place: uint32) -> tuple[int, float]:
    """Fill in the pivot row at a place. Gives the count of its entries, and the inverse's row's squared length."""
    factor, rows, vector, sums = tableau.factor, tableau.rows, scratch.inverse_row, scratch.sums
    seed(factor, vector, place, 1.0)
    touched, length = uint32(0), 0.0
    for at in vector.at[: btran(factor, vector)]:
        multiple, vector.value[at], row = vector.value[at], 0, factor.row[at]
        length += multiple**2
        for entry in range(rows.start[row], tableau.split[row]):
            # Each is written down, and kept only if it is new: a branch here would often be guessed wrong.
            variable = scratch.variables[touched] = rows.row[uint32(entry)]
            touched = uint32(touched + (sums[variable] == 0))
            sums[variable] += multiple * rows.value[uint32(entry)]
    count = uint32(0)
    for variable in scratch.variables[:touched]:
        total, sums[variable] = sums[variable], 0
        scratch.variables[count], scratch.entries[count] = variable, total
        count = uint32(count + (abs(total) > TINY))
    return int(count), length


@inner
def pivot(
    tableau: Tableau,
    scratch: Scratch,
    place: uint32,
    entering: uint32,
    filled: Index,
    count: int,
    to_upper: bool,
) -> None:
    """The variable at `place` leaves, for 0 or for its upper limit. The pivot's column and row are in the scratch."""
    leaving, size = tableau.factor.variable[place], scratch.column.value[place]
    step = (tableau.values[place] - (tableau.upper[leaving] if to_upper else 0)) / size
    for at in filled:
        tableau.values[at] -= step * scratch.column.value[at]
    tableau.values[place] = step + (tableau.upper[entering] if tableau.direction[entering] < 0 else 0)
    change = tableau.reduced[entering] / size
    for at in range(count):
        tableau.reduced[scratch.variables[at]] -= change * scratch.entries[at]
    tableau.reduced[leaving], tableau.basic[leaving], tableau.basic[entering] = -change, False, True
    _set_direction(tableau, entering, 0.0)
    if tableau.upper[leaving]:
        _set_direction(tableau, leaving, -1.0 if to_upper else 1.0)
    update(tableau.factor, place, entering, scratch.column, filled)


@inner
def _set_direction(tableau: Tableau, variable: uint32, direction: float) -> None:
    """To or from 0, so its entries cross the splits."""
    columns, rows, split = tableau.columns, tableau.rows, tableau.split
    tableau.direction[variable] = direction
    for row in columns.row[columns.start[variable] : columns.start[variable + 1]]:
        entry = split[row] if direction else rows.start[row]
        while rows.row[entry] != variable:
            entry = uint32(entry + 1)
        other = split[row] if direction else uint32(split[row] - 1)
        rows.row[entry], rows.row[other] = rows.row[other], rows.row[entry]
        rows.value[entry], rows.value[other] = rows.value[other], rows.value[entry]
        split[row] += 1 if direction else -1
