"""Seeded properties on random studies, judged by the literal formulation."""

import random
from contextlib import closing

import attrs
import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from mkarns.model.formulation import Formulation
from mkarns.network.tables import TABLES
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.master import tree
from mkarns.solvers.recourse.paths import cold, routes, solver
from mkarns.solvers.search.oracle import Oracle
from tests.literal import Literal
from tests.studies import STRATEGIES, random_study, true_optimum, units
from tests.tiers import seeds

SEEDS = seeds(3, quick=1)
CLOSE = 1e-7


def as_if_large(monkeypatch):
    """Only large studies eliminate hauls, solve their periods apart and sift their routes, unless this forces it."""
    for module, threshold in ((cold, "_MANY_ROWS"), (solver, "_MANY_FLOWS"), (routes, "_MANY_ARCS")):
        monkeypatch.setattr(module, threshold, 0)


@pytest.fixture(params=["small", "large"])
def engine(request, monkeypatch):
    if request.param == "large":
        as_if_large(monkeypatch)


def assert_brackets(result, optimum):
    assert result.status == "optimal"
    for row in result.history.itertuples():
        assert not row.lower_bound > optimum * (1 + CLOSE)
        assert not row.upper_bound < optimum * (1 - CLOSE)
    assert result.lower_bound <= optimum * (1 + CLOSE)
    assert optimum * (1 - CLOSE) <= result.objective <= optimum / (1 - 1e-4)


@pytest.mark.slow
def test_the_random_studies_buy_things_and_hold_stock():
    results = [mk.solve(random_study(seed)) for seed in range(8)]
    assert sum(len(result.plan) > 0 for result in results) >= 6
    assert sum(len(result.stock) > 0 for result in results) >= 4


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_strategy_brackets_the_optimum_at_every_iteration(seed, strategy):
    assert_brackets(mk.solve(random_study(seed), strategy), true_optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tree_that_always_dives_gives_true_bounds(seed, monkeypatch):
    monkeypatch.setattr(tree, "_NODES_BEFORE_DIVE", 0)
    assert_brackets(mk.solve(random_study(seed), "guided"), true_optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_threads_change_no_result(seed):
    one, many = (mk.solve(random_study(seed), "guided", workers=count) for count in (1, 3))
    bounds = ["lower_bound", "upper_bound"]
    pd.testing.assert_frame_equal(one.history[bounds], many.history[bounds], check_exact=True)
    pd.testing.assert_frame_equal(one.flows, many.flows, check_exact=True)


@pytest.mark.parametrize("kind", [mk.Benders, mk.BendersKI, mk.BendersKIPO])
@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_sloppy_master_still_gives_true_bounds(seed, kind):
    assert_brackets(mk.solve(random_study(seed), kind(master_gap=0.3)), true_optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_cut_is_tight_where_made_and_valid_elsewhere(seed, engine):
    assert_cuts_hold(random_study(seed), seed)


def assert_cuts_hold(study, seed):
    study = study.replace(risk_weight=0)
    formulation = Formulation.compile(study.graph())
    first, rng = formulation.first, np.random.default_rng(seed)
    sparse = [
        rng.integers(0, 3, len(first.sites)) * (rng.random(len(first.sites)) < share)
        for share in (0, 0.3, 0.5, 1)
    ]
    plans = [plan.astype(float) for plan in (*sparse, rng.random(len(first.sites)))]
    true = np.array(
        [
            [
                Literal(study, dict(zip(first.sites, plan, strict=True)), {f"s{s}": 1}).optimum()
                for s in range(3)
            ]
            - first.charge @ plan
            for plan in plans
        ]
    )
    with closing(Oracle(formulation.recourse)) as oracle:
        for made, plan in enumerate(plans):
            assert oracle.costs(plan, range(3), Deadline()) == pytest.approx(true[made], rel=CLOSE)
            heights = oracle.cuts.constant[-3:] + np.array(plans) @ oracle.cuts.by_purchase()[-3:].T
            assert heights[made] == pytest.approx(true[made], rel=CLOSE)
            assert (heights <= true * (1 + CLOSE)).all()


@pytest.mark.parametrize(
    ("strategy", "engine"),
    [("guided", "whole"), ("guided", "eliminating"), ("extensive", "whole")],
    indirect=["engine"],
)
@pytest.mark.parametrize("seed", SEEDS)
def test_reported_flows_satisfy_every_constraint_and_sum_to_the_objective(seed, strategy, engine):
    study = random_study(seed)
    result = mk.solve(study, strategy)
    literal = Literal(study.replace(risk_weight=0))
    matrix, lower, upper = literal.matrix()
    values = literal.vector(result)
    assert (values >= 0).all()
    assert (matrix @ values >= lower - 1e-5).all()
    assert (matrix @ values <= upper + 1e-5).all()
    costs = result.costs.set_index("kind")["cost"]
    assert costs.sum() == pytest.approx(result.objective, rel=1e-9)
    assert costs.drop("risk", errors="ignore").sum() == pytest.approx(values @ literal.cost, rel=1e-9)
    assert result.objective == pytest.approx(Literal(study, units(result)).optimum(), rel=CLOSE)
    used = matrix[:, literal.bought :] @ values[literal.bought :]
    for row in result.utilisation.itertuples():
        assert row.used == pytest.approx(
            used[literal.rows[row.scenario, row.period, "use", row.port, row.asset]]
        )
        assert row.used <= row.capacity + 1e-5


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_changes_nothing(seed):
    study, shuffle = random_study(seed), random.Random(seed).sample
    shuffled = study.replace(**{name: shuffle(rows := getattr(study, name), len(rows)) for name in TABLES})
    one, other = mk.solve(study, "guided"), mk.solve(shuffled, "guided")
    assert shuffled.fingerprint == study.fingerprint
    assert (one.objective, one.lower_bound) == (other.objective, other.lower_bound)
    pd.testing.assert_frame_equal(one.plan, other.plan)
    pd.testing.assert_frame_equal(one.flows, other.flows)


def rescaled(study, money, tons):
    """The same study in other units. Its costs are `money` times the original's."""
    rate = money / tons
    scales = {
        "modes": {"cost_per_ton_mile": rate, "cost_per_ton": rate},
        "links": {"cost_per_ton": rate},
        "commodities": {"holding_cost": rate, "shortage_penalty": rate},
        **{name: {"cost": money, "capacity": tons} for name in ("equipment", "storage", "capacities")},
        **{name: {"tons": tons} for name in ("supply", "demand")},
        "locks": {"capacity": tons},
    }

    def scale(thing, factors):
        return {
            name: getattr(thing, name) * by
            for name, by in factors.items()
            if getattr(thing, name) is not None
        }

    tables = {
        name: [attrs.evolve(row, **scale(row, by)) for row in getattr(study, name)]
        for name, by in scales.items()
    }
    return study.replace(
        **scale(study, {"budget": money, "shortage_penalty": rate, "carbon_price": rate}), **tables
    )


@pytest.mark.parametrize(("money", "tons"), [(1e3, 1), (1e-3, 1), (1, 1e3), (1, 1e-3), (1e6, 1e3)])
@pytest.mark.parametrize(
    ("strategy", "engine"),
    [("guided", "whole"), ("guided", "eliminating"), ("extensive", "whole"), ("benders-ki-po", "whole")],
    indirect=["engine"],
)
def test_tolerances_hold_in_other_units(strategy, money, tons, engine):
    assert_brackets(mk.solve(rescaled(random_study(1), money, tons), strategy), true_optimum(1) * money)
