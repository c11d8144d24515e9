"""Stages that branch."""

import pytest

import mkarns as mk
from tests.literal import Literal
from tests.studies import case, expected, forked_corridor, running_study, staged_corridor, units
from tests.tiers import seeds

NOW = {(port, "crane", "now"): 1 for port in ("up", "down")}
IN_A_BOOM = {(port, "crane", "boom"): 2 for port in ("up", "down")}


@pytest.mark.parametrize("strategy", ["extensive", "guided", "benders-ki-po"])
def test_a_plan_adapts_to_the_stage_that_is_reached(strategy):
    result = mk.solve(forked_corridor(), strategy)
    assert (units(result), result.objective) == (NOW | IN_A_BOOM, pytest.approx(10_750))
    assert result.investment_cost == pytest.approx(1200 + 0.25 * 2000)
    stages = result.stages
    assert stages[["parent", "chance"]].to_numpy().tolist() == [["", 1], ["now", 0.25], ["now", 0.75]]
    assert stages["weight"] @ (stages["charge"] + stages["upkeep"] + stages["operating"]) == pytest.approx(
        10_750
    )
    assert result.totals["water_tons"] == pytest.approx(100 + 0.25 * 200 * 3 / 5)


def test_the_appraisal_has_each_path_and_their_mean():
    appraisal = mk.appraise(mk.solve(forked_corridor()), discount_rate=0)
    assert appraisal.paths[["path", "chance", "capital", "net_present_value"]].to_numpy().tolist() == [
        ["now > boom", 0.25, 3200, pytest.approx(4500)],
        ["now > slump", 0.75, 1200, pytest.approx(1500)],
    ]
    assert (appraisal.net_present_value, appraisal.horizon_years) == (pytest.approx(2250), 5)
    assert appraisal.cash_flow["year"].tolist() == [2030, 2031, 2032, 2033, 2034]
    assert appraisal.cash_flow["capital"].tolist() == [1200, 0, 500, 0, 0]


def test_the_budget_and_the_limits_on_units_hold_along_each_path():
    both = forked_corridor().scale(demand=3, scenario="flat")
    in_each = NOW | IN_A_BOOM | {(port, "crane", "slump"): 2 for port in ("up", "down")}
    assert units(mk.solve(both.replace(budget=3200))) == in_each
    assert units(mk.solve(both.set({"up.crane.max_new": 3}))) == in_each
    assert mk.solve(both.replace(budget=3199)).investment_cost == 2200
    assert units(mk.solve(forked_corridor().force("up", "crane", 2)))["up", "crane", "slump"] == 1
    with pytest.warns(mk.InputWarning, match="breaks the budget on the way to 'boom' \\(\\$3,200.00 against"):
        mk.evaluate(both.replace(budget=3000), NOW | IN_A_BOOM)


def test_a_port_opens_on_each_path_that_buys_there():
    plan = {("up", "crane", stage): 1 for stage in ("boom", "slump")}
    assert mk.evaluate(forked_corridor(), plan).openings["stage"].tolist() == ["boom", "slump"]
    assert mk.evaluate(forked_corridor(), plan | NOW).openings["stage"].tolist() == ["now"]


def test_the_value_of_waiting_is_what_the_boom_alone_gains():
    value = mk.value_of_uncertainty(forked_corridor(), gap=0)
    assert value.waiting == pytest.approx([0.25 * 3 * 2 * (1600 - 1100)] * 2, abs=1e-3)
    assert value.evpi == pytest.approx([0, 0], abs=1e-3)
    assert value.scenarios[["scenario", "probability"]].to_numpy().tolist() == [
        ["lean then fat", 0.25],
        ["lean then flat", 0.75],
    ]
    assert mk.value_of_uncertainty(staged_corridor()).waiting is None


def test_risk_is_not_taken_across_paths():
    value = mk.value_of_uncertainty(forked_corridor().replace(risk_weight=1), gap=0)
    assert value.wait_and_see == pytest.approx([10_750] * 2)


@pytest.mark.slow
def test_the_value_of_waiting_on_the_case():
    value = mk.value_of_uncertainty(case("tree"), gap=0)
    assert value.without_waiting.high == pytest.approx(expected("tree", "without_waiting")[0], abs=0.01)
    assert value.waiting == pytest.approx([949_144.45] * 2, abs=0.3)


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_the_plan_without_waiting_is_the_literal_one(seed):
    study = running_study(seed, "tree")
    value, true = mk.value_of_uncertainty(study), Literal(study, alike=True).optimum()
    assert value.wait_and_see.low <= value.stochastic.high
    assert value.without_waiting.low * (1 - 1e-7) <= true <= value.without_waiting.high * (1 + 1e-7)


def test_a_branch_with_no_chance_buys_nothing_and_is_no_path():
    with pytest.warns(mk.InputWarning, match="the other stages' probabilities were rescaled"):
        result = mk.solve(forked_corridor().set({"boom.probability": 0}), "guided")
    assert (units(result), result.objective) == (NOW, pytest.approx(5 * 1700))
    assert mk.appraise(result, discount_rate=0).paths["last_stage"].tolist() == ["slump"]
    assert mk.solve(forked_corridor().remove("boom")).objective == pytest.approx(5 * 1700)


def test_a_chain_with_parents_is_the_same_chain():
    assert mk.solve(staged_corridor().change("later", parent="now")).objective == pytest.approx(17_500)


def test_in_a_chain_a_scenario_keeps_its_key_beside_a_stage_of_the_same_id():
    study = staged_corridor().add(mk.Scenario("now", 0, "now"))
    with pytest.warns(mk.InputWarning, match="rescaled"):
        assert study.set({"now.probability": 0.5}).probabilities["lean"] == 0.5


@pytest.mark.parametrize(
    ("stage", "changes", "cause"),
    [
        ("boom", {"first_year": 2033}, "leave a gap: 'now' ends in 2031, and 'boom' starts in 2033"),
        ("now", {"parent": "boom"}, "make a loop: 'now' follows 'boom' follows 'now'"),
        ("boom", {"last_year": 2033}, "uneven ends: 'boom' in 2033 and 'slump' in 2034"),
        ("boom", {"probability": 0.3}, "the chances of the stages that follow 'now' sum to 1.05, not 1"),
        ("boom", {"probability": None}, "2 stages may follow 'now', and each needs its chance"),
        ("boom", {"parent": None}, "only the first stage, 'now', has no parent"),
        ("boom", {"parent": "new"}, "unknown id 'new'"),
        ("now", {"probability": 0.5}, "the first stage is certain"),
    ],
)
def test_a_bad_tree_is_named(stage, changes, cause):
    with pytest.raises(mk.InputError, match=cause):
        forked_corridor().change(stage, **changes)


def test_a_chance_needs_a_parent():
    with pytest.raises(mk.InputError, match="needs a parent"):
        staged_corridor().change("later", probability=0.5)


def test_a_graphs_tree_is_checked_for_a_model_too():
    graph = forked_corridor().graph()
    graph.graph["stages"]["boom"]["parent"] = "new"
    with pytest.raises(mk.InputError, match="unknown id 'new'"):
        mk.Model(graph)
