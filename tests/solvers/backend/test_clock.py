"""Compiling takes none of a time limit. Here it takes a day, on a clock of our own."""

import time
from types import SimpleNamespace

import pytest
from distributed import Client, Event, LocalCluster
from numba.extending import overload

import mkarns as mk
from mkarns.solvers.backend import clock
from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.compiling import compiled
from mkarns.solvers.parallel import cluster
from mkarns.solvers.recourse.subproblem import Subproblem, Subproblems
from tests.studies import corridor

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)

DAY = 86_400


@pytest.fixture
def skip(monkeypatch):
    """Gives a function that moves the system's time on, as the clock sees it."""
    skipped = []
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped)))
    monkeypatch.setattr(CLOCK, "_skipped", CLOCK._skipped)
    return skipped.append


def test_a_solve_is_not_charged_for_it(skip, monkeypatch):
    def slow_to_compile(): ...

    @overload(slow_to_compile)
    def _():
        skip(DAY)
        return lambda: 1

    def answer(*arguments, real=Subproblem.answer):
        assert first_use() == 1
        return real(*arguments)

    exec("def first_use(): return slow()", names := {"slow": slow_to_compile})
    first_use = compiled(names["first_use"])
    monkeypatch.setattr(Subproblem, "answer", answer)
    result = mk.solve(corridor(), "guided", time_limit=DAY / 2)
    assert (result.status, result.seconds < DAY / 2) == ("optimal", True)
    assert clock.time.monotonic() - time.monotonic() > DAY / 2


def test_pauses_may_overlap(skip):
    began = CLOCK.now()
    with CLOCK.paused():
        with CLOCK.paused():
            skip(DAY)
        skip(DAY)
    skip(DAY)
    assert round((CLOCK.now() - began) / DAY) == 1


@pytest.mark.slow
def test_a_run_waits_off_the_clock_while_a_worker_compiles(skip, monkeypatch):
    def hold():
        """On the worker: its first task finds numba at work, until it is told otherwise."""
        from numba.core.compiler_lock import global_compiler_lock

        def work(*arguments, real=Subproblems.run):
            with global_compiler_lock:
                Event("compiled").wait()
            return real(*arguments)

        Subproblems.run = work

    def wait(futures, seconds, real=cluster._wait):
        if CLOCK.is_paused:
            skip(DAY)
            Event("compiled", client).set()
        return real(futures, seconds)

    monkeypatch.setattr(cluster, "_wait", wait)
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as local,
        Client(local) as client,
    ):
        client.run(hold)
        result = mk.solve(corridor(), scheduler=client, time_limit=60)
    assert (result.status, result.seconds < DAY) == ("optimal", True)
    assert clock.time.monotonic() - time.monotonic() > DAY / 2
