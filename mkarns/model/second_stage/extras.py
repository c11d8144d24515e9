"""Extra columns: a scenario's variables outside the network, scaled for a solver, with a floor under their cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.blocks import Extras

_TOLERANCE = 1e-9
_PENALTY_MARGIN, _FLOOR_MARGIN = 4, 1e-6


class Unbounded(Exception):
    """The extra columns can lower the cost without end. The argument is the label of the cost that falls most."""


@frozen(eq=False)
class ExtraColumns:
    """As `Extras`, over all the side rows and in a solver's units. A row was divided by its `row_scale`.

    A row that `may_fail` cannot be met under every plan. A solver may then overstep it at the price `penalty`, which
    is high enough to keep the LP bounded. The columns never cost less than `floor`, which is not above 0.
    """

    entries: sparse.csr_array
    gain: sparse.csr_array
    cost: Floats
    labels: Sequence[str]
    names: Sequence[str]
    row_scale: Floats
    may_fail: Mask
    penalty: float = 0.0
    floor: float = 0.0

    @classmethod
    def none(cls, rows: Extras, row_scale: Floats) -> "ExtraColumns":
        """For side rows that have no columns, and at most a gain."""
        rows = rows._replace(gain=sparse.csr_array(sparse.diags_array(1 / row_scale) @ rows.gain))
        return cls(*rows, row_scale, np.zeros(len(row_scale), dtype=bool))

    @classmethod
    def scaled(
        cls, extras: Extras, limits: Floats, row_scale: Floats, may_fail: Mask, money_unit: float
    ) -> "ExtraColumns":
        """`row_scale` is known for the rows that weigh flows, and NaN for the others."""
        sizes = np.maximum(np.abs(np.nan_to_num(limits, posinf=0)), _largest(extras.gain))
        rows, columns = _equilibrated(extras.entries.tocoo(), row_scale, np.where(sizes > 0, sizes, 1))
        per_row = sparse.diags_array(1 / rows)
        entries = sparse.csr_array(per_row @ extras.entries @ sparse.diags_array(columns))
        gain, cost = sparse.csr_array(per_row @ extras.gain), extras.cost * columns / money_unit
        return cls(entries, gain, cost, extras.labels, extras.names, rows, may_fail & np.isfinite(limits))

    def bounded(self, most_room: Floats, least_penalty: float) -> "ExtraColumns":
        """With a `penalty` and a `floor`. By row, no flows and no plan leave the columns more than `most_room`."""
        entries, size = self.entries[self.may_fail], np.abs(self.cost).max(initial=0)
        if not size:
            return evolve(self, penalty=_PENALTY_MARGIN * least_penalty)
        # The directions in which the columns can go on for ever do not depend on the flows.
        ray = _solved(self.cost / size, entries, np.zeros(entries.shape[0]), most=1)
        if ray.fun < -_TOLERANCE:
            raise Unbounded(self.labels[int(np.argmin(self.cost * ray.x))])
        # With no such direction, these prices are dual feasible. So is an LP with a penalty that is no lower.
        prices = -size * ray.ineqlin.marginals
        priced = evolve(self, penalty=_PENALTY_MARGIN * max(least_penalty, prices.max(initial=0)))
        elastic = priced.elastic()
        least = _solved(elastic.cost, elastic.entries[self.may_fail], most_room[self.may_fail]).fun
        return evolve(priced, floor=min(least * (1 + _FLOOR_MARGIN), 0.0))

    def charges(self, values: Floats, money_unit: float) -> dict[str, float]:
        """The dollars that the columns cost at these values, by label. Elastic columns have none."""
        sums = dict.fromkeys(filter(None, self.labels), 0.0)
        for label, cost in zip(self.labels, (self.cost * values * money_unit).tolist(), strict=False):
            if label:
                sums[label] += cost
        return sums

    def elastic(self) -> "ExtraColumns":
        """With one more column for each row that may fail, by which it can be overstepped at the penalty."""
        slack = -sparse.eye_array(len(self.may_fail), format="csc")[:, self.may_fail]
        cost = np.append(self.cost, np.full(slack.shape[1], self.penalty))
        return evolve(self, entries=sparse.hstack([self.entries, slack], format="csr"), cost=cost)


def _largest(matrix: sparse.csr_array) -> Floats:
    """By row: the size of its largest entry."""
    entries, sizes = matrix.tocoo(), np.zeros(matrix.shape[0])
    np.maximum.at(sizes, entries.row, np.abs(entries.data))
    return sizes


def _equilibrated(entries: sparse.coo_array, known: Floats, fallback: Floats) -> tuple[Floats, Floats]:
    """Scales for the rows and the columns, by which every entry is at most about 1.

    They spread from the `known` rows through the entries. So a row in dollars, or in ton-miles, comes to be in the tons
    that it stands for. Rows that no flow reaches start from their `fallback`.
    """
    rows, columns, sizes = known.copy(), np.full(entries.shape[1], np.nan), np.abs(entries.data)
    while True:
        unknown, reached = np.isnan(rows), np.full(len(columns), np.nan)
        np.fmin.at(reached, entries.col, rows[entries.row] / sizes)
        columns = np.where(np.isnan(columns), 2 ** np.round(np.log2(reached)), columns)
        if not unknown.any():
            return rows, np.nan_to_num(columns, nan=1.0)
        reached = np.full(len(rows), np.nan)
        np.fmax.at(reached, entries.row, columns[entries.col] * sizes)
        if np.isnan(reached[unknown]).all():
            # One at a time, unless no row that is left has an entry.
            linked = np.flatnonzero(unknown & (np.bincount(entries.row, minlength=len(rows)) > 0))
            seeds = linked[[np.argmax(fallback[linked])]] if len(linked) else np.flatnonzero(unknown)
            reached[seeds] = fallback[seeds]
        rows = np.where(unknown, 2 ** np.round(np.log2(reached)), rows)


def _solved(cost: Floats, rows: sparse.csr_array, at_most: Floats, most: float | None = None) -> Any:
    from scipy.optimize import linprog

    return linprog(cost, rows, at_most, bounds=(0, most))
