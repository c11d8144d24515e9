"""Curves hold for whole plans, and the masters that use them prove true bounds. Both need studies without stock."""

from contextlib import closing
from functools import cache

import cvxpy as cp
import numpy as np
import pytest

import mkarns as mk
from mkarns.model.formulation import Formulation
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.master import growing
from mkarns.solvers.search.oracle import Oracle
from tests.literal import Literal
from tests.model.test_stages import optimum as staged_optimum
from tests.solvers.strategies.test_properties import as_if_large, assert_brackets
from tests.studies import (
    case,
    corridor,
    limited_study,
    random_study,
    running_study,
    shipping_study,
    staged_study,
    units,
)
from tests.terms import subsidised
from tests.tiers import quick_for, seed_range, seeds
from tests.wide import literal_cost, literal_plans, wide_study


def staffed(flows):
    """Cranes cost something in every year, and trucks beyond a share pay a fine."""
    flows.charge(30 * flows.owned(asset="crane"), "staff")
    flows.charge(3 * cp.pos(flows.tons(mode="truck") - 2 * flows.tons(mode="barge")), "fine")


KINDS = {
    "pooled": lambda seed: (random_study(seed), None),
    "shipments": lambda seed: (shipping_study(2 * seed + 1), None),
    "limits": lambda seed: (limited_study(seed), None),
    "stages": lambda seed: (staged_study(seed + 1), None),
    "projects": lambda seed: (running_study(seed, "rates", "projects"), None),
    "everything": lambda seed: (running_study(seed), None),
    "terms": lambda seed: (shipping_study(seed), subsidised(2) if seed % 2 else staffed),
}


def without_stock(study):
    """The stores are still there to be bought, but hold nothing."""
    stores = {row.id for row in study.storage}
    return study.replace(compatibility=[row for row in study.compatibility if row.asset not in stores])


@pytest.fixture(params=["dense", "sparse"])
def table(request, monkeypatch):
    """Only a large master is sparse, unless this forces it."""
    if request.param == "sparse":
        monkeypatch.setattr(growing, "_WIDEST_DENSE", 0)


class Root(mk.Strategy):
    """Evaluates buying nothing and one crane, and keeps the relaxed master's bound."""

    def __init__(self, curves):
        super().__init__()
        self.curves, self.found = curves, []

    def search(self, run):
        for point in ({}, {("up", "crane"): 1}):
            run.evaluate(point, curves=self.curves)
        run.solve_master(relax=True)
        self.found += [run.lower_bound, run.has_curves]


@pytest.mark.parametrize(("curves", "bound"), [(False, 1600), (True, 1800)])
def test_a_sliver_of_a_large_unit_no_longer_does_the_work_of_the_whole(curves, bound):
    """A crane for $1,000 could move all 200 tons a hundred times over. They cost $4,000 by truck, and $800 by water."""
    study = corridor(
        equipment=[mk.Equipment("crane", 1000, 40_000)], scenarios=[mk.Scenario("only", 1)], demand=[]
    )
    study = study.add(mk.Demand("mill", "grain", 200), mk.Capacity("down", "crane", 1e12, max_new=0))
    mk.solve(study, root := Root(curves))
    assert root.found == [pytest.approx(bound), curves]


@pytest.mark.parametrize("kind", quick_for(list(KINDS), "shipments", "projects"))
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_a_curve_holds_for_whole_plans_and_is_no_lower_than_its_cut(seed, kind, monkeypatch):
    if seed % 2:
        as_if_large(monkeypatch)
    study, operations = KINDS[kind](seed)
    formulation, draw = (
        Formulation.compile(without_stock(study).graph(), None, operations),
        np.random.default_rng(seed),
    )
    sites, scenarios = len(formulation.first.sites), range(len(formulation.scenarios))
    points = [most * draw.random(sites) * (draw.random(sites) < 0.6) for most in (0, 0.2, 1, 5)]
    points.append(points[-1].round())
    plans = [np.floor(point + draw.random(sites)) for point in points for _ in range(2)]
    plans += [1.0 * draw.integers(0, most, sites) for most in (2, 3, 12)]
    with closing(Oracle(formulation.recourse, method="plain")) as plain:
        true = np.array([plain.costs(plan, scenarios, Deadline()) for plan in plans])
    close = 1e-8 * np.abs(true[np.isfinite(true)]).max(initial=1)
    with closing(Oracle(formulation.recourse)) as oracle:
        for point in points:
            before, costs = (
                len(oracle.curves),
                oracle.costs(point, scenarios, Deadline(), "", formulation.buyable),
            )
            owners = oracle.curves.straight.scenario
            assert (oracle.curves.heights(point)[before:] >= costs[owners[before:]] - close).all()
    # Congestion may leave no capacity for a curve, and so may equipment that handles nothing.
    assert len(oracle.curves) or kind == "everything" or not without_stock(study).compatibility
    for plan, costs in zip(plans, true, strict=True):
        assert (oracle.curves.heights(plan) <= costs[owners] + close).all()


def test_a_run_that_is_stopped_after_its_first_step_has_a_plan_that_pays():
    """The first iteration buys nothing, the second takes a step, and the third rounds it."""
    study = without_stock(case("shipments"))
    assert mk.solve(study, "guided", max_iterations=3).savings > 0.5 * mk.solve(study, "guided").savings > 0


@cache
def optimum_of(kind, seed):
    study, operations = KINDS[kind](seed)
    return Literal(without_stock(study), operations=operations).optimum()


@pytest.mark.parametrize("kind", quick_for([kind for kind in KINDS if kind != "everything"], "limits"))
@pytest.mark.parametrize("seed", seeds(1, quick=1))
def test_guided_with_curves_brackets_the_literal_optimum(seed, kind, table):
    study, operations = KINDS[kind](seed)
    result = mk.solve(without_stock(study), "guided", operations=operations, gap=1e-7)
    optimum = optimum_of(kind, seed)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.history["lower_bound"].max() <= optimum + 1e-7 * abs(optimum)


@pytest.mark.parametrize("seed", seeds(2, quick=0))
def test_a_sparse_master_brackets_the_optimum_with_stock_too(seed, monkeypatch):
    monkeypatch.setattr(growing, "_WIDEST_DENSE", 0)
    assert_brackets(mk.solve(staged_study(seed), "guided"), staged_optimum(seed))


# With seed 5, HiGHS leaves a sum just outside its box.
@pytest.mark.parametrize("seed", sorted({*seed_range(1), 5}))
@pytest.mark.slow
def test_curves_hold_where_numbers_lie_far_apart(seed, table):
    result = mk.solve(study := without_stock(wide_study(seed)), "guided", gap=1e-6, workers=1)
    least = min(literal_cost(study, plan) for plan in (units(result), *literal_plans(study)))
    assert result.status == "optimal"
    assert result.history["lower_bound"].max() <= least * (1 + 1e-8)
