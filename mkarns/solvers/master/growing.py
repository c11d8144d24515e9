"""The relaxed master as an LP that grows, held in the form that its solver needs. Nothing here is trusted."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.linear import Program
from mkarns.solvers.backend.certificate import Rows
from mkarns.solvers.backend.highs import Status, add_rows, load, require, run
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.master import simplex
from mkarns.solvers.master.simplex import FAILED, INFEASIBLE, OPTIMAL, Basis, Outcome

_WIDEST_DENSE = 700  # columns. Our simplex takes time in proportion to them, and HiGHS to the rows.
_VIOLATED, _ROWS_AT_ONCE = 1e-8, 50
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
_USUAL: dict[str, Any] = dict.fromkeys(_TOLERANCES, 1e-8)
_USUAL |= {"presolve": "off", "simplex_strategy": 1, "small_matrix_value": 1e-12}
# Devex and no scaling, since each solve is too short to repay working out exact edge weights or scales.
_KEPT_WARM: dict[str, Any] = _USUAL | {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}
_FINE: dict[str, Any] = dict.fromkeys(_TOLERANCES, 1e-10)
# What to change in HiGHS after each answer that did not check out. Strategy 4 is the primal simplex.
_RETRIES = [{}, _FINE, {"simplex_strategy": 4}, _FINE | {"presolve": "on"}]
_SLACK = Basis(*np.zeros((2, 0), dtype=np.int64))


class Ranges(NamedTuple):
    """The limits on the columns, and on the rows."""

    lower: Floats
    upper: Floats
    at_least: Floats
    at_most: Floats


class GrowingLP:
    """A column that is added costs nothing, and is at least 0."""

    entries: Any  # by row and column
    is_large: ClassVar = False

    def __init__(self, program: Program) -> None:
        self.cost, self.limits = program.cost, Ranges(program.lower, program.upper, np.zeros(0), np.zeros(0))
        self._kept_rows = len(program.at_least)
        self.add_rows(program.rows, program.at_least, program.at_most)

    @staticmethod
    def of(program: Program) -> "GrowingLP":
        return _Dense(program) if len(program.cost) <= _WIDEST_DENSE else _Sparse(program)

    def add_rows(self, entries: sparse.csr_array, at_least: Any, at_most: Any) -> Ints:
        """Gives their numbers."""
        (lower, upper, least, most), count = self.limits, entries.shape[0]
        more = np.broadcast_to(at_least, count), np.broadcast_to(at_most, count)
        self.limits = Ranges(lower, upper, np.append(least, more[0]), np.append(most, more[1]))
        self._store_rows(entries, *more)
        return len(least) + np.arange(count)

    def add_columns(self, entries: sparse.csc_array) -> Ints:
        (lower, upper, *rows), none = self.limits, np.zeros(entries.shape[1])
        self.cost = np.append(self.cost, none)
        self.limits = Ranges(np.append(lower, none), np.append(upper, none + np.inf), *rows)
        self._store_columns(entries)
        return len(lower) + np.arange(len(none))

    def rows(self, limits: Ranges, which: Ints) -> Rows:
        return Rows(self.entries, limits.at_least, limits.at_most).only(which)

    def attempts(self, limits: Ranges, start: Basis | None, deadline: Deadline) -> Iterator[Outcome]:
        """Each is slower than the one before, and copes with more."""
        yield from self._quick_attempts(limits, start, deadline)
        for options in _RETRIES:
            yield self._afresh(limits, options, deadline)

    def _afresh(self, limits: Ranges, options: dict[str, Any], deadline: Deadline) -> Outcome:
        """HiGHS gets the first rows, and of the others only those that prove to be violated."""
        first = self.rows(limits, loaded := np.arange(self._kept_rows))
        highs = load(Program(self.cost, limits.lower, limits.upper, *first), **(_USUAL | options))
        while (outcome := _outcome(highs, deadline)).status == OPTIMAL:
            sums = self.entries @ outcome.values
            beyond = np.maximum(limits.at_least - sums, sums - limits.at_most)
            beyond[loaded] = 0
            worst = np.argsort(-beyond, kind="stable")[: max(_ROWS_AT_ONCE, len(loaded))]
            if not len(worst := worst[beyond[worst] > _VIOLATED]):
                break
            add_rows(highs, *self.rows(limits, worst))
            loaded = np.append(loaded, worst)
        multipliers = np.zeros(len(limits.at_least))
        multipliers[loaded] = outcome.multipliers
        return outcome._replace(multipliers=multipliers)

    def _store_rows(self, entries: sparse.csr_array, at_least: Floats, at_most: Floats) -> None:
        raise NotImplementedError

    def _store_columns(self, entries: sparse.csc_array) -> None:
        raise NotImplementedError

    def _quick_attempts(self, limits: Ranges, start: Basis | None, deadline: Deadline) -> Iterator[Outcome]:
        raise NotImplementedError


class _Dense(GrowingLP):
    """For our own simplex, which starts from any basis at little cost."""

    def __init__(self, program: Program) -> None:
        self._room = np.zeros((len(program.cost), 0))  # by column and row, with rows to spare
        super().__init__(program)

    def _store_rows(self, entries: sparse.csr_array, at_least: Floats, at_most: Floats) -> None:
        end = len(self.limits.at_least)
        if end > self._room.shape[1]:
            self._room = np.pad(self._room, ((0, 0), (0, end // 2 + len(at_least))))
        self._room[:, end - len(at_least) : end] = entries.toarray().T
        self.entries = self._room.T[:end]

    def _store_columns(self, entries: sparse.csc_array) -> None:
        end, width = entries.shape[0], len(self._room)
        self._room = np.pad(self._room, ((0, entries.shape[1]), (0, 0)))
        self._room[width:, :end] = entries.toarray().T
        self.entries = self._room.T[:end]

    def _quick_attempts(self, limits: Ranges, start: Basis | None, deadline: Deadline) -> Iterator[Outcome]:
        low, high = np.append(limits.lower, limits.at_least), np.append(limits.upper, limits.at_most)
        for basis in (_SLACK,) if start is None else (start, _SLACK):
            yield simplex.solve(self.cost, self._room, low, high, basis)


class _Sparse(GrowingLP):
    """For one HiGHS model, which goes on from its last solve."""

    is_large: ClassVar = True

    def __init__(self, program: Program) -> None:
        self.entries, none = program.rows[:0], np.zeros(0)
        self._highs = load(
            Program(program.cost, program.lower, program.upper, self.entries, none, none), **_KEPT_WARM
        )
        self._loaded = Ranges(program.lower, program.upper, none, none)
        super().__init__(program)

    def _store_rows(self, entries: sparse.csr_array, at_least: Floats, at_most: Floats) -> None:
        self.entries = sparse.vstack([self.entries, entries], format="csr")
        add_rows(self._highs, entries, at_least, at_most)

    def _store_columns(self, entries: sparse.csc_array) -> None:
        self.entries, none = (
            sparse.hstack([self.entries, entries.tocsr()], format="csr"),
            np.zeros(entries.shape[1]),
        )
        parts = entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        require(self._highs.addCols(len(none), none, none, none + np.inf, *parts), "a column")

    def _quick_attempts(self, limits: Ranges, start: Basis | None, deadline: Deadline) -> Iterator[Outcome]:
        highs = self._highs
        # What was added since the last solve went in with its own limits.
        loaded = [
            np.append(then, now[len(then) :]) for then, now in zip(self._loaded, self.limits, strict=True)
        ]
        for change, low, high in ((highs.changeColsBounds, 0, 1), (highs.changeRowsBounds, 2, 3)):
            moved = np.flatnonzero((limits[low] != loaded[low]) | (limits[high] != loaded[high]))
            require(change(len(moved), moved, limits[low][moved], limits[high][moved]), "a limit")
        self._loaded = limits
        yield _outcome(highs, deadline)


def _outcome(highs: Any, deadline: Deadline) -> Outcome:
    none = np.zeros(highs.getNumRow())
    if (status := run(highs, deadline)) == Status.kOptimal:
        solution = highs.getSolution()
        return Outcome(OPTIMAL, np.array(solution.col_value), np.array(solution.row_dual), _SLACK)
    if status != Status.kInfeasible:
        return Outcome(FAILED, none, none, _SLACK)
    _, found, ray = highs.getDualRay()
    return Outcome(INFEASIBLE, none, np.array(ray) if found else none, _SLACK)
