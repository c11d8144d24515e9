"""Limits, interruptions, failures, and what a result holds."""

import _thread
import threading

import pytest

import mkarns as mk
from mkarns.solvers.backend import machine
from mkarns.solvers.backend.stopping import SolverFailure
from mkarns.solvers.recourse.paths import generation, restricted, solver
from mkarns.solvers.recourse.simplex import program
from mkarns.solvers.search.search import Search
from tests.literal import Literal
from tests.studies import STRATEGIES, case, corridor, expected, random_study, solved, true_optimum, units


@pytest.mark.parametrize("strategy", ["auto", "extensive", "benders", "benders-ki", "benders-ki-po"])
def test_each_strategy_proves_tiny_in_silence(strategy, capfd):
    result, (optimum, _) = mk.solve(case("tiny"), strategy), expected("tiny")
    assert (result.status, result.strategy) == ("optimal", strategy)
    assert result.lower_bound - 0.01 <= optimum <= result.objective + 0.01
    assert result.gap <= 1e-4
    assert result.empty_plan_cost == pytest.approx(expected("tiny", "empty_plan")[0], abs=0.01)
    assert tuple(capfd.readouterr()) == ("", "")


def test_a_results_tables():
    result = mk.solve(corridor())
    assert result.costs.to_numpy().tolist() == [
        ["investment", 1000],
        ["transport", 2400],
        ["holding", 0],
        ["shortage", 0],
    ]
    assert result.modal_split[["mode", "tons", "ton_miles"]].to_numpy().tolist() == [
        ["barge", 100, 10_000],
        ["truck", 300, 11_000],
    ]
    assert result.flows.query("scenario == 'fat'")["leg"].tolist() == [
        "from_port",
        "direct",
        "to_port",
        "water",
    ]
    assert result.utilisation["utilisation"].tolist() == [1, 1, 1, 1]
    assert result.savings == 600
    totals = [
        result.totals[name]
        for name in ("cost_per_ton", "water_share_of_tons", "co2_tonnes", "benefit_per_dollar")
    ]
    assert totals == pytest.approx([17, 0.5, 1.2, 1.6])


def test_the_history_splits_the_time():
    history = solved().history
    assert (history["master_seconds"] + history["subproblem_seconds"]).sum() == pytest.approx(
        history["seconds"].iloc[-1]
    )
    assert history["subproblem_seconds"].sum() > 0


def test_a_difference_says_whether_it_exceeds_the_gaps():
    base = mk.solve(corridor())
    cheaper = mk.solve(corridor().change("crane", cost=100)).versus(base)
    assert (cheaper.change, cheaper.within_gaps) == (pytest.approx(-2000), False)
    assert cheaper.plan.to_numpy().tolist() == [["down", "crane", 1, 3, 2], ["up", "crane", 1, 3, 2]]
    assert cheaper.modal_split.query("mode == 'barge' and measure == 'tons'")[
        "change"
    ].item() == pytest.approx(100)
    rough = mk.solve(corridor(), "benders", max_iterations=1).versus(base)
    assert (rough.change, rough.within_gaps) == (pytest.approx(600), True)
    assert "inside the gaps" in repr(rough)


def assert_really_evaluated(result, status, seed=3):
    assert result.status == status
    assert result.objective == pytest.approx(Literal(random_study(seed), units(result)).optimum())
    assert (result.lower_bound or 0) <= true_optimum(seed)
    assert result.costs["cost"].sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("strategy", ["guided", "benders", "benders-ki-po"])
def test_an_iteration_limit_keeps_the_best_plan(strategy):
    result = mk.solve(random_study(3), strategy, max_iterations=3)
    assert result.iterations == 3
    assert_really_evaluated(result, "iteration_limit")


def at_iteration(number, action):
    return lambda step: action() if step.iteration == number else None


@pytest.mark.parametrize("strategy", ["guided", "benders"])
def test_a_time_limit_keeps_the_best_plan(strategy, monkeypatch):
    def expire():
        monkeypatch.setattr(
            "mkarns.solvers.backend.stopping.Deadline._remaining",
            lambda self: -1 if self.seconds < 1e6 else 1e6,
        )

    assert_really_evaluated(
        mk.solve(random_study(3), strategy, time_limit=1e5, progress=at_iteration(3, expire)), "time_limit"
    )


def test_a_time_limit_before_any_plan_gives_no_result():
    with pytest.raises(mk.SolveError, match="time limit"):
        mk.solve(corridor(), time_limit=1e-9)


@pytest.mark.parametrize("strategy", ["guided", "benders"])
def test_ctrl_c_during_a_scenario_solve_keeps_the_best_plan(strategy, monkeypatch):
    real, once = program.optimise, threading.Lock()

    def interrupting(*arguments):
        if once.acquire(blocking=False):
            _thread.interrupt_main()
        return real(*arguments)

    press = at_iteration(3, lambda: monkeypatch.setattr(program, "optimise", interrupting))
    assert_really_evaluated(mk.solve(random_study(3), strategy, progress=press), "interrupted")


def failing(*_):
    raise SolverFailure("on purpose")


def test_a_failed_hot_solve_is_retried_cold(monkeypatch):
    real, failures = program.LP.solve, []

    def hot_fails(lp, deadline, options=None):
        if options == restricted.STURDY.options:
            return real(lp, deadline, options)
        failures.append(options)
        return failing()

    monkeypatch.setattr(program.LP, "solve", hot_fails)
    result = mk.solve(random_study(3), "benders-ki-po")
    assert None in failures and restricted.FINE.options in failures
    assert (result.status, result.objective) == ("optimal", pytest.approx(true_optimum(3), rel=1e-4))


def test_when_the_cold_retry_fails_too_the_best_plan_is_kept(monkeypatch):
    study = random_study(3)
    assert all(study.probabilities.values())
    fail = at_iteration(3, lambda: monkeypatch.setattr(program.LP, "solve", failing))
    with pytest.warns(mk.InputWarning, match="best plan so far"):
        assert_really_evaluated(mk.solve(study, "benders", progress=fail), "solver_error")


def test_models_that_do_not_fit_keep_only_their_bases(monkeypatch):
    monkeypatch.setattr(solver, "free_bytes", lambda: 0)
    kept, real = [], solver._Last
    monkeypatch.setattr(solver, "_Last", lambda start, *rest: kept.append(type(start)) or real(start, *rest))
    assert mk.solve(random_study(3), "guided").objective == pytest.approx(true_optimum(3), rel=1e-4)
    assert set(kept) == {generation.WarmStart}


def test_extensive_names_the_alternative_when_memory_is_short(monkeypatch):
    monkeypatch.setattr(machine, "free_bytes", lambda: 1e6)
    with pytest.raises(mk.SolveError, match="auto and benders-ki-po"):
        mk.solve(case("tiny"), "extensive")


def test_the_core_point_follows_the_paper(monkeypatch):
    seen, real = [], Search.solve
    monkeypatch.setattr(Search, "solve", lambda *given: seen.append(given[1:]) or real(*given))
    mk.solve(random_study(3), "benders-ki-po", max_iterations=3)
    (core, plan, second_core, second_plan, third_core, _), starts = zip(*seen[:6], strict=True)
    assert starts == ("core", "") * 3
    assert plan.any()
    assert not core.any()
    assert (second_core == plan / 2).all()
    assert (third_core == (second_core + second_plan) / 2).all()


def test_an_interior_start_reaches_the_same_optimum():
    assert mk.solve(random_study(3), mk.BendersKIPO(interior_start=True)).objective == pytest.approx(
        true_optimum(3), rel=1e-4
    )


def test_a_users_strategy_is_one_class_and_cannot_report_a_plan_that_breaks_the_rules():
    class Guess(mk.Strategy):
        def search(self, run):
            for count in (0, 0.5, 1):
                run.evaluate(dict.fromkeys(run.sites, count))

    result = mk.solve(corridor(budget=600), Guess())
    assert (result.strategy, result.status, result.objective, result.lower_bound) == (
        "Guess",
        "stalled",
        4000,
        None,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": -1}, "gap: -1 is negative"),
        ({"gap": 1}, "give a fraction"),
        ({"workers": 0}, "workers"),
        ({"timelimit": 1}, "did you mean 'time_limit'"),
        ({"strategy": "bender"}, "did you mean 'benders'"),
        ({"strategy": mk.Benders}, "is no strategy"),
        ({"solver": "OSQP"}, "not supported"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(mk.InputError, match=message):
        mk.solve(corridor(), **options)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_with_no_gap_given_a_saving_counts_however_large_the_whole_cost(strategy):
    """Ore that nothing can deliver adds $100M, so the plan's $600 is far inside a gap of 0.01%."""
    study = corridor().add(mk.Commodity("ore", 0), mk.Demand("mill", "ore", 1e6))
    result = mk.solve(study, strategy)
    assert (result.status, result.savings) == ("optimal", pytest.approx(600))
    assert result.objective - result.lower_bound <= 6.1


def test_a_given_gap_is_all_that_is_proven():
    study = corridor().add(mk.Commodity("ore", 0), mk.Demand("mill", "ore", 1e6))
    result = mk.solve(study, "benders", gap=1e-4)
    assert (result.status, result.savings) == ("optimal", 0)
