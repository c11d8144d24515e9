"""The choice of pivots: the dual simplex while values break their limits, and then the primal one.

Both choose by Devex weights, and use Harris's ratio test: of the steps that nearly tie, the one with the largest pivot.
"""

import numpy as np
from numpy import uint32

from mkarns.model.arrays import Floats
from mkarns.solvers.backend.compiling import compiled, inner
from mkarns.solvers.recourse.loops import Index
from mkarns.solvers.recourse.simplex.factor import MOST_PIVOTS, SMALLEST_PIVOT, has_room, in_basic_terms
from mkarns.solvers.recourse.simplex.tableau import (
    Scratch,
    Tableau,
    fill_rows,
    find_duals,
    find_row,
    find_values,
    pivot,
    refactor,
)
from mkarns.solvers.recourse.simplex.vectors import clear

OPTIMAL, UNFINISHED, FAILED = range(3)
_TOLERANCE = 1e-8
_NUDGE, _GOLDEN = 1e-6, 0.6180339887498949  # each cost is perturbed by its own amount, against degeneracy
_DISAGREEMENT = 1e-6  # between a pivot as its row and its column have it


@compiled
def optimise(tableau: Tableau, scratch: Scratch, true_costs: Floats, rounds: int) -> int:
    """Go on for some rounds, each of which starts from values and duals that are worked out afresh."""
    is_stale = True
    fill_rows(tableau, scratch.counts)
    for _ in range(rounds):
        if is_stale:
            if not refactor(tableau, scratch):
                return FAILED
            factored = tableau.factor.etas.made[0]
        find_values(tableau, scratch.column)
        waiting = 0
        for place in range(len(tableau.values)):
            scratch.listed[place] = _excess(tableau, uint32(place)) != 0
            scratch.waiting[waiting], waiting = place, waiting + scratch.listed[place]
        for variable in range(len(true_costs)):
            scratch.weights[variable] = 1
            if not waiting:
                tableau.costs[variable] = true_costs[variable]
        find_duals(tableau, scratch.column)
        pivots, is_done = _dual(tableau, scratch, waiting) if waiting else _primal(tableau, scratch)
        if not pivots and is_done:
            return OPTIMAL
        if not pivots and is_stale:
            return FAILED
        is_stale = not is_done or tableau.factor.etas.made[0] - factored > MOST_PIVOTS
    return UNFINISHED


@inner
def _excess(tableau: Tableau, place: uint32) -> float:
    """How far a basic variable is below 0 or above its limit."""
    value, upper = tableau.values[place], tableau.upper[tableau.factor.variable[place]]
    return float(value if value < -_TOLERANCE else value - upper if value > upper + _TOLERANCE else 0.0)


@inner
def _dual(tableau: Tableau, scratch: Scratch, waiting: int) -> tuple[int, bool]:
    """Gives the pivots taken, and whether all values now fit. It shifts costs, so that the basis is dual feasible."""
    factor, direction, reduced, weights = tableau.factor, tableau.direction, tableau.reduced, scratch.weights
    for variable in range(len(direction)):
        if direction[variable] and direction[variable] * reduced[variable] < _NUDGE:
            _shift(tableau, uint32(variable), direction[variable] * _NUDGE * (1 + variable * _GOLDEN % 1))
    for pivots in range(MOST_PIVOTS):
        merit, place, still = 0.0, uint32(0), 0
        for at in scratch.waiting[:waiting]:
            excess, weight = _excess(tableau, at), weights[factor.variable[at]]
            scratch.listed[at] = excess != 0
            scratch.waiting[still], still = at, still + (excess != 0)
            if excess**2 > merit * weight:
                merit, place = excess**2 / weight, at
        waiting = still
        if not waiting or not has_room(factor):
            return pivots, not waiting
        sign, (count, length) = np.sign(_excess(tableau, place)), find_row(tableau, scratch, place)
        entering, size = _dual_ratio(tableau, scratch, count, sign)
        filled = scratch.column.at[: in_basic_terms(factor, tableau.columns, entering, scratch.column)]
        if not abs(scratch.column.value[place] - size) < _DISAGREEMENT * abs(size):
            clear(scratch.column, filled)
            return pivots, False
        if direction[entering] * reduced[entering] < 0:
            _shift(tableau, entering, 0.0)
        weights[entering] = length / size**2
        for at in filled:
            basic = factor.variable[at]
            weights[basic] = max(weights[basic], scratch.column.value[at] ** 2 * weights[entering])
            scratch.waiting[waiting], waiting = at, waiting + (not scratch.listed[at])
            scratch.listed[at] = True
        pivot(tableau, scratch, place, entering, filled, count, sign > 0)
    return MOST_PIVOTS, False


@inner
def _shift(tableau: Tableau, variable: uint32, reduced_cost: float) -> None:
    tableau.costs[variable] += reduced_cost - tableau.reduced[variable]
    tableau.reduced[variable] = reduced_cost


@inner
def _dual_ratio(tableau: Tableau, scratch: Scratch, count: int, sign: float) -> tuple[uint32, float]:
    """The variable that enters, and its entry in the pivot row. That is 0 if none can."""
    longest, near = np.inf, 0
    for at in range(count):
        variable = scratch.variables[at]
        rate = sign * scratch.entries[at] * tableau.direction[variable]
        room = tableau.reduced[variable] * tableau.direction[variable]
        if (rate > SMALLEST_PIVOT) & (room <= longest * rate):
            longest = min(longest, (room + _TOLERANCE) / rate)
            scratch.counts[near], near = at, near + 1
    entering, size = uint32(0), 0.0
    for at in scratch.counts[:near]:
        variable = scratch.variables[at]
        rate = sign * scratch.entries[at] * tableau.direction[variable]
        room = tableau.reduced[variable] * tableau.direction[variable]
        if (rate > max(abs(size), SMALLEST_PIVOT)) & (room <= longest * rate):
            entering, size = variable, scratch.entries[at]
    return entering, size


@inner
def _primal(tableau: Tableau, scratch: Scratch) -> tuple[int, bool]:
    """Gives the pivots taken, and whether the basis is optimal."""
    factor, direction, reduced, weights = tableau.factor, tableau.direction, tableau.reduced, scratch.weights
    waiting = 0
    for variable in range(len(direction)):
        scratch.listed[variable] = direction[variable] * reduced[variable] < -_TOLERANCE
        scratch.waiting[waiting], waiting = variable, waiting + scratch.listed[variable]
    for pivots in range(MOST_PIVOTS):
        merit, entering, still = 0.0, uint32(0), 0
        for other in scratch.waiting[:waiting]:
            gains = scratch.listed[other] = direction[other] * reduced[other] < -_TOLERANCE
            scratch.waiting[still], still = other, still + gains
            if gains and reduced[other] ** 2 > merit * weights[other]:
                merit, entering = reduced[other] ** 2 / weights[other], other
        waiting = still
        if not waiting or not has_room(factor):
            return pivots, not waiting
        filled = scratch.column.at[: in_basic_terms(factor, tableau.columns, entering, scratch.column)]
        place, step, length = _primal_ratio(tableau, scratch.column.value, filled, direction[entering])
        if step >= tableau.upper[entering]:  # it meets its own limit first, if it has one
            if tableau.upper[entering] == np.inf:
                clear(scratch.column, filled)
                return pivots, False
            for at in filled:
                tableau.values[at] -= direction[entering] * tableau.upper[entering] * scratch.column.value[at]
            direction[entering] *= -1
            clear(scratch.column, filled)
            continue
        leaving, size = factor.variable[place], scratch.column.value[place]
        to_upper, (count, _) = direction[entering] * size < 0, find_row(tableau, scratch, place)
        if step < 0:  # it was just past its limit, and a step back would undo some gain
            tableau.values[place] = tableau.upper[leaving] if to_upper else 0
        pivot(tableau, scratch, place, entering, filled, count, to_upper)
        weights[leaving] = length / size**2
        for at in range(count):
            other = scratch.variables[at]
            weights[other] = max(weights[other], scratch.entries[at] ** 2 * weights[leaving])
            if direction[other] * reduced[other] < -_TOLERANCE and not scratch.listed[other]:
                scratch.listed[other], scratch.waiting[waiting], waiting = True, other, waiting + 1
    return MOST_PIVOTS, False


@inner
def _primal_ratio(
    tableau: Tableau, column: Floats, filled: Index, direction: float
) -> tuple[uint32, float, float]:
    """The place of the variable that leaves, the step that takes it to its limit, and the edge's squared length."""
    longest, length = np.inf, 1.0
    for at in filled:
        length += column[at] ** 2
        if abs(column[at]) > SMALLEST_PIVOT:
            longest = min(
                longest, (_room(tableau, at, direction * column[at]) + _TOLERANCE / 2) / abs(column[at])
            )
    place, size, step = uint32(0), SMALLEST_PIVOT, np.inf
    for at in filled:
        own = _room(tableau, at, direction * column[at]) / abs(column[at])
        if abs(column[at]) > size and own <= longest:
            place, size, step = at, abs(column[at]), own
    return place, step, length


@inner
def _room(tableau: Tableau, place: uint32, fall: float) -> float:
    value = tableau.values[place]
    return float(value if fall > 0 else tableau.upper[tableau.factor.variable[place]] - value)
