"""The scenario LPs' own simplex, judged by SciPy's solver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import mkarns as mk
from mkarns.solvers.backend.stopping import Deadline, OutOfTime, SolverFailure
from mkarns.solvers.recourse.simplex import factor, pivots, program
from tests.studies import case
from tests.tiers import seeds


@pytest.fixture
def no_highs(monkeypatch):
    monkeypatch.setattr(program.LP, "_by_highs", lambda *_: pytest.fail("the simplex gave up"))


def columns(random, rows, count, whole):
    """Whole numbers make many ties."""
    matrix = sparse.random_array((rows, count), density=min(3 / rows, 1), format="csc", random_state=random)
    matrix.data = random.choice([-1, 1, 1, 2], matrix.nnz) * (1.0 if whole else 0.5 + matrix.data)
    return random.integers(-2, 9, count) + (0.0 if whole else random.random(count)), matrix


def random_lp(seed, rows):
    """A dear column for each row keeps it feasible, and the others' limits keep it bounded."""
    random, lp = np.random.default_rng(seed), program.LP()
    lp.add_rows(random.integers(0, 5, rows) * 1.0, random.random(rows) < 0.5, random.random(rows) < 0.2)
    lp.add_columns(np.full(rows, 30.0), sparse.eye_array(rows, format="csc"))
    lp.add_columns(*columns(random, rows, 2 * rows, whole=seed % 2), upper=3)
    return random, lp


def solve(lp, options=None):
    """In a thread of its own, as in the engine: a thread's first solve fixes how many HiGHS may use in it."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(lp.solve, Deadline(), options).result()


def assert_solves(lp, options=None):
    values, duals = solve(lp, options)
    rows, equal = lp.matrix.tocsr(), lp.equality
    parts = rows[~equal], lp.limits[~equal], rows[equal], lp.limits[equal]
    best = linprog(lp.costs, *parts, bounds=[(0, most) for most in lp.upper]).fun
    left, reduced = lp.limits - rows @ values, lp.costs - rows.T @ duals
    assert min(values.min(), (lp.upper - values).min(), left.min(), -left[equal].max(initial=0)) > -1e-7
    assert lp.costs @ values == pytest.approx(best, abs=1e-6)
    limited = np.isfinite(lp.upper)
    assert min(reduced[~limited].min(), -duals[~equal].max(initial=0)) > -1e-7
    bound = duals @ lp.limits + np.minimum(reduced[limited], 0) @ lp.upper[limited]
    assert bound == pytest.approx(best, abs=1e-6)
    assert lp.basic.sum() + lp.loose.sum() == len(lp.limits)


@pytest.mark.parametrize("rows", [1, 7, 64, 130, 500])
@pytest.mark.parametrize("seed", seeds(4))
def test_it_follows_new_limits_columns_and_rows(seed, rows, no_highs):
    random, lp = random_lp(seed, rows)
    assert_solves(lp)
    for _ in range(2):
        lp.limits = lp.limits * random.integers(0, 3, len(lp.limits))
        assert_solves(lp)
        lp.add_rows(np.array([0.0, 2.0]), np.array([True, False]), np.array([False, True]))
        lp.add_columns(*columns(random, len(lp.limits), rows, whole=seed % 2), upper=2)
        assert_solves(lp)


@pytest.mark.parametrize("share", [0.1, 0.4, 1])
@pytest.mark.parametrize("seed", seeds(4))
def test_any_columns_will_do_as_a_start(seed, share, no_highs):
    random, lp = random_lp(seed, 90)
    lp.basic, lp.loose = random.random(len(lp.basic)) < share, random.random(len(lp.loose)) < share / 2
    assert_solves(lp)


def test_it_and_highs_take_up_each_others_bases():
    _, lp = random_lp(0, 130)
    for options in (None, {"presolve": "off"}, None):
        before = lp.basic.copy()
        assert_solves(lp, options)
        assert not before.any() or (lp.basic == before).all()


@pytest.mark.parametrize("status", [pivots.FAILED, pivots.UNFINISHED])
def test_highs_takes_over_when_it_fails_or_never_ends(status, monkeypatch):
    monkeypatch.setattr(program, "optimise", lambda *_: status)
    assert_solves(random_lp(1, 64)[1])


def test_highs_takes_over_when_the_inverse_has_no_room(monkeypatch):
    _, lp = random_lp(2, 500)
    lp.solve(Deadline())
    monkeypatch.setattr(factor, "_ROOM", 1)
    assert lp._by_own_simplex(Deadline()) is None
    assert_solves(lp)


@pytest.mark.parametrize(("limit", "entry", "cause"), [(-1.0, 1.0, "Infeasible"), (1.0, -1.0, "Unbounded")])
def test_an_lp_with_no_optimum_is_a_failure(limit, entry, cause):
    lp = program.LP()
    lp.add_rows(np.array([limit]), np.array([False]), np.array([False]))
    lp.add_columns(np.array([-1.0]), sparse.csc_array([[entry]]))
    with pytest.raises(SolverFailure, match=cause):
        solve(lp)


def test_it_keeps_to_a_deadline():
    with pytest.raises(OutOfTime):
        random_lp(0, 7)[1].solve(Deadline(0))


@pytest.mark.parametrize("name", ["harvest", "limits"])
def test_an_ordinary_study_needs_no_other_solver(name, no_highs):
    assert mk.solve(case(name), "guided").status == "optimal"
