"""Which freight a plan shifts."""

import pandas as pd
import pytest

import mkarns as mk
from tests.studies import ROOT, case, corridor, running_study, solved, with_a_rival
from tests.terms import study_with_terms, subsidised
from tests.tiers import quick_for, seeds

BY_WATER = "truck to up, barge to down, truck"
BOTH_ENDS = {("up", "crane"): 2, ("down", "crane"): 2}


def rows(result, *columns):
    return result.shifts[[*columns, "tons", "saving"]].round(6).to_numpy().tolist()


def test_a_shipment_leaves_the_road():
    study = corridor(demand=[], supply=[]).add(mk.Shipment("farm", "mill", "grain", 80))
    assert rows(
        mk.evaluate(study, BOTH_ENDS), "commodity", "origin", "destination", "old_route", "new_route"
    ) == [["grain", "farm", "mill", "truck", BY_WATER, 80, 80 * (20 - 4)]]


def test_a_port_takes_a_neighbours_tons_and_wins_more():
    study = with_a_rival(30).add(mk.Shipment("farm", "mill", "grain", 80))
    result = mk.evaluate(study, {("up", "crane"): 1})
    assert rows(result, "old_loading", "new_loading") == [["", "up", 50, 50 * 16], ["old", "up", 30, 30 * 2]]
    assert result.port_tons.set_index("port").round(6).T.to_dict("list") == {
        "up": [0, 80, 80, 30, 50],
        "down": [30, 80, 50, 0, 50],
        "old": [30, 0, -30, -30, 0],
    }


@pytest.mark.parametrize("pooled", [False, True])
def test_freight_that_only_meets_new_tons_at_a_port_has_not_shifted(pooled):
    """The town's 30 tons stay with `old`, since `up` is full of the mill's, which gain more."""
    study = with_a_rival(30).add(mk.County("town", 34, -91.2), mk.Link("down", "town", "truck", 5))
    if pooled:
        freight = [
            mk.Supply("farm", "grain", 500),
            mk.Demand("town", "grain", 30),
            mk.Demand("mill", "grain", 100),
        ]
    else:
        freight = [mk.Shipment("farm", "town", "grain", 30), mk.Shipment("farm", "mill", "grain", 100)]
    result = mk.evaluate(study.add(freight), {("up", "crane"): 1})
    assert rows(result, "origin", "destination", "new_route") == [["farm", "mill", BY_WATER, 100, 1600]]


def test_pooled_freight_that_mixes_at_a_port_has_no_origin():
    study = corridor(supply=[mk.Supply("farm", "grain", 40)], demand=[mk.Demand("mill", "grain", 100)]).add(
        mk.County("ranch", 35.1, -94), mk.Link("ranch", "up", "truck", 5), mk.Supply("ranch", "grain", 60)
    )
    assert rows(mk.evaluate(study, BOTH_ENDS), "old_origin", "origin", "destination", "old_route") == [
        ["", "", "mill", "unmet", 60, 60 * (100 - 4)],
        ["farm", "", "mill", "truck", 40, 40 * (20 - 4)],
    ]


def test_freight_that_waits_pays_for_it():
    study = corridor(
        periods=2, supply=[mk.Supply("farm", "grain", 50, 1)], demand=[mk.Demand("mill", "grain", 50, 2)]
    ).add(mk.Storage("silo", 10, 50), mk.Compatibility("silo", "grain"))
    assert rows(mk.evaluate(study, BOTH_ENDS | {("down", "silo"): 1}), "old_route", "new_route") == [
        ["unmet", "truck to up, barge to down, stored, truck", 50, 50 * (100 - 4 - 1)]
    ]


def test_relief_from_congestion_saves_on_freight_that_keeps_its_route():
    """The 30 tons are handled twice, and half of that was above the threshold."""
    study = with_a_rival(30).add(mk.Shipment("farm", "mill", "grain", 30), mk.Congestion("old", 0.5, 1))
    result = mk.evaluate(study, {("old", "crane"): 1})
    route = "truck to old, barge to down, truck"
    assert rows(result, "old_route", "new_route") == [[route, route, 0, 30]]


def test_a_users_charge_has_its_own_row():
    result = mk.evaluate(
        corridor(demand=[mk.Demand("mill", "grain", 100)]), BOTH_ENDS, operations=subsidised(3)
    )
    assert rows(result, "commodity", "new_route") == [["grain", BY_WATER, 100, 1600], ["", "subsidy", 0, 300]]


def test_stock_that_never_leaves_a_port_has_no_destination():
    def reserve(flows):
        flows.charge(-10 * flows.stock(), "reserve")

    study = corridor(demand=[]).add(mk.Storage("silo", 10, 50), mk.Compatibility("silo", "grain"))
    result = mk.evaluate(study, {("up", "crane"): 1, ("up", "silo"): 1}, operations=reserve)
    assert rows(result, "destination", "old_route", "new_route") == [
        ["", "reserve", "reserve", 0, 500],
        ["", "not moved", "truck to up, stored", 50, -50 * (1 + 1)],
    ]
    assert not result.port_tons["change"].any()


def test_both_ends_of_a_shipment_show_its_gain():
    study = corridor(demand=[], supply=[]).add(mk.Shipment("farm", "mill", "grain", 80))
    found = mk.appraise(mk.evaluate(study, BOTH_ENDS), discount_rate=0, asset_life_years=2)
    assert found.gains_by_end.set_index("county")[["sent", "received"]].round(6).T.to_dict("list") == {
        "farm": [2 * 80 * 16, 0],
        "mill": [0, 2 * 80 * 16],
    }


def test_the_gains_at_each_end_follow_the_appraisals_own_rate():
    found = mk.appraise(solved("tree"), discount_rate=0.02)
    assert list(found.gains_by_end[["sent", "received"]].sum()) == pytest.approx(
        [sum(found.savings.values())] * 2
    )


def test_shifts_are_saved_and_need_no_function_after_loading(tmp_path):
    result = mk.solve(corridor(), operations=subsidised(3))
    pd.testing.assert_frame_equal(mk.load_result(mk.save_result(result, tmp_path)).shifts, result.shifts)
    assert pd.read_csv(tmp_path / "shifts.csv")["saving"].sum() == pytest.approx(
        result.shifts["saving"].sum()
    )
    assert list(pd.read_csv(tmp_path / "port_tons.csv")) == list(result.port_tons)


def test_a_result_stored_without_shifts_is_scored_again_for_them():
    assert_it_adds_up(mk.load_result(ROOT / "tests" / "stored" / "format-3" / "result.json"))


def test_nothing_shifts_if_nothing_is_bought():
    result = mk.evaluate(case("harvest"), {})
    assert result.shifts.empty
    assert not result.port_tons["change"].any()


def assert_it_adds_up(result, operations=None):
    nothing = mk.evaluate(result.study.replace(ratios=[]), {}, operations=operations)
    kept = ["investment", "opening", "upkeep", "risk"]
    old, new = (
        one.costs.query("kind not in @kept", local_dict={"kept": kept})["cost"].sum()
        for one in (nothing, result)
    )
    assert result.shifts["saving"].sum() == pytest.approx(old - new, abs=1e-7 * abs(old) + 1e-6)
    assert (result.shifts["tons"] >= 0).all()
    unmet = [result.shifts.query(f"{route} == 'unmet'")["tons"].sum() for route in ("old_route", "new_route")]
    assert unmet[0] - unmet[1] == pytest.approx(nothing._unmet_tons - result._unmet_tons, abs=1e-3)
    ports = result.port_tons
    assert list(ports["change"]) == pytest.approx(list(ports["from_other_ports"] + ports["new_freight"]))
    assert ports["from_other_ports"].sum() == pytest.approx(0, abs=1e-3)
    for column, one in (("before", nothing), ("after", result)):
        ids = set(ports["port"])
        legs = one.link_tons[one.link_tons["origin"].isin(ids) & one.link_tons["destination"].isin(ids)]
        assert ports[column].sum() == pytest.approx(2 * legs["tons"].sum(), abs=1e-3)


CASES = ["harvest", "every-rule", "shipments", "limits", "stages", "rates", "congestion", "projects", "tree"]


@pytest.mark.parametrize("name", quick_for(CASES, "shipments", "tree"))
def test_a_cases_shifts_add_up(name):
    assert_it_adds_up(result := solved(name))
    assert result.shifts["tons"].sum() > 0


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.filterwarnings("ignore:the plan breaks min_new")
def test_the_shifts_add_up_with_every_addition(seed):
    assert_it_adds_up(mk.solve(running_study(seed), gap=0.01))


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.filterwarnings("ignore:the plan breaks min_new")
def test_the_shifts_add_up_with_a_users_terms(seed):
    study, operations = study_with_terms(seed)
    result = mk.solve(study, operations=operations, gap=0.01)
    if result.savings is None:
        with pytest.raises(mk.InputError, match="buying nothing breaks a requirement"):
            _ = result.shifts
    else:
        assert_it_adds_up(result, operations)
