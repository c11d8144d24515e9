"""The master problem without integrality. Its bounds are checked, not taken from a solver."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints
from mkarns.model.curves import Bends, Curves
from mkarns.model.first_stage.purchases import Span
from mkarns.model.linear import Compiled, Program
from mkarns.solvers.backend.certificate import proven_bound, proven_empty
from mkarns.solvers.backend.stopping import TooFarApart
from mkarns.solvers.master.growing import GrowingLP, Ranges
from mkarns.solvers.master.knees import Knees
from mkarns.solvers.master.simplex import INFEASIBLE, OPTIMAL, Basis, Outcome
from mkarns.solvers.search.search import Search

Group = tuple[int, ...]
Box = Mapping[Group, tuple[float, float]]

_NOISE = 1e-13  # a slope that is worth this share of its cut would only upset the scaling
_NO_UNITS = 1e-11
_RESCALE = 8  # when the bounds have moved by this factor
# Cuts are tightened to the first of these multiples of the objective that a solver can cope with.
_CEILINGS = (1e7, 1e3, 10)
_HIGHEST_CURVE = 1e-3  # of the ceiling. A curve cannot be tightened, so a higher one is left out.


class Start(NamedTuple):
    """A basis, which holds until the rows are next loaded afresh."""

    loads: int
    basis: Basis


class Frame(NamedTuple):
    """Limits at every site, on the units that are `bought` in its stage, or `owned` by then."""

    bought: Span | None = None
    owned: Span | None = None


class Vertex(NamedTuple):
    """An optimum of the relaxation. No plan in its box costs less than `bound`."""

    bound: float
    values: Floats
    point: Floats
    start: Start


class Relaxation:
    """Solves within a box: limits on the sums of groups of columns.

    A site's column, in `owned`, is the units that its stage has, so that a cut touches one stage. The sites that can
    have none share the column `nothing`. The rows are the first stage's, and then the cuts and groups as they come.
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
        program, units = compiled.program, compiled.columns(first.variable)[: len(first.sites)]
        program.lower[units], program.upper[units] = map(first.owned, formulation.span)
        is_kept = np.ones(len(program.cost), dtype=bool)
        is_kept[units] = program.upper[units] > 0
        self.nothing = int(is_kept.sum())
        place = np.where(is_kept, is_kept.cumsum() - 1, self.nothing)
        self.owned, self.integers = place[units], np.unique(place[program.integers])
        opened = first.openings.variable
        self.opened = self.owned[:0] if opened is None else place[compiled.columns(opened)]
        self._estimates = place[compiled.columns(master.estimates)]
        self._money = place[np.concatenate([compiled.columns(variable) for variable in master.money])]

        # The compiled problem is in terms of what is bought, which is what a stage owns less what its parent does.
        others = np.setdiff1d(np.arange(len(place)), units)
        bought = first.tree.buying(len(first.pairs)) @ self._picking(self.owned, self.nothing + 1)
        change = sparse.vstack([bought, self._picking(place[others], self.nothing + 1)], format="csr")
        change = change[np.argsort(np.append(units, others))]
        lower, upper = (np.append(limits[is_kept], 0) for limits in (program.lower, program.upper))
        self._later = len(first.pairs) + np.flatnonzero(is_kept[units[len(first.pairs) :]])
        rows = sparse.vstack([bought[self._later], program.rows @ change], format="csr")
        ends = zip(formulation.span, (program.at_least, program.at_most), strict=True)
        at_least, at_most = (np.append(span[self._later], rules) for span, rules in ends)
        self._lp = GrowingLP.of(Program(program.cost @ change, lower, upper, rows, at_least, at_most))
        self._rules = list(range(rows.shape[0]))  # the rows that can rule a plan out
        self._knees, self._row_of = Knees(self._lp), dict[Group, int]()
        self._cuts, self._curves, self._highest_cost = 0, 0, 0.0
        self._loads += 1
        self._upper_at: tuple[float | None, int, int] | None = None

    @property
    def is_large(self) -> bool:
        """Whether each solve takes long, however little has changed."""
        return self._lp.is_large

    def _picking(self, columns: Ints, width: int) -> sparse.csr_array:
        """A row for each of these columns, with a 1 there. That of `nothing` is empty."""
        rows = np.flatnonzero(columns != self.nothing)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))

    def solve(self, box: Box, start: Start | None = None, frame: Frame | None = None) -> Vertex | None:
        """The optimum within the box and the frame, or None if it is proven that they hold no point.

        It is quickest to `start` from the optimum of a box that holds this one.
        """
        vertex = self._solve(box, start, frame)
        while vertex is not None and self._knees.add_passed(vertex.values):
            vertex = self._solve(box, vertex.start, frame)
        return vertex

    def _solve(self, box: Box, start: Start | None, frame: Frame | None) -> Vertex | None:
        search = self._search
        search.deadline.left()
        for ceiling in _CEILINGS:
            in_scale = 1 / _RESCALE < search.near / self._near < _RESCALE
            if ceiling != self._ceiling or not in_scale or self._drops != search.pool.drops:
                self._load(ceiling)
            self._take_cuts()
            self._take_curves()
            limits, best = self._limits(box, frame), None
            if (limits.lower > limits.upper).any() or (limits.at_least > limits.at_most).any():
                return None
            basis = start.basis if start is not None and start.loads == self._loads else None
            for outcome in self._lp.attempts(limits, basis, search.deadline):
                if outcome.status == INFEASIBLE and self._is_empty(box, limits, outcome.multipliers):
                    return None
                if outcome.status == OPTIMAL:
                    vertex = self._vertex(limits, outcome)
                    claimed = float(self._lp.cost @ outcome.values) * self._unit
                    best = vertex if best is None or vertex.bound > best.bound else best
                    if best.bound >= min(claimed - abs(claimed) * search.target_gap / 100, search.cutoff):
                        break
            if best is not None:
                return best
        raise TooFarApart("a master could not be solved")

    def _vertex(self, limits: Ranges, outcome: Outcome) -> Vertex:
        bound = self._bound(self._lp.cost, limits, outcome.multipliers) * self._unit
        tree = self._search.formulation.first.tree
        values = np.clip(outcome.values, limits.lower, limits.upper)
        units = tree.bought(values[self.owned].reshape(len(tree), -1)).ravel()
        return Vertex(
            max(bound, self._search.formulation.floor),
            values,
            units * (units > _NO_UNITS) + 0.0,
            Start(self._loads, outcome.basis),
        )

    def _is_empty(self, box: Box, limits: Ranges, ray: Floats) -> bool:
        """Whether some multipliers prove it: with no costs at all, the bound would still be above 0."""
        if self._bound(0 * self._lp.cost, limits, ray) > 0:
            return True
        groups = [self._row_of[group] for group in box if len(group) > 1]
        rules = self._lp.rows(limits, np.array([*self._rules, *groups]))
        return proven_empty(limits.lower, limits.upper, rules, self._search.deadline)

    def _bound(self, cost: Floats, limits: Ranges, multipliers: Floats) -> float:
        used, upper = np.flatnonzero(multipliers), np.clip(self._upper(), limits.lower, limits.upper)
        return proven_bound(cost, limits.lower, upper, self._lp.rows(limits, used), multipliers[used])

    def _upper(self) -> Floats:
        """The columns' limits, within which lies every plan that could beat the best one."""
        search, formulation = self._search, self._search.formulation
        if self._upper_at != (now := (search.upper_bound, self._cuts + self._curves, len(self._lp.cost))):
            self._most, self._upper_at = self._lp.limits.upper.copy(), now
            best = math.inf if search.upper_bound is None else search.upper_bound - formulation.floor
            charge = formulation.first.charge
            affordable = np.divide(
                best or math.inf, charge, out=np.full(len(charge), np.inf), where=charge > 0
            )
            self._most[self.owned] = formulation.first.owned(
                np.minimum(formulation.span.most, np.ceil(affordable))
            )
            self._most[self._money] = (self._highest_cost - formulation.recourse.floors.min()) / self._unit
            self._knees.limit(self._most)
        return self._most

    def _take_cuts(self) -> None:
        formulation, held = self._search.formulation, self._search.pool.held
        if self._cuts == len(held):
            return
        cuts, feasibility = held[np.arange(self._cuts, len(held))].split(formulation.risk.probabilities)
        cuts = formulation.tightened(cuts, self._ceiling * self._near)
        slopes, useful = cuts.slopes.data, formulation.useful[cuts.slopes.indices]
        noise = _NOISE * np.maximum(cuts.constant, self._near)[cuts.owner]
        cuts = cuts.flattened(
            np.abs(slopes) * np.where(slopes > 0, np.maximum(useful, 1), useful) < noise, formulation.useful
        )
        self._cuts = len(held)
        if len(feasibility):
            rows = -feasibility.slopes @ self._picking(self.owned, len(self._lp.cost))
            self._rules += self._lp.add_rows(rows, feasibility.constant, np.inf).tolist()
        self._add(Curves.of(cuts))

    def _take_curves(self) -> None:
        formulation, curves = self._search.formulation, self._search.oracle.curves
        if self._curves < len(curves):
            new, self._curves = curves[np.arange(self._curves, len(curves))], len(curves)
            cuts = new.straight
            sizes = np.abs(cuts.constant) + abs(cuts.slopes) @ formulation.first.owned(
                formulation.span.fewest
            )
            sizes *= cuts.shares @ formulation.risk.mean_weights
            self._add(new[np.flatnonzero(sizes <= _HIGHEST_CURVE * self._ceiling * self._near)])

    def _add(self, curves: Curves) -> None:
        """A row for each whose scenarios can happen."""
        formulation, lp = self._search.formulation, self._lp
        highest = curves.far_out.highest_cost(formulation.recourse.floors, formulation.span.most)
        self._highest_cost = max(self._highest_cost, highest)
        curves = curves[np.flatnonzero(curves.straight.shares @ formulation.risk.probabilities)]
        cuts, (site, knee, size), width = curves.straight, curves.bends, len(lp.cost)
        slopes = cuts.slopes @ self._picking(self.owned, width) / self._unit
        # A huge penalty makes huge cuts, which no solver can hold to an absolute tolerance.
        scale = np.ones(len(cuts))
        np.maximum.at(scale, slopes.tocoo().row, np.minimum(np.abs(slopes.data) / 1e4, 1e7))
        rows = sparse.diags_array(1 / scale) @ (cuts.shares @ self._picking(self._estimates, width) - slopes)
        bends = Bends(self.owned[site], knee, size / self._unit / scale[curves.owner])
        rows += self._knees.entries(curves.owner, bends, len(lp.limits.at_least), len(cuts))
        lp.add_rows(rows, cuts.constant / self._unit / scale, np.inf)

    def _limits(self, box: Box, frame: Frame | None) -> Ranges:
        """The groups that the box does not name have rows with no limits. A column alone needs no row."""
        for group in box:
            if len(group) > 1 and group not in self._row_of:
                entries = sparse.csr_array(
                    (np.ones(len(group)), group, [0, len(group)]), (1, len(self._lp.cost))
                )
                (self._row_of[group],) = self._lp.add_rows(entries, -np.inf, np.inf)
        lower, upper, at_least, at_most = limits = Ranges(*map(np.copy, self._lp.limits))
        if frame is not None:
            self._narrow(limits, frame)
        for group, (low, high) in box.items():
            if len(group) > 1:
                at_least[self._row_of[group]], at_most[self._row_of[group]] = low, high
            else:
                lower[group], upper[group] = max(lower[group], low), min(upper[group], high)
        return limits

    def _narrow(self, limits: Ranges, frame: Frame) -> None:
        first, later = self._search.formulation.first, np.arange(len(self._later))
        fewest, most = frame.owned or Span(-np.inf, np.inf)  # type: ignore[arg-type]
        if (bought := frame.bought) is not None:
            fewest = np.maximum(fewest, first.owned(np.maximum(bought.fewest, 0)))
            most = np.minimum(most, first.owned(bought.most))
            np.maximum.at(limits.at_least, later, bought.fewest[self._later])
            np.minimum.at(limits.at_most, later, bought.most[self._later])
        np.maximum.at(limits.lower, self.owned, fewest)
        np.minimum.at(limits.upper, self.owned, most)
