"""Rates, congestion, projects and trees, alone and together, judged by the literal model."""

import random
from contextlib import closing
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from mkarns.analysis.scenarios import mean_study
from mkarns.model.formulation import Formulation
from mkarns.network.study import as_study
from mkarns.network.tables import TABLES
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.search.oracle import Oracle
from tests.files.test_smps import optimum as smps_optimum
from tests.literal import Literal
from tests.solvers.strategies.test_properties import CLOSE, as_if_large, assert_brackets
from tests.studies import ADDITIONS, ROOT, STRATEGIES, case, expected, running_study, units
from tests.terms import subsidised
from tests.tiers import quick_for, seed_range, seeds

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
CASES = ["rates", "congestion", "projects", "tree"]


@cache
def true_optimum(seed, *names):
    return Literal(running_study(seed, *names)).optimum()


@cache
def solved(seed):
    return mk.solve(running_study(seed), "guided")


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_case_reaches_its_optimum_to_the_cent(name):
    result = mk.solve(case(name), gap=0)
    assert result.objective == pytest.approx(expected(name)[0], abs=0.01)
    assert result.empty_plan_cost == pytest.approx(expected(name, "empty_plan")[0], abs=0.01)
    assert Literal(case(name), units(result)).optimum() == pytest.approx(expected(name)[0], abs=0.01)


@pytest.mark.parametrize("name", ADDITIONS)
@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_each_addition_alone_brackets_the_optimum(seed, name):
    assert_brackets(mk.solve(running_study(seed, name), "guided"), true_optimum(seed, name))


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "extensive"))
def test_every_strategy_takes_them_all(strategy):
    seed = seed_range(1)[0]
    assert_brackets(mk.solve(running_study(seed), strategy), true_optimum(seed))


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_each_cut_is_tight_where_made_and_valid_elsewhere(seed, monkeypatch):
    study = running_study(seed, "rates", "projects", "congestion").replace(risk_weight=0)
    formulation = Formulation.compile(study.graph())
    first, rng = formulation.first, np.random.default_rng(seed)
    plans = [
        rng.integers(0, 2, len(first.sites)) * (rng.random(len(first.sites)) < share) for share in (0, 0.4, 1)
    ]
    plans = [plan.astype(float) for plan in (*plans, rng.random(len(first.sites)))]
    free = study.replace(
        ports=[
            mk.Port(row.id, row.latitude, row.longitude, row.river_mile, modes=row.modes)
            for row in study.ports
        ]
    )
    true = np.array(
        [
            [
                Literal(free, dict(zip(first.sites, plan, strict=True)), {name: 1}).optimum()
                for name in ("s0", "s1")
            ]
            - first.charge @ plan
            for plan in plans
        ]
    )
    for method, is_large in (("plain", False), ("fast", False), ("fast", True)):
        if is_large:
            as_if_large(monkeypatch)
        with closing(Oracle(formulation.recourse, method=method)) as oracle:
            for made, plan in enumerate(plans):
                assert oracle.costs(plan, range(2), Deadline()) == pytest.approx(true[made], rel=CLOSE)
                heights = oracle.cuts.constant[-2:] + np.array(plans) @ oracle.cuts.by_purchase()[-2:].T
                assert heights[made] == pytest.approx(true[made], rel=CLOSE)
                assert (heights <= true * (1 + CLOSE)).all()


@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_the_tables_add_up(seed):
    study, result = running_study(seed), solved(seed)
    assert_brackets(result, true_optimum(seed))
    assert result.costs["cost"].sum() == pytest.approx(result.objective, rel=1e-9)
    sources = result.saving_sources
    assert sources["plan"].sum() == pytest.approx(result.objective, rel=1e-9)
    assert sources["nothing"].sum() == pytest.approx(result.empty_plan_cost, rel=1e-9)
    assert mk.evaluate(study, result.plan).objective == pytest.approx(result.objective, rel=1e-9)
    lanes = result.shipments
    assert np.allclose(lanes["by_land"] + lanes["by_water"] + lanes["short"], lanes["tons"])
    assert (result.utilisation["used"] <= result.utilisation["capacity"] + 1e-5).all()
    assert not (result.lock_use["tons"] > result.lock_use["capacity"] + 1e-5).any()
    assert (result.limit_use["used"] <= result.limit_use["at_most"] + 1e-5).all()

    appraisal, neutral = mk.appraise(result), study.replace(risk_weight=0)
    saving = Literal(neutral, {}).optimum() - Literal(neutral, units(result)).optimum()
    assert appraisal.net_present_value == pytest.approx(saving, abs=1e-7 * result.objective)
    assert appraisal.paths["chance"] @ appraisal.paths["net_present_value"] == pytest.approx(saving, abs=0.01)
    assert appraisal.cash_flow["present_value"].sum() + appraisal.residual == pytest.approx(saving, abs=0.01)
    assert appraisal.gains_by_county["savings"].sum() == pytest.approx(sum(appraisal.savings.values()))


@pytest.mark.parametrize("seed", seeds(3, quick=0))
def test_a_users_terms_hold_beside_them(seed):
    """The requirement rules out buying nothing, if any demand then goes unmet."""
    study = running_study(seed, "rates", "projects", "congestion")
    likely = {name: chance for name, chance in study.probabilities.items() if chance}
    unmet = mk.evaluate(study, {}).shortage.groupby("scenario")["tons"].sum().reindex(likely, fill_value=0)

    def terms(flows):
        subsidised(2)(flows)
        flows.require(flows.shortage() <= 0.98 * unmet.max())

    if (true := Literal(study, scenarios=likely, operations=terms).optimum()) == np.inf:
        with pytest.raises(mk.MkarnsError, match="can meet the requirement"):
            mk.solve(study, "guided", operations=terms)
    else:
        assert_brackets(mk.solve(study, "guided", operations=terms), true)


@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_the_exports_have_the_same_optimum(seed, tmp_path):
    study, close = running_study(seed), pytest.approx(true_optimum(seed), rel=1e-6)
    assert smps_optimum(study, tmp_path / "model.smps") == close
    assert mk.Model(study.graph(), reduced=False).extensive_form().solve("HIGHS", mip_rel_gap=0) == close


@pytest.mark.parametrize("seed", seeds(1))
def test_files_tables_and_the_graph_give_the_study_back(seed, tmp_path):
    study = running_study(seed)
    assert mk.load(mk.save(study, tmp_path / "study")) == mk.Study.from_tables(study.tables()) == study
    assert as_study(study.graph()) == study
    assert "format = 7" in (tmp_path / "study" / "study.toml").read_text()


@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_row_order_changes_nothing(seed):
    study, shuffle = running_study(seed), random.Random(seed).sample
    shuffled = study.replace(**{name: shuffle(rows := getattr(study, name), len(rows)) for name in TABLES})
    assert shuffled.fingerprint == study.fingerprint
    pd.testing.assert_frame_equal(mk.solve(shuffled, "guided").flows, solved(seed).flows)


@pytest.mark.parametrize(
    "change",
    [{"rates.factor": "x3"}, {"congestion.extra": "x0.1"}, {"effects.adds": "x3"}, {"up.probability": 1}],
)
@pytest.mark.parametrize("seed", seeds(1, quick=0))
def test_a_start_keeps_no_cut_that_a_change_has_voided(seed, change):
    changed = running_study(seed).set(change)
    assert_brackets(mk.solve(changed, "guided", start=solved(seed)), Literal(changed).optimum())


@pytest.mark.slow
def test_a_checkpoint_resumes_and_a_cluster_agrees(tmp_path):
    from distributed import LocalCluster

    study, file = running_study(0), tmp_path / "run.checkpoint"
    assert mk.solve(study, "guided", checkpoint=file, max_iterations=2).status == "iteration_limit"
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        resumed = mk.solve(study, "guided", checkpoint=file, scheduler=cluster.scheduler_address)
    assert_brackets(resumed, true_optimum(0))


@pytest.mark.parametrize("seed", seeds(1))
def test_a_project_still_lifts_its_limit_when_scenarios_are_drawn_or_merged(seed):
    study = running_study(seed).add(
        mk.Limit("dry", "tons", 7, "barge", scenario="s2"), mk.Effect("w0", "dry", 11)
    )
    for other in (mk.sample_scenarios(study, 2), mk.reduce_scenarios(study, 1), mean_study(study)):
        dry = {row.id for row in other.limits if row.id.startswith("dry")}
        assert dry and dry == {row.target for row in other.effects if row.adds == 11}
        assert len(other.effects) - len(dry) == len(study.effects) - 1
        assert other.stages == study.stages


def test_files_stored_in_format_7_still_open():
    """These files are never regenerated."""
    stored = ROOT / "tests" / "stored" / "format-7"
    study, result = mk.load(stored / "study.xlsx"), mk.load_result(stored / "result.json")
    assert result.study == study
    assert all(getattr(study, name) for name in ("rates", "carries", "congestion", "projects", "effects"))
    assert result.objective == pytest.approx(Literal(study).optimum())
    assert result.costs["cost"].sum() == pytest.approx(result.objective)
    assert (result.projects["project"].tolist(), len(result.congestion) > 0) == (["dock"], True)
