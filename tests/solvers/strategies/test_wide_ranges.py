"""Seeded properties on studies whose numbers span six orders of magnitude, judged by the literal formulation."""

import numpy as np
import pytest

import mkarns as mk
from mkarns.solvers.backend.certificate import Rows, proven_bound
from tests.studies import STRATEGIES, units
from tests.tiers import seeds, slow
from tests.wide import keeps_the_rules, literal_cost, literal_plans, wide_study

CLOSE = 1e-8


# Seeds 96 to 1024 upset a master LP, 2094 and 2180 a MILP solver, and 2069 and 3377 hide spare units in noise.
@pytest.mark.parametrize("seed", [*seeds(2, quick=1), *slow(96, 192, 1024, 2069, 2094, 2180, 3377)])
def test_every_strategy_proves_a_true_bound_on_a_plan_with_no_spare_unit(seed):
    study, costs = wide_study(seed), {}

    def cost(plan):
        if (key := frozenset(item for item in plan.items() if item[1])) not in costs:
            costs[key] = literal_cost(study, plan)
        return costs[key]

    results = [mk.solve(study, strategy, gap=1e-6, workers=1) for strategy in STRATEGIES]
    for result in results:
        assert result.status == "optimal"
        assert keeps_the_rules(study, units(result))
        assert result.objective == pytest.approx(cost(units(result)), rel=CLOSE)
    plan = units(results[seed % len(results)])
    for fewer in (plan | {site: count - 1} for site, count in plan.items()):
        assert not keeps_the_rules(study, fewer) or cost(fewer) > cost(plan)
    least = min(map(cost, [*map(units, results), *literal_plans(study)]))
    for result in results:
        assert max(result.lower_bound, *result.history["lower_bound"].dropna()) <= least * (1 + CLOSE)


@pytest.mark.slow
def test_the_studies_are_as_wide_as_they_claim():
    studies = [wide_study(seed) for seed in range(8)]
    for numbers in (
        lambda study: [row.tons for row in study.demand],
        lambda study: [row.cost for row in study.equipment + study.storage if row.cost],
        lambda study: [row.shortage_penalty for row in study.commodities],
    ):
        assert max(max(numbers(study)) / min(numbers(study)) for study in studies) >= 1e6
    assert any(row.cost == 0 for study in studies for row in study.equipment + study.storage)
    assert any(study.risk_weight for study in studies)
    assert any(len(mk.solve(study).stock) for study in studies)


@pytest.mark.parametrize("seed", range(5))
def test_any_multipliers_give_a_true_bound_and_the_right_ones_a_tight_one(seed):
    """The least of x + 2y, with x + y >= 3 and x - y <= 1, is 4."""
    rows = Rows(np.array([[1.0, 1], [1, -1]]), np.array([3, -np.inf]), np.array([np.inf, 1]))
    problem, right = (np.array([1.0, 2]), np.zeros(2), np.array([10, np.inf]), rows), np.array([1.5, -0.5])
    assert 4 - 1e-12 <= proven_bound(*problem, right) <= 4
    for size in (1e-9, 1e-3, 10):
        assert proven_bound(*problem, right + size * np.random.default_rng(seed).normal(size=2)) <= 4


def test_a_free_site_that_a_constraint_leaves_unlimited_does_not_stall_the_tree():
    def rules(buy):
        return [buy.units(["p0", "p1"]) >= buy.units("p2"), buy.units("p1", "silo") == 0]

    guided, benders = (
        mk.solve(wide_study(690), name, gap=1e-6, constraints=rules) for name in ("guided", "benders")
    )
    assert (guided.status, guided.objective) == ("optimal", pytest.approx(benders.objective, rel=1e-6))
