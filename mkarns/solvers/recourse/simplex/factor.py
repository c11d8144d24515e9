"""The inverse of a basis, in product form: a triangular factor, and then an eta file.

A scenario's basis is a forest but for the capacities that bind. So nearly all of it is triangular as it stands, and
an eta vector has few entries. Rows and basic variables are both numbered by their *place* in the triangle.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy import uint32

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.solvers.backend.compiling import highest_bit, inner, lowest_bit
from mkarns.solvers.recourse.loops import Entries, Index
from mkarns.solvers.recourse.simplex.vectors import ONE, TINY, Vector, add, clear, gather

MOST_PIVOTS = 300  # before the basis is factored afresh
SMALLEST_PIVOT = 1e-7
_ROOM = 400  # for the eta file's entries, by row. Memory that is never written to costs nothing.

Matrix = tuple[Entries, Entries, Index]
"""By columns; by rows; and where in each row the entries begin that may be of basic columns."""


class EtaFile(NamedTuple):
    """One eta vector for each pivot since the basis was factored.

    Each of those `made` adds its `entries`, times a vector's value at its `place`, to that vector. The entries at one
    place are chained: from the `newest` there, each has its `owner` and an `older` one, until entry 0. `earlier` is a
    copy of the chain at an eta's own place when it was made, which `btran` reads in order.
    """

    made: Ints
    place: Index
    entries: Entries
    earlier: Entries
    newest: Index
    owner: Index
    older: Index
    sums: Floats


class Factor(NamedTuple):
    """`place` is by row. By place there are the `row`, the basic `variable`, and 1 over the diagonal."""

    place: Index
    row: Index
    variable: Index
    scale: Floats
    columns: Entries
    rows: Entries
    etas: EtaFile

    @classmethod
    def empty(cls, rows: int, entries: int) -> "Factor":
        """It takes over the memory of this thread's last one."""

        def blank(size: int) -> Index:
            return np.empty(size, uint32)

        most = rows + MOST_PIVOTS
        (owner, older, *places), values = _ETA_MEMORY.take(_ROOM * most)
        own, earlier = map(Entries, np.zeros((2, most + 1), uint32), places, values)
        chains = blank(rows), owner, older
        etas = EtaFile(np.zeros(1, np.int64), blank(most), own, earlier, *chains, np.zeros(most))
        triangle = Entries.blank(rows, entries), Entries.blank(rows + 1, entries)
        return cls(blank(rows), blank(rows), blank(rows), np.empty(rows), *triangle, etas)


class _EtaMemory(threading.local):
    """The system clears fresh memory as it is first written to, and that takes longer than a short solve."""

    _numbers, _values = np.empty((4, 0), uint32), np.empty((2, 0))

    def take(self, room: int) -> tuple[Index, Floats]:
        if room > self._values.shape[1]:
            self._numbers, self._values = np.empty((4, room * 5 // 4), uint32), np.empty((2, room * 5 // 4))
        return self._numbers[:, :room], self._values[:, :room]


_ETA_MEMORY = _EtaMemory()


@inner
def ftran(factor: Factor, vector: Vector) -> int:
    """In place: the inverse times the vector. It ends with `gather`."""
    columns, etas = factor.columns, factor.etas
    for word in range(len(vector.bits) - 1, -1, -1):
        bits = vector.bits[word]
        while bits:
            bit = highest_bit(bits)
            place = uint32(np.uint64(64 * word) + bit)
            vector.value[place] *= factor.scale[place]
            _add_line(vector, columns, place, -vector.value[place])
            bits = vector.bits[word] & ((ONE << bit) - ONE)
    for number in range(etas.made[0]):
        _add_line(vector, etas.entries, uint32(number), vector.value[etas.place[number]])
    return gather(vector)


@inner
def seed(factor: Factor, vector: Vector, place: uint32, amount: float) -> None:
    """`add`, for a vector that is about to go through `btran`."""
    add(vector, place, amount)
    etas = factor.etas
    entry = etas.newest[place]
    while entry:
        etas.sums[etas.owner[entry]] += amount * etas.entries.value[entry]
        entry = etas.older[entry]


@inner
def btran(factor: Factor, vector: Vector) -> int:
    """In place: the vector times the inverse. It ends with `gather`."""
    etas, earlier = factor.etas, factor.etas.earlier
    for number in range(etas.made[0] - 1, -1, -1):
        amount, etas.sums[number] = etas.sums[number], 0
        if abs(amount) > TINY:
            add(vector, etas.place[number], amount)
            for entry in range(earlier.start[number], earlier.start[number + 1]):
                etas.sums[earlier.row[uint32(entry)]] += amount * earlier.value[uint32(entry)]
    for word in range(len(vector.bits)):
        bits = vector.bits[word]
        while bits:
            bit = lowest_bit(bits)
            place = uint32(np.uint64(64 * word) + bit)
            vector.value[place] *= factor.scale[place]
            _add_line(vector, factor.rows, place, -vector.value[place])
            bits = vector.bits[word] & (~ONE << bit)
    return gather(vector)


@inner
def _add_line(vector: Vector, lines: Entries, line: uint32, multiple: float) -> None:
    if abs(multiple) > TINY:
        for entry in range(lines.start[line], lines.start[line + 1]):
            add(vector, lines.row[uint32(entry)], multiple * lines.value[uint32(entry)])


@inner
def in_basic_terms(factor: Factor, columns: Entries, variable: uint32, vector: Vector) -> int:
    """Fill the vector with how much of each basic variable one unit of this one displaces."""
    for entry in range(columns.start[variable], columns.start[variable + 1]):
        add(vector, factor.place[columns.row[entry]], columns.value[entry])
    return ftran(factor, vector)


@inner
def has_room(factor: Factor) -> bool:
    """For one more eta vector."""
    entries, earlier, count = factor.etas.entries, factor.etas.earlier, factor.etas.made[0]
    needed = max(entries.start[count] + len(factor.row), earlier.start[count] + count)
    return bool(needed <= len(entries.row) and count < len(factor.etas.place))


@inner
def update(factor: Factor, place: uint32, variable: uint32, vector: Vector, filled: Index) -> None:
    """The variable takes this place in the basis. The vector is its column in basic terms, and is left clear."""
    etas = factor.etas
    number, entries, earlier = etas.made[0], etas.entries, etas.earlier
    end, entry = np.int64(earlier.start[number]), etas.newest[place]
    while entry:
        earlier.row[end], earlier.value[end] = etas.owner[entry], entries.value[entry]
        end, entry = end + 1, etas.older[entry]
    earlier.start[number + 1] = end
    end, inverse = np.int64(entries.start[number]), 1 / vector.value[place]
    for at in filled:
        entries.row[end], entries.value[end] = at, inverse - 1 if at == place else -vector.value[at] * inverse
        etas.owner[end], etas.older[end], etas.newest[at] = number, etas.newest[at], end
        end, vector.value[at] = end + 1, 0
    entries.start[number + 1], etas.place[number], etas.made[0] = end, place, number + 1
    factor.variable[place] = variable


@inner
def invert(factor: Factor, matrix: Matrix, basic: Mask, order: Index, left: Ints, vector: Vector) -> bool:
    """Factor the `basic` columns, or as many as are independent; slacks take the other places. False if out of room.

    The last columns are the rows' slacks. `left` is work space, of twice their count.
    """
    _triangulate(factor, matrix, basic, order, left[: len(basic)], left[len(basic) :])
    _transpose(factor.columns, factor.rows)
    factor.etas.made[0], factor.etas.entries.start[0] = 0, 1
    for variable in range(len(basic)):
        if basic[variable] and left[variable] == 0:
            if not has_room(factor):
                return False
            filled = vector.at[: in_basic_terms(factor, matrix[0], uint32(variable), vector)]
            size, place = SMALLEST_PIVOT, uint32(0)
            for at in filled:
                if abs(vector.value[at]) > size and not basic[factor.variable[at]]:
                    size, place = abs(vector.value[at]), at
            if size > SMALLEST_PIVOT:
                update(factor, place, uint32(variable), vector, filled)
            clear(vector, filled)
    return True


@inner
def _triangulate(factor: Factor, matrix: Matrix, basic: Mask, order: Index, left: Ints, queue: Ints) -> None:
    """Place a column once it has one row `left` without a place. If none has, the next row in `order` takes its slack.

    A column whose rows all went to others ends with 0 left. It has to be pivoted in, by an eta vector.
    """
    columns, rows, split = matrix
    size, triangle, first, last, given_up, end = len(order), factor.columns, 0, 0, 0, 0
    for row in range(size):
        factor.place[row], factor.etas.newest[row] = size, 0
    for variable in range(len(basic)):
        left[variable] = (columns.start[variable + 1] - columns.start[variable]) * basic[variable]
        queue[last], last = variable, last + (left[variable] == 1)
    for place in range(size):
        while first < last and left[queue[first]] != 1:
            first += 1
        while first == last and factor.place[order[given_up]] < size:
            given_up += 1
        variable = queue[first] if first < last else len(basic) - size + order[given_up]
        for entry in range(columns.start[variable], columns.start[variable + 1]):
            known = factor.place[columns.row[entry]]
            if known < size:
                triangle.row[end], triangle.value[end], end = known, columns.value[entry], end + 1
            else:
                factor.row[place], factor.scale[place] = columns.row[entry], 1 / columns.value[entry]
        own = factor.row[place]
        triangle.start[place + 1], factor.place[own], factor.variable[place] = end, place, variable
        left[variable] = -1
        for entry in range(split[own], rows.start[own + 1]):
            other = rows.row[uint32(entry)]
            if left[other] > 0:
                left[other] -= 1
                queue[last], last = other, last + (left[other] == 1)


@inner
def _transpose(columns: Entries, rows: Entries) -> None:
    """`rows` has one start to spare, which lets each serve as a cursor first."""
    size = len(columns.start) - 1
    for place in range(size + 2):
        rows.start[place] = 0
    for entry in range(columns.start[size]):
        rows.start[columns.row[entry] + 2] += 1
    for place in range(size):
        rows.start[place + 2] += rows.start[place + 1]
    for place in range(size):
        for entry in range(columns.start[place], columns.start[place + 1]):
            cursor = columns.row[entry] + 1
            rows.row[rows.start[cursor]], rows.value[rows.start[cursor]] = place, columns.value[entry]
            rows.start[cursor] += 1
