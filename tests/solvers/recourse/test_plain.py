"""The plain recourse solver, which is the fast one's yardstick."""

from contextlib import closing
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from mkarns.model import recourse
from mkarns.model.features.feature import Feature
from mkarns.model.formulation import Formulation
from mkarns.model.second_stage.writer import Entry
from mkarns.solvers.backend.stopping import Deadline, SolverFailure
from mkarns.solvers.recourse.simplex import program
from mkarns.solvers.search.oracle import Oracle
from tests.solvers.strategies.test_properties import assert_brackets
from tests.studies import corridor, random_study, staged_study, true_optimum
from tests.terms import subsidised
from tests.tiers import seeds


@pytest.mark.parametrize("seed", seeds(6, quick=3))
def test_the_fast_solver_gives_the_plain_ones_costs_and_each_cut_holds_for_the_other(seed):
    formulation, draw = Formulation.compile(staged_study(seed).graph()), np.random.default_rng(seed)
    sites, scenarios = len(formulation.first.sites), range(len(formulation.scenarios))
    plans = np.array([3 * draw.random(sites) * (draw.random(sites) < share) for share in (0, 0.3, 1)])
    with (
        closing(Oracle(formulation.recourse, method="plain")) as plain,
        closing(Oracle(formulation.recourse)) as fast,
    ):
        true, found = (
            np.array([one.costs(plan, scenarios, Deadline()) for plan in plans]) for one in (plain, fast)
        )
    assert found == pytest.approx(true, rel=1e-8)
    for cuts in (plain.cuts, fast.cuts):
        assert (cuts.constant + plans @ cuts.by_purchase().T <= true[:, cuts.scenario] * (1 + 1e-8)).all()


def test_a_whole_solve_needs_nothing_of_the_fast_solver(monkeypatch):
    monkeypatch.setattr(program.LP, "solve", lambda *_: pytest.fail("the fast solver ran"))
    assert_brackets(mk.solve(random_study(0), "guided", recourse="plain"), true_optimum(0))


def test_limits_and_locks_have_the_same_prices():
    """A ton more by water saves $16. The lock holds the fat year back, and the limit the lean one."""
    study = corridor().add(
        mk.Lock("lock", 50, capacity=80), mk.Limit("low", "tons", 50, "barge", scenario="lean")
    )
    for method in ("plain", "fast"):
        result = mk.solve(study.change("crane", cost=100), recourse=method)
        assert [*result.lock_values["value"], *result.limit_use["value"]] == pytest.approx([16, 16])


def test_auto_takes_the_plain_solver_for_a_new_kind_of_activity(monkeypatch):
    class Imports(Feature):
        """The mill may buy abroad for $10 a ton. A pair of cranes then saves $600, and does not pay."""

        kinds = ("import",)
        enters: ClassVar = {"demand": [Entry(["import"], "destination")]}

        def columns(self, reductions):
            return [
                pd.DataFrame([{"kind": "import", "commodity": "grain", "destination": "mill", "cost": 10.0}])
            ]

    monkeypatch.setattr(recourse, "FEATURES", (*recourse.FEATURES, Imports))
    with closing(Oracle(Formulation.compile(corridor().graph()).recourse)) as oracle:
        assert oracle.costs(np.ones(2), [0, 1], Deadline()) == pytest.approx([400 + 2000, 400])


def test_auto_falls_back_on_the_plain_solver_where_terms_defeat_the_fast_one(monkeypatch):
    def failing(*_):
        raise SolverFailure("on purpose")

    monkeypatch.setattr(program.LP, "solve", failing)
    assert mk.solve(corridor(), operations=subsidised(6)).objective == pytest.approx(2600)
    with pytest.raises(mk.SolveError, match="on purpose"):
        mk.solve(corridor(), operations=subsidised(6), recourse="fast")
