import pytest

import mkarns as mk
from tests import studies
from tests.studies import expected

FIVE = ["auto", "extensive", "benders", "benders-ki", "benders-ki-po"]
# The tests have these cases too, and solve them with every strategy.
IN_THE_TESTS = ("tiny", "shipments", "limits", "stages", "rates", "congestion", "projects", "tree")
RUNS = [
    *((case, strategy) for case in ("harvest", "every-rule") for strategy in FIVE),
    *(
        (case, strategy)
        for case in ("cap41", "cap51", "cap62")
        for strategy in ("auto", "extensive", "guided")
    ),
    ("cap41", "benders-ki-po"),
    ("small", "auto"),
]


@pytest.mark.parametrize("name", IN_THE_TESTS)
def test_the_tests_case_is_the_shared_one(shared, name):
    assert (studies.case(name), expected(name)) == (
        mk.load(shared / "cases" / name),
        expected(name, folder=shared / "cases"),
    )


@pytest.mark.parametrize(("case", "strategy"), RUNS)
def test_the_true_optimum_is_proven(shared, case, strategy):
    low, high = expected(case, folder=shared / "cases")
    result = mk.solve(mk.load(shared / "cases" / case), strategy)
    assert result.status == "optimal"
    assert result.gap <= 1e-4
    assert result.lower_bound <= high + 0.01
    assert result.objective >= low - 0.01


@pytest.mark.parametrize("case", ["tiny", "harvest", "every-rule"])
def test_the_value_of_uncertainty(shared, case):
    value = mk.value_of_uncertainty(mk.load(shared / "cases" / case))
    names = ("optimum", "wait_and_see", "expected_value_plan", "empty_plan")
    optimum, foresight, mean_plan, empty = (expected(case, name, shared / "cases")[0] for name in names)
    true = [optimum, foresight, mean_plan, mean_plan - optimum, optimum - foresight]
    assert ((value.table["low"] - 0.02 <= true) & (value.table["high"] + 0.02 >= true)).all()
    assert (value.table["high"] - value.table["low"] <= 2e-4 * optimum).all()
    assert value.result.empty_plan_cost == pytest.approx(empty, abs=0.01)


def test_near_ties_are_proven_in_few_iterations(shared):
    """Without curves it takes some 800. The case's own best known plan costs 361,847,145,103."""
    result = mk.solve(mk.load(shared / "cases" / "near-ties"), max_iterations=60)
    assert result.status == "optimal"
    assert result.lower_bound <= 361_847_110_271  # what the best plan that we know costs
    assert result.objective - result.lower_bound <= 0.0102 * result.savings


def test_the_bundled_study_is_the_shared_one(shared):
    assert mk.load("arkansas") == mk.load(shared / "cases" / "arkansas")
