"""One search for a plan: its bounds, its best plan, its history, and when to stop."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from attrs import evolve, frozen

from mkarns.model.arrays import Floats
from mkarns.model.custom import require_numbers
from mkarns.model.formulation import Formulation
from mkarns.results.result import relative_gap
from mkarns.solvers.backend.stopping import Deadline, Stopped, TooFarApart
from mkarns.solvers.engine.oracle import Oracle

SMALLEST_GAP = 1e-9  # below this, rounding in the solvers decides
_CROSSING = 1e-6
_SLACK_SHARE = 0.01
_FARTHEST = 100


class _UsualGap(float):
    """The gap when none was given."""


USUAL_GAP = _UsualGap(1e-4)


def tighter(gap: float, times: float) -> float:
    """A smaller gap of the same kind."""
    return type(gap)(gap / times)


@frozen
class Iteration:
    """The bounds after one iteration. `seconds` counts from the start; the other two times are its own."""

    iteration: int
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    seconds: float
    master_seconds: float
    subproblem_seconds: float


class OutOfIterations(Stopped):
    status = "iteration_limit"


class Search:
    """A strategy sets the upper bound only through `evaluate`, so it is the cost of a plan that keeps the rules."""

    def __init__(
        self,
        formulation: Formulation,
        oracle: Oracle,
        *,
        gap: float,
        time_limit: float | None = None,
        max_iterations: int | None = None,
        solver: str = "HIGHS",
        started: float | None = None,
    ) -> None:
        require_numbers(formulation.first.custom)
        self.formulation, self.oracle, self.solver = formulation, oracle, solver
        self.scenarios = formulation.likely.tolist()
        self.empty_plan = np.zeros(len(formulation.first.sites))
        self.plain_gap = max(gap, SMALLEST_GAP)
        # A gap that is a share of the whole cost can be larger than all that a plan could save.
        self.weighs_saving = isinstance(gap, _UsualGap)
        self.lower_bound: float | None = None
        self.upper_bound: float | None = None
        self.best_plan: Floats | None = None
        self.empty_plan_cost: float | None = None
        self.history: list[Iteration] = []
        self.points: dict[str, Floats] = {}  # what a method needs to resume, such as its core point
        self.listeners: list[Callable[[Iteration], None]] = []
        self.started = time.monotonic() if started is None else started
        self.deadline = Deadline(math.inf if time_limit is None else time_limit - self.seconds)
        self._iterations_left = math.inf if max_iterations is None else max_iterations
        self._subproblem_seconds = 0.0
        self._least_cost = math.inf  # at any point, whole or not
        self.status = "running"

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def gap(self) -> float | None:
        return relative_gap(self.lower_bound, self.upper_bound)

    @property
    def target_gap(self) -> float:
        """The gap to prove."""
        return max(self.wanted_gap, SMALLEST_GAP)

    @property
    def wanted_gap(self) -> float:
        """With `weighs_saving`, the slack must also be within a hundredth of the possible saving over buying
        nothing, or of the cheapest unit's charge.
        """
        upper, charge = self.upper_bound, self.formulation.first.charge
        if not (self.weighs_saving and upper):
            return self.plain_gap
        # The possible saving is the plan's own, and the slack on top.
        share = _SLACK_SHARE * min(self.plain_gap / USUAL_GAP, 1)
        of_saving = share / (1 - share) * ((self.empty_plan_cost or upper) - upper)
        of_unit = share * charge.min(initial=math.inf, where=charge > 0)
        return min(self.plain_gap, float(max(of_saving, of_unit)) / upper)

    @property
    def proven(self) -> bool:
        return self.gap is not None and self.gap <= self.target_gap

    @property
    def cutoff(self) -> float:
        """The lower bound that would prove the gap."""
        return math.inf if self.upper_bound is None else self.upper_bound * (1 - self.target_gap * (1 - 1e-6))

    @property
    def near(self) -> float:
        """The size of the objectives that a master must tell apart. Money is scaled to it, as the bounds move."""
        seen = self._least_cost if self.upper_bound is None else self.upper_bound
        if not 0 < seen < math.inf:
            return self.lower_bound or self.formulation.rough_cost or 1.0
        return max(self.lower_bound or seen, min(seen, self._least_cost) / _FARTHEST)

    def iterations(self) -> Iterator[int]:
        """Counts until the gap is proven or a limit is reached, and records each round."""
        for number in itertools.count(len(self.history) + 1):
            if self.empty_plan_cost is None and self.weighs_saving and (self.gap or 1) <= self.plain_gap:
                self.evaluate(self.empty_plan)
            if self.proven:
                return
            if self._iterations_left <= 0:
                raise OutOfIterations("the iteration limit was reached")
            self.deadline.left()
            self._iterations_left -= 1
            yield number
            self.record()

    def evaluate(self, point: Floats, *, warm_start: str = "") -> float:
        """The objective at any point, whole or not. A plan that keeps the rules may become the best one."""
        began = time.monotonic()
        costs = np.zeros(len(self.formulation.risk.probabilities))
        try:
            costs[self.scenarios] = self.oracle.costs(point, self.scenarios, self.deadline, warm_start)
        finally:
            self._subproblem_seconds += time.monotonic() - began
        cost = self._objective(point, costs)
        self._least_cost = min(self._least_cost, cost)
        if not point.any():
            self.empty_plan_cost = cost
        if (self.upper_bound is None or cost < self.upper_bound) and self.formulation.first.allows(point):
            self.prefer(point, cost)
        return cost

    def prefer(self, plan: Floats, cost: float) -> None:
        """Make an evaluated plan that keeps the rules the best one."""
        self.best_plan = self.oracle.best_plan = plan
        self.upper_bound = cost
        self._check_bounds()

    @contextmanager
    def overtime(self) -> Iterator[None]:
        """Lifts the time limit, for work that a result cannot do without."""
        deadline, self.deadline = self.deadline, Deadline()
        try:
            yield
        finally:
            self.deadline = deadline

    def impose(self, plan: Floats) -> None:
        """End with this plan as the answer, even if it is poor or breaks a rule."""
        self.evaluate(self.empty_plan)
        self.upper_bound, self.best_plan, self.status = self.evaluate(plan), plan, "evaluated"

    def estimate(self, point: Floats) -> float:
        """The least that the objective can be at a point, by the cuts so far."""
        cuts, costs = self.oracle.cuts, np.zeros(len(self.formulation.risk.probabilities))
        np.maximum.at(costs, cuts.scenario, cuts.constant + cuts.slopes @ point)
        return self._objective(point, costs)

    def _objective(self, point: Floats, costs: Floats) -> float:
        return float(self.formulation.first.charge @ point) + self.formulation.risk.value(costs)

    def was_cut_at(self, point: Floats) -> bool:
        return self.oracle.knows(point, self.scenarios)

    def prove(self, bound: float) -> None:
        """Take a lower bound that a solver has proven for the whole model."""
        self.lower_bound = max(self.lower_bound or 0.0, float(bound))
        self._check_bounds()

    def record(self) -> None:
        seconds = self.seconds
        master = seconds - (self.history[-1].seconds if self.history else 0.0) - self._subproblem_seconds
        times = seconds, max(master, 0.0), self._subproblem_seconds
        self.history.append(
            Iteration(len(self.history) + 1, self.lower_bound, self.upper_bound, self.gap, *times)
        )
        self._subproblem_seconds = 0.0
        for listener in self.listeners:
            listener(self.history[-1])

    def finish(self, status: str) -> None:
        """A proven gap outranks the `status` of whatever ended the search. A round cut short is recorded too."""
        self.status = "optimal" if self.proven else status
        last = (self.history[-1].lower_bound, self.history[-1].upper_bound) if self.history else (None, None)
        if last == (self.lower_bound, self.upper_bound):
            return
        if (
            status == OutOfIterations.status and self.history
        ):  # the plan lost some idle units after the last round
            self.history[-1] = evolve(self.history[-1], upper_bound=self.upper_bound, gap=self.gap)
        else:
            self.record()

    def _check_bounds(self) -> None:
        lower, upper = self.lower_bound, self.upper_bound
        if lower is None or upper is None or lower <= upper:
            return
        if lower - upper > _CROSSING * max(upper, self.formulation.money_unit() * _CROSSING):
            self.lower_bound = None
            raise TooFarApart(f"the lower bound {lower:,.2f} passed the cost of a real plan, {upper:,.2f}")
        self.lower_bound = upper
