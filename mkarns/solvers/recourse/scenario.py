"""One scenario's subproblem, and the set of them that a process keeps."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from attrs import evolve, frozen

from mkarns.model.arrays import Floats, Ints
from mkarns.model.units import ROUNDING
from mkarns.solvers.backend.machine import free_bytes
from mkarns.solvers.backend.stopping import Deadline, SolverFailure, TooFarApart
from mkarns.solvers.recourse.paths.audit import Audit, audit
from mkarns.solvers.recourse.paths.cold import cold_start, is_large
from mkarns.solvers.recourse.paths.duals import make_cut
from mkarns.solvers.recourse.paths.generation import ColumnGeneration, PeriodLPs, WarmStart
from mkarns.solvers.recourse.paths.layout import Layout, ScenarioData
from mkarns.solvers.recourse.paths.restricted import FINE, NONE, QUICK, STURDY, Precision
from mkarns.solvers.recourse.paths.saved_basis import Imprint, Imprints
from mkarns.solvers.recourse.paths.shortest import Paths
from mkarns.solvers.recourse.paths.side import SideRows

T = TypeVar("T")
Task = Callable[["Subproblem"], T]
_LP = ColumnGeneration | PeriodLPs
_Start = _LP | WarmStart | list[WarmStart] | None

_HOT_BYTES_PER_ROW = 300
_MOST_HOT_BYTES = 2.5e9
AGREED, _MOST_DOUBT, _MOST_ERROR = 2e-10, 1e-8, 1e-4  # shares of a scenario's cost
_SHORT_YEAR = 6
_FAR = 0.02  # of a scenario's cost. A hot solve takes in proportion to the value that moves; a cold one does not.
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

    Each name for a `warm_start` has a hot model of its own, for a method that alternates between distant points. The
    flows of this solve are remembered, and so are those of the plan `keep`.
    """

    added: Floats
    deadline: Deadline
    warm_start: str = ""
    keep: Floats | None = None

    @property
    def slot(self) -> str | None:
        """Which hot model it uses. Buying nothing has its own, since the next plan is seldom near that."""
        return self.warm_start if self.added.any() else None

    def answer(self, subproblem: "Subproblem") -> tuple[Answer, Flows | None]:
        """With nothing bought the flows come too, since a result's ledger needs them."""
        answer = subproblem.solve(self)
        return answer, None if self.added.any() else subproblem.remembered[self.added.tobytes()]

    def flows(self, subproblem: "Subproblem") -> Flows:
        if self.added.tobytes() not in subproblem.remembered:
            subproblem.solve(self)
        return subproblem.remembered[self.added.tobytes()]


def in_its_stage(tasks: Sequence[Task[T]], subproblem: "Subproblem") -> T:
    """Each stage has a task of its own, since a plan owns other units in each."""
    return tasks[subproblem.stage](subproblem)


class _Last(NamedTuple):
    start: _Start
    added: Floats
    answer: Answer


class _Attempt(NamedTuple):
    """`error` is how far the cut lies from the flows' cost, beyond rounding, plus the doubt about that cost."""

    lp: _LP
    flows: Audit
    answer: Answer
    error: float
    duals: Floats


class Subproblem:
    def __init__(self, owner: "Subproblems", data: ScenarioData) -> None:
        self._owner, self._layout, self._data = owner, owner.layout, data
        self.side, self.stage = SideRows.of(owner.layout, data.side_limits), data.stage
        self._last: dict[str | None, _Last] = {}
        self._given: Imprints = {}
        self.remembered: dict[bytes, Flows] = {}
        self.lock = threading.Lock()

    def solve(self, request: Request) -> Answer:
        if not self._layout.activities:  # there is nothing to choose
            self.remembered[request.added.tobytes()] = Flows(NONE, NONE, np.zeros(0))
            return Answer(self._data.usual_cost, self._data.usual_cost, np.zeros(len(request.added)))
        slot, is_given = request.slot, request.slot in self._given
        lp, flows, answer, *_ = self._optimise(request, self.side, self._start(request))
        kept = None if request.keep is None else request.keep.tobytes()
        self.remembered = {plan: flows for plan, flows in self.remembered.items() if plan == kept}
        self.remembered[request.added.tobytes()] = self._in_tons(flows)
        if is_given and is_large(self._data.fixed) and isinstance(lp, ColumnGeneration):
            start: _Start = lp.warm_start(eliminate=not len(self.side.enforced))
        elif slot is not None and lp.growth <= _MOST_GROWTH and self._owner.has_room(self, slot):
            start = lp
        else:
            start = lp.warm_start()
        self._last[slot] = _Last(start, request.added, answer)
        return answer

    def _start(self, request: Request) -> _Start:
        """The request's own hot model. With none yet, a copy of the usual one, or of that with nothing bought."""
        if given := self._given.pop(request.slot, None):
            return given.start(self.side, by_period=not self._is_linked(self.side))
        own = self._last.pop(request.slot, None)
        if not (last := own or self._last.get("") or self._last.get(None)):
            return None
        moved = float(np.abs(last.answer.slopes) @ np.abs(request.added - last.added))
        # A plan's slopes are those of its last units, which say little of what it is to lose them all.
        if self._is_far(np.inf if request.slot is None and not own else moved, last.answer):
            return None
        return last.start.warm_start() if isinstance(last.start, _LP) and not own else last.start

    def imprints(self) -> Imprints:
        """The bases of the usual hot model, and of that with nothing bought."""
        starts = {slot: last.start for slot, last in self._last.items() if not slot}
        return self._given | {
            slot: Imprint.of(start.warm_start() if isinstance(start, _LP) else start)
            for slot, start in starts.items()
            if start
        }

    def adopt(self, imprints: Imprints) -> None:
        self._given = dict(imprints)

    def what_if(self, request: Request, limits: Mapping[int, float]) -> tuple[Floats, Flows]:
        """The side constraints' prices and the flows, if some had higher limits. It follows a solve of the request."""
        start, _, answer = self._last[request.slot]
        start = start.warm_start() if isinstance(start, ColumnGeneration) else start
        assert isinstance(start, WarmStart)
        raised, dollars = self.side.limits.copy(), self._layout.ton_unit * self._layout.rate_unit
        raised[list(limits)] = list(limits.values())
        before, after, prices = (
            part[self.side.enforced] for part in (self.side.limits, raised, start.side.prices)
        )
        side = evolve(start.side, limits=raised)
        far = self._is_far(float(prices @ np.minimum(after - before, before)) * dollars, answer)
        lp, flows, *_ = self._optimise(request, side, None if far else evolve(start, side=side))
        return lp.side.prices, self._in_tons(flows)

    def duals_with(self, request: Request, more: Floats) -> Floats:
        """The duals if the right-hand sides were `more`, by row and period. It follows a solve of the request."""
        start = self._last[request.slot].start
        raised = Subproblem(self._owner, evolve(self._data, fixed=self._data.fixed + more))
        return raised._optimise(
            request, self.side, start.warm_start() if isinstance(start, _LP) else start
        ).duals

    @property
    def limits(self) -> Floats:
        """The right-hand sides with nothing bought, by row and period."""
        return self._data.fixed

    def _is_far(self, dollars: float, answer: Answer) -> bool:
        splits = self._layout.pooled and self._layout.periods > _SHORT_YEAR and is_large(self._data.fixed)
        return bool(splits and dollars > _FAR * answer.cost)

    def _in_tons(self, flows: Audit) -> Flows:
        return Flows(*np.divmod(flows.columns, self._layout.activities), flows.values * self._layout.ton_unit)

    def _optimise(self, request: Request, side: SideRows, start: _Start) -> _Attempt:
        """Solve quickly. If the flows and the cut do not bear each other out, solve again with more precision."""
        attempts, failure = list[_Attempt](), TooFarApart("a scenario's flows failed their checks")
        rhs = self._layout.right_hand_side(self._data, request.added)
        for precision in (QUICK, FINE, STURDY):
            try:
                if precision is not QUICK:
                    start = attempts[-1].lp.warm_start() if attempts and precision is FINE else None
                by_parts = precision is QUICK or (precision is FINE and is_large(rhs))
                if start is None and by_parts and self._is_linked(side):
                    start = cold_start(self._owner.paths, rhs, side, request.deadline)
                attempts.append(self._attempt(self._lp(side, start, precision), rhs, request))
            except SolverFailure as error:
                failure = TooFarApart(str(error))
                continue
            if attempts[-1].error <= AGREED * attempts[-1].answer.cost:
                return attempts[-1]
        if not (usable := [attempt for attempt in attempts if self._is_usable(attempt)]):
            raise failure
        return min(usable, key=lambda attempt: attempt.error)

    def _is_linked(self, side: SideRows) -> bool:
        """Whether stock or a side constraint may tie the periods together."""
        return bool(self._layout.pooled or len(side.enforced))

    def _lp(self, side: SideRows, start: _Start, precision: Precision) -> _LP:
        if isinstance(start, _LP):
            return start
        if isinstance(start, list) or not self._is_linked(side):
            return PeriodLPs(self._owner.paths, side, start if isinstance(start, list) else [], precision)
        return ColumnGeneration(self._owner.paths, start or WarmStart.of_shortage(side), precision)

    def _attempt(self, lp: _LP, rhs: Floats, request: Request) -> _Attempt:
        duals, usual = lp.solve(rhs, request.deadline), self._data.usual_cost
        flows = audit(rhs, lp.side, *lp.flows())
        constant, slopes = make_cut(self._owner.paths, self._data, rhs, lp.side, duals, len(request.added))
        cost, rounding = flows.cost + usual, ROUNDING * (abs(constant) + usual)
        error = abs(cost - constant - slopes @ request.added) - 8 * rounding + flows.doubt
        if not np.isfinite(error):
            raise SolverFailure("a scenario's prices are not finite")
        return _Attempt(lp, flows, Answer(cost, constant, slopes), float(error), duals)

    def _is_usable(self, attempt: _Attempt) -> bool:
        """Whether the flows are real, and the cut shows that they are close to the best."""
        cost = max(attempt.answer.cost, self._layout.ton_unit * self._layout.rate_unit * AGREED)
        return attempt.flows.doubt <= _MOST_DOUBT * cost and attempt.error <= _MOST_ERROR * cost


class Subproblems:
    """Those of one process, by scenario. Models stay hot while they fit; the rest keep only their bases."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.paths = layout, Paths(layout)
        self.by_scenario: dict[int, Subproblem] = {}
        each = _HOT_BYTES_PER_ROW * max(layout.rows * layout.periods, 1)
        self._room = int(min(_MOST_HOT_BYTES, free_bytes() / 4) // each)
        self._hot: set[tuple[int, str]] = set()
        self._lock = threading.Lock()

    def run(self, scenario: int, data: ScenarioData | None, task: Task[T]) -> T:
        """`data` is needed only the first time that a scenario comes here."""
        if data is not None:
            self.by_scenario.setdefault(scenario, Subproblem(self, data))
        with self.by_scenario[scenario].lock:
            return task(self.by_scenario[scenario])

    def has_room(self, subproblem: Subproblem, warm_start: str) -> bool:
        with self._lock:
            if len(self._hot) < self._room:
                self._hot.add((id(subproblem), warm_start))
            return (id(subproblem), warm_start) in self._hot
