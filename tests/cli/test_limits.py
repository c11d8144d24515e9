import json
import re

import pytest

import mkarns as mk
from tests.studies import CASES, NASTY, corridor


def rows(text):
    return [tuple(re.split(" {2,}", line.strip())) for line in text.splitlines()]


def capped(*names, at_most=150):
    """The mill may take 150 tons, so 150 are short in the fat year. One more saves $100 less $20 of trucking."""
    limits = (mk.Limit(name, "tons", at_most, destination="mill") for name in names)
    return mk.save(corridor().add(*limits), "mine")


def test_solve_and_evaluate_say_what_a_limit_costs(cli):
    study = capped("gate")
    for shown in (cli("solve", study, "--out", "run"), cli("evaluate", study, "run/plan.csv")):
        assert ("gate", "150 tons", "100.0%", "50%", "$40.00 a ton", "75") in rows(shown.stdout)
        assert (
            "“gate” is met by leaving demand unmet: it holds back an expected 75 tons (37.5% of demand)"
            in shown.stdout
        )
        assert "only for a small change" in shown.stdout


def test_a_limit_with_room_is_worth_nothing(cli):
    shown = cli("solve", capped("gate", at_most=600)).stdout
    assert ("gate", "300 tons", "50.0%", "0%", "nothing", "0") in rows(shown)
    assert "demand unmet" not in shown


def test_limits_that_hide_each_other_are_both_named(cli):
    shown = cli("solve", capped("gate", "road")).stdout
    for name in ("gate", "road"):
        assert f"“{name}” is met by leaving demand unmet: it holds back an expected 75 tons" in shown


def test_a_sweep_shows_each_budget(cli):
    shown = cli("sweep", capped(NASTY[7]), "--budgets", "0,1000").stdout
    for budget in ("$0", "$1,000"):
        assert (NASTY[7], budget, "100.0%", "50%", "$40.00 a ton", "75") in rows(shown)
    assert "With a budget of $0 or $1,000, the limits are met by leaving demand unmet." in shown


def test_a_narrow_terminal_keeps_the_figures_and_blames_no_limit_for_lacking_supply(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli("solve", CASES / "limits").stdout
    row = next(line for line in shown.splitlines() if "road_wear" in line).split()
    assert (row[1], row[-1]) == ("60,000,000", "0")
    assert "shortage" in shown and "go unmet" not in shown and "demand unmet" not in shown


def test_json_has_the_limits_only_if_the_study_does(cli):
    plain = json.loads(cli("solve", mk.save(corridor(), "plain"), "--json").stdout)
    found = json.loads(cli("solve", capped("gate"), "--json").stdout)
    assert list(found) == [*plain, "limits", "limit_use"]
    figures = {"at_most": 150, "used": 150, "binds": 0.5, "value": 40, "unmet_tons": 75}
    assert found["limits"] == [pytest.approx({"limit": "gate", "measure": "tons"} | figures)]
    assert {row["scenario"]: round(row["used"]) for row in found["limit_use"]} == {"lean": 100, "fat": 150}


def test_check_lists_the_limits(cli):
    shown = cli("check", CASES / "limits").stdout
    assert (
        "rail_line: At most 90,000 tons by rail from Pulaski to Benton over all 4 periods, in each" in shown
    )
    assert "low_water: At most 20,000 tons by barge in period 2, in scenario 2011." in shown


def test_check_refuses_a_limit_that_matches_no_flow(cli):
    study = mk.save(corridor().add(mk.Limit("x", "tons", 5, mode="barge", origin="mill")), "mine")
    found = cli("check", study, code=2)
    assert "'x' matches no flow: there is no link by 'barge' from 'mill'" in found.stderr
    assert found.stdout == ""
