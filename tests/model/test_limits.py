"""Limits on flows, judged by the literal model and by studies to work out on paper."""

from functools import cache

import attrs
import numpy as np
import pytest
from scipy import sparse

import mkarns as mk
from mkarns.model import recourse
from mkarns.model.features.feature import Feature
from mkarns.model.second_stage.blocks import SideBlock
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse import sensitivity, subproblem
from mkarns.solvers.recourse.paths import solver
from tests.literal import Literal
from tests.model.test_shipments import shipped_corridor
from tests.solvers.strategies.test_properties import CLOSE, assert_brackets, assert_cuts_hold, engine  # noqa: F401
from tests.studies import STRATEGIES, case, corridor, expected, limited_study, random_study, units
from tests.tiers import quick_for, seeds

SEEDS = seeds(4, quick=1)


@cache
def optimum(seed):
    return Literal(limited_study(seed)).optimum()


@cache
def solved(seed):
    return mk.solve(limited_study(seed).replace(risk_weight=0), "guided", gap=0.01)


def with_rail(study):
    """A train costs $30 a ton and emits a tenth of what a truck does."""
    rail = mk.Mode("rail", "land", 0.3, links="listed", co2_grams_per_ton_mile=10)
    return study.add(rail, mk.Link("farm", "mill", "rail", 100))


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto"))
def test_the_known_case(strategy):
    result = mk.solve(case("limits"), strategy, gap=1e-9)
    assert result.objective == pytest.approx(expected("limits")[0], abs=0.2)
    assert result.empty_plan_cost == pytest.approx(expected("limits", "empty_plan")[0], abs=0.01)
    assert result.limits["used"].tolist() == pytest.approx(result.limits["at_most"].tolist())


def test_the_literal_model_agrees_with_the_known_case():
    assert Literal(case("limits"), {}).optimum() == pytest.approx(
        expected("limits", "empty_plan")[0], abs=0.01
    )


@pytest.mark.parametrize("strategy", ["extensive", "benders-ki-po", "guided"])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_kind_of_strategy_brackets_the_optimum(seed, strategy):
    assert_brackets(mk.solve(limited_study(seed), strategy), optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_cut_is_tight_where_made_and_valid_elsewhere(seed, engine):  # noqa: F811
    assert_cuts_hold(limited_study(seed), seed)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_models_that_keep_only_their_bases_give_the_same_bounds(seed, engine, monkeypatch):  # noqa: F811
    monkeypatch.setattr(solver, "_MOST_HOT_BYTES", 0)
    assert_brackets(mk.solve(limited_study(seed), "guided"), optimum(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_use_is_that_of_the_flows_and_value_that_of_a_little_more(seed, engine):  # noqa: F811
    study = solved(seed).study
    result = mk.evaluate(study, solved(seed))
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-9)
    lanes = result.shipments
    assert lanes[["by_land", "by_water", "short"]].sum(axis=1).tolist() == pytest.approx(
        lanes["tons"].tolist()
    )
    assert study.demand or lanes["by_water"].sum() == pytest.approx(result.totals["water_tons"])
    flows, cost = (
        result.flows.assign(ton_miles=result.flows["tons"] * result.flows["miles"]),
        result.objective,
    )
    for limit in study.limits:
        cells = {name: value for name, value in list(attrs.asdict(limit).items())[3:] if value is not None}
        used = (
            flows[(flows[list(cells)] == list(cells.values())).all(axis=1)]
            .groupby("scenario")[limit.measure]
            .sum()
        )
        for row in result.limit_use[result.limit_use["limit"] == limit.id].itertuples():
            assert row.used == pytest.approx(used.get(row.scenario, 0), abs=1e-7)
            assert row.used <= limit.at_most * (1 + 1e-9) + 1e-7
        more = max(1e-5 * limit.at_most, 1e-6)
        fall = cost - Literal(study.change(limit, at_most=limit.at_most + more), units(result)).optimum()
        assert result.limits.set_index("limit")["value"][limit.id] * more == pytest.approx(
            fall, rel=1e-2, abs=1e-6
        )


@pytest.mark.slow
def test_the_random_limits_bind_in_every_way():
    limits = [row for seed in range(9) for row in solved(seed).limits.itertuples()]
    assert {row.measure for row in limits if row.value} == {"tons", "ton_miles", "co2_tonnes"}
    assert {(row.value > 0, row.unmet_tons > 0) for row in limits} >= {
        (False, False),
        (True, False),
        (True, True),
    }


@pytest.mark.parametrize("make", [corridor, shipped_corridor])
def test_a_cap_makes_the_dearer_of_two_parallel_links_the_right_one(make):
    """Trucks would emit 3 tonnes in the fat year. A ton that moves to rail saves 0.009 and costs $10 more."""
    result = mk.solve(with_rail(make(budget=0)).add(mk.Limit("air", "co2_tonnes", 2.1)))
    assert result.objective == pytest.approx(4000 + 100 * 10 / 2)
    assert result.limit_use["used"].tolist() == pytest.approx([2.1, 1])
    assert result.limit_use["value"].tolist() == pytest.approx([10 / 0.009, 0])
    assert result.limits.iloc[0, 2:].tolist() == pytest.approx([2.1, 2.1, 0.5, 5 / 0.009, 0])
    assert result.shipments["by_land"].sum() == pytest.approx(200 * (make is shipped_corridor))


@pytest.mark.parametrize("make", [corridor, shipped_corridor])
def test_a_yearly_limit_ties_the_periods_and_tells_of_unmet_demand(make):
    study = make(budget=0, periods=2).add(mk.Limit("road", "tons", 450, mode="truck"))
    assert mk.solve(study).limit_use["unmet_tons"].tolist() == pytest.approx([150, 0])
    assert mk.solve(study).objective == pytest.approx(8000 + 150 * 80 / 2)
    assert mk.solve(study.change("road", period=2)).objective == pytest.approx(8000)


def test_a_shortage_with_another_cause_is_not_blamed_on_a_limit():
    study = with_rail(corridor(budget=0)).add(mk.Limit("road", "tons", 50, mode="truck"))
    result = mk.solve(study.change(study.supply[0], tons=200))
    assert result.shortage["tons"].tolist() == pytest.approx([100])
    assert result.limits[["value", "unmet_tons"]].iloc[0].tolist() == pytest.approx([10, 0])


@pytest.mark.parametrize("seed", seeds(2, quick=1))
def test_limits_that_are_priced_together_get_the_prices_that_they_get_alone(seed, monkeypatch):
    """Every third limit has a twin, so their duals are not unique."""
    study = random_study(seed)
    ends = ["origin", "destination", "commodity"]
    used = mk.evaluate(study, {}).flows.groupby([*ends, "scenario"])["tons"].sum().groupby(ends).min()
    study = study.add(
        mk.Limit(f"{number}{twin}", "tons", 0.8 * tons, **dict(zip(ends, leg, strict=True)))
        for number, (leg, tons) in enumerate(used.items())
        for twin in ("ab" if number % 3 == 0 else "a")
    )
    settled, real = [], sensitivity._unique_prices
    monkeypatch.setattr(sensitivity, "_FEW", 0)
    monkeypatch.setattr(
        sensitivity, "_unique_prices", lambda *given: settled.append(real(*given)) or settled[-1]
    )
    together = mk.evaluate(study, {}).limit_use
    monkeypatch.setattr(sensitivity, "_FEW", 10**6)
    alone = mk.evaluate(study, {}).limit_use
    assert any(any(prices.values()) for prices in settled)
    for column in ("value", "unmet_tons"):
        assert together[column].tolist() == pytest.approx(alone[column].tolist(), abs=1e-6)


def test_pricing_many_limits_shows_in_the_progress():
    steps, limits = [], (mk.Limit(f"road {n}", "tons", 150 + n, mode="truck") for n in range(100))
    demand = [mk.Demand("mill", "grain", 30 * (n + 1), scenario=f"s{n}") for n in range(4)]
    study = corridor(scenarios=[mk.Scenario(row.scenario, 0.25) for row in demand], demand=demand)
    result = mk.solve(study.add(limits), progress=steps.append)
    assert [step.task for step in steps[-3:]] == ["", *(f"pricing 100 limits, {n}% done" for n in (0, 50))]
    assert steps[-1].upper_bound == result.objective


def test_a_limit_that_is_just_reached_is_worth_nothing():
    result = mk.solve(corridor(budget=0).add(mk.Limit("road", "tons", 300, mode="truck")))
    assert result.limits[["binds", "value"]].iloc[0].tolist() == [0.5, 0]


def test_limits_that_hide_each_other_share_the_blame_and_an_idle_one_has_none():
    limits = mk.Limit("a", "tons", 150, destination="mill"), mk.Limit("b", "ton_miles", 15_000, origin="farm")
    result = mk.solve(corridor(budget=0).add(*limits, mk.Limit("c", "tons", 0, mode="barge")))
    assert result.limits["value"].tolist() == [0, 0, 0]
    assert result.limits["unmet_tons"].tolist() == pytest.approx([75, 75, 0])


@pytest.mark.parametrize("cause", [SolverFailure, KeyboardInterrupt])
def test_a_value_that_cannot_be_found_is_unknown_and_the_plan_is_kept(cause, monkeypatch, tmp_path):
    def fail(*_, **__):
        raise cause

    monkeypatch.setattr(subproblem.Subproblem, "what_if", fail)
    result = mk.solve(corridor(budget=0).add(mk.Limit("road", "tons", 200, mode="truck")))
    assert result.objective == pytest.approx(8000)
    assert (
        mk.load_result(mk.save_result(result, tmp_path / "run"))
        .limits[["value", "unmet_tons"]]
        .isna()
        .all(axis=None)
    )
    assert result.report(tmp_path / "page.html").read_text(encoding="utf-8").count(">unknown<") == 2


@pytest.mark.parametrize("at_most", [1e9, 1e15])
def test_a_limit_beyond_reach_changes_nothing(at_most):
    assert mk.solve(corridor().add(mk.Limit("far", "ton_miles", at_most))).objective == pytest.approx(3400)


def test_a_limit_that_matches_no_flow_is_named():
    limits = (
        mk.Limit("ferry", "tons", 5, "barge", origin="farm"),
        mk.Limit("up", "tons", 5, origin="up", destination="mill"),
    )
    with pytest.raises(mk.InputError) as error:
        mk.solve(corridor().add(*limits))
    assert str(error.value).splitlines() == [
        "limits: 'ferry' matches no flow: there is no link by 'barge' from 'farm'",
        "limits: 'up' matches no flow: there is no link from 'up' to 'mill'",
    ]


@pytest.mark.slow
def test_every_analysis_keeps_to_a_limit():
    """Low water lets 50 tons go by barge. They save $800, which pays for two cranes at $300."""
    study = corridor().change("crane", cost=300).add(mk.Limit("low", "tons", 50, mode="barge"))
    result = mk.solve(study)
    assert result.objective == pytest.approx(3800)
    assert mk.sweep(study, [0, 600]).table["objective"].tolist() == pytest.approx([4000, 3800])
    assert mk.value_of_uncertainty(study).wait_and_see.high == pytest.approx(3800)
    assert mk.port_dependence(study)["extra_cost"].tolist() == pytest.approx([200, 200])
    assert mk.shadow_prices(result)["value"].tolist() == [0, 0]
    assert mk.estimate_gap(study, {}, samples=3, replications=2).mean == pytest.approx(200)
    assert mk.compare(study, ["benders", "guided"]).table["objective"].tolist() == pytest.approx([3800] * 2)


def test_a_checkpoint_resumes_with_limits(tmp_path):
    first = mk.solve(limited_study(3), "benders", checkpoint=tmp_path / "run", max_iterations=2)
    assert first.status == "iteration_limit"
    assert_brackets(mk.solve(limited_study(3), "guided", checkpoint=tmp_path / "run"), optimum(3))


@pytest.mark.parametrize("strategy", ["extensive", "benders", "guided"])
def test_a_new_feature_needs_nothing_of_the_solvers(strategy, monkeypatch):
    """The new block allows 50 tons by water, as `low` does in the test above."""

    class Pilots(Feature):
        def side_rows(self, writer):
            weights = sparse.csr_array([(writer.activities["kind"] == "water") * 2.0])
            return {"pilots": SideBlock(weights, np.ones((1, 1), dtype=bool), np.full((2, 1), 100.0))}

    monkeypatch.setattr(recourse, "FEATURES", (Pilots, *recourse.FEATURES))
    result = mk.solve(corridor().change("crane", cost=300).add(mk.Limit("all", "tons", 1000)), strategy)
    assert result.objective == pytest.approx(3800, rel=CLOSE)
    assert result.limit_use["used"].tolist() == pytest.approx([400, 200])
