"""The corridor's figures are worked out on paper: see its docstring."""

import json
from functools import cache

import pytest

import mkarns as mk
from mkarns.analysis.inputs import inputs_of
from mkarns.analysis.scenarios import unshifted
from mkarns.analysis.standing import chosen_inputs
from mkarns.network.tonnage import demanded
from tests.studies import case, corridor


@cache
def best():
    return mk.solve(corridor())


def by_case(found, column):
    return dict(zip(found.cases["case"], found.cases[column], strict=True))


def staged():
    """Two years without interest, and cranes that last two. The mill needs 100 tons, and then 300."""
    return corridor(
        discount_rate=0,
        asset_life_years=2,
        stages=[mk.Stage("now", 2030, 2030), mk.Stage("later", 2031, 2031)],
        scenarios=[mk.Scenario("lean", 1, "now"), mk.Scenario("fat", 1, "later")],
    )


def test_each_case_has_the_plans_saving_and_the_best_plans():
    tasks = set()
    found = mk.sensitivity(
        best(),
        inputs={"demand": None, "truck_rates": None, "prices": 0.7},
        progress=lambda step: tasks.add(step.task),
    )
    # The plan's saving, and the best one's. At $24 by truck a second pair of cranes just fails to pay.
    expected = {
        "Inputs as given": (600, 600),
        "Demand -20%": (440, 440),
        "Demand +20%": (600, 600),
        "Truck rates -20%": (240, 240),
        "Truck rates +20%": (960, 960),
        "Prices -70%": (1300, 2300),
        "Prices +70%": (-100, 0),
    }
    assert tasks == set(expected)
    assert by_case(found, "saving") == pytest.approx({name: own for name, (own, _) in expected.items()})
    for end in ("low", "high"):
        assert list(found.cases[f"best_{end}"]) == pytest.approx([top for _, top in expected.values()], abs=1)
        assert list(found.cases[f"regret_{end}"]) == pytest.approx([0, 0, 0, 0, 0, 1000, 100], abs=1)
    assert found.purchases.to_numpy().tolist() == [[port, "crane", 1, 0, 3, 6, 0] for port in ("down", "up")]
    assert found.caveat == ""
    assert "from -$100 to $1,300 over 7 cases" in repr(found)
    assert json.loads(json.dumps(found.summary(), allow_nan=False))["cases"][5]["change"] == -0.7
    lower, higher = found.plot().data
    assert (lower.base, list(lower.y)) == (pytest.approx(600), [0, 1, 2])
    assert [*lower.x, *higher.x] == pytest.approx([-160, -360, 700, 0, 360, -700])


def best_saving(prices, upkeep, opening_costs, discount_rate, asset_life_years):
    """Of the staged corridor, by trying every number of pairs of cranes in each year."""
    recovery = discount_rate / (1 - (1 + discount_rate) ** -asset_life_years)

    def saved(pairs, tons):
        capital = 2 * pairs * prices + opening_costs * bool(pairs)
        return 16 * min(100 * pairs, tons) - recovery * capital - 2 * pairs * upkeep

    return max(
        saved(first, 100) / (1 + discount_rate) + saved(second, 300) / (1 + discount_rate) ** 2
        for first in range(4)
        for second in range(first, 4)
    )


def test_cases_that_share_cuts_agree_with_trying_every_plan():
    terms = {"prices": 800, "upkeep": 100, "opening_costs": 300, "discount_rate": 0.3, "asset_life_years": 2}
    study = staged().replace(discount_rate=0.3).change("crane", cost=800, upkeep=100)
    found = mk.sensitivity(
        study.change("up", opening_cost=300), "benders", inputs=list(terms), change=0.6, gap=1e-7
    )
    assert not found.cases["same_plan"].all()
    for row in found.cases[1:].itertuples():
        saving = best_saving(**terms | {row.input: terms[row.input] * (1 + row.change)})
        assert (row.best_low, row.best_high) == pytest.approx((saving, saving), abs=0.01)


def test_with_stages_the_survivors_are_what_is_owned_by_then():
    found = mk.sensitivity(staged(), inputs="growth", change=0.5)
    # A pair costs $500 a year. The second year needs 200, 300 or 400 tons.
    assert list(found.cases["saving"]) == pytest.approx([4400, 2800, 4400])
    assert list(found.cases["best_low"]) == pytest.approx([4400, 3300, 5500])
    assert found.purchases.query("port == 'up'").to_numpy().tolist() == [
        ["up", "crane", "now", 1, 1, 1, 3, 1],
        ["up", "crane", "later", 3, 2, 4, 3, 2],
    ]


def test_a_plan_that_breaks_the_budget_is_scored_but_has_no_regret():
    dearer = mk.sensitivity(corridor(budget=1100), inputs=["prices"]).summary()["cases"][2]
    assert (dearer["saving"], dearer["best_low"]) == pytest.approx((400, 0))
    assert (dearer["breaks"], dearer["regret_high"]) == ("the budget ($1,200.00 against $1,100.00)", None)


def test_constraints_hold_in_every_case():
    found = mk.sensitivity(
        best(), inputs=["prices", "demand"], constraints=lambda buy: [buy.units("up") == 0]
    )
    assert set(found.cases["breaks"]) == {"the constraints"}
    assert found.plans.empty


def test_a_case_with_no_plan_is_named_and_the_rest_are_kept():
    found = mk.sensitivity(corridor(budget=1100).force("up", "crane", 2), inputs=["prices"])
    assert list(found.cases["case"]) == ["Inputs as given", "Prices -20%"]
    assert "Prices +20% has no answer: the forced purchases cost $1,200" in found.caveat


def test_a_near_tie_is_no_change():
    twins = corridor().add(
        mk.Port("twin", 35, -93.9, 100),
        mk.Link("farm", "twin", "truck", 5),
        mk.Capacity("twin", "crane", 0, cost=499.99),
    )
    found = mk.sensitivity(mk.evaluate(twins, best()), inputs=["prices"], change=0.1)
    assert found.cases["same_plan"].all()
    assert found.purchases["survive"].tolist() == [1, 1]


def test_unfinished_solves_and_loose_gaps_are_named():
    nothing = mk.evaluate(corridor(), {})
    found = mk.sensitivity(nothing, "benders", inputs="prices", max_iterations=1)
    assert "Inputs as given" in found.unfinished
    assert "ended early" in found.caveat
    assert found.cases["best_low"][0] <= 600 <= found.cases["best_high"][0]
    assert "a smaller gap" in mk.sensitivity(nothing, "benders", inputs="prices", gap=0.9).caveat


@pytest.mark.parametrize(("during", "kept"), [("Prices +20%", 2), ("Demand +20%", 4)])
def test_ctrl_c_keeps_the_finished_cases(during, kept):
    def interrupt(step):
        if step.task == during:
            raise KeyboardInterrupt

    with pytest.warns(mk.InputWarning, match="interrupted; it keeps . of its 7"):
        found = mk.sensitivity(
            best(), "benders", inputs=["demand", "truck_rates", "prices"], progress=interrupt
        )
    assert len(found.cases) - (during not in found.not_run) == kept
    assert "Truck rates +20%" in found.not_run
    assert "interrupted" in found.caveat


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": ["price"]}, "no 'price' to move; did you mean 'prices'"),
        ({"inputs": ["upkeep"]}, "no 'upkeep' to move.*it has demand"),
        ({"inputs": []}, "name at least one"),
        ({"inputs": 3}, "no 3 to move"),
        ({"inputs": {"prices": 0}}, "inputs: prices"),
        ({"change": 20}, "100% or more"),
        ({"change": -0.2}, "change"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(mk.InputError, match=message):
        mk.sensitivity(corridor(), **arguments)


def standings(study):
    table = chosen_inputs(study, inputs_of(study), None, 0.2).set_index("input")
    return table["standing"].to_dict(), set(table.index[table["left_out"] != ""])


def test_only_what_is_clearly_published_is_left_out():
    standing, left_out = standings(mk.load("arkansas"))
    assert left_out == {"truck_rates", "rail_rates", "barge_rates", "existing_capacity", "prices"}
    assert (standing["shortage_penalty"], standing["demand"]) == ("assumed", "fitted")
    assert standings(corridor())[1] == set()
    parts = {
        "Fuel prices": "published",
        "Truck rates": "published",
        "Freight": "published",
        "Peak demand": "fitted",
    }
    standing, left_out = standings(corridor().add(mk.Assumption(*part, "a source") for part in parts.items()))
    assert left_out == {"truck_rates", "supply"}
    assert (standing["prices"], standing["demand"], standing["unit_capacities"]) == (
        "unclear",
        "fitted",
        "not stated",
    )


def test_a_river_study_moves_its_growth_and_handling_charge_but_not_its_gateways():
    study = mk.load("illinois")
    inputs, (standing, left_out) = inputs_of(study), standings(study)
    assert (standing["handling_charge"], standing["demand"], left_out) == ("assumed", "estimated", set())
    assert (standing["lock_charges"], standing["shift"]) == ("fitted", "assumed")
    for name, rates in (("handling_charge", (0.0102, 30.9)), ("barge_rates", (0.0204, 15.45))):
        barge = next(mode for mode in inputs[name].move(2).modes if mode.id == "barge")
        assert (barge.cost_per_ton_mile, barge.cost_per_ton) == pytest.approx(rates)
    assert {row.shift for row in inputs["shift"].move(2).scenarios} == {0, 0.1}
    # In the usual years. Grain by land grows by 10.07%, 18.45% and 29.7%.
    by_land = demanded(unshifted(inputs["growth"].move(2))).sum(axis=1)[4::5, 2]
    assert by_land / by_land[0] == pytest.approx([1, 1.2014, 1.369, 1.594], abs=2e-4)
    halved = inputs["existing_capacity"].move(0.5).capacities
    assert [row.capacity for row in halved] == [
        row.capacity if row.max_new == 0 else row.capacity / 2 for row in study.capacities
    ]


def test_own_costs_move_with_the_general_ones():
    study = (
        corridor()
        .change("grain", shortage_penalty=40)
        .add(mk.Link("up", "down", "barge", 100, cost_per_ton=3), mk.Capacity("up", "crane", 0, cost=700))
    )
    inputs = inputs_of(study)
    assert inputs["barge_rates"].move(2).links[-1].cost_per_ton == 6
    assert inputs["truck_rates"].move(2).links[-1].cost_per_ton == 3
    assert inputs["prices"].move(2).capacities[0].cost == 1400
    assert inputs["shortage_penalty"].move(2).commodities[0].shortage_penalty == 80
    assert {"existing_capacity", "holding_costs", "growth", "carbon_price"}.isdisjoint(inputs)
    limited = case("limits")
    assert inputs_of(limited)["limits"].move(2).limits[0].at_most == 2 * limited.limits[0].at_most
