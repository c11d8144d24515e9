import re

import pytest

import mkarns as mk
from tests.studies import CASES, NASTY, corridor


def rate(study, origin="farm", destination="mill"):
    return study.graph().edges[origin, destination, "truck"]["cost_per_ton"]


def prices(study):
    return {port: study.graph().nodes[port]["assets"]["crane"]["price"] for port in ("up", "down")}


def tolled():
    """The long haul has a whole cost of its own."""
    study = corridor()
    return study.change(study.links[0], cost_per_ton=30)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"budget": "6M"}, corridor(budget=6e6)),
        ({"budget": "None", "name": "mine"}, corridor(name="mine")),
        ({"discount_rate": "7%", "asset_life_years": 25}, corridor(discount_rate=0.07, asset_life_years=25)),
        ({"truck.cost_per_ton_mile": "$0.25"}, corridor().change("truck", cost_per_ton_mile=0.25)),
        ({"modes.truck.cost_per_ton": 2}, corridor().change("truck", cost_per_ton=2)),
        ({"crane.cost": "x1.1"}, corridor().change("crane", cost=550)),
        ({"equipment.cost": "2x", "crane.upkeep": "1k"}, corridor().change("crane", cost=1000, upkeep=1000)),
        ({"crane.cost": "x3", "equipment.cost": "x2"}, corridor().change("crane", cost=1500)),
        ({"up.opening_cost": "500k"}, corridor().change("up", opening_cost=5e5)),
        ({"up.crane.min_new": "2"}, corridor().force("up", "crane", 2)),
        ({"grain.shortage_penalty": "x2"}, corridor().change("grain", shortage_penalty=200)),
        ({"demand": "1.1"}, corridor().scale(demand=1.1)),
        ({"grain.supply": "x0.5"}, corridor().scale(supply=0.5, commodity="grain")),
        ({"fat.demand": 2}, corridor().scale(demand=2, scenario="fat")),
        ({"demand": "x1", "crane.cost": "x1", "up.crane.max_new": None}, corridor()),
    ],
)
def test_a_key_means_the_edit_that_it_spells(changes, expected):
    assert corridor().set(changes) == expected


def test_a_stage_and_the_whole_study_each_have_a_budget():
    study = mk.load(CASES / "stages").set({"now.budget": "2M", "later.budget": "none", "budget": "x2"})
    assert [study.budget, *(stage.budget for stage in study.stages)] == [14e6, 2e6, None, None]


@pytest.mark.parametrize("name", [*NASTY, "St. Louis no. 2", "a.cost"])
def test_an_id_may_hold_anything(name):
    study = corridor().add(crane := mk.Equipment(name, 10, 10))
    assert [row.cost for row in study.set({f"{crane.id}.cost": 7}).equipment] == [500, 7]


def test_an_ambiguous_key_is_told_apart_by_its_table():
    study = corridor().add(mk.Storage("equipment", 10, 10))
    with pytest.raises(mk.InputError, match=r"'equipment\.\*\.cost' or 'storage\.equipment\.cost'"):
        study.set({"equipment.cost": 7})
    changed = study.set({"equipment.*.cost": 7, "storage.equipment.cost": 8})
    assert (changed.equipment[0].cost, changed.storage[0].cost) == (7, 8)


def test_a_multiple_reaches_a_ports_own_price_and_a_value_says_that_it_does_not():
    study = corridor().set({"up.crane.cost": 800})
    assert prices(study.set({"equipment.cost": "x1.5"})) == {"up": 1200, "down": 750}
    assert prices(study.set({"crane.cost": "x1.5", "up.crane.cost": 1})) == {"up": 1, "down": 750}
    with pytest.warns(mk.InputWarning, match="leaves cost as it is in 1 row of capacities"):
        assert prices(study.set({"crane.cost": 100})) == {"up": 800, "down": 100}
    with pytest.raises(mk.InputError, match="changes nothing, since cost in 2 rows of capacities"):
        study.set({"down.crane.cost": 1}).set({"crane.cost": 100})


def test_a_multiple_reaches_a_commoditys_own_penalty():
    study = corridor().change("grain", shortage_penalty=30)
    assert study.set({"shortage_penalty": "x2"}).commodities[0].shortage_penalty == 60
    with pytest.raises(mk.InputError, match=r"changes nothing.*commodities\.shortage_penalty"):
        study.set({"shortage_penalty": 500})


def test_a_links_own_cost_moves_as_its_modes_rates_do():
    assert rate(tolled().set({"truck.cost_per_ton_mile": "x2"})) == 60
    mixed = tolled().change("truck", cost_per_ton=5)  # 100 miles cost 5 + 20, and then 5 + 40
    assert rate(mixed.set({"truck.cost_per_ton_mile": "x2"})) == pytest.approx(30 * 45 / 25)
    assert rate(mixed.set({"truck.cost_per_ton_mile": "x2", "modes.cost_per_ton": "x2"})) == 60
    with pytest.warns(mk.InputWarning, match="1 row of links"):
        changed = tolled().set({"truck.cost_per_ton_mile": 1})
    assert (rate(changed), rate(changed, "farm", "up")) == (30, 5)
    with pytest.raises(mk.InputError, match="a multiple changes nothing"):
        tolled().set({"truck.cost_per_ton": "x2"})


def test_the_other_scenarios_share_the_probability_that_is_left():
    study = mk.load(CASES / "stages")
    first, second = [row.id for row in study.scenarios if row.stage == "now"]
    with pytest.warns(mk.InputWarning, match="rescaled"):
        changed = study.set({f"{first}.probability": "90%"})
    assert changed.probabilities == pytest.approx(study.probabilities | {first: 0.9, second: 0.1})


def test_a_risk_level_without_a_weight_is_noted():
    with pytest.warns(mk.InputWarning, match="no effect"):
        corridor().set({"risk_level": 0.5})


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("budgte", 1, "did you mean 'budget'"),
        ("truk.cost_per_ton_mile", 1, "did you mean 'truck'"),
        ("truck.cost_per_mile", 1, "did you mean 'cost_per_ton_mile'"),
        ("demand.grain", 1, "did you mean 'grain.demand'"),
        ("upkeep", 1, "'crane.upkeep'"),
        ("crane", 1, "crane.cost or"),
        ("truck.kind", "water", "only numbers"),
        ("locks.capacity", 1, "has no locks"),
        (5, 1, "a key is text"),
        ("crane.cost", "dear", "is not a number"),
        ("crane.cost", True, "is not a number"),
        ("crane.cost", "", "has no value"),
        ("crane.cost", -1, "is negative"),
        ("crane.cost", None, "cannot be none"),
        ("crane.cost", "10%", "x1.1 for 10% more"),
        ("crane.cost", "+50", "x1.1 for 10% more"),
        ("demand", "10%", "x1.1 for 10% more"),
        ("demand", "5M", "is not a multiple"),
        ("discount_rate", "7", "write 7%"),
        ("discount_rate", "7%", "needs asset_life_years too"),
        ("periods", 1.5, "not a whole number"),
        ("budget", "x2", "is not set in this study"),
        ("carbon_price", "x2", "is 0 in this study"),
        ("farm.demand", 2, "changes nothing"),
        ("truck.circuity", 2, "changes nothing"),
    ],
)
def test_a_bad_key_or_value_names_its_cause(key, value, cause):
    with pytest.raises(mk.InputError, match=f"^{key}: .*{re.escape(cause)}"):
        corridor().set({key: value})


def test_every_fault_is_told_at_once():
    with pytest.raises(mk.InputError) as caught:
        corridor().set({"crane.cost": 1, "equipment.crane.cost": 2, "x": 1})
    assert [problem.source for problem in caught.value.problems] == ["equipment.crane.cost", "x"]
    assert "given twice, once as crane.cost" in str(caught.value)
