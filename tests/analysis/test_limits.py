"""Limits on flows, as a study is edited, doubted, sampled, reduced and averaged."""

import pytest

import mkarns as mk
from mkarns.analysis.scenarios import mean_study
from mkarns.network.tonnage import expected_tons
from mkarns.plausibility.limits import idle_limits
from tests.studies import case, corridor, limited_study, observed_corridor
from tests.tiers import seeds


def barges(name, at_most, scenario=None):
    return mk.Limit(name, "tons", at_most, "barge", scenario=scenario)


def doubted(study):
    return idle_limits(study, expected_tons(study))


def test_a_limit_is_changed_and_goes_with_what_it_names():
    study = corridor().add(mk.Limit("cap", "tons", 5, "barge", origin="up", scenario="fat"))
    assert study.change("cap", at_most=7).limits[0].at_most == 7
    assert [study.remove(gone).limits for gone in ("cap", "barge", "up", "fat")] == [()] * 4
    assert study.remove("lean", "down").limits == study.limits


@pytest.mark.parametrize(
    "legs",
    [
        {"origin": "mill"},
        {"origin": "down", "destination": "up"},
        {"origin": "up", "mode": "truck"},
        {"commodity": "salt", "mode": "barge"},
        {"commodity": "air"},
    ],
)
def test_a_limit_that_no_freight_could_meet_is_doubted(legs):
    study = corridor().add(
        mk.Commodity("salt", 1), mk.Commodity("air", 1), mk.Shipment("farm", "mill", "salt", 1)
    )
    with pytest.warns(mk.InputWarning) as notes:
        mk.sweep(study.add(mk.Limit("cap", "tons", 1e9, **legs)), [0])
    assert any("the legs of the limit 'cap'" in str(note.message) for note in notes)


@pytest.mark.filterwarnings("ignore:the plan breaks")
@pytest.mark.parametrize("seed", seeds(6))
def test_a_limit_on_legs_in_use_is_not_doubted(seed):
    assert doubted(limited_study(seed)) is None is doubted(case("limits"))


def test_each_sample_gets_its_own_copy_of_a_scenarios_limit():
    study = corridor().add(barges("dry", 5, "fat"), barges("dry (sample_1)", 70))
    sample = mk.sample_scenarios(study, 8, spread=0, seed=2)
    fat = {row.scenario for row in sample.demand if row.tons == 300}
    assert "sample_1" in fat and len(fat) > 1
    assert {(row.scenario, row.at_most) for row in sample.limits} == {
        (None, 70),
        *((name, 5) for name in fat),
    }


@pytest.mark.parametrize(("measure", "tight"), [("tons", 10), ("ton_miles", 1000), ("co2_tonnes", 0.01)])
def test_reduction_keeps_a_scenario_that_differs_only_in_a_limit(measure, tight):
    study = corridor(
        scenarios=[mk.Scenario("a", 0.4), mk.Scenario("b", 0.4), mk.Scenario("dry", 0.2)],
        demand=[mk.Demand("mill", "grain", 100 + (name == "b"), scenario=name) for name in ("a", "b", "dry")],
    )
    for at_most, is_kept in ((tight, True), (tight * 100, False)):
        reduced = mk.reduce_scenarios(
            study.add(mk.Limit("low", measure, at_most, "barge", scenario="dry")), 2
        )
        assert ("dry" in reduced.probabilities) == bool(reduced.limits) == is_kept


@pytest.mark.parametrize(
    ("limits", "mean"),
    [
        ([barges("a", 80)], [barges("a", 80)]),
        ([barges("a", 80), barges("b", 20, "fat"), barges("c", 99, "lean")], [barges("a", 50)]),
        ([barges("a", 10, "lean"), barges("b", 20, "fat")], [barges("a", 15)]),
        ([barges("a", 10, "lean"), mk.Limit("b", "tons", 20, "truck", scenario="fat")], []),
        ([barges("a", 10, "never")], []),
    ],
)
def test_the_mean_scenario_has_the_mean_of_the_tightest_limits(limits, mean):
    assert list(mean_study(corridor().add(mk.Scenario("never", 0), *limits)).limits) == mean


def test_the_backcast_has_no_limits():
    study = observed_corridor()
    assert mk.backcast(study.add(barges("closed", 0))).summary() == mk.backcast(study).summary()
