"""One scenario's LP, in the units that solvers work in. cvxpy, the exports and the recourse solvers all read it here.

What all scenarios share is one period's `Matrices`. A flow's column is `period * activities + activity`, and a
network row's number is made likewise. Each step then has a column and a row in each period, for the use beyond it. The
extra columns and the side rows come last.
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
from mkarns.model.second_stage.steps import Steps


class Primal(NamedTuple):
    """A scenario's solution: the flows that are not 0, in tons, and the dollars of its extra columns by label.

    `delays` has each flow's share of the steps' dollars.
    """

    period: Ints
    activity: Ints
    tons: Floats
    charges: dict[str, float]
    delays: Floats

    def weighed(self, rows: sparse.csr_array, periods: int) -> Floats:
        """By row and period: what the flows come to, if each activity has these weights."""
        tons = sparse.csr_array((self.tons, (self.activity, self.period)), (rows.shape[1], periods))
        return np.asarray((rows @ tons).toarray())


@frozen(eq=False)
class ScenarioData:
    """What is a scenario's own. The right-hand sides are `fixed`, by row and period, with nothing bought.

    `working` is the share of new capacity that works. `usual_cost` is that of the shipments' usual routes, in dollars.
    `cost` is by activity and period, or has one period that stands for all. It is None for the costs that all
    scenarios share. A solve's error is judged against its cost, or against the dollars `least_size` if those are more.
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

    `now` and `carried` are one period's rows, each with its `role`. `adds` is by row and site: what a unit adds to
    the row. `kinds` and `cost` are by activity.

    No flow is ever above `most_tons`, and no ton costs or saves more than `dearest_rate`.
    A solver may multiply the tons by `zoom`, to make its tolerance as fine as rounding allows.
    """

    now: sparse.csc_array
    carried: sparse.csc_array
    role: Ints
    adds: sparse.csr_array
    steps: Steps
    side_weights: sparse.csc_array
    side_covers: Mask
    kinds: pd.Categorical
    cost: Floats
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

    def costs(self, data: ScenarioData) -> Floats:
        """By activity and period, or with one period that stands for all."""
        return self.cost[:, None] if data.cost is None else data.cost

    def right_hand_side(self, data: ScenarioData, owned: Floats) -> Floats:
        """The network rows' limits, by row and period, with so many units at each site."""
        return np.asarray(data.fixed + data.working * (self.adds @ owned)[:, None])

    @cached_property
    def _stepped(self) -> sparse.csc_array:
        """By step and activity: the entries of the step's row."""
        return sparse.csc_array(self.now.tocsr()[self.steps.row])

    def delays(self, data: ScenarioData, owned: Floats, columns: Ints, values: Floats) -> Floats:
        """What the steps cost when some flows have these values, shared among those flows by their use."""
        if not len(self.steps):
            return np.zeros(len(columns))
        period, activity = np.divmod(columns, len(self.cost))
        entries = self._stepped[:, activity].tocoo()
        use, cells = np.zeros((len(self.steps), self.periods)), (entries.row, period[entries.col])
        np.add.at(use, cells, tons := entries.data * values[entries.col])
        costs = self.steps.costs(use, self.right_hand_side(data, owned)[self.steps.row])
        per_ton = np.divide(costs, use, out=np.zeros(use.shape), where=use > 0)
        return np.asarray(np.bincount(entries.col, per_ton[cells] * tons, len(columns)), dtype=float)

    @property
    def first_side_row(self) -> int:
        return self.periods * (len(self.role) + len(self.steps))

    @cached_property
    def all_periods(self) -> sparse.csr_array:
        """Every row's entries in the columns of every period's flows and steps."""
        each, previous = (sparse.eye_array(self.periods, k=lag) for lag in (0, -1))
        network = sparse.kron(each, self.now, "csr") + sparse.kron(previous, self.carried, "csr")
        side = [
            sparse.diags_array(covered.astype(float)) @ self.side_weights for covered in self.side_covers.T
        ]
        flows = sparse.vstack(
            [network, sparse.kron(each, self._stepped, "csr"), sparse.hstack(side)], format="csr"
        )
        beyond = sparse.eye_array(flows.shape[0], format="csc")[:, network.shape[0] : self.first_side_row]
        return sparse.hstack([flows, -beyond], format="csr") if len(self.steps) else flows

    def _with_steps(self, values: Floats) -> Floats:
        """Values by row and period, in the order of the LP's rows. A step has its share of its row's."""
        return np.append(values.T, (self.steps.above[:, None] * values[self.steps.row]).T)

    def gain(self, data: ScenarioData) -> sparse.csr_array:
        """By row and site: what one more unit adds to the right-hand side."""
        rows = np.append(*(np.tile(own, self.periods) for own in (np.arange(len(self.role)), self.steps.row)))
        network = sparse.diags_array(self._with_steps(data.working)) @ self.adds[rows]
        return sparse.vstack([network, data.extras.gain], format="csr")

    def limits(self, data: ScenarioData) -> tuple[Floats, Floats]:
        """Each row's least and most, with nothing bought."""
        at_most, equal = (
            np.append(self._with_steps(data.fixed), data.side_limits),
            np.tile(self.equality, self.periods),
        )
        return np.where(np.pad(equal, (0, len(at_most) - len(equal))), at_most, -np.inf), at_most

    def extra_entries(self, data: ScenarioData) -> sparse.csr_array:
        """Every row's entries in the extra columns."""
        above = sparse.csr_array((self.first_side_row, len(data.extras.cost)))
        return sparse.vstack([above, data.extras.entries], format="csr")

    def objective(self, data: ScenarioData) -> Floats:
        """By column of `all_periods`."""
        flows = np.broadcast_to(self.costs(data), (len(self.cost), self.periods))
        return np.append(flows.T, np.tile(self.steps.extra, self.periods))

    def lp(self, data: ScenarioData) -> ScenarioLP:
        cost, rows = np.append(self.objective(data), data.extras.cost), self.all_periods
        if len(data.extras.cost):
            rows = sparse.hstack([rows, self.extra_entries(data)], format="csr")
        program = Program(cost, np.zeros(len(cost)), np.full(len(cost), np.inf), rows, *self.limits(data))
        return ScenarioLP(program, self.gain(data))
