"""Side constraints: rows that weigh any flows over any periods, and so are no part of the network.

At given prices they only add to the flows' costs. So pricing and cuts take them as costs, whatever they mean.
The extra columns enter only these rows, and are always in the restricted LP.
"""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.second_stage.extras import ExtraColumns
from mkarns.model.second_stage.scenario import ScenarioData
from mkarns.solvers.recourse.paths.layout import Layout


@frozen(eq=False)
class SideRows:
    """The side constraints of an LP over a run of periods. `covers` is by row and period.

    `cost` is by activity and period, or has one period that stands for all.

    A row with a finite limit is enforced, and its price is only the best guess so far. Any other row is relaxed: its
    price is fixed, and is part of the costs. `extras` is None where no row that they enter is enforced.
    """

    layout: Layout
    cost: Floats
    covers: Mask | Floats
    limits: Floats
    prices: Floats
    extras: ExtraColumns | None = None

    @classmethod
    def of(cls, layout: Layout, data: ScenarioData, owned: Floats) -> "SideRows":
        matrices, limits = layout.matrices, data.side_limits_at(owned)
        cost, extras = layout.cost if data.cost is None else data.cost, data.extras
        return cls(
            layout,
            cost,
            matrices.side_covers,
            limits,
            np.zeros(len(limits)),
            extras if len(extras.cost) else None,
        )

    @property
    def periods(self) -> int:
        return int(self.covers.shape[1])

    @property
    def enforced(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.limits))

    def at(self, prices: Floats) -> "SideRows":
        return evolve(self, prices=prices)

    def relaxed(self, first: int, count: int) -> "SideRows":
        """For some of the periods, with every row at its price."""
        covers = self.covers[:, first : first + count]
        cost = self.cost if self.cost.shape[1] == 1 else self.cost[:, first : first + count].copy()
        return SideRows(
            self.layout, cost, covers, np.full(len(covers), np.inf), self.prices * covers.any(axis=1)
        )

    def mean_cost(self, periods: Mask | slice) -> Floats:
        return self.cost if self.cost.shape[1] == 1 else self.cost[:, periods].mean(axis=1, keepdims=True)

    def matrix(self, columns: Ints) -> sparse.csc_array:
        """Every row's entries in some columns."""
        period, activity = self.layout.split(columns)
        entries = self.layout.matrices.side_weights[:, activity]
        entries.data *= self.covers[entries.indices, np.repeat(period, np.diff(entries.indptr))]
        entries.eliminate_zeros()
        return entries

    def terms(self, columns: Ints) -> tuple[Floats, sparse.csc_array]:
        """What an LP holds of some columns: their costs with the relaxed rows' prices, and their enforced entries."""
        costs = self.layout.costs_of(columns, self.cost)
        if not len(self.limits):
            return costs, sparse.csc_array((0, len(columns)))
        matrix = self.matrix(columns)
        return costs + np.where(np.isinf(self.limits), self.prices, 0) @ matrix, matrix[self.enforced]

    def costs(self) -> Floats:
        """As `cost`, with the prices."""
        if not len(priced := np.flatnonzero(self.prices)):
            return self.cost
        periods = 1 if self.covers[priced].all() else self.periods
        tolls = self.layout.matrices.side_weights.T @ (self.prices[:, None] * self.covers[:, :periods])
        return np.asarray(self.cost + tolls)
