"""Each analysis, on a study with stages."""

from itertools import product

import numpy as np
import pytest

import mkarns as mk
from mkarns.analysis import futures
from mkarns.analysis.scenarios import mean_study
from mkarns.network.tonnage import demanded, sorted_ids
from tests.literal import Literal
from tests.studies import case, staged_corridor, staged_study, units


def uncertain():
    """Each stage also has a busy year, in which the mill needs twice as much."""
    study = staged_corridor()
    scenarios = [
        mk.Scenario(row.id + end, share, row.stage)
        for row in study.scenarios
        for end, share in (("", 0.6), ("+", 0.4))
    ]
    busy = [mk.Demand("mill", "grain", 2 * row.tons, scenario=f"{row.scenario}+") for row in study.demand]
    return study.replace(scenarios=scenarios).add(busy)


def test_the_value_of_uncertainty_matches_the_literal_model():
    study, seen = uncertain(), []
    value = mk.value_of_uncertainty(study, gap=1e-9, progress=seen.append)
    chance = study.probabilities
    foresight = sum(
        chance[now] * chance[later] * Literal(study, scenarios={now: 1, later: 1}).optimum()
        for now, later in product(("lean", "lean+"), ("fat", "fat+"))
    )
    assert value.wait_and_see == pytest.approx((foresight, foresight))
    assert value.evpi.low == pytest.approx(Literal(study).optimum() - foresight) and value.evpi.low > 100
    assert value.expected_value_plan.low == pytest.approx(Literal(study, units(value.mean_result)).optimum())
    assert not value.caveat and not value.summary()["by_rank"]
    assert {"the mean scenario", "the whole study", "scenario Lean+ then fat (3 of 4)"} < {
        step.task for step in seen
    }


def test_too_many_futures_are_matched_by_rank_and_that_is_said(monkeypatch):
    monkeypatch.setattr(futures, "MOST_FUTURES", 3)
    study = uncertain()
    study = study.replace(
        scenarios=[*study.scenarios[:2], mk.Scenario("fat", 0.5, "later"), mk.Scenario("fat+", 0.5, "later")]
    )
    value = mk.value_of_uncertainty(study)
    assert dict(value.scenarios[["scenario", "probability"]].to_numpy()) == pytest.approx(
        {"lean then fat": 0.5, "lean then fat+": 0.1, "lean+ then fat+": 0.4}
    )
    assert "a dear stage follows a dear one" in value.caveat and value.by_rank


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_each_stage_has_its_own_mean(seed):
    study = staged_study(seed)
    mean, tons = mean_study(study), dict(zip(sorted_ids(study.scenarios), demanded(study), strict=True))
    assert mean.stages == study.stages and len(mean.scenarios) == len(study.stages)
    for name, found in zip(sorted_ids(mean.scenarios), demanded(mean), strict=True):
        own = [row for row in study.scenarios if f"{row.stage}_mean" == name]
        assert found == pytest.approx(sum(row.probability * tons[row.id] for row in own))


def test_a_limit_of_one_stage_stays_in_it():
    study = staged_corridor().add(
        mk.Limit("low", "tons", 50, "barge", scenario="fat"), mk.Limit("all", "tons", 1e6)
    )
    assert {(row.id, row.scenario) for row in mean_study(study).limits} == {
        ("all", None),
        ("low (later_mean)", "later_mean"),
    }
    assert mk.solve(mean_study(study)).objective == pytest.approx(mk.solve(study).objective)


def test_samples_and_reductions_stay_within_their_stages():
    sample = mk.sample_scenarios(uncertain(), 20, spread=0)
    tons = dict(zip(sorted_ids(sample.scenarios), demanded(sample).sum(axis=(1, 2)), strict=True))
    drawn = {
        stage: {tons[row.id] for row in sample.scenarios if row.stage == stage} for stage in ("now", "later")
    }
    assert (len(sample.scenarios), drawn) == (40, {"now": {100, 200}, "later": {300, 600}})
    assert mk.solve(mk.reduce_scenarios(uncertain(), 1)).objective == pytest.approx(17_500)
    assert mk.reduce_scenarios(case("stages"), 2).fingerprint == case("stages").fingerprint
    estimate = mk.estimate_gap(staged_corridor(), {}, samples=2, replications=2)
    assert estimate.mean == pytest.approx(4500, rel=1e-3)


def test_port_dependence_counts_the_opening_cost():
    table = mk.port_dependence(staged_corridor()).set_index("group")
    assert table["invested"].to_dict() == {"up": 1700, "down": 1500}
    assert list(table["extra_cost"]) == pytest.approx([4500, 4500])


def test_a_shadow_price_is_of_a_ton_from_its_stage_on():
    """`up` is the bottleneck, and two tons of its capacity save $16 a year."""
    result = mk.evaluate(staged_corridor(), {("down", "crane", "now"): 3})
    table = mk.shadow_prices(result, port="up").set_index("stage")
    assert table["value"].to_dict() == pytest.approx({"now": 5 * 8, "later": 3 * 8})
    assert table["price"].to_dict() == pytest.approx({"now": 5 * 550 / 200, "later": 3 * 550 / 200})


def test_a_sweep_keeps_the_stages_own_budgets():
    swept = mk.sweep(staged_corridor().change("now", budget=0), [0, 1200, 3200])
    assert np.array([result.objective for result in swept.results]) == pytest.approx([22_000, 21_100, 18_100])
    assert set(swept.plans["stage"]) == {"later"}
