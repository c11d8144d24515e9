"""A user's own terms, judged by the literal model or on a study that can be worked out on paper."""

import math
import pickle
from contextlib import closing

import cvxpy as cp
import numpy as np
import pytest

import mkarns as mk
from mkarns.model.formulation import Formulation
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.search.oracle import Oracle
from tests.literal import Literal
from tests.model.test_shipments import shipped_corridor
from tests.solvers.strategies.test_properties import engine  # noqa: F401
from tests.studies import STRATEGIES, case, corridor, random_study, staged_corridor, units
from tests.terms import by_water, optimum_with_terms, study_with_terms, subsidised
from tests.tiers import quick_for, seeds

BOTH = pytest.mark.parametrize("make", [corridor, shipped_corridor])


def cranes(count):
    return {("down", "crane"): count, ("up", "crane"): count}


def assert_proves(result, optimum):
    """As `assert_brackets`, for costs of either sign."""
    close = 1e-7 * abs(optimum) + 1e-9
    assert result.status == "optimal"
    assert not (result.history["lower_bound"] > optimum + close).any()
    assert result.lower_bound <= optimum + close
    assert optimum - close <= result.objective <= optimum + 1.001e-4 * abs(optimum) + close
    assert result.costs["cost"].sum() == pytest.approx(result.objective, abs=close)
    if result.savings is not None:
        assert result.saving_sources["saving"].sum() == pytest.approx(result.savings, abs=10 * close)


@pytest.mark.parametrize("strategy", quick_for(["guided", "benders-ki-po"], "guided"))
def test_a_target_for_the_share_by_water_on_harvest(strategy):
    def water_share(flows):
        missed = cp.Variable(nonneg=True)
        flows.require(flows.tons(mode="barge") + missed >= 0.1 * flows.tons(mode="truck"))
        flows.charge(5 * missed, "missed target")

    result = mk.solve(case("harvest"), strategy, operations=water_share)
    assert_proves(result, 157_907_767.01)
    assert result.requirements == ("0.1 * tons(mode='truck') <= tons(mode='barge') + x",)


@pytest.mark.parametrize("seed", seeds(5, quick=1))
def test_random_terms_give_the_literal_optimum(seed):
    study, operations = study_with_terms(seed)
    assert_proves(mk.solve(study, "guided", operations=operations), optimum_with_terms(seed))


@pytest.mark.parametrize("seed", seeds(12, quick=2))
def test_the_fast_solver_agrees_with_the_plain_one_and_all_cuts_hold(seed, engine):  # noqa: F811
    study, operations = study_with_terms(seed)
    formulation, draw = Formulation.compile(study.graph(), None, operations), np.random.default_rng(seed)
    sites, scenarios = len(formulation.first.sites), range(len(formulation.scenarios))
    plans = np.array([3 * draw.random(sites) * (draw.random(sites) < share) for share in (0, 0.3, 1, 0.1)])
    found = {}
    for method in ("plain", "fast"):
        with closing(Oracle(formulation.recourse, method=method)) as oracle:
            found[method] = (
                np.array([oracle.costs(plan, scenarios, Deadline()) for plan in plans]),
                oracle.cuts,
            )
    true = found["plain"][0]
    close = 1e-7 * np.abs(true[np.isfinite(true)]).max(initial=1)
    for costs, cuts in found.values():
        assert costs == pytest.approx(true, abs=close)
        heights, own = cuts.constant + plans @ cuts.by_purchase().T, true[:, cuts.scenario]
        assert (heights <= np.where(cuts.feasibility & np.isfinite(own), 1e-9, own + close)).all()
        assert [cuts.rule_out(plan) for plan in plans] == np.isinf(true).any(axis=1).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(4, quick=4))
def test_the_reductions_lose_nothing(seed):
    study, operations = study_with_terms(5 * seed + 1)
    plan = {(port, "crane"): 2 for port in ("p0", "p1", "p2")}
    true = Literal(study.replace(risk_weight=0), {}, {"s0": 1}, operations).optimum()
    models = [mk.Model(study, operations=operations, reduced=reduced) for reduced in (True, False)]
    assert models[0].scenario_problem("s0").solve(solver="HIGHS") == pytest.approx(true, rel=1e-7)
    reduced, whole = (model.scenario_problem("s0", plan).solve(solver="HIGHS") for model in models)
    assert reduced == pytest.approx(whole, rel=1e-7)


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "extensive", "benders", "guided"))
def test_a_requirement_rules_plans_out(strategy):
    """The fat year must send 250 tons by water, which takes three pairs: 3,000 + (400 + 1,200) / 2."""
    result = mk.solve(corridor(), strategy, operations=by_water(fat=250))
    assert_proves(result, 3800)
    assert (units(result), result.savings, result.requirements) == (cranes(3), None, ("by water",))


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "extensive", "guided"))
def test_a_subsidy_may_make_the_whole_cost_negative(strategy):
    """At $50 a ton every pair pays: 3,000 + 200 x (4 - 50)."""
    result = mk.solve(corridor(), strategy, operations=subsidised(50))
    assert_proves(result, -6200)
    assert result.charges["cost"].tolist() == pytest.approx([-15_000, -5000])
    assert result.scenario_costs["subsidy"].tolist() == pytest.approx([-5000, -15_000])


@BOTH
def test_a_subsidy_makes_a_dearer_link_or_route_the_best(make):
    """By rail a ton costs $30 less $25, and so less than by truck, and less than cranes would save."""
    study = make().add(mk.Mode("rail", "land", 0.3, links="listed"), mk.Link("farm", "mill", "rail", 100))
    assert_proves(mk.solve(study, operations=subsidised(25, "rail")), 1000)
    dear = make().change("barge", cost_per_ton=20)  # $24 by water, against $20 by truck
    assert_proves(mk.solve(dear, operations=subsidised(20)), 3400)


@BOTH
def test_a_tax_makes_a_shortage_better_than_the_usual_route(make):
    result = mk.solve(make(budget=0), operations=lambda flows: flows.charge(90 * flows.tons("truck"), "tax"))
    assert_proves(result, 200 * 100)
    assert result.shortage["tons"].sum() == result.ledger.query("case == 'plan'")["tons"].sum() == 400
    assert result.shipments["short"].tolist() == [200] * len(result.shipments)


def test_a_reward_may_fill_a_store_with_freight_that_nobody_wants():
    """500 tons fit the silo. Each costs $1 to bring and $1 to hold, and earns $5."""
    study = corridor(demand=[], budget=0).add(
        mk.Storage("silo", 1, 1),
        mk.Compatibility("silo", "grain"),
        mk.Capacity("up", "silo", 500),
        mk.Capacity("up", "crane", 1e12),
    )
    result = mk.solve(
        study, "guided", recourse="fast", operations=lambda f: f.charge(-5 * f.stock(), "reserve")
    )
    assert_proves(result, -1500)


def test_owned_is_what_a_stage_has_and_a_free_unit_may_be_unwanted():
    def lease(flows):
        flows.charge(700 * flows.owned("up") if flows.scenario == "fat" else 0, "lease")

    study = staged_corridor().change("crane", cost=0, upkeep=0)
    result = mk.solve(study, "guided", operations=lease)
    assert_proves(result, Literal(study, operations=lease).optimum())
    assert result.charges.set_index("scenario")["cost"].to_dict() == pytest.approx({"fat": 2100, "lean": 0})


def test_a_unit_that_earns_a_grant_is_kept_though_no_freight_uses_it():
    def grant(flows):
        flows.charge(-600 * cp.minimum(flows.owned("up"), 7), "grant")

    assert units(mk.solve(corridor(), operations=grant)) == {("down", "crane"): 3, ("up", "crane"): 7}


def test_terms_that_say_nothing_change_nothing():
    result = mk.solve(corridor(), operations=lambda flows: flows.tons() and None)
    assert (result.objective, result.charges.empty) == (pytest.approx(3400), True)


def test_a_result_with_terms_can_be_pickled():
    copy = pickle.loads(pickle.dumps(mk.solve(corridor(), operations=subsidised(2))))
    assert copy.charges["cost"].tolist() == pytest.approx([-200, -200])


def test_a_scenario_that_cannot_happen_does_not_rule_a_plan_out():
    study = corridor(scenarios=[mk.Scenario("lean", 1), mk.Scenario("fat", 0)])
    with pytest.warns(mk.InputWarning, match="cannot meet the requirement 'by water' in the scenario 'fat'"):
        assert units(mk.solve(study, operations=by_water(fat=250))) == cranes(1)


def test_a_requirement_that_is_dearer_than_the_first_penalty_is_met_all_the_same():
    """The only link that can meet it costs far more than a shortage."""
    study = corridor(budget=0).add(
        mk.Mode("air", "land", 1e3, links="listed"), mk.Link("farm", "mill", "air", 100)
    )
    result = mk.solve(study, "guided", operations=lambda flows: flows.require(flows.tons("air") >= 1))
    assert_proves(result, 4000 + 1e5 - 20)


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders"))
def test_a_requirement_that_no_plan_can_meet_is_named_with_its_scenario(strategy):
    with pytest.raises(mk.InputError, match=r"no plan .* the requirement 'by water' in the scenario 'fat'$"):
        mk.solve(corridor(budget=2000), strategy, operations=by_water(fat=250, lean=50))


def test_a_plan_that_breaks_a_requirement_has_no_cost():
    with pytest.raises(mk.InputError, match="cannot meet the requirement 'by water' in the scenario 'fat'"):
        mk.evaluate(corridor(), cranes(2), operations=by_water(fat=250))


def test_a_limit_far_beyond_reach_does_not_hide_that_another_requirement_is_broken():
    def terms(flows):
        flows.require(flows.tons() <= 1e15)
        by_water(fat=201)(flows)

    with pytest.raises(mk.InputError, match="cannot meet the requirement 'by water' in the scenario 'fat'"):
        mk.evaluate(corridor(), cranes(2), operations=terms)


def stray(flows):
    flows.require(flows.tons() <= mk.Model(corridor()).purchases.units())


BAD = [
    (lambda f: f.charge(cp.square(f.tons()), "delay"), "the charge 'delay' is not linear"),
    (lambda f: f.charge(-cp.pos(f.tons() - 5), "bonus"), "the charge 'bonus' is not linear"),
    (lambda f: f.require(f.tons() * f.shortage() <= 1, "odd"), "the requirement 'odd' is not linear"),
    (
        lambda f: f.charge(cp.Variable(integer=True, name="tows"), "tow"),
        "'tow' has the whole-number variable tows",
    ),
    (
        lambda f: f.require(f.tons() <= 9 * cp.Variable(boolean=True)),
        r"'tons\(\) <= 9.0 \* x' has the whole-number",
    ),
    (lambda f: f.tons(mode="barg"), r"tons\(mode='barg'\): unknown mode 'barg'; did you mean 'barge'"),
    (lambda f: f.tons("barge", origin="farm"), r"matches no flow: there is no link by 'barge' from 'farm'"),
    (lambda f: f.ton_miles(period=2), r"ton_miles\(period=2\): a period is a whole number from 1 to 1"),
    (lambda f: f.tons(lock="L1"), "unknown lock 'L1'"),
    (lambda f: f.stock(), r"stock\(\): matches no stock"),
    (lambda f: f.shortage(county="up"), "unknown county 'up'"),
    (lambda f: f.owned("mill"), r"owned\(port='mill'\): unknown port 'mill'"),
    (lambda f: f.charge(-cp.Variable(nonneg=True), "gift"), "the charge 'gift' is unbounded"),
    (lambda f: f.charge(-600 * f.owned("up"), "grant"), "'grant' is unbounded: Crane at .* give a budget"),
    (lambda f: f.charge(math.nan * f.tons(), "toll"), "the charge 'toll' holds a NaN"),
    (
        lambda f: f.charge(cp.Parameter(name="rate") * f.tons(), "toll"),
        "'rate' in the charge 'toll' has no value",
    ),
    (lambda f: f.require(f.tons() >= math.inf, "all"), "the requirement 'all' holds an infinity"),
    (lambda f: f.charge(f.tons(), "shortage"), "the label 'shortage' is that of a mode, or of a cost"),
    (lambda f: f.charge("5", "toll"), "'toll' must be one amount of dollars"),
    (lambda f: f.charge(cp.Variable(2, nonneg=True), "toll"), "'toll' must be one amount of dollars"),
    (lambda f: f.require(True), "require takes cvxpy constraints"),
    (lambda f: [f.tons() <= 5], "what the function returns has no effect"),
    (stray, "mentions units, which is not of this scenario's flows"),
]


@pytest.mark.parametrize(("operations", "cause"), BAD)
def test_a_bad_term_is_named_with_its_scenario(operations, cause):
    with pytest.raises(mk.InputError, match=f"^operations, in the scenario 'fat': .*{cause}"):
        mk.solve(corridor(), operations=operations)


def test_an_error_in_the_users_own_code_says_in_which_scenario():
    with pytest.raises(KeyError) as caught:
        mk.solve(corridor(), operations=lambda flows: {"fat": 1}[flows.scenario])
    assert caught.value.__notes__ == ["operations= raised this in the scenario 'lean'"]


@BOTH
def test_a_models_flows_have_the_same_names_in_tons(make):
    model = mk.Model(make(), operations=subsidised(2))
    (problem := model.extensive_form()).solve(solver="HIGHS")
    fat = model.flows(problem, "fat")
    sums = (
        fat.tons("barge"),
        fat.tons(destination="mill"),
        fat.ton_miles("truck"),
        fat.shortage(),
        fat.owned("up"),
    )
    assert [one.value for one in sums] == pytest.approx([100, 300, 200 * 100 + 100 * 10, 0, 1])
    assert repr(model).startswith("Model(2 sites, 2 scenarios, ")
    with pytest.raises(mk.InputError, match="no flows of the scenario 'fat'"):
        model.flows(model.scenario_problem("lean"), "fat")


def test_a_model_that_is_not_reduced_takes_any_constraint_on_its_flows():
    study = shipped_corridor().add(
        mk.Mode("rail", "land", 0.3, links="listed"), mk.Link("farm", "mill", "rail", 100)
    )
    model = mk.Model(study, reduced=False)
    problem = model.scenario_problem("lean")
    ruled = cp.Problem(
        problem.objective, [*problem.constraints, model.flows(problem, "lean").tons("rail") >= 40]
    )
    assert ruled.solve(solver="HIGHS") == pytest.approx(60 * 20 + 40 * 30)


def test_a_lock_filters_the_legs_that_pass_it():
    def toll(flows):
        flows.charge(3 * flows.tons(lock="l0", commodity="ore"), "toll")

    study, plan = random_study(3), {(port, "crane"): 2 for port in ("p0", "p1", "p2")}
    true = Literal(study, plan, operations=toll).optimum()
    assert true > Literal(study, plan).optimum() + 1
    assert mk.evaluate(
        study.replace(budget=None, ratios=[]), plan, operations=toll
    ).objective == pytest.approx(true)
