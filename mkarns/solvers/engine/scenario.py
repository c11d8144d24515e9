"""One scenario's solver, and the subproblems on which a process keeps its share of them."""

import threading
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import frozen

from mkarns.model.arrays import Floats, Ints
from mkarns.model.units import ROUNDING
from mkarns.solvers.backend.machine import free_bytes
from mkarns.solvers.backend.stopping import Deadline, SolverFailure, TooFarApart
from mkarns.solvers.engine.audit import Audit, audit
from mkarns.solvers.engine.duals import make_cut
from mkarns.solvers.engine.generation import ColumnGeneration, PeriodLPs, WarmStart, cold_start, is_large
from mkarns.solvers.engine.layout import Layout, ScenarioData
from mkarns.solvers.engine.paths import Paths
from mkarns.solvers.engine.restricted import FINE, QUICK, STURDY, Precision

T = TypeVar("T")
Task = Callable[["ScenarioSolver"], T]

_HOT_BYTES_PER_ROW = 3000
_MOST_HOT_BYTES = 2.5e9
AGREED, _MOST_DOUBT, _MOST_ERROR = 2e-10, 1e-8, 1e-4  # shares of a scenario's cost
_SHORT_YEAR = 6
_FAR = 0.02
_MOST_GROWTH = 1.3  # a model whose columns have grown by more is rebuilt from its basis


class Flows(NamedTuple):
    period: Ints
    activity: Ints
    tons: Floats


class Answer(NamedTuple):
    """The operating cost, and the cut: a constant, and dollars per added ton at each site."""

    cost: float
    constant: float
    slopes: Floats


@frozen(eq=False)
class Request:
    """`added` is the tons of capacity bought at each site.

    Each `track` has a hot model of its own, for a method that alternates between distant points. The flows
    of this solve are remembered, and so are those of the plan `keep`.
    """

    added: Floats
    deadline: Deadline
    track: int = 0
    keep: Floats | None = None

    def answer(self, solver: "ScenarioSolver") -> Answer:
        return solver.solve(self)

    def flows(self, solver: "ScenarioSolver") -> Flows:
        if self.added.tobytes() not in solver.remembered:
            solver.solve(self)
        return solver.remembered[self.added.tobytes()]


class _Last(NamedTuple):
    start: ColumnGeneration | WarmStart | PeriodLPs | list[WarmStart]
    added: Floats
    answer: Answer

    def is_far_from(self, added: Floats) -> bool:
        """A hot solve costs in proportion to the value of the capacity that moves; a cold one does not."""
        return bool(np.abs(self.answer.slopes) @ np.abs(added - self.added) > _FAR * self.answer.cost)


class _Attempt(NamedTuple):
    """`error` is how far the cut lies from the flows' cost, beyond rounding, plus the doubt about that cost."""

    lp: ColumnGeneration | PeriodLPs
    flows: Audit
    answer: Answer
    error: float


class ScenarioSolver:
    def __init__(self, subproblems: "Subproblems", limits: ScenarioData) -> None:
        self._subproblems, self._layout, self._limits = subproblems, subproblems.layout, limits
        self._last: dict[int, _Last] = {}
        self.remembered: dict[bytes, Flows] = {}
        self.lock = threading.Lock()

    def solve(self, request: Request) -> Answer:
        layout = self._layout
        if not layout.activities:  # there is nothing to choose
            none = np.zeros(0, dtype=np.int64)
            self.remembered[request.added.tobytes()] = Flows(none, none, np.zeros(0))
            return Answer(self._limits.usual_cost, self._limits.usual_cost, np.zeros(len(request.added)))
        rhs = layout.right_hand_side(self._limits, request.added)
        lp, flows, answer, _ = self._optimise(rhs, request)
        period, activity = np.divmod(flows.columns, layout.activities)
        kept = None if request.keep is None else request.keep.tobytes()
        self.remembered = {plan: flows for plan, flows in self.remembered.items() if plan == kept}
        self.remembered[request.added.tobytes()] = Flows(period, activity, flows.values * layout.ton_unit)
        hot = lp.growth <= _MOST_GROWTH and self._subproblems.has_room(self, request.track)
        self._last[request.track] = _Last(lp if hot else lp.warm_start(), request.added, answer)
        return answer

    def _optimise(self, rhs: Floats, request: Request) -> _Attempt:
        """Solve quickly. If the flows and the cut do not bear each other out, solve again with more precision."""
        attempts, failure = list[_Attempt](), TooFarApart("a scenario's flows failed their checks")
        for precision in (QUICK, FINE, STURDY):
            try:
                lp = self._start(rhs, request) if precision is QUICK else self._restart(attempts, precision)
                attempts.append(self._attempt(lp, rhs, request))
            except SolverFailure as error:
                failure = TooFarApart(str(error))
                continue
            if attempts[-1].error <= AGREED * attempts[-1].answer.cost:
                return attempts[-1]
        if not (usable := [attempt for attempt in attempts if self._is_usable(attempt)]):
            raise failure
        return min(usable, key=lambda attempt: attempt.error)

    def _is_usable(self, attempt: _Attempt) -> bool:
        """Whether the flows are real, and the cut shows that they are close to the best."""
        cost = max(attempt.answer.cost, self._layout.ton_unit * self._layout.rate_unit * AGREED)
        return attempt.flows.doubt <= _MOST_DOUBT * cost and attempt.error <= _MOST_ERROR * cost

    def _attempt(self, lp: ColumnGeneration | PeriodLPs, rhs: Floats, request: Request) -> _Attempt:
        duals = lp.solve(rhs, request.deadline)
        flows = audit(self._layout, rhs, *lp.flows())
        constant, slopes = make_cut(self._subproblems.paths, self._limits, rhs, duals, len(request.added))
        cost, rounding = (
            flows.cost + self._limits.usual_cost,
            ROUNDING * (abs(constant) + self._limits.usual_cost),
        )
        error = abs(cost - constant - slopes @ request.added) - 8 * rounding + flows.doubt
        if not np.isfinite(error):
            raise SolverFailure("a scenario's prices are not finite")
        return _Attempt(lp, flows, Answer(cost, constant, slopes), float(error))

    def _restart(self, attempts: list[_Attempt], precision: Precision) -> ColumnGeneration | PeriodLPs:
        paths, layout = self._subproblems.paths, self._layout
        start = attempts[-1].lp.warm_start() if attempts and precision is FINE else None
        if layout.pooled and not isinstance(start, list):
            return ColumnGeneration(paths, start or WarmStart.of_shortage(layout, layout.periods), precision)
        return PeriodLPs(paths, start if isinstance(start, list) else [], precision)

    def _start(self, rhs: Floats, request: Request) -> ColumnGeneration | PeriodLPs:
        paths, layout, last = self._subproblems.paths, self._layout, self._last.pop(request.track, None)
        if layout.pooled and (
            last is None
            or (layout.periods > _SHORT_YEAR and is_large(rhs) and last.is_far_from(request.added))
        ):
            return ColumnGeneration(paths, cold_start(paths, rhs, request.deadline))
        start = [] if last is None else last.start
        if isinstance(start, list):
            return PeriodLPs(paths, start)
        return ColumnGeneration(paths, start) if isinstance(start, WarmStart) else start


class Subproblems:
    """The scenario solvers of one process. Models stay hot while they fit; the rest keep only their bases."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.paths = layout, Paths(layout)
        self.solvers: dict[int, ScenarioSolver] = {}
        loaded = int((layout.is_port | ~layout.is_balance).sum())  # few of the shipments' balances ever are
        each = _HOT_BYTES_PER_ROW * max(loaded * layout.periods, 1)
        self._room = int(min(_MOST_HOT_BYTES, free_bytes() / 4) // each)
        self._hot: set[tuple[int, int]] = set()
        self._lock = threading.Lock()

    def run(self, scenario: int, limits: ScenarioData | None, task: Task[T]) -> T:
        """`limits` is needed only the first time that a scenario comes here."""
        if limits is not None:
            self.solvers.setdefault(scenario, ScenarioSolver(self, limits))
        with self.solvers[scenario].lock:
            return task(self.solvers[scenario])

    def has_room(self, solver: ScenarioSolver, track: int) -> bool:
        with self._lock:
            if len(self._hot) < self._room:
                self._hot.add((id(solver), track))
            return (id(solver), track) in self._hot
