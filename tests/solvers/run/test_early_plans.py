"""A run is worth something from its first iteration."""

import numpy as np
import pytest

import mkarns as mk
from tests.solvers.run.test_interface import steer
from tests.studies import case, corridor, expected


def test_the_first_iteration_has_most_of_the_saving_and_reports_it():
    result, nothing = mk.solve(case("tiny"), "guided", max_iterations=1), expected("tiny", "empty_plan")[0]
    assert result.status == "iteration_limit"
    assert result.empty_plan_cost == pytest.approx(nothing, abs=0.01)
    assert result.savings >= 0.9 * (nothing - expected("tiny")[0])
    assert result.saving_sources["saving"].sum() == pytest.approx(result.savings)


def test_ctrl_c_after_the_first_plan_still_gives_its_saving():
    seen = []

    def press_once(iteration):
        seen.append(iteration)
        if len(seen) == 1:
            raise KeyboardInterrupt

    result = mk.solve(case("tiny"), "guided", progress=press_once)
    assert result.status == "interrupted"
    assert result.savings == pytest.approx(expected("tiny", "empty_plan")[0] - result.objective, abs=0.01)
    assert result.savings > 0


def test_nearby_keeps_within_reach_and_within_the_rules():
    def search(run):
        run.evaluate({})
        run.evaluate(one := np.ones(len(run.sites)))
        near = run.nearby({}, 0.25)
        assert 0 < near.max() <= 0.25
        assert run.estimate(near) < run.estimate({})
        assert run.nearby(one, np.zeros(len(one))).tolist() == one.tolist()
        assert run.nearby(100 * one, 1) is None  # far beyond the budget
        assert run.lower_bound is None
        for reach in (-1, "far", [1] * 99, np.nan):
            with pytest.raises(mk.InputError, match="reach: give one number"):
                run.nearby({}, reach)

    steer(corridor(), search)


def test_a_neighbour_is_the_best_new_plan_one_unit_away():
    def search(run):
        assert run.neighbour({}) is None  # there are no cuts yet
        run.evaluate({})
        plan = run.vector(run.solve_master())
        run.evaluate(plan)
        steps = np.vstack([np.eye(len(plan)), np.zeros(len(plan))])
        others = [plan + more - less for more in steps for less in steps]
        others = [one for one in others if one.min() >= 0 and run.prices @ one <= case("tiny").budget]
        for _ in range(4):
            least = min(run.estimate(one) for one in others if not run.is_solved(one))
            found = run.neighbour(plan)
            assert any((found == one).all() for one in others) and not run.is_solved(found)
            assert run.estimate(found) == pytest.approx(least, rel=1e-12)
            run.evaluate(found)

    steer(case("tiny"), search)
