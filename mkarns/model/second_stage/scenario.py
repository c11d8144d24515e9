"""One scenario's LP, in the units that solvers work in. cvxpy, the exports and the recourse solvers all read it here.

What all scenarios share is one period's `Matrices`. A flow's column is `period * activities + activity`, and a
network row's number is made likewise. The extra columns and the side rows come after those.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.linear import Program
from mkarns.model.second_stage.blocks import Role
from mkarns.model.second_stage.extras import ExtraColumns


class Primal(NamedTuple):
    """A scenario's solution: the flows that are not 0, in tons, and the dollars of its extra columns by label."""

    period: Ints
    activity: Ints
    tons: Floats
    charges: dict[str, float]


@frozen(eq=False)
class ScenarioData:
    """What is a scenario's own. The right-hand sides are `fixed`, by row and period, with nothing bought.

    `working` is the share of new capacity that works. `usual_cost` is that of the shipments' usual routes, in dollars.
    `cost` is by activity, and None for the costs that all scenarios share. A solve's error is judged against its cost,
    or against the dollars `least_size` if those are more.
    """

    fixed: Floats
    working: Floats
    side_limits: Floats
    extras: ExtraColumns
    usual_cost: float
    stage: int
    cost: Floats | None = None
    least_size: float = 0.0

    def side_limits_at(self, owned: Floats) -> Floats:
        return self.side_limits + self.extras.gain @ owned if self.extras.gain.nnz else self.side_limits


class ScenarioLP(NamedTuple):
    """The whole LP with nothing bought. Each unit that is owned raises the right-hand sides by its column of `gain`."""

    program: Program
    gain: sparse.csr_array


@frozen(eq=False, slots=False)
class Matrices:
    """A ton is `ton_unit` tons here, and a cost of 1 is `rate_unit` dollars a ton.

    `now` and `carried` are one period's rows, each with its `role` and the `site` whose units add to it, or -1. `kinds`
    and `cost` are by activity. No flow is ever above `most_tons`, and no ton costs or saves more than `dearest_rate`.
    A solver may multiply the tons by `zoom`, to make its tolerance as fine as rounding allows.
    """

    now: sparse.csc_array
    carried: sparse.csc_array
    role: Ints
    site: Ints
    side_weights: sparse.csc_array
    side_covers: Mask
    kinds: pd.Categorical
    cost: Floats
    unit_capacity: Floats
    ton_unit: float
    rate_unit: float
    most_tons: float
    dearest_rate: float
    zoom: float

    @property
    def periods(self) -> int:
        return int(self.side_covers.shape[1])

    @property
    def money_unit(self) -> float:
        """The dollars for which an objective counts 1."""
        return self.ton_unit * self.rate_unit

    def rows_that_are(self, *roles: Role) -> Mask:
        return np.isin(self.role, [role.value for role in roles])

    @cached_property
    def equality(self) -> Mask:
        return self.rows_that_are(Role.DEMAND, Role.BALANCE)

    @cached_property
    def repair_price(self) -> float:
        """The most that it can cost to free one ton of any network row, by letting some freight go short."""
        return float(self.dearest_rate / np.abs(self.now.data).min(initial=1))

    def right_hand_side(self, data: ScenarioData, owned: Floats) -> Floats:
        """The network rows' limits, by row and period, with so many units at each site."""
        added = np.append(owned * self.unit_capacity, 0.0)
        return np.asarray(data.fixed + data.working * added[self.site, None])

    @cached_property
    def all_periods(self) -> sparse.csr_array:
        """Every row's entries in every period's flows."""
        each, previous = (sparse.eye_array(self.periods, k=lag) for lag in (0, -1))
        network = sparse.kron(each, self.now, "csr") + sparse.kron(previous, self.carried, "csr")
        side = [
            sparse.diags_array(covered.astype(float)) @ self.side_weights for covered in self.side_covers.T
        ]
        return sparse.vstack([network, sparse.hstack(side)], format="csr")

    def gain(self, data: ScenarioData) -> sparse.csr_array:
        """By row and site: what one more unit adds to the right-hand side."""
        site = np.tile(self.site, self.periods)
        rows = np.flatnonzero(site >= 0)
        tons = data.working.T.ravel()[rows] * self.unit_capacity[site[rows]]
        network = sparse.csr_array((tons, (rows, site[rows])), (len(site), len(self.unit_capacity)))
        return sparse.vstack([network, data.extras.gain], format="csr")

    def limits(self, data: ScenarioData) -> tuple[Floats, Floats]:
        """Each row's least and most, with nothing bought."""
        at_most = np.append(data.fixed.T, data.side_limits)
        equal = np.append(np.tile(self.equality, self.periods), np.zeros(len(data.side_limits), dtype=bool))
        return np.where(equal, at_most, -np.inf), at_most

    def extra_entries(self, data: ScenarioData) -> sparse.csr_array:
        """Every row's entries in the extra columns."""
        above = sparse.csr_array((data.fixed.size, len(data.extras.cost)))
        return sparse.vstack([above, data.extras.entries], format="csr")

    def lp(self, data: ScenarioData) -> ScenarioLP:
        flows = np.tile(self.cost if data.cost is None else data.cost, self.periods)
        cost, rows = np.append(flows, data.extras.cost), self.all_periods
        if len(data.extras.cost):
            rows = sparse.hstack([rows, self.extra_entries(data)], format="csr")
        program = Program(cost, np.zeros(len(cost)), np.full(len(cost), np.inf), rows, *self.limits(data))
        return ScenarioLP(program, self.gain(data))
