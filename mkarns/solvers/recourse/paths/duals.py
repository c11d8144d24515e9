"""From the duals of a restricted LP to a cut that is proven for the whole model. docs/method.md derives it."""

import numpy as np

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.scenario import ScenarioData
from mkarns.model.units import ROUNDING
from mkarns.solvers.backend.certificate import Rows, proven_bound
from mkarns.solvers.recourse import loops
from mkarns.solvers.recourse.interface import DualValues
from mkarns.solvers.recourse.paths.shortest import Legs, Paths, carry_forward
from mkarns.solvers.recourse.paths.side import SideRows

# A path through an empty capacity may have a negative reduced cost, its gain. That capacity's dual must take it up.
# Each round charges a share of each water arc's gain: the first number if one of its ends is empty, and the second if
# both are. A ton uses a port's equipment twice, on the water arc and on the land arc. So a price that takes half of
# the gain from the water arc takes the other half from the land arc. Arcs with two empty ends come later, since the
# price that another arc puts on one end may already cover them.
_SHARES = ((0.5, 0.0), (0.5, 0.25), (0.5, 0.5), (1.0, 1.0))


def make_cut(paths: Paths, data: ScenarioData, rhs: Floats, side: SideRows, duals: Floats) -> DualValues:
    """Complete the duals to a feasible solution of the whole LP's dual, whose objective is the cut.

    The LP gives no useful duals for the port rows, nor for capacities that are empty under this plan. Their
    limits are 0, so any feasible values are optimal, and small prices make a strong cut.
    """
    found, matrices = duals, paths.layout.matrices
    layout, paths = paths.layout, paths.at(side)
    empty = layout.is_empty(rhs)
    never = empty & (data.working == 0)  # no plan opens these, so their duals cost nothing
    storage = empty & ~never & layout.is_storage[:, None]
    duals = np.where(empty, -np.inf, np.where(layout.equality[:, None], duals, np.minimum(duals, 0)))
    equipment = empty & ~never & ~storage
    if layout.pooled:
        cheapest = paths.cheapest(duals)
        # Equipment is priced first, with the empty stores left shut. Were they free, paths through them would gain
        # more, and the equipment's prices would have to be higher.
        duals = _open(paths, cheapest, duals, equipment, _SHARES)
        if layout.periods > 1:
            duals = _open(paths, cheapest, duals, storage, _SHARES[-1:])
    duals = np.where(empty & np.isinf(duals), 0, duals)
    duals = paths.routes.open(duals, equipment, never, _SHARES)
    duals = paths.routes.prove(_repair(paths, duals, never), never)
    return DualValues(matrices.steps.worth(found), side.prices, *cut_from(data, side, duals), duals)


def cut_from(data: ScenarioData, side: SideRows, duals: Floats) -> tuple[float, Floats]:
    """The dual objective in dollars: a constant, and a slope for a unit at each site."""
    matrices = side.layout.matrices
    duals = matrices.steps.worth(duals)
    slopes = (duals * data.working).sum(axis=1) @ matrices.adds - side.prices @ data.extras.gain
    if side.extras:  # their reduced costs are checked as a master's are
        rows, none = (
            Rows(side.extras.entries, np.full(len(side.prices), -np.inf), data.side_limits),
            0 * side.extras.cost,
        )
        of_side = np.array([proven_bound(side.extras.cost, none, none + np.inf, rows, -side.prices)])
    else:
        of_side = -side.prices[side.enforced] * data.side_limits[side.enforced]
    terms = np.append(duals * data.fixed, of_side) * matrices.money_unit
    constant = terms.sum() + data.usual_cost - ROUNDING * (np.abs(terms).sum() + data.usual_cost)
    return float(constant), np.asarray(slopes * matrices.money_unit, dtype=float)


def _open(
    paths: Paths, cheapest: Legs, duals: Floats, shut: Mask, shares: tuple[tuple[float, float], ...]
) -> Floats:
    """Price the `shut` capacities: from 0, and only until no path through them has a negative reduced cost."""
    to_port, origin_stock, water, destination_stock, from_port = paths.arcs
    open_legs = paths.with_capacity(cheapest, duals)
    open_holding, floor = paths.holding(open_legs), -paths.distances(open_legs).ahead
    duals = np.where(shut, 0, duals)
    for pair in shares:
        legs = paths.with_capacity(cheapest, duals)
        holding = paths.holding(legs)
        # The balance rows' duals are what a ton is worth there: its cheapest delivery on the origin side, and its best
        # sale on the destination side. They are clipped so that the arcs which are not shut stay dual feasible.
        origin = np.minimum(to_port.least_in(legs.to_port), paths.layout.matrices.repair_price)
        origin = _carry(origin, holding, floor)
        ceiling = carry_forward(water.least_in(open_legs.water, origin), open_holding)
        sale = np.minimum(paths.selling(legs, holding), 0)
        destination = -_carry(sale[:, ::-1], holding[:, :-1][:, ::-1], -ceiling[:, ::-1])[:, ::-1]
        value = np.where(paths.layout.is_origin[:, None], origin, destination)
        rise = np.diff(value, axis=1, append=value[:, -1:] if paths.closing else 0)
        gains = Legs(
            value[to_port.head] - legs.to_port,
            rise[origin_stock.head] - legs.origin_stock,
            value.take(water.head, axis=0) - value.take(water.tail, axis=0) - legs.water,
            rise[destination_stock.head] - legs.destination_stock,
            -value[from_port.tail] - legs.from_port,
        )
        # Each shut capacity's price rises until it takes up the gain of every arc that uses it.
        changes = np.zeros(duals.shape)
        for arcs, gain in zip(paths.arcs, gains, strict=True):
            loops.take_up(arcs.uses, gain, shut, *(pair if arcs is water else (1.0, 1.0)), changes)
        duals = duals + changes
    return np.where(paths.layout.is_port[:, None], value, duals)


def _carry(values: Floats, holding: Floats, floor: Floats) -> Floats:
    """In place: a period's value is at most the last one's plus holding, unless that is below the floor."""
    for period in range(values.shape[1]):
        held = values[:, period - 1] + holding[:, period - 1] if period else np.inf
        values[:, period] = np.maximum(np.minimum(values[:, period], held), floor[:, period])
    return values


def _repair(paths: Paths, duals: Floats, never: Mask) -> Floats:
    """Check every column of the pooled freight, and lower duals until none has a negative reduced cost.

    This is the cut's proof, by weak duality, whatever the solver's tolerances and the steps above did. It lowers
    only rows that have no negative entry, which cannot harm another column.
    """
    later = np.column_stack([duals[:, 1:], np.zeros(len(duals))])
    closed, changes = np.vstack([never, np.zeros_like(never)]), np.zeros(duals.shape)
    layout, both, work = paths.layout, np.vstack([duals, later]), np.empty(duals.shape[1])
    loops.shortfalls(layout.entries, paths.cost, both, closed, layout.lowers, changes, work)
    return duals + changes
