import json
import shutil
from functools import cache
from pathlib import Path

import pytest

import mkarns as mk
from tests.studies import NASTY, corridor

CHEAP = corridor(budget=5000).change("crane", cost=100)


@cache
def results():
    return {"base": mk.solve(corridor()), "cheap": mk.solve(CHEAP), "swept": mk.sweep(corridor(), [0])}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    mk.save(corridor(), folder / "corridor")
    for name, result in results().items():
        mk.save_result(result, folder / name)
    return folder


@pytest.fixture(autouse=True)
def copies(saved, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)


def body(page):
    return Path(page).read_text(encoding="utf-8").partition("<script>")[0]


def test_sensitivity_tests_a_stored_plan_on_a_changed_study(cli):
    arguments = "sensitivity", "base", "--inputs", "truck_rates,prices=50%", "--change", "10%"
    found = json.loads(cli(*arguments, "--set", "crane.cost=100", "--json").stdout)
    assert [row["saving"] for row in found["cases"]] == pytest.approx([1400, 1220, 1580, 1500, 1300])
    assert found["cases"][0]["regret_low"] == pytest.approx(1200)


def test_sensitivity_solves_a_study_and_reports(cli):
    shown = cli("sensitivity", "corridor", "--inputs", "prices=70%", "--report", "page.html").stdout
    verdict = "loses money in 1 of them: its saving runs from -$100 (Prices +70%) to $1,300 (Prices -70%)"
    assert verdict in shown and verdict in body("page.html")
    assert 'id="tornado"' in body("page.html")
    assert "No: it was not asked for" in shown


def test_diff_names_the_inputs_that_differ(cli):
    found = json.loads(cli("diff", "base", "cheap", "--json", "--report", "page.html").stdout)
    assert (found["change"], found["within_gaps"]) == (pytest.approx(-2000), False)
    assert (found["settings"], found["tables"]) == (
        {"budget": {"before": None, "after": 5000}},
        ["equipment"],
    )
    assert "This plan costs $2,000 less than the other plan" in body("page.html")
    same_price = cli("diff", "base", "cheap", "--set", "crane.cost=500").stdout
    assert "Second plan costs $400 more than the first plan" in same_price


def test_a_difference_ignores_names_and_the_order_of_rows():
    base = results()["base"]
    study = corridor(name="other", links=corridor().links[::-1]).add(
        mk.Assumption("All", "assumed", "Made up.")
    )
    assert "same inputs" in repr(mk.evaluate(study, base).versus(base))
    limited = mk.evaluate(study.add(mk.Limit("cap", "tons", 50, mode="barge")), base)
    assert limited.versus(base).tables == ("limits",)


def test_costs_of_different_kinds_are_not_called_a_saving(tmp_path):
    base = results()["base"]
    financed = mk.evaluate(corridor(discount_rate=0.07, asset_life_years=25), base)
    page = body(mk.write_report(financed, tmp_path / "page.html", versus=base))
    assert "not of the same kind" in page and "less than the other plan" not in page


def test_ports_gives_each_ports_worth_and_null_for_a_forced_one(cli, tmp_path):
    groups = json.loads(cli("ports", "base", "--json").stdout)["groups"]
    assert {row["group"]: row["extra_cost"] for row in groups} == pytest.approx({"up": 600, "down": 600})
    mk.save(corridor().force("up", "crane"), tmp_path / "forced")
    arguments = "ports", "forced", "--group", "Both ends=up, down", "--group", "Mill=down"
    both, mill = json.loads(cli(*arguments, "--json", "--report", "page.html").stdout)["groups"]
    assert (both["extra_cost"], both["low"], mill["extra_cost"]) == (None, None, pytest.approx(1100))
    assert "The rules force a purchase at Both ends." in body("page.html")


def test_value_reports(cli):
    # For 200 tons two pairs are best, and they cost 2,000 + (400 + 2,800) / 2. Foresight costs (1,400 + 4,200) / 2.
    assert "EVPI is what knowing" in cli("value", "corridor", "--report", "page.html").stdout
    assert "saves $200 in one year. Knowing the scenario before buying would save $600 more" in body(
        "page.html"
    )


@pytest.mark.slow
def test_one_page_holds_every_section_and_users_text_stays_text(cli, tmp_path):
    name = NASTY[1] + NASTY[7]
    published = mk.Assumption("Freight, mode rates, unit capacities and shortage penalty", "published", name)
    mk.save_result(mk.solve(corridor().change("up", name=name).add(published)), tmp_path / "nasty")
    financing = "--discount-rate", "7%", "--asset-life-years", "25"
    cli(
        "report",
        "nasty",
        "--versus",
        "cheap",
        "--with",
        "ports,value",
        "--with",
        "sensitivity,appraisal",
        *financing,
    )
    page = body("nasty/report.html")
    assert all(f'id="{id}"' in page for id in ("cash_flow", "sensitivity", "versus", "dependence", "value"))
    assert "Crane at &lt;script&gt;" in page and "No: it is published" in page
    assert f"Crane at {name}" in cli("diff", "cheap", "nasty").stdout


def test_report_scores_the_plan_again(cli):
    cli("report", "base", "--set", "crane.cost=600", "--versus", "base", "--out", "page.html")
    assert "This plan costs $200 more than the other plan" in body("page.html")


def test_ctrl_c_leaves_a_page_with_the_finished_sections(cli, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(mk, "value_of_uncertainty", interrupted)
    assert "the page lacks value" in cli("report", "base", "--with", "ports,value").stderr
    assert '<section id="dependence">' in body("base/report.html")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sensitivity swept", "is a sweep"),
        ("sensitivity base --inputs price", "did you mean 'prices'"),
        ("sensitivity base --change 20", "100% or more"),
        ("sensitivity base --report corridor/ports.csv", "mkarns did not write it"),
        ("ports base --report corridor/ports.csv/page.html", "ports.csv"),
        ("ports base --group up", "not a name with its ports"),
        ("ports base --group a=up --group a=down", "given twice"),
        ("ports base --group a=upp", "did you mean 'up'"),
        ("value corridor --report corridor/ports.csv", "mkarns did not write it"),
        ("diff base corridor", "does not exist"),
        ("report base --with sensitivty", "did you mean 'sensitivity'"),
        ("report base --with appraisal,value", "--discount-rate"),
        ("report base --discount-rate 7%", "add --with appraisal"),
        ("report base --with value --outlines corridor/ports.csv", "not GeoJSON"),
        ("report swept --with value", "is a sweep"),
    ],
)
def test_bad_input_is_refused_before_any_solve(cli, line, message):
    refusal = cli(*line.split(), code=2).stderr
    assert message in refusal and "iteration" not in refusal


@pytest.mark.slow
def test_a_section_of_another_study_or_plan_is_refused(tmp_path):
    base, page = results()["base"], tmp_path / "page.html"
    found = mk.sensitivity(base, inputs="prices")
    elsewhere = mk.port_dependence(corridor()).assign(instead="P05")
    for result, section, message in (
        (results()["cheap"], {"sensitivity": found}, "another study"),
        (mk.evaluate(corridor(), {}), {"sensitivity": found}, "another plan"),
        (base, {"value": mk.value_of_uncertainty(CHEAP)}, "another study"),
        (base, {"dependence": elsewhere}, "another study"),
        (base, {"dependence": base.plan}, "expected the table"),
        (base, {"versus": results()["swept"]}, "expected the Result"),
    ):
        with pytest.raises(mk.InputError, match=message):
            mk.write_report(result, page, **section)
    assert not page.exists()
    assert 'id="tornado"' in body(found.report(page))
