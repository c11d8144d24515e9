"""A user's own terms: the requirements and charges that `operations=` states for each scenario.

Each sum of flows that a term mentions is an extra column, tied to the flows by a side row. The terms themselves are
rows over the extra columns alone. So a recourse solver sees a few dense rows, however many terms there are.
"""

from typing import ClassVar, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
from attrs import evolve
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.features.feature import Feature, Inputs, Outcome
from mkarns.model.flows import Flows, Vocabulary, stated
from mkarns.model.linear import Compiled
from mkarns.model.second_stage.blocks import Extras, SideBlock
from mkarns.model.second_stage.measures import Measure, covers
from mkarns.model.second_stage.writer import Writer

_MARGIN = 1e-7  # for an LP solver's tolerance


class _Rows(NamedTuple):
    """One scenario's terms, as rows that are `at_most` something. `ties` gives the column of each signed measure."""

    extras: Extras
    at_most: Floats
    ties: dict[Measure, int]


class Terms(Feature):
    table = "charges"
    table_columns: ClassVar = {"scenario": str, "label": str, "cost": float}

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._rows: list[_Rows] = []
        if inputs.operations is not None:
            vocabulary = Vocabulary(self.graph, inputs.links)
            scenarios = self.graph.graph["scenarios"]
            self._rows = [_as_rows(stated(inputs.operations, vocabulary, name)) for name in scenarios]
        self._measures = list(dict.fromkeys(measure for rows in self._rows for measure in rows.ties))
        self.weighed = dict.fromkeys(self._measures, (0.0, np.inf))
        if self.graph.graph.get("shipments"):  # only their routes gain from closer limits
            self.weighed = self._price_ranges()

    def _price_ranges(self) -> dict[Measure, tuple[float, float]]:
        """Over all scenarios and periods. A row's price is 0 wherever it does not hold."""
        found: dict[Measure, list[float]] = {
            measure: [0.0] if "period" in dict(measure.filters) else [] for measure in self._measures
        }
        distinct = {
            (*rows.ties.items(), rows.extras.entries.toarray().tobytes(), rows.extras.cost.tobytes()): rows
            for rows in self._rows
        }
        for rows in distinct.values():
            for measure, prices in found.items():
                prices += _price_range(rows, measure) if measure in rows.ties else [0.0]
        return {measure: (min(prices), max(prices)) for measure, prices in found.items()}

    def side_rows(self, writer: Writer) -> dict[str, SideBlock]:
        """The ties come first. Scenarios with fewer terms than others have rows that do not hold."""
        if not (most := max((len(rows.at_most) for rows in self._rows), default=0)):
            return {}
        (weights, usual), count = writer.weigh(self._measures), len(self._measures)
        limits, extras = np.full((len(self._rows), count + most), np.inf), []
        for limit, constant, (own, at_most, ties) in zip(limits, usual, self._rows, strict=True):
            # sign * (the flows' sum - the column) <= 0
            used = [self._measures.index(measure) for measure in ties]
            limit[used], limit[count : count + len(at_most)] = -constant[used], at_most
            signs, shape = [-measure.sign for measure in ties], (count, len(own.cost))
            tied = sparse.csr_array((signs, (used, list(ties.values()))), shape, dtype=float)
            entries = sparse.vstack([tied, own.entries], format="csr")
            gain = sparse.vstack([sparse.csr_array((count, own.gain.shape[1])), own.gain], format="csr")
            for matrix in (entries, gain):
                matrix.resize(count + most, matrix.shape[1])
            names = [*[""] * count, *own.names, *[""] * (most - len(at_most))]
            extras.append(own._replace(entries=entries, gain=gain, names=names))
        weights.resize(count + most, weights.shape[1])
        periods = np.pad(
            covers(self._measures, self.graph.graph["periods"]), ((0, most), (0, 0)), constant_values=True
        )
        return {"operations": SideBlock(weights, periods, limits, extras)}

    def tabulate(self, outcome: Outcome) -> pd.DataFrame | None:
        rows = [
            (scenario, label, cost)
            for scenario, flows in zip(self.graph.graph["scenarios"], outcome.solved, strict=True)
            for label, cost in flows.charges.items()
        ]
        return pd.DataFrame(rows, columns=list(self.table_columns))

    @classmethod
    def costs(cls, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return {str(label): rows for label, rows in table.groupby("label", sort=False)}


def _price_range(rows: _Rows, measure: Measure) -> list[float]:
    """The least and the most that a unit of a signed measure can add to the terms' cost, neither below 0.

    That cost is convex, so its slopes lie between those that it has far out in the two directions.
    """
    from scipy.optimize import linprog

    def slope(direction: float) -> float:
        bounds = np.tile([0, np.inf], (len(rows.extras.cost), 1))
        bounds[list(rows.ties.values())] = 0
        bounds[rows.ties[measure]] = direction * measure.sign
        far_out = linprog(rows.extras.cost, rows.extras.entries, np.zeros(len(rows.at_most)), bounds=bounds)
        return direction * (far_out.fun + _MARGIN * abs(far_out.fun) if far_out.success else np.inf)

    return [max(slope(-1), 0), max(slope(1), 0)]


def _as_rows(flows: Flows) -> _Rows:
    """cvxpy writes the terms as an LP, which is then brought to the form of `Extras`."""
    sites = len(flows._vocabulary.sites.pairs)
    if not (flows._requirements or flows._charges):
        return _Rows(Extras.none(0, sites), np.zeros(0), {})
    totals = {label: cp.Variable() for label in flows._charges}
    rules = [rule for rule, _ in flows._requirements]
    rules += [total >= sum(flows._charges[label]) for label, total in totals.items()]
    anchor = cp.Variable(nonneg=True)  # cvxpy compiles no problem without a variable
    compiled = Compiled(problem := cp.Problem(cp.Minimize(anchor + sum(totals.values())), rules))
    program, used = compiled.program, {variable.id for variable in problem.variables()}
    named = {rule.id: name for rule, name in flows._requirements}
    names = np.array([named.get(number, "") for number in compiled.constraint_ids()], dtype=object)
    labels = np.full(len(program.cost), "", dtype=object)
    for label, total in totals.items():
        labels[compiled.columns(total)] = label

    # The units that are owned are given, so their columns move to the right-hand side.
    is_own, owned = np.ones(len(labels), dtype=bool), sparse.lil_array((len(labels), sites))
    is_own[compiled.columns(anchor)] = False
    for variable, chosen in flows._owned:
        if variable.id in used:
            is_own[compiled.columns(variable)], owned[compiled.columns(variable)] = False, chosen

    # An equality becomes two rows, and so does each bound other than "not negative".
    identity = sparse.eye_array(len(labels), format="csr")
    lower = np.where(is_own & (program.lower != 0), program.lower, -np.inf)
    rows = sparse.vstack([program.rows, -program.rows, identity, -identity], format="csr")
    at_most = np.concatenate(
        [program.at_most, -program.at_least, np.where(is_own, program.upper, np.inf), -lower]
    )
    names = np.concatenate([names, names, [""] * 2 * len(labels)])
    holds = np.flatnonzero(np.isfinite(at_most))
    rows = rows[holds]
    rows.eliminate_zeros()

    # A variable that may be negative becomes the difference of two.
    kept, free = np.flatnonzero(is_own), np.flatnonzero(is_own & (program.lower < 0))
    ties = {}
    for measure, variable in flows._sums.items():
        if variable.id in used:
            # Where its column only ever tightens rows, or only ever eases them, one inequality ties it to the flows.
            (column,) = compiled.columns(variable)
            for sign in np.unique(np.sign(rows[:, [column]].data)).tolist():
                ties[evolve(measure, sign=sign)] = int(np.searchsorted(kept, column))
    extras = Extras(
        sparse.hstack([rows[:, kept], -rows[:, free]], format="csr"),
        -rows @ owned.tocsr(),
        np.append(program.cost[kept], -program.cost[free]),
        [*labels[kept], *labels[free]],
        list(names[holds]),
    )
    return _Rows(extras, at_most[holds], ties)
