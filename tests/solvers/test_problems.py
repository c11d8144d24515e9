import cvxpy as cp
import numpy as np
import pytest

import mkarns as mk
from tests.studies import STRATEGIES, case, corridor, random_study, solved, true_optimum, units
from tests.tiers import quick_for


@pytest.mark.parametrize("solver", [cp.HIGHS, cp.SCIP])
def test_the_problems_are_plain_cvxpy(solver):
    model = mk.Model(corridor())
    assert model.extensive_form().solve(solver=solver) == pytest.approx(3400)
    plan = model.purchases.plan()
    assert plan.to_numpy().tolist() == [["down", "crane", 1, 500], ["up", "crane", 1, 500]]
    assert model.scenario_problem("fat", plan).solve(solver=solver) == pytest.approx(4400)
    assert model.master_problem().solve(solver=solver) == pytest.approx(0)
    every_plan = [{("up", "crane"): up, ("down", "crane"): down} for up in range(4) for down in range(4)]
    assert model.master_problem(every_plan).solve(solver=solver) == pytest.approx(3400)


def test_each_constraint_has_its_name():
    labels = {rule.label for rule in mk.Model(random_study(0).replace(budget=1)).extensive_form().constraints}
    assert {
        "budget",
        "supply",
        "demand",
        "origin_balance",
        "equipment_capacity",
        "storage_capacity",
    } <= labels


def test_the_model_is_compiled_from_the_graph_alone():
    graph = corridor().graph()
    graph["farm"]["mill"]["truck"]["cost_per_ton"] = 5
    assert mk.Model(graph).extensive_form().solve(solver=cp.HIGHS) == pytest.approx(1000)


def test_the_engine_agrees_with_the_plain_cvxpy_path():
    result, model = solved("tiny"), mk.Model(case("tiny"))
    plain = [
        model.scenario_problem(name, result.plan).solve(solver=cp.HIGHS)
        for name in result.scenario_costs["scenario"]
    ]
    assert result.scenario_costs["total"].tolist() == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("strategy", ["auto", "extensive", "benders-ki-po"])
def test_scip_proves_the_same_optimum(strategy):
    result = mk.solve(random_study(1), strategy, solver="scip")
    assert result.status == "optimal"
    assert result.lower_bound * (1 - 1e-7) <= true_optimum(1) <= result.objective * (1 + 1e-7)
    assert "pyscipopt" in result.versions


def either_nothing_or_two(buy):
    chosen = cp.Variable(boolean=True)
    return [buy.units("up") == 2 * chosen]


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders-ki-po", "guided"))
@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        (lambda buy: buy.spend("down") >= 1500, 3800),
        (either_nothing_or_two, 3600),
        (lambda buy: [buy.units() <= 1], 4000),
    ],
)
def test_every_strategy_honours_custom_constraints(strategy, constraints, optimum):
    result = mk.solve(corridor(), strategy, constraints=constraints)
    assert (result.status, result.objective, result.empty_plan_cost) == (
        "optimal",
        pytest.approx(optimum),
        pytest.approx(4000),
    )


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders-ki-po", "guided"))
@pytest.mark.parametrize("constraints", [lambda buy: buy.spend() >= 2000, lambda buy: 2 * buy.units() == 1])
def test_constraints_that_no_plan_meets_are_bad_input(strategy, constraints):
    with pytest.raises(mk.InputError, match="no plan keeps"):
        mk.solve(corridor(budget=1000), strategy, constraints=constraints)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ([], "must be a function"),
        (lambda buy: [True], "must return cvxpy constraints"),
        (lambda buy: cp.square(buy.units()) <= 4, "not linear"),
        (lambda buy: buy.units("upp") <= 4, "did you mean 'up'"),
    ],
)
def test_a_bad_constraint_is_named(constraints, message):
    with pytest.raises(mk.InputError, match=message):
        mk.solve(corridor(), constraints=constraints)


SILO = [mk.Storage("silo", 100, 100), mk.Compatibility("silo", "grain")]
ON_PAPER = {
    "a lock's capacity": (corridor(locks=[mk.Lock("lock", 50, capacity=80)]), 1000 + 4000 - 80 * 16),
    "a lock closed in one year": (corridor().add(mk.Lock("lock", 50), mk.Disruption("lock", 0, "fat")), 4000),
    "a port at half capacity": (
        corridor().change("crane", cost=300).add(mk.Disruption("up", 0.5)),
        900 + 2400,
    ),
    "a way round a closed lock": (
        corridor(locks=[mk.Lock("lock", 50)], disruptions=[mk.Disruption("lock", 0)]).add(
            mk.Reach("up", "fork", 20), mk.Reach("fork", "down", 30), mk.Reach("fork", "lock", 5)
        ),
        3400 - 100,
    ),
    "only the worst year counts": (corridor(risk_weight=1, risk_level=0.5), 3000 + 1200),
    "a year with no chance is no risk": (
        corridor(risk_weight=1, risk_level=0.99).add(
            mk.Scenario("never", 0), mk.Demand("mill", "grain", 9e5, scenario="never")
        ),
        3000 + 1200,
    ),
    "carbon": (corridor(carbon_price=100), 3400 + 100 * 0.2 + 100 * 1),
    "capital recovery": (corridor(discount_rate=0.1, asset_life_years=2), 3000 * 0.121 / 0.21 + 800),
    "the budget limits the price paid": (
        corridor(discount_rate=0, asset_life_years=10, budget=1000),
        100 + 2400,
    ),
    "a storage ratio": (corridor().add(*SILO, mk.Ratio("silo", "crane", 1.5)), 3400 + 400),
    "a budget a cent short": (corridor(budget=999.99), 4000),
    "a budget a millionth short": (corridor(budget=999.999999), 4000),
    "1e12 for plenty": (
        corridor().change("crane", capacity=1e12).change(mk.Supply("farm", "grain", 1000), tons=1e12),
        1800,
    ),
    "a huge penalty": (corridor(shortage_penalty=1e9).remove(mk.Link("farm", "mill", "truck", 100)), 3800),
    "zero budget": (corridor(budget=0), 4000),
    "zero demand": (corridor(demand=[]), 0),
    "no supply": (corridor(supply=[]), 20_000),
    "no links": (
        corridor(
            links=[],
            modes=[mk.Mode("truck", "land", 1, links="listed"), mk.Mode("barge", "water", 1, links="listed")],
        ),
        20_000,
    ),
    "no ports": (corridor().remove("up", "down"), 4000),
    "no assets": (corridor().remove("crane"), 4000),
    "free assets": (corridor().change("crane", cost=0), 800),
    "one scenario": (corridor().remove("lean"), 4200),
}


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES[1:], "extensive", "guided"))
@pytest.mark.parametrize("name", ON_PAPER)
def test_cases_worked_out_on_paper(name, strategy):
    study, optimum = ON_PAPER[name]
    result = mk.solve(study, strategy)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert result.costs["cost"].sum() == pytest.approx(optimum)
    assert np.isfinite(result.totals["demand_tons"])


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders-ki-po", "guided"))
def test_a_scenario_with_no_probability_gets_optimal_flows(strategy):
    result = mk.solve(corridor(scenarios=[mk.Scenario("lean", 1), mk.Scenario("fat", 0)]), strategy)
    assert units(result) == {("up", "crane"): 1, ("down", "crane"): 1}
    assert result.scenario_costs["total"].tolist() == pytest.approx([400, 4400])


@pytest.mark.parametrize("name", ["flows_0", "units"])
def test_a_constraint_on_another_models_variables_is_refused(name):
    theirs = mk.Model(corridor()).extensive_form().var_dict[name]
    with pytest.raises(mk.InputError, match=f"mentions '{name}', a variable of a Model"):
        mk.solve(corridor(), constraints=lambda buy: [buy.units() + cp.sum(theirs) <= 0])


def not_a_number():
    parameter = cp.Parameter(name="cap")
    parameter.save_value(np.array(np.nan))
    return parameter


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (cp.Parameter(name="cap"), "'cap' .* has no value"),
        (not_a_number(), "'cap' .* is NaN"),
        (np.nan, "holds a NaN"),
        (-np.inf, "holds an infinity"),
    ],
)
def test_a_constraint_without_a_number_is_refused(limit, message, tmp_path):
    for run in (
        mk.solve,
        mk.port_dependence,
        lambda study, **more: mk.export_mps(study, tmp_path / "a.mps", **more),
    ):
        with pytest.raises(mk.InputError, match=message):
            run(corridor(), constraints=lambda buy: buy.units() <= limit)


def test_a_parameter_that_is_given_nan_is_named_and_infinity_is_no_limit():
    with pytest.raises(mk.InputError, match="Parameter was given NaN"):
        mk.solve(corridor(), constraints=lambda buy: buy.units() <= cp.Parameter(value=np.nan))
    assert mk.solve(corridor(), constraints=lambda buy: buy.units() <= np.inf).objective == pytest.approx(
        3400
    )


def test_a_model_waits_for_its_parameters():
    cap = cp.Parameter()
    problem = mk.Model(corridor(), lambda buy: buy.units() <= cap).extensive_form()
    for cap.value, optimum in ((1, 4000), (2, 3400)):
        assert problem.solve(solver=cp.HIGHS) == pytest.approx(optimum)
        assert mk.solve(corridor(), constraints=lambda buy: buy.units() <= cap).objective == pytest.approx(
            optimum
        )
