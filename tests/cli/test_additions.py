"""What the terminal says of rates, congestion, projects and trees."""

import json

import pytest

import mkarns as mk
from tests.cli.test_check import has_row
from tests.report.plans import forked, scored
from tests.studies import CASES, corridor


def test_check_shows_the_tree_and_the_new_tables(cli):
    shown = cli("check", CASES / "tree").stdout
    assert has_row(shown, "boom_on", "boom", "20%", "2040", "2051", "$2,500,000", "2", "3.30")
    assert "paid on each path" in shown
    shown = cli("check", CASES / "projects").stdout
    assert "It needs Terminal." in shown and "The project Rail spur, if built, adds 100,000." in shown


@pytest.mark.parametrize("file", ["plan.csv", "result.json"])
def test_a_saved_plan_with_a_project_is_scored_again(cli, file):
    study = corridor().add(mk.Project("pier", 400, name="[bold]Pier"), mk.Effect("pier", "up", 200, "crane"))
    mk.save(study, "mine")
    shown = cli("solve", "mine", "--out", "run").stdout
    assert "Invest $900 in 1 project, and equipment at down." in shown
    assert has_row(shown, "up", "Project: [bold]Pier", "$400")
    again = json.loads(cli("evaluate", "mine", f"run/{file}", "--json").stdout)
    assert again["objective"] == pytest.approx(3300) and again["projects"][0]["project"] == "pier"


def test_a_plan_may_hold_only_projects(tmp_path):
    (tmp_path / "plan.csv").write_text("port,asset,units\n,terminal,1\n")
    assert mk.load_plan(tmp_path / "plan.csv").to_numpy().tolist() == [["", "terminal", 1]]


@pytest.mark.slow
def test_a_tree_gives_a_policy_and_the_value_of_waiting(cli):
    mk.save(forked(), "mine")
    assert "\n  If Bust (75% chance), buy nothing more." in cli("solve", "mine").stdout
    assert json.loads(cli("solve", "mine", "--json").stdout)["policy"].count("\n") == 2
    assert has_row(cli("value", "mine", "--gap", "0").stdout, "Value of waiting", "$300", "$300")


def test_an_appraisal_gives_each_path(cli):
    mk.save_result(scored("tree"), "run")
    cells = "Slump, then Slump on", "60%", "$2.06M", "$104,882", "$684,184", "$0", "$1.27M", "2.86"
    assert has_row(cli("appraise", "run").stdout, *cells)


@pytest.mark.slow
def test_a_sweep_says_where_a_project_is_built(cli):
    mk.save(corridor().add(mk.Project("pier", 400), mk.Effect("pier", "up", 200, "crane")), "mine")
    assert has_row(cli("sweep", "mine", "--vary", "pier.cost=100,400,900").stdout, "Pier", "$100 and $400")


@pytest.mark.slow
def test_the_value_of_waiting_is_null_if_no_fixed_schedule_is_allowed(cli):
    """A crane must be bought. One path has money only in 2031, and the other only in 2032."""
    study = forked(mk.Capacity("up", "crane", 0, min_new=1)).change("now", budget=0).change("boom", budget=0)
    last = mk.Stage("rich", 2032, 2032, parent="boom"), mk.Stage("poor", 2032, 2032, 0, parent="bust")
    mk.save(study.add(*last, mk.Scenario("a", 1, "rich"), mk.Scenario("b", 1, "poor")), "mine")
    assert json.loads(cli("value", "mine", "--json").stdout)["waiting"] == {"low": None, "high": None}
