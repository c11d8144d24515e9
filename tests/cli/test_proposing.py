import json

import openpyxl
import pytest

import mkarns as mk
from tests.proposal.books import SPOUT, fill, river


@pytest.fixture
def workbook(cli):
    mk.save(river(), "river")
    assert "then run: mkarns weigh upton.xlsx" in cli("propose", "river", "Upton", "upton.xlsx").stdout
    return fill("upton.xlsx", project=[SPOUT], money={"discount_rate": 0, "service_years": 10})


@pytest.mark.slow
def test_two_commands_give_the_page_and_the_workbook(cli, workbook, tmp_path):
    options = (
        "--shut-lock",
        "narrows=26",
        "--low-water",
        3,
        "--rate-war",
        "50%",
        "--neighbour",
        "midway",
        "--wait",
        1,
    )
    said = cli("weigh", workbook, *options).stdout
    assert said.startswith("Build “Spout”.")
    for words in (
        "shut for 26 weeks",
        "3 times as dear",
        "rail rates by 50%",
        "Midway builds",
        "waits 1 year ",
    ):
        assert words in said
    assert "Build “Spout”." in (tmp_path / "upton-case" / "report.html").read_text(encoding="utf-8")

    # A workbook that the planner has changed is not replaced, and that is known before any solve.
    openpyxl.load_workbook("upton-case/appraisal.xlsx").save("upton-case/appraisal.xlsx")
    refused = cli("weigh", workbook, code=2).stderr
    assert "appraisal.xlsx: exists" in refused
    assert "Calibrating" not in refused


def test_json_has_the_figures_and_another_study_may_be_given(cli, workbook):
    mk.save(river().change("barge", cost_per_ton=1), "dearer")
    found = json.loads(
        cli("weigh", workbook, "--study", "dearer", "--no-what-ifs", "--json", "--out", "out").stdout
    )
    assert (found["net_present_value"], found["what_ifs"], found["backcast_fit"]) == (20_000, [], "untested")


def test_bad_input_exits_with_2_and_writes_nothing(cli, workbook, tmp_path):
    assert "did you mean 'Upton'" in cli("propose", "river", "Uptown", "other.xlsx", code=2).stderr
    assert (
        "--shut-lock: 'narrows' is not a number"
        in cli("weigh", workbook, "--shut-lock", "narrows", code=2).stderr
    )
    assert "cell B13 (grant_share)" in cli("weigh", fill(workbook, money={"grant_share": 0.5}), code=2).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["river", "upton.xlsx"]
