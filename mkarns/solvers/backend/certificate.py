"""A lower bound on an LP from any multipliers of its rows, right or wrong. docs/method.md derives it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.linear import Program
from mkarns.model.units import ROUNDING
from mkarns.solvers.backend.highs import Status, load, run
from mkarns.solvers.backend.stopping import Deadline

_NO_LIMIT = 1e12  # what stands for a column's limit where it has none
_NOISE = 1e-12


class Rows(NamedTuple):
    """`at_least <= entries @ x <= at_most`. The entries may be dense or sparse."""

    entries: Any
    at_least: Floats
    at_most: Floats

    def only(self, which: Ints) -> "Rows":
        return Rows(self.entries[which], self.at_least[which], self.at_most[which])


def signed(multipliers: Floats, rows: Rows) -> Floats:
    """With 0 for each multiplier whose sign asks for a limit that its row lacks."""
    return np.where(np.isfinite(np.where(multipliers > 0, rows.at_least, rows.at_most)), multipliers, 0)


def proven_bound(
    cost: Floats, lower: Floats, upper: Floats, rows: Rows, multipliers: Floats, constant: float = 0.0
) -> float:
    """No point within the rows and the columns' limits costs less than this (Neumaier and Shcherbina).

    A reduced cost of the wrong sign is charged over its column's whole range, so a solver's error only lowers it.
    """
    multipliers = signed(multipliers, rows)
    limits = np.where(multipliers > 0, rows.at_least, np.where(multipliers < 0, rows.at_most, 0))
    reduced, sizes = cost - multipliers @ rows.entries, np.abs(multipliers) @ abs(rows.entries)
    ends = np.where(reduced >= 0, lower, upper)
    if (endless := np.isinf(ends)).any():  # only a user's constraints and terms leave a column without limits
        ends = np.where(endless, np.sign(ends) * _NO_LIMIT * (np.abs(reduced) > _NOISE * sizes), ends)
    rounding = ROUNDING * (np.abs(multipliers) @ np.abs(limits) + sizes @ np.abs(ends) + abs(constant))
    return float(multipliers @ limits + reduced @ ends + constant - rounding)


def proven_empty(lower: Floats, upper: Floats, rows: Rows, deadline: Deadline) -> bool:
    """Whether the least that any point must overstep the rows by is proven to be above 0."""
    count, width = rows.entries.shape
    elastic = sparse.hstack(
        [sparse.csr_array(rows.entries), sparse.eye_array(count), -sparse.eye_array(count)], "csr"
    )
    cost, least, most = (
        np.append(values, np.full(2 * count, value))
        for values, value in ((np.zeros(width), 1), (lower, 0), (upper, np.inf))
    )
    highs = load(Program(cost, least, most, elastic, rows.at_least, rows.at_most))
    if run(highs, deadline) != Status.kOptimal:
        return False
    return proven_bound(np.zeros(width), lower, upper, rows, np.array(highs.getSolution().row_dual)) > 0
