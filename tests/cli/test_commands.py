import json
import os
import subprocess
import sys

import pytest

import mkarns as mk
from tests.studies import NASTY, corridor, nasty_study

KEYS = {
    "status",
    "strategy",
    "objective",
    "lower_bound",
    "gap",
    "investment_cost",
    "seconds",
    "iterations",
    "plan",
    "history",
}


@pytest.fixture
def study(tmp_path):
    return mk.save(corridor(), tmp_path / "corridor")


def test_help_imports_nothing_heavy():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "mkarns", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.split("|")[-1].strip() for line in listing.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "cvxpy", "networkx", "plotly"}


def test_the_summary_leads_with_the_plan_and_its_saving(cli, study):
    lines = cli("solve", study).stdout.splitlines()
    assert lines[0] == "Invest $1,000 in equipment at down and up."
    assert lines[1].startswith("This saves $600 against buying nothing")


def test_json_is_alone_on_standard_output(cli, study):
    output = cli("solve", study, "--json", "--strategy", "benders", "--gap", "0.0001", "--budget", "1k")
    result = json.loads(output.stdout)
    assert result.keys() >= KEYS
    assert result["plan"][0] == {"port": "down", "asset": "crane", "units": 1, "cost": 500}
    assert "iteration 1" in output.stderr
    early = json.loads(cli("solve", study, "--json", "--strategy", "guided", "--max-iterations", "1").stdout)
    assert (early["status"], early["lower_bound"], early["history"][0]["lower_bound"]) == (
        "iteration_limit",
        None,
        None,
    )


def test_the_analyses_as_json(cli, study):
    swept = json.loads(cli("sweep", study, "--budgets", "0,1k", "--json").stdout)
    assert [(result["budget"], result["objective"]) for result in swept] == [(0, 4000), (1000, 3400)]
    compared = json.loads(cli("compare", study, "--json").stdout)
    assert [(result.keys() >= KEYS, result["objective"]) for result in compared] == [(True, 3400)] * 5
    assert json.loads(cli("value", study, "--json").stdout)["vss"] == pytest.approx(
        {"low": 200, "high": 200}, abs=0.5
    )


def test_a_saved_plan_is_scored_and_reported(cli, study, tmp_path):
    cli("solve", study, "--out", "run")
    for plan in ("run", "run/plan.csv", "run/result.xlsx"):
        assert json.loads(cli("evaluate", study, plan, "--json").stdout)["objective"] == 3400
    cli("report", "run")
    assert "Invest $1,000" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
    (tmp_path / "mine.csv").write_text("port,asset,units\n\nupp,crane,1\n")
    assert "mine.csv, row 3: unknown port 'upp'" in cli("evaluate", study, "mine.csv", code=2).stderr


@pytest.mark.parametrize("name", ["mine", "mine.xlsx"])
def test_a_new_study_is_sound_and_is_never_overwritten(cli, name):
    cli("new", name)
    assert "is sound" in cli("check", name).stdout
    assert "already exists" in cli("new", name, code=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "nowhere"], "does not exist"),
        (["solve", "corridor", "--gap", "tight"], "--gap: 'tight' is not a number"),
        (["solve", "corridor", "--budget", "-5"], "negative"),
        (["solve", "corridor", "--time-limit", "nan"], "not a finite number"),
        (["solve", "corridor", "--out", "corridor/ports.csv"], "not a folder"),
        (["sweep", "corridor", "--budgets", "2,000,000"], "ambiguous"),
        (["report", "corridor"], "does not exist"),
        (["export", "corridor", "x.lp"], "must end in"),
        (["export", "corridor", "my model.smps"], "has a space"),
    ],
)
def test_bad_input_exits_with_2(cli, study, arguments, message):
    output = cli(*arguments, code=2)
    assert (message in output.stderr, output.stdout) == (True, "")


@pytest.mark.parametrize(
    ("suffix", "beside"), [("geojson", []), ("mps", []), ("smps", ["cor", "sto", "tim"])]
)
def test_export_writes_the_format_that_the_name_ends_in(cli, study, tmp_path, suffix, beside):
    assert f"Wrote x.{suffix}" in cli("export", "corridor", f"x.{suffix}").stdout
    assert {file.suffix[1:] for file in tmp_path.glob("x.*")} == {suffix, *beside}


def test_no_result_exits_with_1(cli, study):
    assert "No result" in cli("solve", study, "--time-limit", "1e-9", code=1).stderr


def test_names_are_not_markup_in_the_terminal(cli, tmp_path):
    mk.save(nasty_study().force("[bold]a[/]", "crane"), tmp_path / "nasty")
    output = cli("solve", "nasty").stdout
    assert "[bold]a[/]" in output
    assert NASTY[1] in output


@pytest.mark.parametrize("closed", [["stdout"], ["stdout", "stderr"]])
@pytest.mark.parametrize("arguments", [["solve"], ["sweep", "--budgets", "0,1k", "--json"]])
@pytest.mark.slow
def test_a_command_outlasts_the_reader_of_its_output(study, tmp_path, closed, arguments):
    reading, writing = os.pipe()
    os.close(reading)
    streams = {"stderr": subprocess.PIPE} | dict.fromkeys(closed, writing)
    command = [sys.executable, "-m", "mkarns", *arguments, study, "--out", tmp_path / "run"]
    done = subprocess.run(command, check=False, **streams)
    os.close(writing)
    assert (done.returncode, b"Error" in (done.stderr or b"")) == (0, False)
    assert "3400" in (tmp_path / "run" / "summary.csv").read_text()
