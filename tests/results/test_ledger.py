"""Who bears each cost, and where a saving comes from."""

import pytest

import mkarns as mk
from mkarns.analysis.baseline import with_ledger
from mkarns.solvers.recourse.subproblem import Subproblem
from tests.studies import ROOT, case, corridor, limited_study
from tests.tiers import seeds


def costs(result, case):
    rows = result.ledger.query("case == @case and scenario == 'lean'")
    return rows.groupby("county")["cost"].sum().to_dict()


def test_pooled_freight_counts_where_it_arrives_and_a_shipment_where_it_starts():
    """The barge costs $3 a ton up to `down`. From there the mill is $1 away, and the town $2."""
    study = corridor().add(
        mk.County("town", 34, -91.2),
        mk.Link("down", "town", "truck", 10),
        mk.Demand("town", "grain", 50),
        mk.Shipment("farm", "mill", "grain", 10),
    )
    result = mk.evaluate(study, {("up", "crane"): 2, ("down", "crane"): 2})
    assert costs(result, "plan") == pytest.approx({"mill": 100 * 4, "town": 50 * 5, "farm": 10 * 4})
    assert costs(result, "nothing") == pytest.approx({"mill": 100 * 20, "town": 50 * 100, "farm": 10 * 20})


@pytest.mark.parametrize("seed", seeds(6))
def test_the_ledger_adds_up_to_the_flows(seed):
    result = mk.solve(limited_study(seed))
    for name, one in (("plan", result), ("nothing", mk.evaluate(result.study.replace(ratios=[]), {}))):
        sources = result.saving_sources
        assert sources[name].sum() == pytest.approx(one.objective)
        assert sources[name][sources["kind"] == "shortage"].sum() == pytest.approx(
            one.costs.set_index("kind")["cost"]["shortage"], abs=1e-6 * one.objective
        )
    by_mode = result.saving_sources.set_index("mode")
    for mode, rows in result.modal_split.groupby("mode"):
        for measure in ("tons", "ton_miles", "co2_tonnes"):
            assert by_mode[f"{measure}_plan"][mode] == pytest.approx(rows[measure].sum())


def test_the_harvests_saving_is_of_penalty_while_trucks_work_more():
    sources = mk.solve(case("harvest").replace(budget=2e6)).saving_sources
    assert sources.set_index("kind")["saving"]["shortage"] == pytest.approx(20.3e6, abs=0.05e6)
    truck = sources.set_index("mode").loc["truck"]
    assert 1.3 < truck["ton_miles_plan"] / truck["ton_miles_nothing"] < 1.4


def test_a_result_stored_without_a_ledger_gets_one():
    stored = mk.load_result(ROOT / "tests" / "stored" / "format-3" / "result.json")
    assert stored.saving_sources.empty
    assert with_ledger(stored).saving_sources["saving"].sum() == pytest.approx(stored.savings, abs=1e-6)


def test_the_ledger_takes_no_further_solve_even_if_the_workers_forget(monkeypatch):
    """On a cluster, a scenario may move to another worker after the first round."""
    solve, empty = Subproblem.solve, []

    def forgetful(subproblem, request):
        subproblem.remembered.clear()
        empty.append(not request.owned.any())
        return solve(subproblem, request)

    monkeypatch.setattr(Subproblem, "solve", forgetful)
    result = mk.evaluate(corridor(), {("up", "crane"): 1, ("down", "crane"): 1})
    assert (sum(empty), result.saving_sources["saving"].sum()) == (2, pytest.approx(600))


def test_with_no_operating_cost_the_sources_are_the_forced_purchase():
    result = mk.solve(corridor(demand=[]).force("up", "crane"))
    assert result.savings == result.saving_sources["saving"].sum() == -500
    assert mk.appraise(result, discount_rate=0, asset_life_years=1).net_present_value == -500
