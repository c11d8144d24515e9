"""The fast recourse solver: which basis each solve starts from, and how precisely it is solved."""

import threading
from typing import NamedTuple

import numpy as np
from attrs import evolve

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.blocks import Role
from mkarns.model.second_stage.scenario import Matrices, ScenarioData
from mkarns.solvers.backend.machine import free_bytes
from mkarns.solvers.backend.stopping import SolverFailure, TooFarApart
from mkarns.solvers.recourse.interface import Request, Solution
from mkarns.solvers.recourse.paths.audit import audit
from mkarns.solvers.recourse.paths.cold import cold_start, is_large
from mkarns.solvers.recourse.paths.duals import make_cut
from mkarns.solvers.recourse.paths.generation import ColumnGeneration, PeriodLPs, WarmStart
from mkarns.solvers.recourse.paths.knapsacks import Knapsacks
from mkarns.solvers.recourse.paths.layout import KINDS, Layout
from mkarns.solvers.recourse.paths.restricted import FINE, QUICK, STURDY, Precision
from mkarns.solvers.recourse.paths.saved_basis import SavedBases, SavedBasis
from mkarns.solvers.recourse.paths.shortest import Paths
from mkarns.solvers.recourse.paths.side import SideRows

_LP = ColumnGeneration | PeriodLPs
_Start = _LP | WarmStart | list[WarmStart] | None

_HOT_BYTES_PER_ROW = 300
_MOST_HOT_BYTES = 2.5e9
_SHORT_YEAR = 6
_MANY_FLOWS = 1_000_000  # in a scenario. With more, periods that nothing links are solved apart.
# A warm solve takes time in proportion to the cost that moves, and a cold one does not. So a move by more than this
# share of a scenario's cost starts cold.
_FAR = 0.02
# Buying nothing starts cold too, unless the last plan added less capacity than this share of the tons that are wanted.
_LITTLE = 0.1
_MOST_GROWTH = 1.3  # an LP whose columns have grown by more is rebuilt from its basis


class FastSolvers:
    """What the solvers of one process share. LPs stay in memory while they fit; the rest keep only their bases."""

    def __init__(self, matrices: Matrices) -> None:
        self.layout = Layout(matrices)
        self.paths = Paths(self.layout)
        each = _HOT_BYTES_PER_ROW * max(self.layout.rows * self.layout.periods, 1)
        self._room = int(min(_MOST_HOT_BYTES, free_bytes() / 4) // each)
        self._hot: set[tuple[int, str]] = set()
        self._knapsacks: dict[bytes, Knapsacks] = {}
        self._lock = threading.Lock()

    @staticmethod
    def apply_to(matrices: Matrices) -> bool:
        """Pricing is by shortest paths, so every activity must be of a kind that a path can hold."""
        return len(matrices.cost) > 0 and set(matrices.kinds.categories) <= set(KINDS)

    def of(self, data: ScenarioData) -> "FastSolver":
        return FastSolver(self, data)

    def knapsacks(self, buyable: Mask) -> Knapsacks:
        with self._lock:
            if buyable.tobytes() not in self._knapsacks:
                self._knapsacks = {buyable.tobytes(): Knapsacks(self.layout, buyable)}
            return self._knapsacks[buyable.tobytes()]

    def has_room(self, solver: "FastSolver", slot: str) -> bool:
        with self._lock:
            if len(self._hot) < self._room:
                self._hot.add((id(solver), slot))
            return (id(solver), slot) in self._hot


class _Last(NamedTuple):
    """A slot's last solve: where the next can start, the units then owned, the cut's slopes and the cost's size."""

    start: _Start
    owned: Floats
    slopes: Floats
    size: float


class FastSolver:
    def __init__(self, shared: FastSolvers, data: ScenarioData) -> None:
        self._shared, self._layout, self._data = shared, shared.layout, data
        self._last: dict[str | None, _Last] = {}
        self._adopted: SavedBases = {}

    def solve(self, request: Request) -> Solution:
        slot, side = request.slot, SideRows.of(self._layout, self._data, request.owned)
        is_adopted = slot in self._adopted
        lp, solution = self._optimise(request, self._data, side, self._start(request, side))
        if is_adopted and is_large(self._data.fixed) and isinstance(lp, ColumnGeneration):
            start: _Start = lp.warm_start(eliminate=not len(side.enforced))
        elif slot is not None and lp.growth <= _MOST_GROWTH and self._shared.has_room(self, slot):
            start = lp
        else:
            start = lp.warm_start()
        self._last[slot] = _Last(start, request.owned, solution.dual.slopes, solution.size)
        if request.buyable is None or (duals := solution.dual.feasible) is None:
            return solution
        return solution._replace(
            curve=self._shared.knapsacks(request.buyable).curve(self._data, lp.side, request.owned, duals)
        )

    def what_if(self, request: Request, data: ScenarioData) -> Solution:
        last, side = self._last[request.slot], SideRows.of(self._layout, data, request.owned)
        start = last.start.warm_start() if isinstance(last.start, _LP) else last.start
        if isinstance(start, WarmStart):
            rows = start.side.enforced
            before, after, prices = start.side.limits[rows], side.limits[rows], start.side.prices[rows]
            moved = (
                float(prices @ np.minimum(after - before, np.abs(before))) * self._layout.matrices.money_unit
            )
            start = None if self._is_far(moved, last) else start
        return self._optimise(request, data, side, start)[1]

    def saved_bases(self) -> SavedBases:
        """Those of the usual slot, and of the one with nothing bought."""
        starts = {slot: last.start for slot, last in self._last.items() if not slot}
        return self._adopted | {
            slot: SavedBasis.of(start.warm_start() if isinstance(start, _LP) else start)
            for slot, start in starts.items()
            if start
        }

    def adopt(self, bases: SavedBases) -> None:
        self._adopted = dict(bases)

    def _start(self, request: Request, side: SideRows) -> _Start:
        """The request's own LP. With none yet, a copy of the usual one, or of that with nothing bought."""
        if adopted := self._adopted.pop(request.slot, None):
            return adopted.start(side, by_period=not self._is_one_lp(side))
        own = self._last.pop(request.slot, None)
        if not (last := own or self._last.get("") or self._last.get(None)):
            return None
        moved = float(np.abs(last.slopes) @ np.abs(request.owned - last.owned))
        # A plan's slopes are those of its last units, which say little of what it is to lose them all.
        if request.slot is None and not own and not self._adds_little(last.owned):
            moved = np.inf
        if self._is_far(moved, last):
            return None
        return last.start.warm_start() if isinstance(last.start, _LP) and not own else last.start

    def _adds_little(self, owned: Floats) -> bool:
        matrices, fixed = self._layout.matrices, self._data.fixed
        added = (matrices.right_hand_side(self._data, owned) - fixed).sum()
        return bool(added < _LITTLE * fixed[matrices.rows_that_are(Role.DEMAND, Role.LANE)].sum())

    def _is_far(self, dollars: float, last: _Last) -> bool:
        splits = self._layout.pooled and self._layout.periods > _SHORT_YEAR and is_large(self._data.fixed)
        return bool(splits and dollars > _FAR * last.size)

    def _optimise(
        self, request: Request, data: ScenarioData, side: SideRows, start: _Start
    ) -> tuple[_LP, Solution]:
        """Solve quickly. If the flows and the cut do not bear each other out, solve again with more precision."""
        attempts, failure = (
            list[tuple[_LP, Solution]](),
            TooFarApart("a scenario's flows failed their checks"),
        )
        matrices, paths = self._layout.matrices, self._shared.paths
        rhs = matrices.right_hand_side(data, request.owned)
        for precision in (QUICK, FINE, STURDY):
            try:
                if precision is not QUICK:
                    start = attempts[-1][0].warm_start() if attempts and precision is FINE else None
                by_parts = precision is QUICK or (precision is FINE and is_large(rhs))
                if start is None and by_parts and self._is_one_lp(side):
                    start = cold_start(paths, rhs, side, request.deadline)
                lp = self._lp(side, start, precision)
                duals = lp.solve(rhs, request.deadline)
                primal, dual = (
                    audit(rhs, lp.side, *lp.flows(), lp.extras),
                    make_cut(paths, data, rhs, lp.side, duals),
                )
                attempts.append((lp, Solution.checked(matrices, data, request.owned, primal, dual)))
            except SolverFailure as error:
                failure = TooFarApart(str(error))
                continue
            if attempts[-1][1].agrees:
                return attempts[-1]
        if not (usable := [attempt for attempt in attempts if attempt[1].is_usable]):
            raise failure
        return min(usable, key=lambda attempt: attempt[1].error)

    def _is_one_lp(self, side: SideRows) -> bool:
        """Stock or a side constraint may tie the periods together. Small ones are also sooner solved together."""
        layout = self._layout
        return bool(layout.pooled or len(side.enforced) or layout.activities * layout.periods < _MANY_FLOWS)

    def _lp(self, side: SideRows, start: _Start, precision: Precision) -> _LP:
        if isinstance(start, PeriodLPs):
            return start
        if isinstance(start, list) or not self._is_one_lp(side):
            return PeriodLPs(self._shared.paths, side, start if isinstance(start, list) else [], precision)
        if not isinstance(start, ColumnGeneration):
            start = ColumnGeneration(self._shared.paths, start or WarmStart.of_shortage(side), precision)
        start.side = evolve(start.side, limits=side.limits)
        return start
