"""A project's freight and dollars, worked out on paper. `river` has the rates."""

import json
import math

import pytest
from pytest import approx

import mkarns as mk
from mkarns.report.case import decision
from tests.proposal.books import CRANE, SPOUT, STEEL, WITH_CRANE, best, on_a_tree, river, weighed


def test_capacity_is_tons_moved(tmp_path):
    case = weighed(tmp_path)
    assert dict(best(case)[["tons", "yearly_saving", "opens"]]) == approx(
        {"tons": 300, "yearly_saving": 300 * (15 - 4), "opens": 2031}
    )
    assert (case.project, case.net_present_value, case.benefit_cost_ratio) == (
        "Spout",
        approx(23_000),
        approx(3.3),
    )
    assert list(case.port_tons.set_index("port").loc["up", ["before", "after"]]) == approx([400, 700])
    assert case.shifts["saving"].sum() == approx(3300)
    assert json.loads(json.dumps(case.summary(), allow_nan=False))["alternatives"][0]["cover"] is None


def test_a_tariff_moves_money_from_shippers_to_the_port_and_leaves_the_publics_view_alone(tmp_path):
    row = best(weighed(tmp_path, port={"tariff": 3}))
    assert dict(row[["net_present_value", "shippers", "tariff", "port_value"]]) == approx(
        {"net_present_value": 23_000, "shippers": 24_000, "tariff": 9000, "port_value": -1000}
    )


@pytest.mark.parametrize(("tariff", "won"), [(10.9, 200), (11.1, 0)])
def test_shippers_weigh_the_tariff_when_they_choose_a_route(tmp_path, tariff, won):
    case = weighed(tmp_path, equipment=WITH_CRANE, project=[CRANE], cargo=[STEEL | {"tariff": tariff}])
    (row,) = case.cargo.to_dict("records")
    assert (row["won"], row["cost"], row["rival_cost"]) == approx((won, 4 + tariff, 15))
    assert (row["route"], row["rival_route"]) == ("truck to Upton, barge to Seaside, truck", "rail")
    assert best(case)["yearly_tariff"] == approx(won * tariff)
    if not won:
        assert decision.headline(case) == "Do not build “Crane”."
        assert decision.lead(case) == (
            "It wins no freight. Steel from Farm to Mill: it costs $15.10 a ton through the port, with the $11.10 "
            "tariff, against $15 by rail. It would come at a tariff below $11."
        )


def test_each_row_of_cargo_has_its_own_tariff_and_land_mode(tmp_path):
    back = STEEL | {"origin": "mill", "destination": "FARM", "tons": 100, "today_by": "Truck", "tariff": 5}
    case = weighed(tmp_path, port={"tariff": 1}, equipment=WITH_CRANE, project=[CRANE], cargo=[STEEL, back])
    assert list(case.cargo["won"]) == approx([200, 100])
    assert list(best(case)[["yearly_saving", "yearly_tariff"]]) == approx([200 * 11 + 100 * 16, 200 + 500])


def test_hoped_for_tons_are_those_of_an_average_year_and_have_the_seasons_of_their_kind(tmp_path):
    study = river(scenarios=[mk.Scenario("lean", 0.5), mk.Scenario("fat", 0.5)], shipments=[])
    study = study.add(
        mk.Shipment("farm", "mill", "grain", 0),
        mk.Factor("fat", demand=3),
        mk.Factor(None, "grain", 1, demand=0),
    )
    sheets = {
        "equipment": [WITH_CRANE[0] | {"capacity": 0}],
        "cargo": [STEEL | {"cargo": "grain", "tons": 600}],
    }
    assert best(weighed(tmp_path, study, project=[SPOUT | {"adds": 2000}], **sheets))["tons"] == approx(600)
    # A lean year has 100 tons in each of three quarters, and a fat one 300. The spout moves 150 in a quarter.
    case = weighed(tmp_path, study, project=[SPOUT | {"adds": 600}], port={"tariff": 2}, **sheets)
    assert (case.cargo["won"][0], case.cargo["reason"][0]) == (approx((300 + 450) / 2), "full")
    assert case.cash_flow["lean_tariff"].iloc[-1] == approx(0.75 * 750)
    case = weighed(tmp_path, study, project=[SPOUT | {"adds": 2000}], port={"tariff": 2}, **sheets)
    assert case.cash_flow["lean_tariff"].iloc[-1] == approx(2 * 300)


@pytest.mark.parametrize(
    ("study", "sheets", "cause"),
    [
        (river(), {"project": [{"project": "Fence", "year": 2030, "cost": 5}]}, "It adds no capacity"),
        (river(capacities=[mk.Capacity("up", "spout", 900)]), {}, "Today's equipment has room for all"),
        (river(capacities=[]).change("barge", cost_per_ton=50), {}, "None of the study's freight is cheaper"),
        (
            river(capacities=[mk.Capacity("up", "spout", 900)]),
            {"cargo": [STEEL | {"cargo": "Grain"}]},
            "so that needs no project",
        ),
    ],
)
def test_a_project_that_wins_no_freight_says_why(tmp_path, study, sheets, cause):
    case = weighed(tmp_path, study, **sheets)
    assert decision.lead(case).startswith("It wins no freight.")
    assert cause in decision.lead(case)
    assert cause in case.report(tmp_path / "page.html").read_text(encoding="utf-8").replace("&#39;", "'")
    mk.save_appraisal(case, tmp_path)


def test_each_alternative_is_weighed_alone_and_the_best_leads(tmp_path):
    large = [SPOUT | {"project": "Two spouts", "cost": 15_000}] * 2
    case = weighed(tmp_path, equipment=WITH_CRANE, project=[SPOUT, CRANE, *large], cargo=[STEEL])
    assert dict(
        zip(case.alternatives["project"], case.alternatives["net_present_value"], strict=True)
    ) == approx({"Two spouts": 66_000 - 30_000, "Spout": 23_000, "Crane": 12_000})
    assert list(case.alternatives["project"]) == ["Two spouts", "Spout", "Crane"]
    assert dict(zip(case.cargo["project"], case.cargo["reason"], strict=True))["Spout"] == "unhandled"


def test_what_is_taken_from_a_neighbour_is_no_change_of_mode(tmp_path):
    case = weighed(tmp_path, river().add(mk.Capacity("mid", "spout", 250)))
    # Midway has 500 tons, and 100 go by rail. The spout takes those, and 200 of Midway's.
    assert list(case.port_tons.set_index("port").loc[["up", "mid"], "from_other_ports"]) == approx(
        [200, -200]
    )
    ratios = best(case)[["benefit_cost_ratio", "ratio_with_half", "ratio_with_none"]]
    assert list(ratios) == approx([1.1 + 0.4, 0.55 + 0.4, 0.4])


def test_construction_ramp_up_replacement_and_residual(tmp_path):
    items = [
        {"project": "P", "year": 2030, "cost": 8000, "life_years": 8, "upkeep": 100, "lease": 50},
        SPOUT | {"project": "P", "year": 2031, "cost": 3000, "life_years": 3},
    ]
    money = {"discount_rate": 0.1, "service_years": 4, "ramp_up_years": 2, "residual": "yes", "loan_years": 2}
    money |= {
        "grant_share": 0.5,
        "cash_share": 0.25,
        "loan_share": 0.25,
        "interest_rate": 0.2,
        "lean_share": 0.5,
    }
    case = weighed(tmp_path, project=items, money=money, port={"tariff": 3})
    flow = case.cash_flow.set_index("year")
    assert list(flow.index) == list(range(2030, 2036))
    assert list(flow["saving"]) == approx([0, 0, 1100, 2200, 3300, 3300])
    assert list(flow["capital"] + flow["replacement"]) == [8000, 3000, 0, 0, 0, 3000]
    assert list(flow["residual"]) == approx([0, 0, 0, 0, 0, 4000 + 2000])
    capital = 8000 + 3000 / 1.1 + 3000 / 1.1**5
    gains = 1000 / 1.1**3 + 2100 / 1.1**4 + 3200 / 1.1**5 + 9200 / 1.1**6
    assert (case.net_present_value, case.benefit_cost_ratio) == approx((gains - capital, gains / capital))

    payment = (2000 * 1.2**2 + 750 * 1.2) / (1 / 1.2 + 1 / 1.2**2)
    assert list(flow["debt_service"]) == approx([0, 0, payment, payment, 0, 0])
    assert list(best(case)[["cover", "lean_cover"]]) == approx([550 / payment, 250 / payment])
    income = (250 - payment) / 1.1**3 + (550 - payment) / 1.1**4 + 850 / 1.1**5 + 850 / 1.1**6
    assert best(case)["port_value"] == approx(income - 2000 - 750 / 1.1 - 3000 / 1.1**5)
    assert weighed(tmp_path, project=items, money=money | {"residual": "no"}).net_present_value == approx(
        gains - capital - 6000 / 1.1**6
    )


def test_the_public_gets_dollars_only_for_what_the_planner_values(tmp_path):
    blank = weighed(tmp_path).public_effects.set_index(["mode", "effect"])
    assert dict(blank["rise"].xs("Ton-miles", level=1)) == approx(
        {"truck": 3000, "rail": -45_000, "barge": 30_000}
    )
    assert blank["rise"].xs("Tonnes of CO2", level=1).sum() == approx(
        (3000 * 100 - 45_000 * 20 + 30_000 * 10) / 1e6
    )
    assert blank["dollars"].isna().all()
    harms = [
        {"mode": "rail", "effect": "Crashes", "quantity": 2, "dollars": 5000},
        {"mode": "Truck", "effect": "Crashes", "quantity": 10, "dollars": 5000},
        {"mode": "barge", "effect": "Crashes", "quantity": 1},
    ]
    row = best(weighed(tmp_path, public=harms))
    assert list(row[["public_effects", "net_present_value", "shippers"]]) == approx([3000, 26_000, 33_000])


def test_a_carbon_price_is_the_publics_and_counts_once(tmp_path):
    row = best(weighed(tmp_path, river(carbon_price=1000)))
    assert list(row[["saving", "public_effects"]]) == approx([33_000, 10 * 0.3 * 1000])


def test_the_studys_rates_are_brought_to_the_dollars_year_and_the_tariff_is_not(tmp_path):
    row = best(weighed(tmp_path, money={"rate_factor": 1.5}, port={"tariff": 12}))
    assert list(row[["yearly_saving", "yearly_tariff"]]) == approx([1.5 * 3300, 3600])


def test_the_studys_own_budget_and_forced_purchases_do_not_enter(tmp_path):
    study = river(budget=1, risk_weight=0.5).force("mid", "spout", 3).add(mk.Project("Spout", 1))
    assert weighed(tmp_path, study).net_present_value == approx(23_000)


def test_each_year_has_its_stages_freight_and_waiting_loses_the_good_years(tmp_path):
    case = weighed(tmp_path, on_a_tree(), options={})
    assert list(case.cash_flow["saving"]) == approx([0, *[3300] * 5, *[1650] * 5])
    assert case.what_ifs.set_index("what_if")["net_present_value"]["wait"] == approx(16_500 - 10_000)
    assert (
        case.shifts["saving"].sum()
        == approx(best(case)["yearly_saving"])
        == approx((9 * 3300 + 3 * 1650) / 12)
    )


def test_the_five_what_ifs(tmp_path):
    sheets = {"equipment": WITH_CRANE, "project": [CRANE], "cargo": [STEEL | {"tariff": 1}]}
    case = weighed(
        tmp_path, options={"shut_lock": 26, "low_water": 3, "wait": 2}, money={"discount_rate": 0.1}, **sheets
    )
    table = case.what_ifs.set_index("what_if")
    assert dict(table["yearly_saving"]) == approx(
        {
            "shut_lock": 100 * 11,
            "low_water": 150 * 11 + 50 * (15 - 8),
            "rate_war": 200 * (12 - 4),
            "neighbour": 200 * (6 - 4),
            "wait": 200 * 11,
        }
    )
    years = sum(1.1**-year for year in range(2, 12))
    assert list(table["net_present_value"][:4]) == approx(list(table["yearly_saving"][:4] * years - 10_000))
    assert table["net_present_value"]["wait"] == approx(case.net_present_value / 1.1**2)
    assert table["case"]["neighbour"] == "Midway builds the same"
    assert decision.doubts(case)[0].endswith("less than it costs if Midway builds the same.")


def test_a_spell_shorter_than_a_period_counts_by_its_weeks(tmp_path):
    case = weighed(tmp_path, options={"shut_lock": ("narrows", 2)})
    assert case.what_ifs["yearly_saving"][0] == approx(3300 * 50 / 52)


def test_a_what_if_that_does_not_arise_says_so(tmp_path):
    case = weighed(tmp_path, river().remove("rail", "narrows", "mid"), options={})
    table = case.what_ifs.set_index("what_if")
    assert list(table.index[table["net_present_value"].isna()]) == ["shut_lock", "rate_war", "neighbour"]
    assert "no other port" in table["case"]["neighbour"]
    assert not math.isnan(table["net_present_value"]["low_water"])
    assert "n/a" in case.report(tmp_path / "page.html").read_text(encoding="utf-8")
    mk.save_appraisal(case, tmp_path)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shut_lock": ("Narows", 2)}, "shut_lock: 'Narows' is not a lock of the study"),
        ({"shut_lock": 60}, "shut_lock: 60 is above"),
        ({"neighbour": "Upton"}, "neighbour: that is the project's own port"),
        ({"neighbour": "Seaside"}, "beyond this study's river"),
        ({"rate_war": 20}, "rate_war: 20 is above"),
        ({"wait": 0.5}, "wait: "),
    ],
)
def test_a_bad_question_is_refused_before_anything_is_solved(tmp_path, options, cause):
    steps = []
    with pytest.raises(mk.InputError, match=cause):
        weighed(tmp_path, options=options | {"progress": steps.append})
    assert steps == []
