import json
import math

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from tests.literal import Literal
from tests.studies import CASES, STRATEGIES, case, corridor, expected, random_study, solved, units
from tests.tiers import quick_for


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders", "guided"))
def test_a_sweep_on_paper(strategy):
    swept = mk.sweep(corridor().change("crane", cost=250), [1500, 0, 500, 1000], strategy)
    assert swept.table["budget"].tolist() == [0, 500, 1000, 1500]
    assert swept.table["objective"].tolist() == pytest.approx([4000, 2900, 2600, 2300])
    assert swept.table["water_tons"].tolist() == pytest.approx([0, 100, 150, 200])
    assert swept.table["benefit_per_dollar"].tolist()[1:] == pytest.approx([3.2, 2.4, 3200 / 1500])
    assert swept.ports.to_numpy().tolist() == [["up", 3, 250, 750], ["down", 3, 250, 750]]


@pytest.mark.slow
def test_cost_never_rises_with_budget_even_at_a_loose_gap():
    study = random_study(3)
    swept = mk.sweep(study, [0, 1000, 2000, 2100, 2200, 5000], "guided", gap=0.1)
    assert swept.table["objective"].is_monotonic_decreasing
    for result in swept.results:
        assert result.investment_cost <= result.study.budget
        assert result.lower_bound <= Literal(result.study).optimum() * (1 + 1e-7)


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders", "guided"))
def test_the_value_of_uncertainty_on_paper(strategy):
    """The mean year needs 200 tons, and so two pairs of cranes. With foresight, one pair or three."""
    value = mk.value_of_uncertainty(corridor(), strategy)
    assert (
        value.table[["low", "high"]].to_numpy().T.tolist()
        == [pytest.approx([3400, 2800, 3600, 200, 600], abs=0.5)] * 2
    )
    assert value.scenarios["high"].tolist() == pytest.approx([4200, 1400])


def test_the_value_of_uncertainty_on_tiny():
    value = mk.value_of_uncertainty(case("tiny"))
    optimum, foresight, mean_plan = (
        expected("tiny", name)[0] for name in ("optimum", "wait_and_see", "expected_value_plan")
    )
    true = [optimum, foresight, mean_plan, mean_plan - optimum, optimum - foresight]
    assert ((value.table["low"] - 0.02 <= true) & (value.table["high"] + 0.02 >= true)).all()


def test_the_mean_scenario_has_the_mean_availability():
    value = mk.value_of_uncertainty(corridor().add(mk.Disruption("up", 0, "fat")))
    assert value.mean_result.study.disruptions == (mk.Disruption("up", 0.5, period=1),)


def test_a_plan_is_scored_on_other_scenarios():
    study, other = random_study(3), random_study(3).scale(demand=1.7)
    result = mk.solve(study)
    scored = mk.evaluate(other, result)
    assert (scored.status, scored.lower_bound) == ("evaluated", None)
    assert scored.objective == pytest.approx(Literal(other, units(result)).optimum())


def test_a_plan_over_budget_is_scored_with_a_warning():
    with pytest.warns(mk.InputWarning, match="breaks the budget"):
        assert mk.evaluate(corridor(budget=0), {("up", "crane"): 1}).objective == 4500


@pytest.mark.parametrize("strategy", quick_for(STRATEGIES, "auto", "benders", "guided"))
def test_port_dependence_sees_a_near_tie(strategy):
    study = corridor().add(mk.Port("next_door", 35, -93.9, 100), mk.Link("farm", "next_door", "truck", 5.5))
    table = mk.port_dependence(study, strategy)
    assert table[["group", "matters", "instead"]].to_numpy().tolist() == [
        ["down", True, ""],
        ["up", True, "next_door"],
    ]
    assert table["extra_cost"].tolist() == pytest.approx([600, 10])
    town = mk.port_dependence(study, strategy, groups={"town": ["up", "next_door"], "idle": ["next_door"]})
    assert town[["extra_cost", "matters"]].to_numpy().tolist() == [[pytest.approx(600), True], [0, False]]


def test_a_forced_port_cannot_be_done_without():
    assert mk.port_dependence(corridor().force("up", "crane"))["extra_cost"].tolist() == [
        math.inf,
        pytest.approx(1100),
    ]


def test_shadow_prices_are_what_one_more_ton_saves():
    study = random_study(3)
    result = mk.solve(study)
    prices, sizes = (
        mk.shadow_prices(result),
        {asset.id: asset.capacity for asset in study.equipment + study.storage},
    )
    assert prices["value"].max() > 0.1
    for row in prices.itertuples():
        site, extra = (row.port, row.asset), 1 / sizes[row.asset]
        more = Literal(study, units(result) | {site: units(result).get(site, 0) + extra}).optimum()
        assert row.value == pytest.approx(result.objective - more + row.price, abs=1e-4)


def test_capacity_at_one_end_of_a_balanced_route_is_worth_nothing():
    assert mk.shadow_prices(mk.solve(corridor()))["value"].tolist() == [0, 0]


def test_a_comparison_keeps_going_past_a_failure(monkeypatch):
    monkeypatch.setattr("mkarns.solvers.backend.machine.free_bytes", lambda: 0)
    comparison = mk.compare(corridor(), ["extensive", "benders", mk.Benders(master_gap=0.5)])
    assert comparison.table[["strategy", "status"]].to_numpy().tolist() == [
        ["benders", "optimal"],
        ["benders(master_gap=0.5)", "optimal"],
        ["extensive", "failed"],
    ]
    assert [line.name for line in comparison.plot().data] == ["benders", "benders(master_gap=0.5)"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mk.sweep(corridor(), []), "at least one"),
        (lambda: mk.sweep(corridor(), [-1]), "negative"),
        (lambda: mk.sweep(corridor(), 5), "not a list"),
        (lambda: mk.sweep("arkansas", [5]), "mkarns.load"),
        (lambda: mk.compare(corridor(), "auto"), "not a list"),
        (lambda: mk.evaluate(corridor(), {("up", "crane"): 0.5}), "not a whole number"),
        (lambda: mk.evaluate(corridor(), solved()), "unknown port"),
        (lambda: mk.evaluate(corridor(), [1]), "a plan is"),
        (lambda: mk.port_dependence(corridor(), groups={"town": ["upp"]}), "did you mean 'up'"),
        (lambda: mk.port_dependence(corridor(), groups=["up"]), "names with their ports"),
        (lambda: mk.shadow_prices(solved(), tons=0), "above 0"),
        (lambda: mk.sample_scenarios(corridor(), 0), "count"),
        (lambda: mk.reduce_scenarios(corridor(), 3), "count"),
        (lambda: mk.estimate_gap(corridor(risk_weight=0.5), {}), "biased"),
        (lambda: mk.estimate_gap(corridor(), {}, replications=1), "replications"),
        (lambda: mk.estimate_gap(corridor(budget=0), {("up", "crane"): 1}), "breaks the study's rules"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(mk.InputError, match=message):
        call()


@pytest.mark.slow
def test_an_unfinished_mean_solve_leaves_the_true_vss_inside_the_interval(cli):
    arguments = "value", CASES / "harvest", "--strategy", "benders", "--max-iterations", "2"
    value = json.loads(cli(*arguments, "--json").stdout)
    assert value["vss"]["low"] <= 5334.66 <= value["vss"]["high"]
    for name, figure in (("stochastic", "optimum"), ("wait_and_see",) * 2, ("expected_value_plan",) * 2):
        assert value[name]["low"] <= expected("harvest", figure)[0] <= value[name]["high"]
    assert value["unfinished"][:2] == ["the mean scenario", "the whole study"]
    assert "expected-value plan is thus unknown" in cli(*arguments).stdout


def test_the_other_analyses_say_which_solves_ended_early(cli):
    early = {"strategy": "benders", "max_iterations": 1}
    with pytest.warns(mk.InputWarning, match="may use other ports"):
        table = mk.port_dependence(corridor(), groups={"up": "up"}, **early)
    assert table["status"].tolist() == ["iteration_limit"]
    assert table["low"].item() <= 600 <= table["high"].item()
    with pytest.warns(mk.InputWarning, match="2 of the 2 solves ended early"):
        mk.estimate_gap(corridor(), {}, samples=2, replications=2, **early)
    printed = cli(
        "sweep", CASES / "tiny", "--budgets", "1M", "--strategy", "benders", "--max-iterations", "1"
    )
    assert "The solves for $1.00M ended early" in printed.stdout


def test_evaluate_names_every_rule_that_a_plan_breaks():
    study = corridor(budget=1000).add(
        mk.Storage("silo", 1, 1),
        mk.Ratio("silo", "crane", 1),
        mk.Capacity("up", "crane", 0, max_new=2),
        mk.Capacity("down", "crane", 0, min_new=1),
    )
    with pytest.warns(mk.InputWarning) as notes:
        mk.evaluate(study, {("up", "crane"): 3})
    assert str(notes[-1].message) == (
        "the plan breaks the budget ($1,500.00 against $1,000.00); min_new of Crane at down (0 against 1); "
        "max_new of Crane at up (3 against 2); a storage ratio (1 Silo for each Crane at up). "
        "It was scored all the same"
    )


@pytest.mark.parametrize("kind", [np.array, pd.Series, pd.Index, set, iter])
def test_ids_may_come_in_any_collection(kind):
    both = ["up", "down"]
    table = mk.port_dependence(corridor(), groups={"both": kind(both)})
    assert table["extra_cost"].tolist() == pytest.approx([600])
    result = mk.solve(corridor(), constraints=lambda buy: buy.units(kind(both), kind(["crane"])) >= 4)
    assert result.objective == pytest.approx(3600)
    assert len(mk.shadow_prices(result, port=kind(both), asset=kind(["crane"]))) == 2
    assert list(mk.compare(corridor(), kind(["benders"])).results) == ["benders"]
    assert mk.sweep(corridor(), kind([0, 1000])).table["objective"].tolist() == pytest.approx([4000, 3400])


def test_groups_may_be_a_series():
    groups = pd.DataFrame({"port": ["up", "down"], "town": "x"}).groupby("town")["port"].unique()
    assert mk.port_dependence(corridor(), groups=groups)["group"].tolist() == ["x"]


def test_solve_and_each_analysis_raise_a_studys_doubts_once():
    for run in (mk.solve, mk.value_of_uncertainty, mk.port_dependence, lambda study: mk.sweep(study, [0, 1])):
        with pytest.warns(mk.InputWarning) as notes:
            run(corridor())
        assert sum("no existing equipment" in str(note.message) for note in notes) == 1
