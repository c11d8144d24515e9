"""Studies that a planner could type, on which a solver's tolerances are large beside the answer."""

import json
import zipfile
from functools import cache

import numpy as np
import pytest

import mkarns as mk
from mkarns.model.formulation import Formulation
from mkarns.solvers.recourse.paths.audit import audit
from mkarns.solvers.recourse.paths.layout import Layout
from mkarns.solvers.recourse.paths.side import SideRows
from tests.studies import ROOT, STRATEGIES, corridor, units
from tests.tiers import quick_for, slow

OPTIMA = {
    "false-bound": 9_838_960.78,
    "bounds-cross": 6_190_167.04,
    "never-closes": 51_830.15,
    "risk": 549_998.10,
    "small-cargo": 1_200_018.01,
    "free-asset": 52_750_490.67,
    "free-at-one-port": 53_739_523.14,
    "high-penalty": 69_019_884_226.32,
}
CENT = 0.0051  # the optima are rounded


@cache
def fault(name):
    return mk.load(ROOT / "tests" / "faults" / name)


def cargo(sand, turbines):
    return fault("small-cargo").replace(
        supply=[mk.Supply("works", "sand", sand), mk.Supply("works", "turbines", turbines)],
        demand=[mk.Demand("works", "sand", sand), mk.Demand("plant", "turbines", turbines)],
    )


@pytest.mark.parametrize("strategy", ["guided", *slow("extensive", "benders-ki-po")])
@pytest.mark.parametrize("name", OPTIMA)
def test_the_right_value_is_proven(name, strategy):
    result = mk.solve(fault(name), strategy, gap=1e-6)
    assert result.status == "optimal"
    assert result.history["lower_bound"].max() <= OPTIMA[name] + CENT
    assert OPTIMA[name] - CENT <= result.objective <= OPTIMA[name] / (1 - 1e-6) + CENT
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-9)


def test_with_no_gap_given_a_high_penalty_hides_no_saving():
    result = mk.solve(fault("high-penalty"))
    assert result.savings == pytest.approx(704_791, rel=0.01)
    assert result.objective - result.lower_bound <= 0.01 * (result.empty_plan_cost - result.lower_bound)


@pytest.mark.parametrize("constraints", [None, lambda buy: buy.units() >= 0])
@pytest.mark.parametrize("strategy", ["auto", *slow("extensive", "benders")])
@pytest.mark.parametrize("name", ["free-asset", "free-at-one-port"])
def test_no_free_unit_can_be_dropped(name, strategy, constraints):
    result = mk.solve(fault(name), strategy, gap=1e-6, constraints=constraints)
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMA[name], rel=1e-6))
    for site, count in (plan := units(result)).items():
        assert mk.evaluate(fault(name), plan | {site: count - 1}).objective > result.objective + CENT


def test_a_run_that_is_stopped_keeps_no_idle_units():
    result = mk.solve(corridor().change("crane", cost=0), "benders", max_iterations=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
    assert units(result) == {("up", "crane"): 3, ("down", "crane"): 3}


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "guided"))
def test_free_units_stay_where_a_rule_needs_them(strategy):
    study = corridor().change("crane", cost=0)
    study = study.add(
        mk.Storage("silo", 0, 1), mk.Ratio("silo", "crane", 2.5), mk.Capacity("up", "crane", 0, min_new=9)
    )
    assert mk.solve(study, strategy).plan["units"].tolist() == [3, 8, 9, 23]
    assert (
        units(mk.solve(study, strategy, constraints=lambda buy: buy.units("down") >= 900))["up", "silo"] == 23
    )


def test_a_small_cargo_is_scored_and_priced_at_its_own_size():
    result = mk.evaluate(cargo(1e9, 52), {("up", "crane"): 10, ("down", "crane"): 20})
    assert result.objective == pytest.approx(15_000_180.10, abs=CENT)
    assert result.shortage[["commodity", "tons"]].to_numpy().tolist() == [["turbines", pytest.approx(2)]]
    assert mk.shadow_prices(result)["value"].tolist() == pytest.approx([499_998.20, 0], abs=CENT)


def test_the_cvxpy_problems_keep_a_small_cargo():
    model, plan = mk.Model(cargo(1e9, 52)), {("up", "crane"): 10, ("down", "crane"): 20}
    assert model.scenario_problem("only", plan).solve(solver="HIGHS") == pytest.approx(
        12_000_180.10, abs=CENT
    )
    fixed = mk.Model(cargo(1e9, 52), lambda buy: [buy.units("up") == 10, buy.units("down") == 20])
    assert fixed.master_problem([plan]).solve(solver="HIGHS") == pytest.approx(15_000_180.10, abs=CENT)


def test_a_cargo_too_small_for_any_tolerance_is_named_and_does_not_vanish():
    with pytest.raises(mk.SolveError, match=r"from 1e-06 \(the demand for turbines in plant\) to 1e\+15"):
        mk.evaluate(cargo(1e15, 1e-6).change("sand", shortage_penalty=0), {})


def test_the_audit_charges_unmet_demand_and_prices_the_repair_of_an_overstepped_limit():
    recourse = Formulation.compile(corridor().graph()).recourse
    matrices, data, none = recourse.matrices, recourse.scenario(1), np.zeros(2)  # the mill needs 100 tons
    side = SideRows.of(Layout(matrices), data, none)

    def trucked(tons):
        hauled = side.layout.kind["direct"], np.array([tons / matrices.ton_unit])
        found = audit(matrices.right_hand_side(data, none), side, *hauled, np.zeros(0))
        return matrices.cost[
            found.columns
        ] @ found.values * matrices.money_unit, found.repair * matrices.money_unit

    assert trucked(100) == (2000, 0)
    assert trucked(99) == (99 * 20 + 100, 0)
    assert trucked(101)[1] == pytest.approx(100)


def test_a_saving_that_rounding_hides_is_named():
    study = corridor().add(mk.Commodity("ore", 0, 1e12), mk.Demand("mill", "ore", 1e3))
    with pytest.warns(mk.InputWarning, match=r"rounding hides.*\$1e\+12 \(the shortage penalty of ore\)"):
        result = mk.solve(study, "guided")
    assert result.lower_bound <= 1e15 + 3400 <= result.objective


def test_a_gap_that_rounding_holds_open_is_no_proof_and_names_the_numbers():
    """The shipment is charged its penalty, and gets nearly all of it back for going by water."""
    study = corridor(
        supply=[], demand=[], shortage_penalty=1e13, shipments=[mk.Shipment("farm", "mill", "grain", 100)]
    )
    with pytest.warns(mk.InputWarning, match="too far apart: costs per ton run .*shortage penalty of grain"):
        result = mk.solve(study.remove(mk.Link("farm", "mill", "truck", 100)), "guided", gap=1e-6)
    assert result.status == "solver_error"
    assert result.lower_bound <= 1400
    assert units(result) == {("up", "crane"): 1, ("down", "crane"): 1}


def test_a_checkpoint_with_an_unchecked_bound_is_proven_again(tmp_path):
    mk.solve(fault("false-bound"), "guided", checkpoint=(file := tmp_path / "run"), max_iterations=5)
    with zipfile.ZipFile(file) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    header = json.loads(members["checkpoint.json"]) | {"lower_bound": 9_839_496.78}
    del header["checked"]
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in (members | {"checkpoint.json": json.dumps(header)}).items():
            archive.writestr(name, content)
    with pytest.warns(mk.InputWarning, match="never checked"):
        result = mk.solve(fault("false-bound"), "guided", gap=1e-6, checkpoint=file)
    assert result.status == "optimal"
    assert result.lower_bound <= OPTIMA["false-bound"] + CENT


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "guided"))
def test_links_too_dear_to_use_do_not_set_the_scale(strategy):
    study = corridor().add(*(mk.Port(f"far{n}", 34, -92, 1e15 - 1e14 * n) for n in range(4)))
    result = mk.solve(study, strategy)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3400))
