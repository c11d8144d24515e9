"""The master problem without integrality. Its bounds are checked, not taken from a solver."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.linear import Compiled
from mkarns.solvers.backend.certificate import Rows, proven_bound, proven_empty
from mkarns.solvers.backend.highs import Status, add_rows, load, run
from mkarns.solvers.backend.stopping import TooFarApart
from mkarns.solvers.master import simplex
from mkarns.solvers.master.simplex import FAILED, INFEASIBLE, OPTIMAL, Basis, Outcome
from mkarns.solvers.search.search import Search

Group = tuple[int, ...]
Box = Mapping[Group, tuple[float, float]]

_VIOLATED = 1e-8
_NOISE = 1e-13  # a slope that is worth this share of its cut would only upset the scaling
_NO_UNITS = 1e-11
_RESCALE = 8  # when the bounds have moved by this factor
# Cuts are tightened to the first of these multiples of the objective that a solver can cope with.
_CEILINGS = (1e7, 1e3, 10)
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance")
_USUAL: dict[str, Any] = dict.fromkeys(_TOLERANCES, 1e-8)
_USUAL |= {"presolve": "off", "simplex_strategy": 1, "small_matrix_value": 1e-12}
_FINE: dict[str, Any] = dict.fromkeys(_TOLERANCES, 1e-10)
# What to change in HiGHS after each answer that did not check out. Strategy 4 is the primal simplex.
_RETRIES = [{}, _FINE, {"simplex_strategy": 4}, _FINE | {"presolve": "on"}]
_SLACK = Basis(*np.zeros((2, 0), dtype=np.int64))


class Start(NamedTuple):
    """A basis, which holds until the rows are next loaded afresh."""

    loads: int
    basis: Basis


class _Region(NamedTuple):
    """The columns' limits and the rows, within one box."""

    lower: Floats
    upper: Floats
    rows: Rows


class Vertex(NamedTuple):
    """An optimum of the relaxation. No plan in its box costs less than `bound`."""

    bound: float
    values: Floats
    point: Floats
    start: Start


class Relaxation:
    """Solves within a box: limits on the sums of groups of columns.

    Its rows are the first stage's, and then the cuts and the groups as they come.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._loads = search, 0
        self._load(_CEILINGS[0])

    def _load(self, ceiling: float) -> None:
        """Start afresh, with money scaled to the bounds as they are now."""
        formulation, self._near, self._ceiling = self._search.formulation, self._search.near, ceiling
        first, none, self._drops = formulation.first, self._search.pool.cuts([]), self._search.pool.drops
        master = formulation.master(none, self._near)
        self._unit, compiled = master.money_unit, Compiled(master.problem, master.money_unit)
        self._program = program = compiled.program
        self.units, self.integers = compiled.columns(first.variable)[: len(first.sites)], program.integers
        self.opened = (
            self.units[:0] if first.openings.variable is None else compiled.columns(first.openings.variable)
        )
        self._estimates = compiled.columns(master.estimates)
        self._money = np.concatenate([compiled.columns(variable) for variable in master.money])
        program.lower[self.units], program.upper[self.units] = formulation.span
        self._entries = np.zeros((len(program.cost), 0))  # by column and row, with room to spare
        self._at_least, self._at_most = np.zeros((2, 0))
        self._append(program.rows.toarray(), program.at_least, program.at_most)
        self._rules = list(range(len(program.at_least)))  # the rows that can rule a plan out
        self._row_of: dict[Group, int] = {}
        self._cuts, self._highest_cost = 0, 0.0
        self._loads += 1
        self._limits_at: tuple[float | None, int] | None = None

    def solve(self, box: Box, start: Start | None = None) -> Vertex | None:
        """The optimum within the box, or None if it is proven that the box holds no point.

        It is quickest to `start` from the optimum of a box that holds this one.
        """
        search = self._search
        search.deadline.left()
        for ceiling in _CEILINGS:
            in_scale = 1 / _RESCALE < search.near / self._near < _RESCALE
            if ceiling != self._ceiling or not in_scale or self._drops != search.pool.drops:
                self._load(ceiling)
            self._take_cuts()
            region, best = self._region(box), None
            if (region.lower > region.upper).any():
                return None
            for outcome in self._attempts(region, start):
                if outcome.status == INFEASIBLE and self._is_empty(box, region, outcome.multipliers):
                    return None
                if outcome.status == OPTIMAL:
                    vertex, claimed = (
                        self._vertex(region, outcome),
                        float(self._program.cost @ outcome.values) * self._unit,
                    )
                    best = vertex if best is None or vertex.bound > best.bound else best
                    if best.bound >= min(claimed - abs(claimed) * search.target_gap / 100, search.cutoff):
                        break
            if best is not None:
                return best
        raise TooFarApart("a master could not be solved")

    def _attempts(self, region: _Region, start: Start | None) -> Iterator[Outcome]:
        """Each is slower than the one before, and copes with more."""
        program, (lower, upper, rows) = self._program, region
        low, high = np.concatenate([lower, rows.at_least]), np.concatenate([upper, rows.at_most])
        if start is not None and start.loads == self._loads:
            yield simplex.solve(program.cost, self._entries, low, high, start.basis)
        yield simplex.solve(program.cost, self._entries, low, high, _SLACK)
        for options in _RETRIES:
            yield self._by_highs(region, options)

    def _by_highs(self, region: _Region, options: dict[str, Any]) -> Outcome:
        """HiGHS gets only the rows that prove to be violated."""
        lower, upper, rows = region
        highs = load(self._program._replace(lower=lower, upper=upper), relaxed=True, **(_USUAL | options))
        loaded, multipliers = np.arange(len(self._program.at_least)), np.zeros(len(rows.at_least))
        while (status := run(highs, self._search.deadline)) == Status.kOptimal:
            solution = highs.getSolution()
            sums = rows.entries @ (values := np.array(solution.col_value))
            beyond = np.maximum(rows.at_least - sums, sums - rows.at_most)
            beyond[loaded] = 0
            worst = np.argsort(-beyond, kind="stable")[: len(self._estimates)]
            if not len(worst := worst[beyond[worst] > _VIOLATED]):
                multipliers[loaded] = solution.row_dual
                return Outcome(OPTIMAL, values, multipliers, _SLACK)
            add_rows(highs, *rows.only(worst))
            loaded = np.append(loaded, worst)
        if status != Status.kInfeasible:
            return Outcome(FAILED, multipliers, multipliers, _SLACK)
        _, found, ray = highs.getDualRay()
        multipliers[loaded] = ray if found else 0
        return Outcome(INFEASIBLE, multipliers, multipliers, _SLACK)

    def _vertex(self, region: _Region, outcome: Outcome) -> Vertex:
        bound = self._bound(self._program.cost, region, outcome.multipliers) * self._unit
        units = outcome.values[self.units]
        return Vertex(
            max(bound, self._search.formulation.floor),
            outcome.values,
            units * (units > _NO_UNITS) + 0.0,
            Start(self._loads, outcome.basis),
        )

    def _is_empty(self, box: Box, region: _Region, ray: Floats) -> bool:
        """Whether some multipliers prove it: with no costs at all, the bound would still be above 0."""
        if self._bound(np.zeros(len(self._program.cost)), region, ray) > 0:
            return True
        groups = [self._row_of[group] for group in box if len(group) > 1]
        rules = region.rows.only(np.array([*self._rules, *groups]))
        return proven_empty(region.lower, region.upper, rules, self._search.deadline)

    def _bound(self, cost: Floats, region: _Region, multipliers: Floats) -> float:
        used, upper = np.flatnonzero(multipliers), np.clip(self._upper(), region.lower, region.upper)
        return proven_bound(cost, region.lower, upper, region.rows.only(used), multipliers[used])

    def _upper(self) -> Floats:
        """The columns' limits, within which lies every plan that could beat the best one."""
        search = self._search
        if self._limits_at != (search.upper_bound, self._cuts):
            self._limits, self._limits_at = self._program.upper.copy(), (search.upper_bound, self._cuts)
            formulation = search.formulation
            best = math.inf if search.upper_bound is None else search.upper_bound - formulation.floor
            charge = formulation.first.charge
            affordable = np.divide(
                best or math.inf, charge, out=np.full(len(charge), np.inf), where=charge > 0
            )
            self._limits[self.units] = np.minimum(self._limits[self.units], np.ceil(affordable))
            self._limits[self._money] = (self._highest_cost - formulation.recourse.floors.min()) / self._unit
        return self._limits

    def _take_cuts(self) -> None:
        formulation, held = self._search.formulation, self._search.pool.held
        if self._cuts == len(held):
            return
        cuts, feasibility = held[np.arange(self._cuts, len(held))].split(formulation.risk.probabilities)
        cuts = formulation.tightened(cuts, self._ceiling * self._near)
        useful, noise = formulation.first.useful, _NOISE * np.maximum(cuts.constant, self._near)[:, None]
        cuts = cuts.flattened(
            np.abs(cuts.slopes) * np.where(cuts.slopes > 0, np.maximum(useful, 1), useful) < noise, useful
        )
        highest = cuts.highest_cost(formulation.recourse.floors, formulation.span.most)
        self._cuts, self._highest_cost = len(held), max(self._highest_cost, highest)
        if count := len(feasibility):
            self._rules += range(len(self._at_least), len(self._at_least) + count)
            rows = np.zeros((count, len(self._program.cost)))
            rows[:, self.units] = -feasibility.slopes
            self._append(rows, feasibility.constant, np.full(count, np.inf))
        cuts = cuts[np.flatnonzero(cuts.shares @ formulation.risk.probabilities)]
        rows = np.zeros((len(cuts), len(self._program.cost)))
        rows[:, self.units] = -cuts.slopes / self._unit
        rows[:, self._estimates] = cuts.shares.toarray()
        # A huge penalty makes huge cuts, which no solver can hold to an absolute tolerance.
        sizes = np.clip(np.abs(rows).max(axis=1) / 1e4, 1, 1e7)
        self._append(rows / sizes[:, None], cuts.constant / self._unit / sizes, np.full(len(cuts), np.inf))

    def _region(self, box: Box) -> _Region:
        """The groups that the box does not name have rows with no limits. A column alone needs no row."""
        for group in box:
            if len(group) > 1 and group not in self._row_of:
                self._row_of[group], entries = len(self._at_least), np.zeros((1, len(self._program.cost)))
                entries[0, list(group)] = 1
                self._append(entries, np.array([-np.inf]), np.array([np.inf]))
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        at_least, at_most = self._at_least.copy(), self._at_most.copy()
        for group, (low, high) in box.items():
            if len(group) > 1:
                at_least[self._row_of[group]], at_most[self._row_of[group]] = low, high
            else:
                lower[group], upper[group] = max(lower[group], low), min(upper[group], high)
        return _Region(lower, upper, Rows(self._entries.T[: len(at_least)], at_least, at_most))

    def _append(self, entries: Floats, at_least: Floats, at_most: Floats) -> None:
        first, end = len(self._at_least), len(self._at_least) + len(at_least)
        if end > self._entries.shape[1]:
            self._entries = np.pad(self._entries, ((0, 0), (0, end // 2 + len(at_least))))
        self._entries[:, first:end] = entries.T
        self._at_least, self._at_most = np.append(self._at_least, at_least), np.append(self._at_most, at_most)
