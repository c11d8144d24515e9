import json

import pandas as pd
import pytest

import mkarns as mk
from mkarns.report import sweeps
from tests.studies import corridor

RATE = "truck.cost_per_ton_mile"


@pytest.fixture(scope="module")
def rates():
    """At a rate r, a pair of cranes saves 90 r - 2 on each of 100 tons, and the second and third half as often."""
    return mk.sweep(corridor(), ["$0.30", 0.1, 0.22, 0.3], key=RATE)


def test_a_sweep_over_a_rate_on_paper(rates):
    assert rates.values == (0.1, 0.22, 0.3)
    assert rates.table["objective"].tolist() == pytest.approx([2000, 4400 - 780, 3000 + 200 * 5])
    assert rates.plans.groupby(RATE)["units"].sum().to_dict() == {0.22: 2, 0.3: 6}
    assert rates.ports.iloc[0].tolist()[1:] == [2, 500, 1500]
    assert [table.columns[0] for table in (rates.table, rates.modal_split)] == [RATE] * 2
    assert [(row["key"], row["value"]) for row in rates.summary()] == [(RATE, v) for v in rates.values]


def test_it_is_stored_in_a_format_that_an_older_release_refuses(rates, tmp_path):
    loaded = mk.load_result(mk.save_result(rates, tmp_path))
    pd.testing.assert_frame_equal(loaded.table, rates.table)
    assert sweeps.leading(loaded) is loaded.results[1]
    assert sweeps.lead_sentence(loaded, loaded.results[1]).endswith("nearest to the study's own, $0.20.")
    stored = json.loads((tmp_path / "result.json").read_text())
    assert stored["format"] == 4
    for damage in ({"values": [0.1]}, {"key": "nothing"}, {"own": "dear"}):
        (tmp_path / "result.json").write_text(json.dumps(stored | damage))
        with pytest.raises(mk.InputError, match="is damaged"):
            mk.load_result(tmp_path)


def test_the_page_and_the_charts_name_the_key(rates, tmp_path):
    page = rates.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert f"<code>{RATE}</code>" in page and "cost per ton-mile of truck at $0.22" in page
    assert "Saved per dollar spent" in page and "each budget" not in page
    assert mk.figure(rates, "budget_cost").data[0].x == (0.1, 0.22, 0.3)
    assert list(map(list, mk.figure(rates, "port_investment").data[0].z)) == [[None, 500, 1500]] * 2


def test_budgets_are_stored_as_they_always_were(tmp_path):
    swept = mk.sweep(corridor(), budgets=[1000, 0])
    stored = json.loads((mk.save_result(swept, tmp_path) / "result.json").read_text())
    assert (list(stored), stored["format"]) == (["mkarns", "format", "results", "sha256"], 1)
    assert "key" not in swept.summary()[0]


def test_no_limit_comes_last(tmp_path):
    swept = mk.load_result(mk.save_result(mk.sweep(corridor(budget=1000), [None, "x0.5"]), tmp_path))
    assert (swept.values, swept.table["objective"].tolist()) == ((500, None), [4000, 3400])
    assert swept.ports["chosen"].tolist() == [1, 1]
    assert "no limit" in swept.report(tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_plan_starts_the_next_solve_only_if_it_keeps_the_rules():
    steps, prices = [], ["x0.5", "x0.6", "x1"]
    swept = mk.sweep(
        corridor(budget=1900), strategy="benders", key="crane.cost", values=prices, progress=steps.append
    )
    assert swept.table["objective"].tolist() == pytest.approx([2300, 2600, 3400])
    assert swept.table["investment_cost"].tolist() == [1500, 1800, 1000]
    first = {step.task: step.upper_bound for step in reversed(steps)}
    assert first["crane.cost x0.6"] == pytest.approx(2600)


@pytest.mark.parametrize(
    ("key", "values", "cause"),
    [
        ("crane.cost", [100, 2000], r"crane.cost at \$2,000: the forced purchases cost"),
        ("crane.cost", [100, "dear"], "'dear' is not a number"),
        ("crane.cost", [100, "x2"], "all the values as multiples"),
        ("risk_level", ["x1", "x2"], "risk_level at x2: 1.8 is above"),
        ("crane.costs", [1], "did you mean 'cost'"),
        ("name", ["a"], "only a number"),
        ("demand", [], "at least one"),
    ],
)
def test_every_value_is_checked_before_the_first_solve(key, values, cause):
    with pytest.raises(mk.InputError, match=cause):
        mk.sweep(corridor(budget=1000).force("up", "crane"), values, key=key, progress=pytest.fail)


def test_a_later_value_that_has_no_plan_loses_nothing():
    def rule(buy):
        return [buy.units() >= 1, buy.spend() <= 600]

    with pytest.warns(mk.InputWarning, match=r"stopped before it had a plan for \$700"):
        swept = mk.sweep(corridor(), [500, 700], key="crane.cost", constraints=rule)
    assert swept.values == (500,)


def test_ctrl_c_ends_the_whole_sweep():
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.warns(mk.InputWarning, match="stopped before it had a plan for x2"):
        swept = mk.sweep(corridor(), [1, 2], "benders", key="demand", progress=interrupt)
    assert (swept.values, len(swept.results)) == ((1,), 1)


def test_a_port_gets_its_opening_cost_and_the_purchases_of_every_stage():
    """Undiscounted, a pair of cranes costs $100 a year. One serves the lean stage, and three the fat one."""
    study = corridor(
        discount_rate=0,
        asset_life_years=10,
        stages=[mk.Stage("now", 2030, 2031), mk.Stage("later", 2032, 2034)],
        scenarios=[mk.Scenario("lean", 1, "now"), mk.Scenario("fat", 1, "later")],
    )
    swept = mk.sweep(study, [0, 200], key="up.opening_cost")
    cost = 2 * (100 + 400) + 3 * (300 + 1200)
    assert swept.table["objective"].tolist() == pytest.approx([cost, cost + 5 * 20])
    assert swept.ports.to_numpy().tolist() == [["up", 2, 1500, 1700], ["down", 2, 1500, 1500]]
    assert set(swept.plans["stage"]) == {"now", "later"}
    assert "Saved per dollar of yearly charge" in sweeps.freight_table(swept)[1]
