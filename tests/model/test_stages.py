"""Stages, upkeep and opening costs, judged on paper and by the literal model."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from mkarns.solvers.search import search
from tests.literal import Literal
from tests.solvers.strategies.test_properties import assert_brackets
from tests.studies import (
    ROOT,
    STRATEGIES,
    case,
    corridor,
    expected,
    solved,
    staged_corridor,
    staged_study,
    units,
)
from tests.tiers import quick_for, seeds

SEEDS = seeds(4, quick=1)
SCHEDULE = {
    ("up", "crane", "now"): 1,
    ("down", "crane", "now"): 1,
    ("up", "crane", "later"): 2,
    ("down", "crane", "later"): 2,
}


@cache
def optimum(seed):
    return Literal(staged_study(seed)).optimum()


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto"))
def test_every_strategy_solves_the_case(strategy):
    result = mk.solve(case("stages"), strategy, gap=1e-9)
    assert result.objective == pytest.approx(expected("stages")[0], abs=0.01)
    assert result.empty_plan_cost == pytest.approx(expected("stages", "empty_plan")[0], abs=0.01)
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-9)


def test_the_literal_model_agrees_on_the_case():
    assert Literal(case("stages"), units(solved("stages"))).optimum() == pytest.approx(
        solved("stages").objective
    )
    assert Literal(case("stages"), {}).optimum() == pytest.approx(
        expected("stages", "empty_plan")[0], abs=0.01
    )


def test_the_schedule_that_was_worked_out_on_paper():
    result = mk.solve(staged_corridor())
    assert units(result) == SCHEDULE
    assert (result.objective, result.empty_plan_cost, result.investment_cost) == pytest.approx(
        (17_500, 22_000, 3200)
    )
    assert result.openings.to_dict("records") == [{"port": "up", "stage": "now", "cost": 200}]
    assert dict(result.costs.to_numpy()) == pytest.approx(
        {
            "investment": 11_000,
            "opening": 1000,
            "upkeep": 1100,
            "transport": 4400,
            "holding": 0,
            "shortage": 0,
        }
    )
    assert result.stages.drop(columns="budget").to_numpy().tolist() == [
        ["now", 2030, 2031, 1000, 200, 1200, 100, pytest.approx(400), 2],
        ["later", 2032, 2034, 2000, 0, 3200, 300, pytest.approx(1200), 3],
    ]
    assert (
        result.totals["water_tons"] == result.totals["demand_tons"] == pytest.approx((2 * 100 + 3 * 300) / 5)
    )
    assert result.totals["cost_per_ton"] == pytest.approx(17_500 / 1100)
    capacity = result.utilisation.set_index(["scenario", "port"])["capacity"]
    assert (capacity["lean", "up"], capacity["fat", "up"]) == (200, 600)


@pytest.mark.parametrize("strategy", ["extensive", "guided", "benders"])
@pytest.mark.parametrize(
    ("edit", "cost"),
    [
        # The opening cost counts, so the third pair does not fit. It would have saved $500 in each of three years.
        (lambda study: study.replace(budget=3199), 19_000),
        (lambda study: study.change("later", budget=1999), 18_600),  # so one crane comes two years early
        (lambda study: study.change("now", budget=1199), 18_100),  # so all come later
        (lambda study: study.add(mk.Capacity("down", "crane", 0, max_new=1)), 20_500),
        (lambda study: study.force("down", "crane", 4), 17_500 + 3 * 550),
        (lambda study: study.change("up", opening_cost=1501), 22_000),
    ],
)
def test_each_rule_on_the_schedule(edit, cost, strategy):
    study = edit(staged_corridor())
    assert (Literal(study).optimum(), mk.solve(study, strategy).objective) == pytest.approx((cost, cost))


@pytest.mark.parametrize("strategy", ["extensive", "guided"])
def test_a_port_opens_only_by_buying(strategy):
    """`now` could pay for the opening, and `later` for the cranes. That takes a useless shed, for $1 a year."""
    study = staged_corridor().change("now", budget=201).change("later", budget=3000)
    assert mk.solve(study, strategy).objective == pytest.approx(2 * 2000 + 3 * (2200 + 200 + 2800))
    result = mk.solve(study.add(mk.Storage("shed", 1, 0)), strategy)
    assert units(result)["up", "shed", "now"] == 1
    assert result.objective == pytest.approx(2 * (2000 + 201) + 3 * (3300 + 201 + 1200))


@pytest.mark.parametrize(
    ("settings", "cost"),
    [({}, 3400 + 100 + 200), ({"discount_rate": 0, "asset_life_years": 1.25}, 3200 + 100 + 160)],
)
def test_upkeep_and_opening_costs_work_without_stages(settings, cost):
    result = mk.solve(corridor(**settings).change("crane", upkeep=50).change("up", opening_cost=200))
    assert (result.objective, result.investment_cost) == pytest.approx((cost, 1200))
    assert "stage" not in result.plan and result.stages.empty


@pytest.mark.parametrize("strategy", ["extensive", "guided", "benders"])
def test_a_sliver_of_an_opening_buys_nothing(strategy):
    """So many units could be of use that a solver takes the opening for one as 0."""
    study = (
        corridor()
        .change("up", opening_cost=700)
        .add(mk.Commodity("sand", 0, 0), mk.Compatibility("crane", "sand"))
    )
    result = mk.solve(study.add(mk.Demand("mill", "sand", 1e9)), strategy)
    assert (result.status, result.objective, len(result.plan)) == ("optimal", pytest.approx(4000), 0)


@pytest.mark.slow
def test_the_random_studies_buy_in_several_stages_and_open_ports():
    results = [mk.solve(staged_study(seed)) for seed in range(6)]
    assert sum("stage" in result.plan and result.plan["stage"].nunique() > 1 for result in results) >= 2
    assert sum(len(result.openings) > 0 for result in results) >= 2


@pytest.mark.parametrize("strategy", ["extensive", "guided", "benders-ki-po", "benders-lb"])
@pytest.mark.parametrize("seed", SEEDS)
def test_bounds_bracket_the_literal_optimum(seed, strategy):
    study = staged_study(seed)
    result = mk.solve(study, strategy)
    assert_brackets(result, optimum(seed))
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-7)
    assert result.saving_sources["saving"].sum() == pytest.approx(result.savings, abs=1e-7 * result.objective)
    assert not (result.utilisation["utilisation"] > 1 + 1e-6).any()


def test_constraints_may_name_stages():
    def rules(buy):
        return [buy.units(stage="now") == 0, buy.spend("down", stage="later") >= 5000]

    result = mk.solve(staged_corridor(), constraints=rules)
    assert units(result) == {("down", "crane", "later"): 10, ("up", "crane", "later"): 3}
    many = mk.solve(staged_corridor(), constraints=lambda buy: buy.units("up") >= 50)
    assert units(many)["up", "crane", "later"] == 49
    with pytest.raises(mk.InputError, match="unknown stage 'soon'"):
        mk.solve(staged_corridor(), constraints=lambda buy: buy.units(stage="soon") == 0)
    with pytest.raises(mk.InputError, match="the study has no stages"):
        mk.solve(corridor(), constraints=lambda buy: buy.units(stage="now") == 0)


def test_a_given_schedule_is_scored_and_its_broken_rules_are_named():
    assert mk.evaluate(staged_corridor(), SCHEDULE).objective == pytest.approx(17_500)
    with pytest.warns(
        mk.InputWarning, match=r"the budget of the stage 'now' \(\$1,200.00 against \$1,100.00"
    ):
        mk.evaluate(staged_corridor().change("now", budget=1100), SCHEDULE)
    with pytest.warns(mk.InputWarning, match="what has no stage is bought in the first, 'now'"):
        assert mk.evaluate(staged_corridor(), mk.solve(corridor())).objective == pytest.approx(20_500)
    with pytest.raises(mk.InputError, match="row 1: unknown stage 'nov'; did you mean 'now'"):
        mk.evaluate(
            staged_corridor(),
            pd.DataFrame([("up", "crane", 1, "nov")], columns=["port", "asset", "units", "stage"]),
        )


def test_units_that_are_idle_at_first_are_bought_later():
    class Early(mk.Strategy):
        def search(self, run):
            run.evaluate({("up", "crane", "now"): 3, ("down", "crane", "now"): 3})

    result = mk.solve(staged_corridor(), Early())
    assert (units(result), result.objective) == (SCHEDULE, pytest.approx(17_500))


def test_plans_that_agree_on_a_stage_share_its_cuts():
    class Look(mk.Strategy):
        def search(self, run):
            one, other = (
                run.solve_scenarios({("up", "crane", "later"): count, ("down", "crane", "later"): 9})
                for count in (1, 2)
            )
            assert list(run.scenarios) == ["fat", "lean"]
            assert one.cuts[1] is other.cuts[1] and one.cuts[0] is not other.cuts[0]
            assert (
                one.duals.loc["fat", ("up", "crane", "now")]
                == one.duals.loc["fat", ("up", "crane", "later")]
                == pytest.approx(8)
            )
            assert not np.any(one.duals.xs("later", level="stage", axis=1).loc["lean"])

    assert mk.solve(staged_corridor(), Look()).status == "stalled"


@pytest.mark.parametrize("strategy", ["guided", "benders-ki-po"])
def test_a_checkpoint_resumes(tmp_path, strategy):
    first = mk.solve(case("stages"), strategy, max_iterations=2, checkpoint=tmp_path / "run")
    second = mk.solve(case("stages"), strategy, gap=1e-9, checkpoint=tmp_path / "run")
    assert first.status == "iteration_limit"
    assert second.history["lower_bound"][:2].equals(first.history["lower_bound"])
    assert second.objective == pytest.approx(expected("stages")[0], abs=0.01)


@pytest.mark.slow
def test_extensive_shows_true_bounds_as_it_runs(monkeypatch):
    monkeypatch.setattr(search, "_SECONDS_APART", 0)
    seen, best = [], expected("harvest")[0]
    result = mk.solve(case("harvest"), "extensive", progress=seen.append)
    assert len(seen) > result.iterations == 1
    assert any(step.lower_bound for step in seen[:-1])
    assert all((step.lower_bound or 0) <= best + 0.01 and best - 0.01 <= step.upper_bound for step in seen)


def test_a_forced_purchase_above_a_stages_budget_is_bad_input(cli):
    for command in ("check", "solve"):
        said = cli(command, ROOT / "tests" / "faults" / "forced-purchase", code=2).stderr
        assert re.search(r"the forced purchases cost \$[\d,]+, above the \$0 budget of the stage 'bt0'", said)


@pytest.mark.parametrize("budgets", [(0, 0), (600, 499), (699, 400)])
def test_so_is_one_that_no_stage_can_afford(cli, tmp_path, budgets):
    """The crane costs $500, and opening its port $200."""
    study = (
        staged_corridor()
        .force("up", "crane")
        .change("now", budget=budgets[0])
        .change("later", budget=budgets[1])
    )
    assert "no plan keeps to the budgets" in cli("check", mk.save(study, tmp_path / "study"), code=2).stderr
    for strategy in STRATEGIES:
        with pytest.raises(mk.InputError, match="no plan keeps to the budgets"):
            mk.solve(study, strategy)
    cli("check", "study", "--set", "later.budget=700")
