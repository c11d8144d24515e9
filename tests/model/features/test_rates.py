"""Rates, loads and shuttles on the corridor, where a ton costs $20 by truck, or 1 + 2 + 1 through the ports."""

import pytest

import mkarns as mk
from mkarns.analysis.scenarios import mean_study
from mkarns.network.study import as_study
from tests.studies import corridor

ROOM = [mk.Capacity(port, "crane", 1e12, max_new=0) for port in ("up", "down")]
SHIPPED = {"supply": [], "demand": [], "shipments": [mk.Shipment("farm", "mill", "grain", 100)]}
BOTH_KINDS = pytest.mark.parametrize("freight", [{"demand": [mk.Demand("mill", "grain", 100)]}, SHIPPED])


def costs(study):
    return mk.evaluate(study, {}).scenario_costs["total"].tolist()


@BOTH_KINDS
@pytest.mark.parametrize(
    ("rates", "lean", "fat"),
    [
        ([mk.Rate("barge", factor=3), mk.Rate("barge", "grain", factor=2, extra=-1)], 2600, 2600),
        ([mk.Rate("barge", period=2, scenario="fat", factor=50)], 800, 2400),
        ([mk.Rate("barge", factor=50), mk.Rate("barge", None, 1, "lean", 0.01)], 2300, 4000),
        ([mk.Rate("truck", factor=10), mk.Rate("barge", scenario="fat", extra=99)], 4400, 20_000),
    ],
)
def test_each_ton_takes_the_way_that_is_cheapest_at_its_time(freight, rates, lean, fat):
    assert costs(corridor(periods=2, capacities=ROOM, rates=rates, **freight)) == pytest.approx([lean, fat])


def test_a_factor_takes_in_lock_charges_and_leaves_carbon_out():
    study = corridor(capacities=ROOM, carbon_price=1000, **SHIPPED).add(mk.Lock("lock", 50, cost_per_ton=1))
    result = mk.evaluate(study.add(mk.Rate("barge", factor=2)), {})
    assert dict(result.costs.to_numpy()) == pytest.approx(
        {"investment": 0, "transport": 100 * (1 + 2 * 3 + 1), "holding": 0, "shortage": 0, "carbon": 200}
    )


@BOTH_KINDS
def test_a_mode_takes_only_what_it_carries_with_the_equipment_that_it_needs(freight):
    study = corridor(capacities=ROOM, **freight).add(
        mk.Commodity("oil", 0), mk.Equipment("hose", 1, 1), mk.Compatibility("hose", "grain")
    )
    assert costs(study.add(mk.Carry("barge", "oil"))) == [2000, 2000]
    assert costs(study.add(mk.Carry("barge", equipment="hose"))) == [2000, 2000]
    assert costs(study.add(mk.Carry("barge", "oil"), mk.Carry("barge", "grain", "crane"))) == [400, 400]
    assert costs(study.add(mk.Carry("truck", "grain", "hose"))) == [2000, 2000]  # a direct haul needs none
    assert costs(study.add(mk.Carry("truck", "oil"))) == [10_000, 10_000]


@pytest.mark.parametrize("room", [1e12, 1000])
@BOTH_KINDS
def test_a_train_between_ports_passes_no_lock_and_is_not_water(freight, room):
    study = corridor(capacities=[mk.Capacity(port, "crane", room) for port in ("up", "down")], **freight).add(
        mk.Mode("train", "land", 0.05, links="listed"),
        mk.Link("up", "down", "train", 100),
        mk.Lock("lock", 50, capacity=30),
    )
    result = mk.evaluate(study, {})
    assert result.objective == pytest.approx(30 * 4 + 70 * 7)
    assert (result.totals["water_tons"], *result.locks["tons"]) == pytest.approx((30, 30))
    assert set(result.flows["leg"][result.flows["mode"] == "train"]) == {"shuttle"}
    assert result.shipments[["by_land", "by_water"]].to_numpy().tolist() == [[70, 30]] * len(study.shipments)
    assert as_study(study.graph()) == study


def test_the_mean_scenario_has_the_mean_rates():
    study = corridor(capacities=ROOM, **SHIPPED).add(mk.Rate("barge", scenario="fat", factor=3, extra=2))
    assert costs(mean_study(study)) == [100 * (1 + 2 * 2 + 1 + 1)]


def test_scenarios_that_differ_only_in_their_rates_are_told_apart():
    scenarios = [mk.Scenario("a", 0.45), mk.Scenario("b", 0.45), mk.Scenario("dry", 0.1)]
    study = corridor(scenarios=scenarios, rates=[mk.Rate("barge", scenario="dry", factor=5)], **SHIPPED)
    assert mk.reduce_scenarios(study, 2).probabilities == pytest.approx({"a": 0.9, "dry": 0.1})


def test_a_rate_is_set_by_its_filled_cells():
    study = corridor(rates=[mk.Rate("barge", scenario="fat", factor=3), mk.Rate("truck", extra=-0.25)])
    changed = study.set({"barge.fat.factor": "x2", "truck.extra": "-0.5"})
    assert [(row.factor, row.extra) for row in changed.rates] == [(6, 0), (1, -0.5)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (
            [mk.Rate("barge", scenario="fat", extra=-1), mk.Rate("barge", factor=0.25)],
            r"less than 0: 'grain' by 'barge' from 'down' to 'up' comes to -\$0.5 a ton, in period 1 of .* 'fat'",
        ),
        (
            [mk.Mode("pipe", "land", 1, links="listed"), mk.Rate("pipe")],
            "'pipe' matches no leg: that mode has no link",
        ),
        (
            [mk.Mode("pipe", "land", 1, links="listed"), mk.Carry("pipe")],
            "carries: the row for 'pipe' matches no leg",
        ),
        ([mk.Carry("barge", "grain"), mk.Rate("barge", "oil")], "does not let 'barge' carry 'oil'"),
        ([mk.Carry("barge", "oil", "crane")], "compatibility does not let 'crane' take 'oil'"),
        ([mk.Rate("barge", period=2)], "period 2 is out of range"),
        ([mk.Rate("brage")], "unknown id 'brage'.*did you mean 'barge'"),
        ([mk.Link("up", "up", "truck", 1)], "a land mode joins a port to a county, or to another port"),
    ],
)
def test_bad_input_is_named(rows, cause):
    with pytest.raises(mk.InputError, match=cause):
        mk.solve(corridor().add(mk.Commodity("oil", 0), *rows))


def test_a_subsidy_may_be_all_that_a_leg_costs():
    assert costs(corridor(capacities=ROOM, rates=[mk.Rate("barge", extra=-2)], **SHIPPED)) == [200, 200]


def test_a_mode_does_not_come_to_carry_everything_by_losing_its_commodity():
    study = corridor().add(mk.Commodity("oil", 0), mk.Carry("barge", "oil"))
    with pytest.raises(mk.InputError, match="'barge' would lose its last row in carries"):
        study.remove("oil")
    assert study.remove("oil", "barge").carries == study.remove(study.carries).carries == ()


@pytest.mark.parametrize("solve", [mk.solve, mk.Model])
def test_a_slip_in_a_graphs_rates_is_named(solve):
    graph = corridor().graph()
    graph.graph["rates"].append({"mode": "barge", "commodity": "gain", "factor": 2})
    with pytest.raises(mk.InputError, match="unknown id 'gain'"):
        solve(graph)


@pytest.mark.parametrize("name", ["rates", "carries", "congestion", "projects"])
def test_an_earlier_format_may_keep_notes_under_these_names(folder, name):
    before = mk.load(folder)
    (folder / f"{name}.csv").write_text("project,cost,mode,place\ndock,5,barge,P02\n")
    with pytest.warns(mk.InputWarning, match=f"{name}.csv.* was not read"):
        assert mk.load(folder) == before
