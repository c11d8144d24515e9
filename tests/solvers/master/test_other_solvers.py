import pytest

import mkarns as mk
from mkarns.solvers.master import milp, other_solvers
from tests.solvers.strategies.test_properties import assert_brackets
from tests.studies import corridor
from tests.terms import by_water


@pytest.mark.parametrize("strategy", ["extensive", "benders"])
def test_a_solver_whose_bound_cannot_be_read_gives_plans_and_the_tree_proves_them(strategy, monkeypatch):
    found = []
    monkeypatch.setattr(
        milp, "solve_with", lambda *given: found.append(other_solvers.solve_with(*given)) or found[-1]
    )
    result = mk.solve(corridor(), strategy, solver="scipy")
    assert_brackets(result, 3400)
    assert "scipy" in result.versions
    assert found and all(one.bound == float("-inf") and one.values is not None for one in found)


def test_a_solver_that_is_not_known_runs_with_its_own_defaults(monkeypatch):
    monkeypatch.delitem(other_solvers.KNOWN, "SCIPY")
    assert_brackets(mk.solve(corridor(), solver="SCIPY"), 3400)


@pytest.mark.parametrize("solver", ["SCIPY", "SCIP"])
def test_another_solver_finds_that_no_plan_meets_a_requirement(solver):
    with pytest.raises(mk.InputError, match=r"no plan .* 'by water' in the scenario 'fat'"):
        mk.solve(corridor(budget=2000), "benders", solver=solver, operations=by_water(fat=250))


def test_a_solver_that_cannot_run_is_named(monkeypatch):
    def unlicensed(*_, **__):
        raise RuntimeError("no licence")

    monkeypatch.setattr("cvxpy.reductions.solvers.solving_chain.SolvingChain.solve_via_data", unlicensed)
    with pytest.raises(mk.SolveError, match=r"solver: SCIPY could not be run \(no licence\)"):
        mk.solve(corridor(), solver="SCIPY")
