"""What a strategy can do with a run, and what it cannot."""

import inspect
import random
from dataclasses import dataclass

import attrs
import cvxpy as cp
import numpy as np
import pytest

import mkarns as mk
from mkarns.solvers.search import search
from tests.literal import Literal
from tests.solvers.strategies.test_properties import CLOSE, assert_brackets
from tests.studies import corridor, limited_study, random_study, true_optimum
from tests.tiers import seeds

PAIR = {("down", "crane"): 1, ("up", "crane"): 1}


def steer(study, function, **options):
    class Steered(mk.Strategy):
        def search(self, run):
            function(run)

    return mk.solve(study, Steered(), **options)


def test_scenarios_give_costs_duals_and_cuts_and_leave_the_master_alone():
    def look(run):
        found = run.solve_scenarios({("down", "crane"): 2, ("up", "crane"): 3})
        assert (found.objective, found.costs.to_dict()) == (
            pytest.approx(4100),
            pytest.approx({"fat": 2800, "lean": 400}),
        )
        # A ton of capacity at the bottleneck moves half a ton by water, which saves $16.
        assert found.duals.to_numpy() == pytest.approx(np.array([[8, 0], [0, 0]]))
        assert (list(found.duals.index), list(found.duals.columns)) == (list(run.scenarios), run.sites)
        assert [cut.shares for cut in found.cuts] == [{"fat": 1}, {"lean": 1}]
        assert [cut.constant + cut.slopes @ run.vector(found.plan) for cut in found.cuts] == pytest.approx(
            [2800, 400]
        )
        assert (run.cuts, run.estimate({}), run.upper_bound) == ((), 0, pytest.approx(4100))
        run.add_cut(found.cuts[0])
        assert (run.cuts, run.estimate({})) == (found.cuts[:1], pytest.approx(3000))
        run.drop_cut(run.cuts)
        assert run.solve_master().empty
        assert run.lower_bound == 0
        run.evaluate(found.plan)
        assert run.cuts == found.cuts

    steer(corridor(), look)


def test_a_relaxed_master_proves_a_bound_and_a_restricted_one_does_not():
    def look(run):
        for count in (0, 1.5, 4):
            run.evaluate(np.full(2, count))
        far = run.solve_master(constraints=lambda buy: buy.distance(np.full(2, 9)) <= 3)
        half = run.solve_master(relax=True, constraints=lambda buy: buy.units() == 0.5)
        assert (far["units"].sum(), half["units"].sum()) == (15, pytest.approx(0.5))
        for relax in (True, False):
            assert run.solve_master(relax=relax, constraints=lambda buy: buy.units() <= -1) is None
        assert run.lower_bound is None
        plan = run.solve_master(relax=True)
        assert 0 < run.lower_bound == pytest.approx(run.estimate(plan))

    assert steer(corridor(), look).lower_bound <= 3400


def test_a_restricted_master_keeps_the_runs_own_constraints():
    def look(run):
        run.evaluate({})
        assert run.solve_master(constraints=lambda buy: buy.units("up") >= 2) is None
        assert run.solve_master(constraints=lambda buy: buy.units("down") >= 2)["units"].max() >= 2

    steer(corridor(), look, constraints=lambda buy: buy.units("up") <= 1)


@pytest.mark.parametrize("relax_first", [False, True])
@pytest.mark.parametrize("seed", seeds(2, quick=1))
def test_the_single_cut_method_can_be_written(seed, relax_first):
    def single_cut(run):
        for number in run.iterations():
            plan = run.solve_master(relax=relax_first and number < 9)
            found = run.solve_scenarios(plan)
            run.add_cut(cut := run.average(found.cuts))
            assert cut.shares == pytest.approx(run.scenarios)
            assert run.estimate(plan) == pytest.approx(found.objective)

    study = random_study(seed).replace(risk_weight=0)
    assert_brackets(steer(study, single_cut), Literal(study).optimum())


@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_bounds_stay_true_whatever_a_strategy_does(seed):
    study, r = limited_study(seed) if seed % 2 else random_study(seed), random.Random(seed)

    def flail(run):
        point, made, tree = run.interior_point, list(run.solve_scenarios({}).cuts), run.branch()

        def some(cuts):
            return r.sample(cuts, r.randint(1, len(cuts))) if cuts else []

        def average():
            cuts = some(made)
            made.append(run.average(cuts, [10 ** r.uniform(-12, 0) for _ in cuts]))
            run.add_cut(made[-1])

        def sketch():
            with run.sketch() as rough:
                rough.evaluate(point)
                return rough.solve_master(relax=True)

        moves = [
            lambda: made.extend(
                run.solve_scenarios(point * r.choice([1, 1, 0.5, 3]), warm_start=r.choice("ab")).cuts
            ),
            lambda: made.extend(run.solve_scenarios(np.round(point)).cuts),
            lambda: run.add_cut(some(made)),
            lambda: run.drop_cut(some(run.cuts)),
            lambda: run.solve_master(gap=r.choice([None, 0.5])),
            lambda: run.solve_master(relax=True),
            lambda: run.solve_master(relax=r.random() < 0.5, constraints=lambda buy: buy.units() >= 3),
            lambda: next(tree),
            lambda: next(run.roundings(point), None),
            run.add_knapsack,
            average,
            sketch,
        ]
        for _ in range(60):
            if (plan := r.choice(moves)()) is not None:
                point = run.vector(plan)
            assert (run.lower_bound or 0) <= optimum * (1 + CLOSE)
            assert run.estimate(best.plan) <= best.objective * (1 + CLOSE)
        mk.Benders().search(run)

    optimum, best = Literal(study).optimum(), mk.solve(study)
    assert_brackets(steer(study, flail), optimum)


def test_what_a_run_hands_out_is_a_copy():
    def meddle(run):
        plan = np.ones(2)
        run.remember("mine", plan)
        cuts = run.solve_scenarios(plan).cuts
        for array in (plan, run.prices, run.recall("mine"), run.vector(run.best_plan)):
            array *= 0
        object.__setattr__(cuts[0], "constant", 1e9)
        run.add_cut(cuts)
        assert run.recall("mine").tolist() == [1, 1]
        mk.Benders().search(run)

    assert_brackets(steer(corridor(), meddle), 3400)


def test_own_columns_reach_the_history_the_progress_and_a_resumed_run(tmp_path):
    def loop(run):
        for number in run.iterations():
            run.evaluate(run.solve_master())
            run.record(cuts=np.int64(len(run.cuts)), **({"note": "first"} if number == 1 else {}))
        run.record(done=True)

    seen, options = [], {"checkpoint": tmp_path / "run"}
    steer(random_study(3), loop, max_iterations=2, progress=seen.append, **options)
    assert [step.columns for step in seen] == [{"cuts": 3, "note": "first"}, {"cuts": 6}]
    history = steer(random_study(3), loop, **options).history
    assert list(history.columns[7:]) == ["cuts", "note", "done"]
    assert history["cuts"][:3].tolist() == [3, 6, 9]
    assert history["done"].notna().sum() == history["note"].notna().sum() == 1


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda run: run.add_cut(mk.Cut({"fat": 1}, 1e9, np.zeros(2))), "did not make that cut"),
        (lambda run: run.add_cut(attrs.evolve(run.cuts[0], constant=1e9)), "did not make that cut"),
        (lambda run: run.add_cut(run.solve_scenarios({})), "expected a Cut or several, not an? Evaluation"),
        (lambda run: run.drop_cut(run.solve_scenarios(PAIR).cuts), "does not hold that cut"),
        (lambda run: run.average(run.cuts, [2, -1]), "weights: -1 is negative"),
        (lambda run: run.average(run.cuts, [1]), "one weight for each"),
        (lambda run: run.average([]), "at least one cut"),
        (lambda run: run.evaluate(np.ones(3)), r"each of 2 sites, not the shape \(3,\)"),
        (lambda run: run.evaluate(np.array([1, np.nan])), "not a finite number"),
        (lambda run: run.evaluate(np.array([1, -1])), "negative"),
        (lambda run: run.evaluate(None), "a plan is"),
        (lambda run: run.evaluate({}, warm_start=1), "warm_start: 1 is not text"),
        (lambda run: run.solve_master(gap=-1), "gap: -1 is negative"),
        (lambda run: run.solve_master(constraints=[]), "must be a function"),
        (lambda run: run.solve_master(constraints=lambda buy: cp.square(buy.units()) <= 1), "not linear"),
        (lambda run: run.solve_master(constraints=lambda buy: buy.distance(PAIR) >= 1), "not linear"),
        (lambda run: run.record(lower_bound=1e9), "'lower_bound' is kept by the run"),
        (lambda run: run.record(plan=run.best_plan), "plan: a column takes numbers.* not a DataFrame"),
        (lambda run: run.record(radius=np.inf), "radius: inf is not a finite number"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(mk.InputError, match=message):
        steer(corridor(), lambda run: (run.evaluate({}), misuse(run)))


def test_a_sketchs_cuts_and_an_ended_run_are_refused():
    def borrow(run):
        kept.append(run)
        with run.sketch() as rough:
            cuts = rough.solve_scenarios({}).cuts
        with pytest.raises(mk.InputError, match="has ended"):
            rough.solve_master()
        run.add_cut(cuts)

    kept = []
    with pytest.raises(mk.InputError, match="did not make that cut"):
        steer(corridor(), borrow)
    with pytest.raises(mk.InputError, match="has ended"):
        kept[0].evaluate({})


def test_a_strategy_that_goes_round_in_circles_is_stopped_with_its_plan(monkeypatch):
    monkeypatch.setattr(search, "_MOST_IDLE_ITERATIONS", 5)
    with pytest.warns(mk.InputWarning, match="no new plan and moved no bound in 5 iterations"):
        result = steer(corridor(), lambda run: [run.evaluate(PAIR) for _ in run.iterations()])
    assert (result.status, result.objective) == ("stalled", pytest.approx(3400))


def test_a_built_in_strategy_can_finish_anothers_run():
    assert_brackets(steer(random_study(3), mk.Auto().search), true_optimum(3))


@pytest.mark.parametrize("form", [{}, {"frozen": True}, {"slots": True}])
def test_a_strategy_may_be_a_dataclass(form):
    @dataclass(**form)
    class Rounds(mk.Strategy):
        rounds: int = 0
        gap: float = 0.5

        def search(self, run):
            run.evaluate({})
            for _ in zip(range(self.rounds), run.iterations(), strict=False):
                run.evaluate(run.solve_master())

    assert mk.solve(corridor(), Rounds()).objective == 4000
    assert mk.solve(corridor(), Rounds(9), gap=0, time_limit=1e4).objective == 3400
    assert mk.solve(corridor(), Rounds(gap=0), rounds=9).objective == 3400
    with pytest.raises(mk.InputError, match="100% or more"):
        mk.solve(corridor(), Rounds(gap=2))


def test_its_signature_lists_its_options():
    class Mine(mk.Strategy):
        pass

    assert list(inspect.signature(Mine).parameters)[:2] == ["gap", "time_limit"]


def test_a_strategy_may_have_any_constructor_of_its_own():
    class Mine(mk.BendersKIPO):
        def __init__(self, label):
            self.label = label

    assert mk.solve(corridor(), Mine("mine")).objective == 3400
