"""Eliminating hauls changes how a scenario is solved, and never what it costs."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import mkarns as mk
from mkarns.model.formulation import Formulation
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.recourse.paths import cold, generation
from mkarns.solvers.recourse.paths.forest import Forest
from mkarns.solvers.recourse.paths.layout import Layout
from mkarns.solvers.recourse.paths.pricing import entering
from mkarns.solvers.recourse.paths.shortest import Paths
from mkarns.solvers.recourse.paths.side import SideRows
from mkarns.solvers.search.oracle import Oracle


def test_elimination_releases_hauls_and_changes_no_cost(monkeypatch):
    formulation = Formulation.compile(mk.generate(6, 16, 3, 4, 1).graph())
    plans = np.random.default_rng(0).integers(0, 3, (4, len(formulation.first.sites))) * [
        [0],
        [0.1],
        [1],
        [0.3],
    ]
    released, release = [], Forest.release
    monkeypatch.setattr(Forest, "release", lambda *args: released.append(args) or release(*args))

    def costs():
        with closing(Oracle(formulation.recourse)) as oracle:
            return [oracle.costs(plan, [0], Deadline())[0] for plan in plans]

    plain = costs()
    assert not released
    monkeypatch.setattr(cold, "_MANY_ROWS", 0)
    assert costs() == pytest.approx(plain, rel=1e-9)
    assert len(released) > len(plans)


def test_an_eliminated_haul_that_rounding_prices_in_is_not_loaded_twice(monkeypatch):
    monkeypatch.setattr(cold, "_MANY_ROWS", 0)
    monkeypatch.setattr(generation, "entering", with_every_haul)
    recourse = Formulation.compile(mk.generate(6, 16, 3, 4, 1).graph()).recourse
    layout, data, owned = (
        Layout(recourse.matrices),
        recourse.scenario(0),
        np.ones(len(recourse.unit_capacity)),
    )
    paths, rhs = Paths(layout), recourse.matrices.right_hand_side(data, owned)
    with ThreadPoolExecutor(1) as fresh:  # a thread's first HiGHS solve fixes its `threads` option
        basis = fresh.submit(
            cold.cold_start, paths, rhs, SideRows.of(layout, data, owned), Deadline()
        ).result()
    assert len(np.union1d(basis.columns, basis.eliminated)) == len(basis.columns) + len(basis.eliminated)


def with_every_haul(paths, duals, *others):
    hauls = np.arange(duals.shape[1])[:, None] * paths.layout.activities + paths.layout.kind["direct"]
    return np.union1d(entering(paths, duals, *others), hauls)
