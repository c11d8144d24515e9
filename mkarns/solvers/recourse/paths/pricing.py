"""Which columns an LP should gain, and which it should keep. Duals are by row and period."""

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.model.second_stage.activities import SHORTAGE
from mkarns.solvers.recourse.paths.layout import among
from mkarns.solvers.recourse.paths.restricted import Basis
from mkarns.solvers.recourse.paths.shortest import Paths

# Costs are scaled so that a typical one is 16.
# While more than this share of the hauls have reduced costs below -_MUCH, the duals are too rough to price paths by.
_FEW_HAULS, _MUCH = 0.002, 0.4
# The reduced costs under which a column, and the best path through it, are worth keeping.
_NEAR_COLUMN, _NEAR_PATH = 0.8, 0.5
# The lanes that may enter at one port in a solve's first round, and their growth with each further round.
_FIRST_LANES, _MORE_LANES = 10, 1.2


def entering(paths: Paths, duals: Floats, rounds: int, tolerance: float) -> Ints:
    """Of the improving hauls and paths, the best one out of and into each place; and some lanes' best routes.

    The more `rounds` a solve has taken, the more lanes come at once.
    """
    hauls, gain_much = paths.best_entering(paths.hauls, duals, -duals, tolerance, _MUCH)
    chosen = [hauls, paths.routes.best(duals, tolerance, _FIRST_LANES * _MORE_LANES ** min(rounds, 200))]
    if paths.layout.pooled and gain_much <= _FEW_HAULS * len(paths.hauls.activity) * duals.shape[1]:
        chosen.append(paths.best_entering(paths.at_ports, duals, paths.rest(duals), tolerance, _MUCH)[0])
    return np.unique(np.concatenate(chosen))


def worth_keeping(paths: Paths, duals: Floats, columns: Ints, basis: Basis) -> Ints:
    """The columns that are near to entering the basis, and those that it needs."""
    layout, periods = paths.layout, duals.shape[1]
    matrix = layout.matrix(columns, periods)
    _, activity = layout.split(columns)
    near = layout.costs_of(columns, paths.cost) - matrix.T @ duals.T.ravel() < _NEAR_COLUMN
    on_path, pooled = among(columns, paths.routes.within(duals, _NEAR_PATH)), activity < layout.pooled
    on_path[pooled] = paths.through(columns[pooled], duals) < _NEAR_PATH
    near &= layout.is_kind(columns, "direct") | on_path
    near |= layout.is_kind(columns, SHORTAGE)  # it keeps the LP feasible
    keep = near | among(columns, basis.basic)
    # A basic column that is alone in a port's row carries nothing, and the two can leave the basis together.
    entries = abs(matrix).sign()
    ports = np.zeros(matrix.shape[0], dtype=bool)
    ports[basis.tight] = layout.is_balance[basis.tight % layout.rows]
    while (idle := keep & ~near & (entries.T @ (ports & (entries @ keep == 1)) > 0)).any():
        keep &= ~idle
    return np.asarray(columns[keep])
