"""A study as SMPS sees it: one core problem, and the numbers in it that differ by scenario.

It is the extensive form's model, in the same units, with the second stage written once.
"""

from functools import reduce
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.formulation import Formulation
from mkarns.model.linear import Compiled, Program
from mkarns.model.second_stage.scenario import ScenarioData


class Varying(NamedTuple):
    """Numbers of the second stage, with their `values` by scenario. They are in the `rows` of the core."""

    rows: Ints
    values: Floats


class Core(NamedTuple):
    """The first stage's rows and columns come first. Each row is an equality, or has only a finite `at_most`.

    The columns are the purchases, the openings, the variables of the user's constraints, the CVaR's threshold in each
    stage, the flows, the extra columns, the usual cost and the CVaR's excess. `columns` and `rows` count them by kind,
    in order.

    `limits` are the right-hand sides that vary. `entries` are the coefficients that do, in the `entry_columns`.
    The `program` has the mean of each, by the `chances`.

    A study's stages are all in SMPS's first. A scenario's chance is its share of the discounted years, its cost counts
    for all of those, and later stages' units add nothing to its capacity.
    """

    program: Program
    columns: dict[str, int]
    rows: dict[str, int]
    first_columns: int
    first_rows: int
    limits: Varying
    entries: Varying
    entry_columns: Ints
    chances: Floats


def compile_core(formulation: Formulation) -> Core:
    """Only the scenarios that have a probability count."""
    recourse, risk, money = formulation.recourse, formulation.risk, formulation.money_unit()
    matrices, first, tail = recourse.matrices, _first_stage(formulation), int(risk.weight > 0)
    data = [recourse.scenario(scenario) for scenario in formulation.likely.tolist()]
    purchases, opened = formulation.first.variable.size, len(formulation.first.openings)
    rates = reduce(np.minimum, map(matrices.objective, data)) * matrices.money_unit
    columns = {"buy": purchases, "open": opened, "own": len(first.cost) - purchases - opened}
    columns |= {
        "var": tail * len(risk.years),
        "x": len(rates),
        "y": max(len(one.extras.cost) for one in data),
    }
    columns |= {"usual": 1, "excess": tail}
    start = dict(zip(columns, np.cumsum([0, *columns.values()]).tolist(), strict=False))
    width = sum(columns.values())

    # Every scenario has the same rows. Where one does not hold, its limit is more than all freight could use.
    at_most = np.array([matrices.limits(one)[1] for one in data])
    blocks = {name: rows[np.isfinite(at_most[:, rows]).any(axis=0)] for name, rows in recourse.rows.items()}
    order = np.concatenate(list(blocks.values()))
    big_m = np.append(np.zeros(matrices.first_side_row), recourse.most_weighed(1))
    limits = np.where(np.isfinite(at_most), at_most, big_m)[:, order]
    equal = np.isfinite(matrices.limits(data[0])[0][order])

    # The usual cost is a column that one row fixes, so the second stage is never empty. That row also takes in what the
    # extra columns cost, and what the flows cost above their least rates, so that no cost varies.
    # The last row is Rockafellar and Uryasev's: cost <= threshold + excess.
    usual = np.array([one.usual_cost / money for one in data])
    limits, equal = (
        np.column_stack([limits, usual, *[0 * usual] * tail]),
        np.append(equal, [True] + [False] * tail),
    )
    last = np.zeros((1 + tail, width))
    last[:, start["usual"]] = 1
    last[1:, start["x"] : start["y"]], last[1:, start["excess"] :] = rates / money, -1
    shared = sparse.vstack([_placed(matrices.all_periods[order], start["x"], width), last], format="csr")

    def own_entries(one: ScenarioData) -> sparse.coo_array:
        """Those that may differ by scenario: of the purchases, the rates, the extra columns and the threshold."""
        gains = sparse.kron(recourse.tree.paths[[one.stage]].astype(float), matrices.gain(one)[order])
        last = np.zeros((1 + tail, width))
        last[0, start["y"] : start["y"] + len(one.extras.cost)] = (
            -one.extras.cost * matrices.money_unit / money
        )
        last[0, start["x"] : start["y"]] = (rates - matrices.objective(one) * matrices.money_unit) / money
        last[1:, start["var"] + one.stage] = -1
        body = _placed(matrices.extra_entries(one)[order], start["y"], width) - _placed(gains, 0, width)
        return sparse.vstack([body, last], format="coo")

    entry_rows, entry_columns, entries = _aligned([own_entries(one) for one in data])
    years = risk.years.sum()
    chances = risk.mean_weights[formulation.likely] / years
    (limit, limit_varies), (entry, entry_varies) = _mean(limits, chances), _mean(entries, chances)
    limit_varies[len(order)] = True  # so that no scenario is without an entry
    second = shared + sparse.csr_array((entry, (entry_rows, entry_columns)), shared.shape)
    rows = sparse.vstack([_placed(first.rows, 0, width), second], format="csr")
    rows.eliminate_zeros()

    # A scenario's chance is its share of all the years, so here its costs count for them all.
    operating = (1 - risk.weight) * years * np.concatenate([rates, np.zeros(columns["y"]), [money]])
    of_threshold, of_excess = risk.cvar_costs
    cost = np.concatenate(
        [first.cost, money * of_threshold[: columns["var"]], operating, [money * of_excess.sum()] * tail]
    )
    lower = np.pad(first.lower, (0, width - len(first.cost)))
    lower[[*range(start["var"], start["x"]), start["usual"]]] = recourse.floors.min() / money
    upper = np.pad(first.upper, (0, width - len(first.cost)), constant_values=np.inf)
    sides = np.append(first.at_least, np.where(equal, limit, -np.inf)), np.append(first.at_most, limit)
    first_rows = len(first.at_most)
    counts = (
        {name: len(own) for name, own in blocks.items() if len(own)}
        | {"usual_cost": 1}
        | ({"tail": 1} if tail else {})
    )
    return Core(
        Program(cost, lower, upper, rows, *sides, first.integers),
        columns,
        {"rules on purchases": first_rows} | counts,
        start["x"],
        first_rows,
        Varying(first_rows + np.flatnonzero(limit_varies), limits[:, limit_varies]),
        Varying(first_rows + entry_rows[entry_varies], entries[:, entry_varies]),
        entry_columns[entry_varies],
        chances,
    )


def _placed(matrix: Any, first: int, width: int) -> sparse.csr_array:
    """With its columns moved to start at `first`, among so many in all."""
    matrix = sparse.csr_array(matrix)
    return sparse.csr_array((matrix.data, matrix.indices + first, matrix.indptr), (matrix.shape[0], width))


def _aligned(matrices: list[sparse.coo_array]) -> tuple[Ints, Ints, Floats]:
    """The rows and columns at which any of the matrices has an entry, and each matrix's values there."""
    places = [np.ravel_multi_index(matrix.coords, matrix.shape) for matrix in matrices]
    every = np.unique(np.concatenate(places))
    values = np.zeros((len(matrices), len(every)))
    for own, at, matrix in zip(values, places, matrices, strict=True):
        own[np.searchsorted(every, at)] = matrix.data
    rows, columns = np.unravel_index(every, matrices[0].shape)
    return rows, columns, values


def _first_stage(formulation: Formulation) -> Program:
    """The purchases' charge and rules, with the purchases as the first columns. There is always a row.

    A purchase with no limit gets one that keeps a best plan, or else a Benders master would be unbounded.
    """
    first = formulation.first
    problem = cp.Problem(cp.Minimize(first.written_cost()), first.rules())
    compiled = Compiled(problem)
    variables = [variable for variable in (first.variable, first.openings.variable) if variable is not None]
    program, (purchases, *opened) = compiled.program, map(compiled.columns, variables)
    unlimited = np.flatnonzero(np.isinf(first.most))
    program.upper[purchases[unlimited]] = formulation.span.most[unlimited]
    ours = np.concatenate([purchases, *opened])
    order = np.append(ours, np.setdiff1d(np.arange(len(program.cost)), ours))
    finite = np.flatnonzero(np.isfinite(program.at_most))
    return Program(
        program.cost[order],
        program.lower[order],
        program.upper[order],
        program.rows[finite][:, order],
        program.at_least[finite],
        program.at_most[finite],
        np.flatnonzero(np.isin(order, program.integers)),
    )


def _mean(values: Floats, chances: Floats) -> tuple[Floats, Mask]:
    """Each number's mean over the scenarios, which is exact where they all agree, and whether it varies."""
    varies = (values != values[0]).any(axis=0)
    return np.where(varies, chances @ values, values[0]), varies
