"""A user's terms in every analysis, file and page.

With a subsidy of $6, a pair of cranes saves $2,200 where it is used. So all three pairs pay, and the optimum is 3,000 +
200 x (4 - 6) = $2,600.
"""

import html
import math

import highspy
import pyscipopt
import pytest

import mkarns as mk
from mkarns.report import saving
from tests.studies import ROOT, corridor, staged_corridor
from tests.terms import by_water, optimum_with_terms, study_with_terms, subsidised
from tests.tiers import seeds

SIX = {"operations": subsidised(6)}
HARD = {"operations": by_water(fat=250)}
STORED = ROOT / "tests" / "stored" / "terms-6"


@pytest.fixture(scope="module")
def result():
    return mk.solve(corridor(), **SIX)


def test_sweeps_and_comparisons():
    assert mk.sweep(corridor(), [0, 1000, 3000], **SIX).table["objective"].tolist() == pytest.approx(
        [4000, 2800, 2600]
    )
    assert mk.sweep(corridor(), key="crane.cost", values=[500], **SIX).results[0].objective == pytest.approx(
        2600
    )
    assert mk.compare(corridor(), ["benders"], **SIX).table["objective"].tolist() == pytest.approx([2600])


def test_the_value_of_uncertainty():
    """Knowing the year, one pair costs 1,000 - 200, and three cost three times that."""
    value = mk.value_of_uncertainty(corridor(), **SIX)
    assert (value.wait_and_see.high, value.expected_value_plan.high) == pytest.approx((1600, 2700))


@pytest.mark.slow
def test_a_mean_plan_that_breaks_a_requirement_has_an_infinite_cost(tmp_path):
    value = mk.value_of_uncertainty(corridor(), **HARD)
    assert value.vss == (math.inf, math.inf)
    with pytest.warns(mk.InputWarning, match="buying nothing, since that cannot meet the requirement"):
        page = mk.write_report(value.result, tmp_path / "page.html", value=value).read_text(encoding="utf-8")
    assert "Added requirement</td><td>by water" in page
    assert "$inf" not in page and "$nan" not in page


def test_a_port_that_a_requirement_needs_is_worth_any_cost():
    assert mk.port_dependence(corridor(), **SIX)["extra_cost"].tolist() == pytest.approx([1400, 1400])
    assert mk.port_dependence(corridor(), **HARD)["extra_cost"].tolist() == [math.inf, math.inf]


def test_a_sample_has_the_terms_of_the_scenario_that_it_was_drawn_from():
    seen = set()
    study = staged_corridor().add(mk.Scenario("never", 0, "now"))
    mk.estimate_gap(study, {}, samples=2, replications=2, operations=lambda flows: seen.add(flows.scenario))
    assert seen == {"lean", "fat"}
    with pytest.raises(mk.InputError, match="cannot meet the requirement 'by water'"):
        mk.estimate_gap(corridor(), {}, samples=9, replications=2, **HARD)


def test_prices_and_sensitivity_keep_to_a_results_own_terms(result, tmp_path):
    """With a crane to spare at `down`, a ton of capacity at `up` moves half a ton, in half of the years."""
    scored = mk.evaluate(corridor(), {("up", "crane"): 1, ("down", "crane"): 2}, **SIX)
    assert mk.shadow_prices(scored)["value"].tolist() == pytest.approx([22 / 4, 0])
    assert mk.sensitivity(result, inputs=["prices"]).cases["saving"].tolist() == pytest.approx(
        [1400, 2000, 800]
    )
    loaded = mk.load_result(mk.save_result(scored, tmp_path))
    for analysis in (mk.shadow_prices, mk.sensitivity):
        with pytest.raises(mk.InputError, match="does not keep that function"):
            analysis(loaded)
    assert mk.shadow_prices(loaded, **SIX)["value"].tolist() == pytest.approx([22 / 4, 0])


@pytest.mark.slow
def test_without_a_baseline_there_is_regret_but_no_saving(tmp_path):
    found = mk.sensitivity(corridor(), inputs=["unit_capacities"], **HARD)
    assert found.cases["saving"].isna().all()
    assert found.cases["breaks"].tolist() == ["", "the requirement 'by water' in the scenario 'fat'", ""]
    assert "nan" not in repr(found)
    with pytest.warns(mk.InputWarning, match="buying nothing"):
        assert "$nan" not in found.report(tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(mk.InputError, match="cannot be weighed against buying nothing"):
        mk.appraise(found.result, discount_rate=0, asset_life_years=1)


def test_the_appraisal_and_the_report_carry_the_charges(tmp_path):
    label = "<b>CO2 grant</b>"
    result = mk.solve(corridor(), operations=lambda flows: flows.charge(-6 * flows.tons("barge"), label))
    found = mk.appraise(result, discount_rate=0, asset_life_years=1)
    assert (found.savings[label], found.net_present_value) == pytest.approx((1200, 1400))
    for gains in (found.gains_by_county, found.gains_by_commodity):
        assert gains.set_index("name")["savings"]["Added charges"] == pytest.approx(1200)
    page = found.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"$1,200 more {html.escape(label)}" in page and label not in page
    assert saving.penalty(result)[:2] == pytest.approx((0, 1400))  # no part of the grant passes for a penalty
    assert mk.save_appraisal(found, tmp_path / "book.xlsx").exists()


def test_a_saved_result_keeps_its_charges_and_is_not_scored_again_without_them(result, cli):
    mk.save_result(result, "run")
    assert mk.load_result("run").costs.equals(result.costs)
    terms = "--discount-rate", "0", "--asset-life-years", "1"
    assert "Subsidy, gained" in cli("appraise", "run", *terms).output
    assert "does not keep" in cli("appraise", "run", *terms, "--set", "crane.cost=1", code=2).output


def test_a_start_takes_only_what_holds_for_these_terms(result):
    assert mk.solve(corridor(), "guided", start=result).lower_bound == pytest.approx(3400, rel=1e-4)
    ruled = mk.solve(corridor(), "guided", **HARD)
    assert mk.solve(corridor(), "benders", start=ruled, **HARD).iterations == 1
    assert mk.solve(corridor(), "benders", start=ruled).objective == pytest.approx(3400)


def test_the_stored_result_and_checkpoint_open(tmp_path):
    def terms(flows):
        subsidised(6)(flows)
        by_water(fat=250)(flows)

    stored = mk.load_result(STORED)
    assert (stored.costs["cost"].sum(), stored.requirements) == (pytest.approx(2600), ("by water",))
    (path := tmp_path / "run").write_bytes((STORED / "checkpoint.zip").read_bytes())
    for other in ({}, SIX):
        with pytest.raises(mk.InputError, match="a run with other operations; it was left as it is"):
            mk.solve(corridor(), "benders", checkpoint=path, **other)
    resumed = mk.solve(corridor(), "benders", checkpoint=path, operations=terms)
    assert resumed.history["seconds"][0] == stored.history["seconds"][0]
    assert resumed.objective == pytest.approx(2600)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(4, quick=4)[1:])
def test_other_solvers_read_the_exports(seed, tmp_path):
    (study, operations), highs, scip = study_with_terms(seed), highspy.Highs(), pyscipopt.Model()
    highs.silent()
    highs.readModel(str(mk.export_mps(study, tmp_path / "model.mps", operations=operations)))
    highs.run()
    scip.hideOutput()
    scip.readProblem(str(mk.export_smps(study, tmp_path / "model.smps", operations=operations)))
    scip.optimize()
    assert [highs.getObjectiveValue(), scip.getObjVal()] == pytest.approx(
        [optimum_with_terms(seed)] * 2, rel=1e-4
    )
