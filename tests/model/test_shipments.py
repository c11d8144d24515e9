"""Freight with fixed ends, judged by the literal formulation."""

from collections import Counter
from functools import cache

import highspy
import pytest

import mkarns as mk
from mkarns.solvers.recourse.paths import solver
from tests.literal import Literal
from tests.solvers.strategies.test_properties import CLOSE, assert_brackets, assert_cuts_hold, engine  # noqa: F401
from tests.studies import STRATEGIES, case, corridor, expected, shipping_study, units
from tests.tiers import quick_for, seeds


@cache
def optimum(seed):
    return Literal(shipping_study(seed)).optimum()


SEEDS = seeds(4, quick=1)


def shipped_corridor(**changes):
    """The corridor, with its demand as shipments. The optimum is still $3,400."""
    rows = [
        mk.Shipment("farm", "mill", "grain", row.tons, scenario=row.scenario) for row in corridor().demand
    ]
    return corridor(supply=[], demand=[], shipments=rows).replace(**changes)


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto"))
def test_the_known_case(strategy):
    result = mk.solve(case("shipments"), strategy, gap=1e-8)
    assert result.objective == pytest.approx(expected("shipments")[0], abs=0.7)
    assert result.empty_plan_cost == pytest.approx(expected("shipments", "empty_plan")[0], abs=0.01)


def test_the_literal_model_agrees_with_the_known_case():
    empty = Literal(case("shipments"), {}).optimum()
    assert empty == pytest.approx(expected("shipments", "empty_plan")[0], abs=0.01)


@pytest.mark.parametrize("strategy", ["extensive", "benders-ki-po", "guided"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_kind_of_strategy_brackets_the_optimum(seed, strategy):
    assert_brackets(mk.solve(shipping_study(seed), strategy), optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_cut_is_tight_where_made_and_valid_elsewhere(seed, engine):  # noqa: F811
    assert_cuts_hold(shipping_study(seed), seed)


@pytest.mark.parametrize("seed", SEEDS)
def test_models_that_keep_only_their_bases_give_the_same_bounds(seed, engine, monkeypatch):  # noqa: F811
    monkeypatch.setattr(solver, "_MOST_HOT_BYTES", 0)
    assert_brackets(mk.solve(shipping_study(seed), "guided"), optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tables_account_for_every_ton_and_dollar(seed):
    study = shipping_study(seed)
    result = mk.solve(study, "guided")
    assert result.objective == pytest.approx(Literal(study, units(result)).optimum(), rel=CLOSE)
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-9)
    assert (result.utilisation["used"] <= result.utilisation["capacity"] + 1e-5).all()
    keys = ["scenario", "period", "commodity", "origin", "destination", "mode", "equipment"]
    assert not result.flows.duplicated(keys).any()
    delivered, owed = Counter(), Counter()
    for row in result.flows[result.flows["leg"].isin(["direct", "from_port"])].itertuples():
        delivered[row.scenario, row.period, row.destination, row.commodity] += row.tons
    for row in result.shortage.itertuples():
        delivered[row.scenario, row.period, row.county, row.commodity] += row.tons
    for name, (tons, _) in Literal(study).limits.items():
        if name[2:3] == ("shipment",):
            owed[*name[:2], study.shipments[name[3]].destination, study.shipments[name[3]].commodity] += tons
        elif name[2:3] == ("demand",):
            owed[*name[:2], *name[3:]] += tons
    assert [delivered[key] for key in delivered | owed] == pytest.approx(
        [owed[key] for key in delivered | owed]
    )
    lanes = result.shipments
    assert lanes[["by_land", "by_water", "short"]].sum(axis=1).tolist() == pytest.approx(
        lanes["tons"].tolist()
    )
    if not study.demand:
        assert lanes["by_water"].sum() == pytest.approx(result.totals["water_tons"])
        assert lanes["tons"].sum() == pytest.approx(result.totals["demand_tons"])


def test_a_shipment_keeps_its_ends_where_pooled_freight_would_not():
    both_ways = [mk.Shipment("farm", "mill", "grain", 10), mk.Shipment("mill", "farm", "grain", 10)]
    assert mk.solve(shipped_corridor(shipments=both_ways, budget=0)).objective == pytest.approx(20 * 20)


def test_a_mode_binds_the_direct_haul_alone_and_outlives_its_removal():
    study = shipped_corridor(shipments=[], budget=0).add(
        mk.Mode("rail", "land", 0.3, links="listed"),
        mk.Link("farm", "mill", "rail", 100),
        mk.Shipment("farm", "mill", "grain", 100, "rail"),
    )
    assert mk.solve(study).objective == pytest.approx(3000)
    assert set(mk.solve(study.replace(budget=None)).flows["mode"]) == {"truck", "barge"}
    assert mk.solve(study.remove("rail")).objective == pytest.approx(2000)
    with pytest.raises(mk.InputError, match="'barge' is a water mode"):
        study.add(mk.Shipment("farm", "mill", "grain", 1, "barge"))


def test_lanes_that_cannot_gain_by_water_take_no_variables():
    study = shipped_corridor().change("barge", cost_per_ton=50)
    problem = mk.Model(study).scenario_problem("fat")
    assert [variable.size for variable in problem.variables()] == [1]
    assert problem.solve(solver="HIGHS") == pytest.approx(6000)
    for strategy in STRATEGIES:
        assert mk.solve(study, strategy).lower_bound == pytest.approx(4000)


def test_the_cvxpy_problems_and_the_mps_file_include_the_usual_routes(tmp_path):
    model, highs = mk.Model(shipped_corridor().graph()), highspy.Highs()
    assert model.extensive_form().solve(solver="HIGHS") == pytest.approx(3400)
    plans = [{("up", "crane"): units, ("down", "crane"): units} for units in (0.5, 2)]
    assert model.master_problem(plans).solve(solver="HIGHS") <= 3400 + 1e-6
    assert mk.solve(shipped_corridor(), "extensive", solver="SCIP").lower_bound == pytest.approx(3400)
    highs.readModel(str(mk.export_mps(shipped_corridor(), tmp_path / "model.mps")))
    assert dict(zip(highs.getLp().col_cost_, highs.getLp().col_lower_, strict=True))[3000] == 1


@pytest.mark.slow
def test_each_analysis_treats_shipments_like_the_same_pooled_freight():
    def findings(study):
        result = mk.evaluate(study, {("up", "crane"): 1, ("down", "crane"): 2})
        sample = mk.sample_scenarios(study, 5)
        return [
            *mk.sweep(study, [0, 1000]).table["objective"],
            *mk.value_of_uncertainty(study).table["high"],
            *mk.port_dependence(study)["extra_cost"],
            *mk.shadow_prices(result)["value"],
            *result.totals.values(),
            mk.solve(study.scale(demand=2, county="mill")).objective,
            mk.estimate_gap(study, result, samples=3, replications=2).mean,
            mk.solve(mk.reduce_scenarios(sample, 2)).objective,
        ]

    assert findings(shipped_corridor()) == pytest.approx(findings(corridor()))


def test_a_gap_wider_than_the_whole_saving_still_gets_a_plan():
    study = shipped_corridor().add(mk.Commodity("ore", 0), mk.Shipment("farm", "mill", "ore", 1e6))
    assert mk.solve(study, "guided", gap=0.01).savings > 0


def test_a_checkpoint_resumes(tmp_path):
    study, file = shipping_study(1), tmp_path / "run.checkpoint"
    assert mk.solve(study, "guided", max_iterations=2, checkpoint=file).status == "iteration_limit"
    assert_brackets(mk.solve(study, "guided", checkpoint=file), optimum(1))
