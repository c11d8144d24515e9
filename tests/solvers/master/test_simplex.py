import numpy as np
import pytest
from scipy.optimize import linprog

import mkarns as mk
from mkarns.solvers.backend.certificate import Rows, proven_bound
from mkarns.solvers.master import simplex
from tests.studies import random_study, true_optimum
from tests.tiers import seed_range

SLACK = simplex.Basis(*np.zeros((2, 0), dtype=np.int64))


def program(seed):
    """Small whole numbers make many ties. Some rows are ranges, some equalities, and some columns fixed."""
    draw = np.random.default_rng(seed)
    width, count = draw.integers(2, 30), draw.integers(1, 60)
    entries = draw.integers(-2, 4, (count, width)) * (draw.random((count, width)) < 0.7)
    inside = draw.integers(0, 4, width)
    sums = entries @ inside
    rows = Rows(
        entries * 1.0,
        sums - draw.choice([0.0, 1, 3], count),
        sums + draw.choice([0, 2, np.inf, np.inf], count),
    )
    return draw.integers(-1, 5, width) * 1.0, np.zeros(width), inside + draw.choice([0.0, 5], width), rows


def solve(cost, lower, upper, rows, start=SLACK):
    limits = np.append(lower, rows.at_least), np.append(upper, rows.at_most)
    return simplex.solve(cost, rows.entries.T.copy(), *limits, start)


def check(outcome, cost, lower, upper, rows):
    capped = np.isfinite(rows.at_most)
    sides = np.vstack([-rows.entries, rows.entries[capped]]), np.append(-rows.at_least, rows.at_most[capped])
    truth = linprog(cost, *sides, bounds=list(zip(lower, upper, strict=True)))
    if truth.success:
        assert outcome.status == simplex.OPTIMAL
        assert cost @ outcome.values == pytest.approx(truth.fun, abs=1e-7)
        assert proven_bound(cost, lower, upper, rows, outcome.multipliers) == pytest.approx(
            truth.fun, abs=1e-7
        )
    else:
        assert outcome.status == simplex.INFEASIBLE
        assert proven_bound(0 * cost, lower, upper, rows, outcome.multipliers) > 0
    return outcome.status


def test_it_agrees_with_scipy_from_no_basis_and_from_a_parents():
    statuses = set()
    for seed in seed_range(40):
        cost, lower, upper, rows = program(seed)
        parent = solve(cost, lower, upper, rows)
        check(parent, cost, lower, upper, rows)
        upper[parent.values.argmax()] = parent.values.max() // 2
        statuses.add(check(solve(cost, lower, upper, rows, parent.basis), cost, lower, upper, rows))
    assert statuses == {simplex.OPTIMAL, simplex.INFEASIBLE}


def test_a_singular_basis_fails_and_claims_nothing():
    rows = Rows(np.array([[1.0, 1], [2, 2]]), np.ones(2), np.full(2, np.inf))
    both = simplex.Basis(np.arange(2), np.arange(2))
    assert solve(np.ones(2), np.zeros(2), np.ones(2), rows, both).status == simplex.FAILED


@pytest.mark.parametrize("lie", ["failed", "infeasible", "multipliers"])
def test_a_simplex_that_lies_costs_time_but_no_bound(lie, monkeypatch):
    honest = simplex.solve

    def lying(*arguments):
        outcome = honest(*arguments)
        if lie == "multipliers":
            return outcome._replace(multipliers=outcome.multipliers * 1.5)
        return outcome._replace(status=simplex.FAILED if lie == "failed" else simplex.INFEASIBLE)

    monkeypatch.setattr(simplex, "solve", lying)
    result = mk.solve(random_study(3), "guided", gap=1e-7)
    assert result.status == "optimal"
    assert result.lower_bound <= true_optimum(3) * (1 + 1e-9) <= result.objective * (1 + 2e-9)
