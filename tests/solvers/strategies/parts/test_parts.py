"""The Benders loop's parts, ours and users'."""

import numpy as np
import pytest

import mkarns as mk
from tests.solvers.run.test_interface import PAIR, steer
from tests.solvers.strategies.test_properties import assert_brackets
from tests.studies import corridor, random_study, true_optimum, units
from tests.tiers import seeds

EVERY = [mk.LocalBranching(radius=2), mk.ParetoCuts(), mk.MaximumDensityCuts(), mk.KnapsackInequality()]


def part(**hooks):
    return type("Mine", (mk.Part,), {name: staticmethod(hook) for name, hook in hooks.items()})()


@pytest.mark.parametrize("seed", seeds(2, quick=1))
def test_all_parts_combine(seed):
    assert_brackets(mk.solve(random_study(seed), "benders", parts=EVERY), true_optimum(seed))


@pytest.mark.slow
def test_a_preset_is_its_parts():
    mine = mk.Benders(parts=[mk.ParetoCuts(0.3), mk.KnapsackInequality()])
    results = mk.compare(random_study(3), [mk.BendersKIPO(core_weight=0.3), mine, "benders"]).results
    assert list(results) == ["benders-ki-po", "benders+ParetoCuts+KnapsackInequality", "benders"]
    preset, built, plain = (result.history[["lower_bound", "upper_bound"]] for result in results.values())
    assert preset.equals(built)
    assert not preset.equals(plain)


def test_the_hooks_run_in_order():
    calls = []
    spy = part(**{hook: lambda *_, hook=hook: calls.append(hook) for hook in vars(mk.Part) if hook[0] != "_"})
    mk.solve(corridor(), mk.BendersKI(parts=[spy]), max_iterations=2)
    assert calls == ["start", *["before_master", "choose", "after_scenarios"] * 2]


def test_a_choice_is_evaluated_in_place_of_the_masters_plan():
    result = mk.solve(corridor(), mk.Benders(parts=[part(choose=lambda run, plan: PAIR)]), max_iterations=1)
    assert units(result) == PAIR


@pytest.mark.parametrize(
    "hooks",
    [
        {"choose": lambda run, plan: {}},
        {"choose": lambda run, plan: np.random.default_rng(len(run.cuts)).random(len(run.sites)) * 1e-3},
        {"after_scenarios": lambda run, found: run.drop_cut(run.cuts)},
    ],
)
def test_no_part_keeps_the_loop_from_the_optimum(hooks):
    assert_brackets(mk.solve(corridor(budget=2000), mk.Benders(parts=[part(**hooks)])), 3400)


def test_a_maximum_density_cut_covers_a_site_that_the_usual_one_leaves_out():
    def look(run):
        found = run.solve_scenarios(np.array([9, 9]))
        mk.MaximumDensityCuts().after_scenarios(run, found)
        assert [np.count_nonzero(cut.slopes) for cut in found.cuts] == [0, 0]
        assert [np.count_nonzero(cut.slopes) > 0 for cut in run.cuts] == [True, True]

    steer(corridor(), look)


def test_local_branching_finds_a_better_plan_within_its_radius():
    def cost(radius):
        strategy = mk.Benders(parts=[mk.LocalBranching(radius, plans=4)], max_iterations=1)
        return mk.solve(corridor(), strategy).objective

    assert (cost(1), cost(2)) == pytest.approx((4000, 3400))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (lambda: mk.ParetoCuts(), "give a list"),
        (lambda: [mk.ParetoCuts], r"is a class; give an object, ParetoCuts\(\)"),
        (lambda: ["pareto"], "'pareto' is no part"),
        (
            lambda: [part(before_mastr=lambda run: None)],
            "Mine would do nothing; define one of start, before_master",
        ),
        (
            lambda: [part(choose=lambda run: None)],
            r"Mine.choose must be a method that takes \(self, run, plan\)",
        ),
        (lambda: [part(choose=lambda run, plan: 3)], "Mine.choose must give a plan, or None"),
        (lambda: [part(choose=lambda run, plan: {("upp", "crane"): 1})], "Mine.choose .*did you mean 'up'"),
        (lambda: [mk.LocalBranching(radius=0)], "radius: 0 is below 1"),
        (lambda: [mk.MaximumDensityCuts(probes=1.5)], "probes: 1.5 is not a whole number"),
    ],
)
def test_a_bad_part_is_named(parts, message):
    with pytest.raises(mk.InputError, match=message):
        mk.solve(corridor(), "benders", parts=parts())
