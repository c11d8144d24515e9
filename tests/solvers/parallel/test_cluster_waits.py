"""Clusters on loopback whose workers are paused, busy, frozen or not there yet."""

import os
import threading
import time
from contextlib import ExitStack
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, Event, LocalCluster
from distributed.core import Status

import mkarns as mk
from mkarns.model.recourse import Recourse
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.master.milp import Milp
from mkarns.solvers.parallel import cluster, remote
from mkarns.solvers.recourse.subproblem import Subproblem
from tests.studies import corridor, random_study, true_optimum

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


def local_cluster(workers, processes=False):
    """With no limit on memory, Dask does not resume a worker that a test has paused."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
    )


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(cluster, "PAUSE_SECONDS", 0.2)
    monkeypatch.setattr(cluster, "OVERTIME_SECONDS", 0.2)
    with local_cluster(2) as local, Client(local, set_as_default=False) as client:
        yield client
        Event("go", client).set()


def set_status(client, status, count=None):
    def change(dask_worker):
        dask_worker.status = status

    chosen = sorted(client.nthreads())[:count]
    client.run(change, workers=chosen)
    while any(client.cluster.scheduler.workers[worker].status != status for worker in chosen):
        time.sleep(0.01)


def pause(client):
    set_status(client, Status.paused)


def occupy(client):
    """Somebody else's tasks hold every thread until the test ends. Gives their futures, which must be kept."""

    def hold(name):
        Event(name).set()
        Event("go").wait()

    futures = [client.submit(hold, worker, workers=[worker]) for worker in client.nthreads()]
    assert all(Event(worker, client).wait(60) for worker in client.nthreads())
    return futures


def retire(client):
    client.cluster.scale(0)
    while client.nthreads():
        time.sleep(0.01)


def clock(monkeypatch):
    """Gives a function that moves the clock of the time limits on by some seconds."""
    skipped = []
    ours = SimpleNamespace(monotonic=lambda: time.monotonic() + sum(skipped))
    monkeypatch.setattr("mkarns.solvers.backend.clock.time", ours)
    return skipped.append


def solve_until(event, client, monkeypatch, *, in_a_round):
    """After the third iteration comes the `event`, and the time limit: at once, or while the next round waits."""

    def late_map(self, task, scenarios, deadline, real=cluster.Cluster.map):
        return real(self, task, scenarios, Deadline(0.3) if kept and deadline.left() < 1e6 else deadline)

    def progress(step):
        if step.iteration == 3:
            kept.append(event(client))
            skip(0 if in_a_round else 1e5)

    kept, skip = [], clock(monkeypatch)
    monkeypatch.setattr(cluster.Cluster, "map", late_map)
    return mk.solve(random_study(3), "benders", scheduler=client, time_limit=1e4, progress=progress)


def assert_stopped_with_flows(result):
    assert result.status == "time_limit"
    assert result.objective >= true_optimum(3) * (1 - 1e-7)
    assert len(result.flows) and result.costs["cost"].sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("when", [0, 2])
def test_a_paused_workers_scenarios_go_to_the_others(client, when):
    def progress(step):
        if step.iteration == when:
            set_status(client, Status.paused, 1)

    progress(mk.Iteration(0, None, None, None, 0, 0, 0))
    result = mk.solve(random_study(3), "benders", scheduler=client, progress=progress, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(true_optimum(3)))


@pytest.mark.slow
def test_a_short_pause_costs_no_models(client, monkeypatch):
    def submit(*arguments, real=client.submit, **options):
        if len(sent) == 3 and not paused:
            paused.append(pause(client))
        return real(*arguments, **options)

    def wait(futures, seconds, real=cluster._wait):
        is_done = real(futures, seconds)
        waits.extend(paused)
        if len(waits) == 3:
            set_status(client, Status.running)
        return is_done

    sent, paused, waits, limits = [], [], [], Recourse.scenario
    monkeypatch.setattr(cluster, "PAUSE_SECONDS", 1e4)
    monkeypatch.setattr(cluster, "_wait", wait)
    monkeypatch.setattr(client, "submit", submit)
    monkeypatch.setattr(Recourse, "scenario", lambda own, number: sent.append(number) or limits(own, number))
    assert mk.solve(random_study(3), "benders", scheduler=client).status == "optimal"
    assert len(waits) > 3 and sorted(sent) == [0, 1, 2]


@pytest.mark.slow
def test_a_run_whose_workers_all_stay_paused_frees_them_and_keeps_its_plan(client, monkeypatch):
    def close(self, real=cluster.Cluster.close):
        left.extend(remote._runs)  # these workers share our process
        real(self)

    left = []
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.5)
    monkeypatch.setattr(cluster.Cluster, "close", close)
    with pytest.warns(mk.InputWarning, match="no workers running .* paused"):
        result = mk.solve(
            random_study(3),
            "benders",
            scheduler=client,
            progress=lambda step: step.iteration == 3 and pause(client),
        )
    assert (result.status, left) == ("solver_error", [])
    assert result.costs["cost"].sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("in_a_round", [True, False])
@pytest.mark.parametrize("event", [occupy, pause, retire])
@pytest.mark.slow
def test_the_time_limit_holds_while_tasks_wait(client, monkeypatch, event, in_a_round):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 1e6)
    assert_stopped_with_flows(solve_until(event, client, monkeypatch, in_a_round=in_a_round))
    while any("work" in str(key) for key in list(client.cluster.scheduler.tasks)):
        time.sleep(0.01)  # the waiting tasks are withdrawn


@pytest.mark.slow
def test_extensive_keeps_the_solvers_plan_when_the_cluster_is_busy(client, monkeypatch):
    def solve(self, *arguments, real=Milp.solve):
        kept.append(occupy(client))
        plan = real(self, *arguments)
        skip(1e5)
        return plan

    kept, skip = [], clock(monkeypatch)
    monkeypatch.setattr(Milp, "solve", solve)
    result = mk.solve(corridor(), "extensive", scheduler=client, time_limit=1e4)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3400))


@pytest.mark.slow
def test_a_free_cluster_gives_the_flows_itself_after_the_time_limit(client, monkeypatch):
    def slow_flows(self, solver, real=Subproblem.flows):
        time.sleep(2.5)  # longer than the overtime
        return real(self, solver)

    slow_flows.__name__ = "flows"
    monkeypatch.setattr(cluster, "OVERTIME_SECONDS", 2)
    monkeypatch.setattr(Subproblem, "flows", slow_flows)
    monkeypatch.setattr(cluster, "Threads", None)
    assert_stopped_with_flows(solve_until(lambda _: None, client, monkeypatch, in_a_round=False))


@pytest.mark.slow
def test_the_time_limit_holds_when_a_worker_is_frozen(monkeypatch):
    def freeze(client):
        (number,) = client.run(os.getpid).values()
        psutil.Process(number).suspend()
        stack.callback(psutil.Process(number).resume)

    monkeypatch.setattr(cluster, "OVERTIME_SECONDS", 0.2)
    with (
        local_cluster(1, processes=True) as local,
        Client(local, set_as_default=False) as client,
        ExitStack() as stack,
    ):
        assert_stopped_with_flows(solve_until(freeze, client, monkeypatch, in_a_round=True))


@pytest.mark.slow
def test_a_time_limit_before_the_first_worker_gives_no_result(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 1e6)
    with (
        local_cluster(0) as local,
        pytest.raises(mk.SolveError, match=r"time limit .* Dask .* before any plan"),
    ):
        mk.solve(corridor(), scheduler=local.scheduler_address, time_limit=3)


def test_an_adaptive_cluster_starts_from_no_workers():
    with local_cluster(0) as local:
        local.adapt(minimum=0, maximum=1, interval="100ms")
        result = mk.solve(corridor(), scheduler=local.scheduler_address)
    assert (result.status, result.objective) == ("optimal", pytest.approx(3400))


@pytest.mark.slow
def test_a_users_terms_travel_to_the_workers_as_numbers(client):
    """Only the client calls the function, so it need not be one that a worker could import."""
    lock = threading.Lock()  # which cannot be pickled

    def terms(flows):
        with lock:
            flows.require(flows.tons("barge") >= 250 * (flows.scenario == "fat"))
            flows.charge(-6 * flows.tons("barge"), "subsidy")

    for method in ("auto", "plain"):
        result = mk.solve(corridor(), scheduler=client, operations=terms, recourse=method)
        assert (result.objective, result.charges["cost"].sum()) == pytest.approx((2600, -2400))
