"""One search for a plan: its bounds, its best plan, its history, and when to stop."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import evolve

from mkarns.errors import InputError
from mkarns.model.arrays import Floats, Mask
from mkarns.model.custom import require_numbers
from mkarns.model.cuts import Cuts
from mkarns.model.formulation import Formulation
from mkarns.results.result import gap_base, relative_gap
from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.stopping import Deadline, NoProgress, OutOfIterations, TooFarApart
from mkarns.solvers.search.history import Cell, Iteration
from mkarns.solvers.search.options import USUAL_GAP, UsualGap
from mkarns.solvers.search.oracle import Oracle
from mkarns.solvers.search.pool import CutPool

SMALLEST_GAP = 1e-9  # below this, rounding in the solvers decides
_CROSSING = 1e-6  # rounding may lift the lower bound over the upper by this share
_SLACK_SHARE = 0.01
_FARTHEST = 100  # money is never scaled to less than the incumbent's cost divided by this
_SECONDS_APART = 1
_MOST_NAMED = 5
_MOST_IDLE_ITERATIONS = 1000


class Search:
    """A strategy sets the upper bound only through `solve`, so it is the cost of a plan that keeps the rules."""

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
        self.pool = CutPool(oracle)
        self.scenarios = formulation.likely.tolist()
        self.empty_plan = np.zeros(len(formulation.first.sites))
        self.plain_gap = max(gap, SMALLEST_GAP)
        # A gap that is a share of the whole cost can be larger than all that a plan could save.
        self.weighs_saving = isinstance(gap, UsualGap)
        self.lower_bound = self._first_bound
        self.upper_bound: float | None = None
        self.best_plan: Floats | None = None
        self.empty_plan_cost: float | None = None  # infinite if buying nothing has no feasible flows
        self.history: list[Iteration] = []
        self.columns: dict[str, Cell] = {}  # the strategy's own, for the next row of the history
        self.nodes = 0  # that trees have visited
        self.points: dict[str, Floats] = {}  # what a method needs to resume, such as its core point
        self.listeners: list[Callable[[Iteration], None]] = []
        self.started = CLOCK.now() if started is None else started
        self.deadline = Deadline(math.inf if time_limit is None else time_limit - self.seconds)
        self._iterations_left = math.inf if max_iterations is None else max_iterations
        self._subproblem_seconds = 0.0
        self._least_cost = math.inf  # at any point, whole or not
        self._announced: tuple[float | None, float | None, float] = None, None, 0.0
        self.status = "running"
        self.task = ""  # what the search is for, where an analysis runs several

    @property
    def _first_bound(self) -> float | None:
        """None stands for the bound of 0 that holds when no cost is negative."""
        return self.formulation.floor if self.formulation.floor < 0 else None

    @property
    def seconds(self) -> float:
        return CLOCK.now() - self.started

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
        return min(self.plain_gap, float(max(of_saving, of_unit)) / self.size)

    @property
    def size(self) -> float:
        """The dollars that the gap is a share of, once there is a plan."""
        return gap_base(self.lower_bound or 0.0, self.upper_bound or 0.0)

    @property
    def proven(self) -> bool:
        return self.gap is not None and self.gap <= self.target_gap

    @property
    def cutoff(self) -> float:
        """The lower bound that would prove the gap."""
        return (
            math.inf
            if self.upper_bound is None
            else self.upper_bound - self.size * self.target_gap * (1 - 1e-6)
        )

    @property
    def near(self) -> float:
        """The size of the objectives that a master must tell apart. Money is scaled to it, as the bounds move."""
        lower, rough = max(self.lower_bound or 0, 0), self.formulation.rough_cost
        seen = abs(self._least_cost if self.upper_bound is None else self.upper_bound)
        if not 0 < seen < math.inf:
            return lower or rough or 1.0
        # Negative charges may cancel most of the other costs, which the cuts hold all the same.
        least = rough if self.formulation.floor < 0 else 0
        return max(lower or seen, max(min(seen, abs(self._least_cost)), least) / _FARTHEST)

    def go_on_from(self, earlier: "Search") -> None:
        """Take over another search of the same problem, with its time and its history."""
        self.history, self.points, self.started = (
            earlier.history,
            earlier.points,
            self.started - earlier.seconds_taken,
        )
        self.deadline.seconds -= earlier.seconds_taken
        if earlier.best_plan is not None:
            self.solve(earlier.best_plan)
        self.prove(earlier.lower_bound or self.formulation.floor)

    @property
    def seconds_taken(self) -> float:
        """Up to the last iteration."""
        return self.history[-1].seconds if self.history else 0.0

    def iterations(self, weigh_saving: bool = False) -> Iterator[int]:
        """Counts until the gap is proven or a limit is reached, and records each round."""
        usually, self.weighs_saving = self.weighs_saving, self.weighs_saving or weigh_saving
        try:
            idle, known = 0, self._knowledge()
            for number in itertools.count(len(self.history) + 1):
                if self.empty_plan_cost is None and self.weighs_saving and (self.gap or 1) <= self.plain_gap:
                    self.evaluate(self.empty_plan)
                if self.proven:
                    return
                if self._iterations_left <= 0:
                    raise OutOfIterations("the iteration limit was reached")
                if (
                    self.deadline.left() == self._iterations_left == math.inf
                    and idle >= _MOST_IDLE_ITERATIONS
                ):
                    raise NoProgress(
                        f"the strategy solved no new plan and moved no bound in {idle:,} iterations"
                    )
                self._iterations_left -= 1
                yield number
                self.record()
                idle, known = idle + 1 if known == self._knowledge() else 0, self._knowledge()
        finally:
            self.weighs_saving = usually

    def _knowledge(self) -> tuple[float | None, ...]:
        return self.lower_bound, self.upper_bound, len(self.oracle.cuts), self.nodes

    def evaluate(self, point: Floats, warm_start: str = "", *, curves: bool = False) -> float:
        """`solve`, and give the master the cuts. It has all the oracle's curves."""
        if curves:
            self.costs(point, self.scenarios, warm_start, self.formulation.buyable)
        cost, _ = self.solve(point, warm_start)
        self.pool.add(self.oracle.cuts_at(point, self.scenarios))
        return cost

    def solve(self, point: Floats, warm_start: str = "") -> tuple[float, Floats]:
        """The objective and the scenarios' costs at any point. A plan that keeps the rules may become the best."""
        costs = np.zeros(len(self.formulation.risk.probabilities))
        costs[self.scenarios] = self.costs(point, self.scenarios, warm_start)
        cost = self.formulation.first.cost(point) + self.formulation.risk.value(costs)
        self._least_cost = min(self._least_cost, cost)
        if not point.any():
            self.empty_plan_cost = cost
        if cost < (
            math.inf if self.upper_bound is None else self.upper_bound
        ) and self.formulation.first.allows(point):
            self.prefer(point, cost)
        return cost, costs[self.scenarios]

    def costs(
        self, point: Floats, scenarios: list[int], warm_start: str = "", buyable: Mask | None = None
    ) -> Floats:
        """Some scenarios' operating costs. It moves no bound."""
        began = CLOCK.now()
        try:
            return self.oracle.costs(point, scenarios, self.deadline, warm_start, buyable)
        finally:
            self._subproblem_seconds += CLOCK.now() - began

    def unmet(self, scenarios: Iterable[int]) -> str:
        """In words: the requirements for which these scenarios have ruled plans out."""
        by_names: dict[tuple[str, ...], list[str]] = {}
        for at in scenarios:
            # The cuts of an earlier run come without their names.
            names = self.oracle.unmet.get(at) or dict.fromkeys(
                filter(None, self.formulation.recourse.extras[at].names)
            )
            by_names.setdefault(tuple(names), []).append(self.formulation.scenarios[at])
        return " and ".join(
            f"{_listed('requirement', names)} in {_listed('scenario', where)}"
            for names, where in by_names.items()
        )

    def unmet_by(self, plan: Floats) -> str:
        """The same, for the scenarios that have no feasible flows under a plan. It is empty if all have some."""
        return self.unmet(np.array(self.scenarios)[np.isinf(self.costs(plan, self.scenarios))].tolist())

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
        self.lower_bound = None
        self.evaluate(self.empty_plan)
        if (cost := self.evaluate(plan)) == math.inf:
            raise InputError(f"the plan has no cost, since it cannot meet {self.unmet_by(plan)}")
        self.upper_bound, self.best_plan, self.status = cost, plan, "evaluated"

    def estimate(self, point: Floats, cuts: Cuts | None = None) -> float:
        """The least that the objective can be at a point, by the curves and some cuts, or else all of them."""
        cuts, recourse = self.oracle.cuts if cuts is None else cuts, self.formulation.recourse
        least = self.oracle.curves.least_costs(point, recourse.floors)
        return self.formulation.first.cost(point) + cuts.least_cost(point, self.formulation.risk, least)

    def is_solved(self, point: Floats) -> bool:
        return self.oracle.knows(point, self.scenarios)

    def prove(self, bound: float) -> None:
        """Take a lower bound that a solver has proven for the whole model."""
        self.lower_bound = max(self.lower_bound or 0.0, float(bound))
        self._check_bounds()

    def record(self) -> None:
        seconds = self.seconds
        master = seconds - self.seconds_taken - self._subproblem_seconds
        times = seconds, max(master, 0.0), self._subproblem_seconds
        bounds = self.lower_bound, self.upper_bound, self.gap
        self.history.append(Iteration(len(self.history) + 1, *bounds, *times, self.columns, self.task))
        self._subproblem_seconds, self.columns = 0.0, {}
        self._tell(self.history[-1])

    def _tell(self, step: Iteration) -> None:
        if step.gap is not None and step.upper_bound and self.target_gap < step.gap <= self.plain_gap:
            step = evolve(step, slack_to_reach=self.target_gap * abs(step.upper_bound))
        for listener in self.listeners:
            listener(step)

    def announce(self, lower: float, upper: float) -> None:
        """Tell the listeners of a solver's bounds in the middle of an iteration, if they have moved. None is kept."""
        lower, upper = max(lower, self.lower_bound or 0), min(upper, self.upper_bound or math.inf)
        (*known, when), bounds = (
            self._announced,
            [min(lower, upper) or None, upper if upper < math.inf else None],
        )
        if bounds != known and (seconds := self.seconds) >= when + _SECONDS_APART:
            self._announced = bounds[0], bounds[1], seconds
            figures = bounds[0], bounds[1], relative_gap(*bounds), seconds, 0.0, 0.0
            self._tell(Iteration(len(self.history) + 1, *figures, task=self.task))

    def announce_task(self, task: str) -> None:
        """Tell the listeners of work that follows the last iteration."""
        for step in self.history[-1:]:
            self._tell(evolve(step, seconds=self.seconds, task=", ".join(filter(None, [self.task, task]))))

    def finish(self, status: str) -> None:
        """A proven gap outranks the `status` of whatever ended the search. A round cut short is recorded too."""
        self.status = "optimal" if self.proven else status
        last = self.history[-1] if self.history else Iteration(0, None, None, None, 0, 0, 0)
        moved = (last.lower_bound, last.upper_bound) != (self.lower_bound, self.upper_bound)
        # At the iteration limit, only the plan's idle units went after the last round.
        if self.history and (not moved or status == OutOfIterations.status):
            columns = self.columns | dict(last.columns)
            self.history[-1] = evolve(last, upper_bound=self.upper_bound, gap=self.gap, columns=columns)
        elif moved:
            self.record()

    def _check_bounds(self) -> None:
        lower, upper = self.lower_bound, self.upper_bound
        if lower is None or upper is None or lower <= upper:
            return
        if lower - upper > _CROSSING * max(abs(upper), self.formulation.money_unit() * _CROSSING):
            self.lower_bound = self._first_bound
            raise TooFarApart(f"the lower bound {lower:,.2f} passed the cost of a real plan, {upper:,.2f}")
        self.lower_bound = upper


def _listed(what: str, names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"the {what}{'s' * (len(names) != 1)} {', '.join(map(repr, names[:_MOST_NAMED]))}{more}"
