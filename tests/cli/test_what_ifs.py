import json

import pytest

import mkarns as mk
from mkarns.cli.terminal import progress
from tests.cli.test_limits import capped, rows
from tests.studies import CASES, corridor


@pytest.fixture
def study(cli):
    return mk.save(corridor(), "corridor")


def test_set_changes_the_answer_and_says_what_it_changed(cli, study):
    shown = cli("solve", study, "--set", "crane.cost=x0.5", "--set", "budget=1k", "--json", "--out", "run")
    assert json.loads(shown.stdout)["objective"] == pytest.approx(1000 + (400 + 2800) / 2)
    assert "Set crane.cost: $250, in place of $500." in shown.stderr
    assert "mkarns report run" in shown.stderr and "mkarns appraise run --discount-rate" in shown.stderr
    assert mk.load_result("run").study.name == "corridor, with crane cost 50% lower, budget at $1,000"
    scored = cli("evaluate", study, "run", "--set", "demand=0", "--set", "crane.cost=1", "--json")
    assert json.loads(scored.stdout)["objective"] == 4


def test_compare_check_and_export_take_it_too(cli, study, tmp_path):
    compared = cli("compare", study, "--strategies", "auto", "--set", "budget=0", "--json")
    assert json.loads(compared.stdout)[0]["objective"] == 4000
    checked = cli("check", study, "--set", "discount_rate=7%", "--set", "asset_life_years=25")
    assert "7% over 25 years" in checked.stdout
    cli("export", study, "a.mps", "--set", "crane.cost=54321")
    assert "54321" in (tmp_path / "a.mps").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve --set budgte=1", "--set budgte: unknown key; did you mean 'budget'?"),
        ("solve --set budget", "no equals sign"),
        ("solve --set budget=1 --set budget=2", "given twice"),
        ("solve --set budget=1 --budget 2", "both give the budget"),
        ("check --set crane.cost=dear", "--set crane.cost: 'dear' is not a number"),
        ("sweep", "give --budgets"),
        ("sweep --budgets 1 --vary demand=1", "varies one thing"),
        ("sweep --vary demand=1 --vary supply=1", "varies one thing"),
        ("sweep --budgets 1 --budget 2", "both give the budget"),
        ("sweep --budgets 1 --set budget=2", "both varied and set"),
        ("sweep --vary demand", "no equals sign"),
        ("sweep --vary demnad=1,2", "--vary demnad: unknown key; did you mean 'demand'?"),
        ("sweep --vary crane.cost=1,000", "ambiguous"),
    ],
)
def test_bad_input_names_its_cause(cli, study, arguments, cause):
    name, *rest = arguments.split()
    found = cli(name, study, *rest, code=2)
    assert cause in found.stderr and found.stdout == ""


def test_import_says_that_it_has_no_study_to_change(cli):
    assert (
        "reads no study"
        in cli("import", "tonnage", "a.csv", "--out", "b", "--set", "budget=1", code=2).stderr
    )


def test_set_applies_together_with_each_value(cli, study):
    """Over one year, a pair of cranes costs $1,000 and its interest."""
    shown = cli("sweep", study, "--vary", "discount_rate=10%,0", "--set", "asset_life_years=1", "--json")
    found = [(row["value"], row["objective"]) for row in json.loads(shown.stdout)]
    assert found == [(0, pytest.approx(3400)), (0.1, pytest.approx(3500))]
    assert "discount_rate 10%, iteration" in shown.stderr


def test_a_sweep_names_its_key_and_values(cli, tmp_path):
    shown = cli("sweep", capped("gate"), "--vary", "shortage_penalty=50,100", "--out", "run").stdout
    assert shown.startswith("2 values of shortage_penalty, in dollars per short ton.")
    assert ("gate", "$50", "100.0%", "50%", "$15.00 a ton", "75") in rows(shown)
    assert "With the shortage penalty at $50 or $100, the limits are met by leaving" in shown
    assert (tmp_path / "run/limits.csv").read_text(encoding="utf-8-sig").startswith("shortage_penalty,limit")


def test_the_terminal_shows_where_the_saving_comes_from(cli, study):
    shown = cli("solve", study, "--set", "up.opening_cost=100", "--set", "crane.upkeep=10").stdout
    assert "The gain is $1,800 less truck cost" in shown
    assert {
        ("up", "Opening cost", "$100"),
        ("up", "Crane", "1", "$500", "$10"),
        ("truck cost", "$4,000", "$2,200", "$1,800"),
        ("total", "$4,000", "$3,520", "$480"),
    } <= set(rows(shown))


def test_the_terminal_shows_a_plans_stages(cli, tmp_path):
    (tmp_path / "plan.csv").write_text("port,asset,units,stage\nP28,bulk_line,2,next\n")
    shown = cli("evaluate", CASES / "stages", "plan.csv").stdout
    assert ("Next, 2031 to 2037", "Van Buren 28", "Opening cost", "$250,000") in rows(shown)
    assert ("Next, 2031 to 2037", "$1,118,368", "$95,968", "$18,000") in [row[:4] for row in rows(shown)]
    assert "in dollars over 2027 to 2046, in present value" in shown


def test_check_shows_stages_upkeep_and_opening_costs(cli):
    assert {
        ("now", "2027", "2030", "$1,500,000", "2", "3.39"),
        ("bulk_line", "64,950", "2", "30,000", "$434,184", "$9,000"),
        ("Pendleton 2", "$700,000"),
    } <= set(rows(cli("check", CASES / "stages").stdout))


def test_the_live_line_names_the_value_in_hand(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress() as show:
        mk.sweep(corridor(), [2], key="demand", progress=show)
    line = capsys.readouterr().err
    assert "demand x2, iteration" in line and " s  demand" not in line
