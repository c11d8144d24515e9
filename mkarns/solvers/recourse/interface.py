"""What a recourse solver is: the units that are owned go in, and a cost, flows and a checked cut come out."""

from typing import Any, NamedTuple, Protocol

import numpy as np
from attrs import frozen

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.curves import Curve
from mkarns.model.second_stage.scenario import Matrices, ScenarioData
from mkarns.model.units import ROUNDING
from mkarns.solvers.backend.stopping import Deadline, SolverFailure

# As shares of a scenario's cost. A solve is refined until its primal and dual values agree this closely.
AGREED = 2e-10
_MOST_REPAIR, _MOST_ERROR = 1e-8, 1e-4  # beyond these, even the best attempt is of no use


@frozen(eq=False)
class Request:
    """`owned` is the units at each site.

    Each name for a `warm_start` has a basis of its own, for a method that alternates between distant points. The flows
    of this solve are remembered, and so are those under the units `keep`. With `buyable`, a solver that can also gives
    a curve, which bends at those sites.
    """

    owned: Floats
    deadline: Deadline
    warm_start: str = ""
    keep: Floats | None = None
    buyable: Mask | None = None

    @property
    def slot(self) -> str | None:
        """Which basis it starts from. Buying nothing has its own, since the next plan is seldom near that."""
        return self.warm_start if self.owned.any() else None


class PrimalValues(NamedTuple):
    """The flows' `columns` that are in use with their `values`, and every extra column's value, in a solver's units.

    They may overstep some rows by a solver's tolerance. To mend that would cost at most `repair`.
    """

    columns: Ints
    values: Floats
    extras: Floats
    repair: float


class DualValues(NamedTuple):
    """The right-hand sides' duals by row and period, the side rows' prices, and the cut they prove, in dollars.

    The fast solver also gives the `feasible` duals of the rows' use, which the cut rests on.
    """

    duals: Floats
    prices: Floats
    constant: float
    slopes: Floats
    feasible: Floats | None = None


class Solution(NamedTuple):
    """With so many units `owned`: `cost` is in dollars, and `size` is what it would be if no charges cancelled.

    `error` is the duality gap beyond rounding, plus the cost of repair.
    """

    primal: PrimalValues
    dual: DualValues
    cost: float
    size: float
    repair: float
    error: float
    owned: Floats
    curve: Curve | None = None

    @classmethod
    def checked(
        cls, matrices: Matrices, data: ScenarioData, owned: Floats, primal: PrimalValues, dual: DualValues
    ) -> "Solution":
        rates, dollars = matrices.costs(data), matrices.money_unit
        period, activity = np.divmod(primal.columns, max(len(rates), 1))
        delays = matrices.delays(data, owned, primal.columns, primal.values).sum()
        flows = float((rates[activity, period % rates.shape[1]] * primal.values).sum() + delays) * dollars
        flows += data.usual_cost
        extras = data.extras.cost * primal.extras * dollars
        cost, size = (
            flows + float(extras.sum()),
            max(flows + np.abs(extras).sum(), data.least_size, dollars * AGREED),
        )
        rounding, repair = ROUNDING * (abs(dual.constant) + data.usual_cost), primal.repair * dollars
        error = abs(cost - dual.constant - dual.slopes @ owned) - 8 * rounding + repair
        if not np.isfinite(error):
            raise SolverFailure("a scenario's prices are not finite")
        return cls(primal, dual, cost, float(size), repair, float(error), owned)

    @property
    def agrees(self) -> bool:
        return self.error <= AGREED * self.size

    @property
    def is_usable(self) -> bool:
        """Whether the flows are real, and the cut shows that they are close to the best."""
        return self.repair <= _MOST_REPAIR * self.size and self.error <= _MOST_ERROR * self.size


class Solver(Protocol):
    """Solves one scenario's LP, which must be feasible and bounded, again and again. A failure is a `SolverFailure`."""

    def solve(self, request: Request) -> Solution: ...

    def what_if(self, request: Request, data: ScenarioData) -> Solution:
        """With some limits raised. It follows a solve of the request, and leaves that one's basis as it is."""

    def saved_bases(self) -> dict[str | None, Any]:
        """By slot, in a form that another study can start from."""

    def adopt(self, bases: dict[str | None, Any]) -> None: ...
