"""Stages as input: their faults, their edits, their graph and their files."""

import json
import shutil

import pytest

import mkarns as mk
from mkarns.network.stages import StageTree
from mkarns.network.study import as_study, stored_format
from tests.literal import Literal
from tests.studies import CASES, ROOT, case, corridor, staged_corridor, staged_study
from tests.tiers import seeds

STORED = ROOT / "tests" / "stored" / "format-4"


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "stages.csv",
            "next,2031",
            "next,2033",
            "row 3, column first_year: the stages leave a gap: 'now' ends in 2030",
        ),
        ("stages.csv", "next,2031", "next,2030", "row 3, column first_year: the stages overlap"),
        (
            "stages.csv",
            "2038,2046",
            "2038,2036",
            "row 4, column last_year: 'later' ends in 2036, before it starts",
        ),
        ("stages.csv", "2038,2046", "2038,3046", "span 1,020 years"),
        (
            "stages.csv",
            "2500000",
            "\nlast,2047,2050,",
            "row 5, column stage: the stage 'last' has no scenario",
        ),
        ("scenarios.csv", "2015,0.3", "2015,0.4", "the probabilities in the stage 'next' sum to 1.1, not 1"),
        ("scenarios.csv", "0.3,next", "0.3,", "row 4, column stage: is missing"),
        (
            "scenarios.csv",
            "0.3,next",
            "0.3,nxt",
            "unknown id 'nxt': it is not in stages; did you mean 'next'",
        ),
        (
            "study.toml",
            "discount_rate = 0.07\nasset_life_years = 25",
            "",
            "stages need discount_rate and asset_life",
        ),
        ("equipment.csv", "9000", "-9000", "row 2, column upkeep"),
    ],
)
def test_a_fault_is_named(tmp_path, file, old, new, cause):
    path = shutil.copytree(CASES / "stages", tmp_path / "study") / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mk.InputError, match=cause):
        mk.load(path.parent)


def test_a_lost_table_of_stages_is_suspected(tmp_path):
    (shutil.copytree(CASES / "stages", tmp_path / "study") / "stages.csv").unlink()
    with (
        pytest.warns(mk.InputWarning),
        pytest.raises(mk.InputError, match=r"sum to 3, not 1; .* add the table stages"),
    ):
        mk.load(tmp_path / "study")


def test_an_older_study_may_keep_notes_of_the_rivers_stage(tmp_path):
    folder = mk.save(corridor(), tmp_path / "study")
    (folder / "scenarios.csv").write_text("scenario,probability,stage\nlean,0.5,low\nfat,0.5,flood\n")
    (folder / "stages.csv").write_text("date,stage\n2019-05-30,40.8\n")
    with pytest.warns(mk.InputWarning) as notes:
        assert mk.load(folder) == corridor()
    assert len(notes) == 2


def test_removing_a_scenario_or_a_stage_leaves_the_other_stages_alone():
    assert case("stages").remove("2015").probabilities == {
        "2010": 0.5, "2014": 0.5, "2016": 1, "plus_15_years": 0.6, "plus_25_years": 0.4,
    }  # fmt: skip
    study = staged_corridor().remove("later")
    assert (study.probabilities, len(study.demand)) == ({"lean": 1}, 1)


@pytest.mark.parametrize("seed", seeds(4))
def test_tables_files_and_the_graph_give_the_study_back(seed, tmp_path):
    study = staged_study(seed)
    assert mk.Study.from_tables(study.tables()) == mk.load(mk.save(study, tmp_path / "study")) == study
    assert as_study(study.graph()) == study


def test_an_edited_graph_is_solved_as_it_is():
    graph = staged_corridor().graph()
    graph.graph["stages"]["later"]["last_year"] = 2040
    graph.graph["assets"]["crane"]["upkeep"] = 10
    graph.nodes["down"]["opening_cost"] = 30
    graph.graph.update(discount_rate=0.05, capital_charge=0.5)
    result, problem = mk.solve(graph), mk.Model(graph).extensive_form()
    assert (
        result.objective
        == pytest.approx(problem.solve(solver="HIGHS"))
        == pytest.approx(Literal(result.study).optimum())
    )
    assert (result.study.discount_rate, result.openings["cost"].sum()) == (0.05, 230)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda terms: terms["stages"]["now"].update(last_year=2030), "the stages leave a gap"),
        (lambda terms: terms["stages"]["now"].update(scenarios=["lean", "fat"]), "'fat' is in 2 stages"),
        (lambda terms: terms["stages"]["now"].update(scenarios="lean"), "is not a list of ids"),
        (lambda terms: terms["scenarios"].update(fat=0.5), "in the stage 'later' sum to 0.5"),
        (lambda terms: terms.pop("discount_rate"), "discount_rate: is missing"),
        (lambda terms: terms.update(discount_rate=0.2, capital_charge=0.1), "no asset life gives it"),
        (lambda terms: terms["assets"]["crane"].update(upkeep=-1), "upkeep"),
    ],
)
def test_a_fault_in_a_graph_is_named(edit, cause):
    edit((graph := staged_corridor().graph()).graph)
    with pytest.raises(mk.InputError, match=cause):
        mk.solve(graph)


def test_format_4_is_written_only_when_it_is_needed():
    edits = corridor().change("crane", upkeep=1), corridor().change("up", opening_cost=1), staged_corridor()
    assert [stored_format(study) for study in (corridor(), *edits)] == [1, 4, 4, 4]
    assert len({study.fingerprint for study in (corridor(), *edits)}) == 4


def test_a_result_comes_back_whole_and_its_plan_can_be_scored(tmp_path):
    result = mk.solve(staged_corridor())
    loaded = mk.load_result(mk.save_result(result, tmp_path))
    assert all(
        getattr(loaded, name).equals(getattr(result, name)) for name in ("plan", "ledger", "stages", "costs")
    )
    for source in (tmp_path, tmp_path / "plan.csv", tmp_path / "result.xlsx"):
        assert mk.evaluate(result.study, mk.load_plan(source)).objective == pytest.approx(17_500)
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    up = next(one["properties"] for one in features if one["properties"].get("id") == "up")
    assert (up["investment"], up["units"]) == (1700, {"crane": 3})
    assert up["units_by_stage"] == {"now": {"crane": 1}, "later": {"crane": 2}}


def test_files_stored_in_format_4_still_open():
    """These are never regenerated."""
    result = mk.load_result(STORED / "result.json")
    assert mk.load(STORED / "study.xlsx") == result.study == staged_corridor()
    assert (result.objective, list(result.plan["stage"])) == (
        pytest.approx(17_500),
        ["now", "now", "later", "later"],
    )
    assert result.saving_sources["saving"].sum() == pytest.approx(4500)


def test_a_stored_sweep_over_a_key_and_a_checkpoint_with_stages_still_open(tmp_path):
    """These are never regenerated."""
    swept = mk.load_result(STORED / "sweep.json")
    assert (swept.key, swept.values) == ("crane.upkeep", (0, 50))
    assert [result.objective for result in swept.results] == pytest.approx([16_400, 17_500])
    checkpoint = shutil.copy(STORED / "run.checkpoint", tmp_path)
    resumed = mk.solve(staged_corridor(), "benders", checkpoint=checkpoint, max_iterations=1)
    assert resumed.iterations == 3
    assert mk.solve(staged_corridor(), "benders", checkpoint=checkpoint).objective == pytest.approx(17_500)


def test_a_stage_owns_what_its_ancestors_bought():
    """The root has two children, and the first of those has one."""
    tree, bought = StageTree(("now", "boom", "bust", "peak"), (-1, 0, 0, 1), (1, 2, 3, 4)), [1, 10, 100, 1000]
    assert tree.owned(bought).tolist() == (tree.paths @ bought).tolist() == [1, 11, 101, 1011]
    assert tree.bought(tree.owned(bought)).tolist() == bought
    assert (tree.onward(tree.weights).tolist(), tree.leaves) == ([10, 6, 3, 4], [2, 3])
