"""A real scheduler and worker processes, on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster

import mkarns as mk
from mkarns.model.recourse import Recourse
from mkarns.solvers.parallel import cluster
from tests.studies import case, corridor, expected, random_study, shipping_study, true_optimum

pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)


@pytest.mark.slow
def test_a_run_keeps_its_models_on_the_workers_and_survives_losing_them(tmp_path, monkeypatch):
    def start(*arguments):
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            address,
        ]
        process = stack.enter_context(
            subprocess.Popen([sys.executable, "-m", "dask", *arguments, *common], cwd=tmp_path)
        )
        stack.callback(process.kill)
        return process

    def brackets(result):
        return (result.lower_bound or 0) * (1 - 1e-7) <= true_optimum(3) <= result.objective * (1 + 1e-7)

    def kill(process):
        return lambda step: process.kill() if step.iteration == 3 else None

    with ExitStack() as stack:
        address = str(tmp_path / "scheduler.json")
        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        client = stack.enter_context(Client(scheduler_file=address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)

        sent, real = [], Recourse.scenario
        monkeypatch.setattr(
            Recourse, "scenario", lambda own, number: sent.append(number) or real(own, number)
        )
        result = mk.solve(random_study(3), "benders-ki-po", scheduler=client.scheduler.address)
        assert (result.status, brackets(result), sorted(sent)) == ("optimal", True, [0, 1, 2])

        dearer = random_study(3).set({"modes.*.cost_per_ton_mile": "x1.1"})
        again = mk.solve(dearer, "guided", gap=1e-7, scheduler=client, start=result)
        assert again.objective == pytest.approx(mk.solve(dearer, gap=1e-7).objective, rel=1e-6)

        swept = mk.sweep(corridor(), [0, 1000], scheduler=client)
        assert swept.table["objective"].tolist() == pytest.approx([4000, 3400])

        sent.clear()
        result = mk.solve(random_study(3), "benders", scheduler=client, progress=kill(workers[0]))
        assert (result.status, brackets(result)) == ("optimal", True)
        assert len(sent) > 3

        monkeypatch.setattr(cluster, "WORKER_WAIT_SECONDS", 0.5)
        with pytest.warns(mk.InputWarning, match="no workers"):
            result = mk.solve(random_study(3), "benders", scheduler=client, progress=kill(workers[1]))
        assert (result.status, brackets(result)) == ("solver_error", True)
        assert result.costs["cost"].sum() == pytest.approx(result.objective)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # bound but not listening, so nothing else can answer there
        with pytest.raises(mk.InputError, match="no Dask scheduler answers"):
            mk.solve(corridor(), scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.slow
def test_shipments_cost_the_same_on_a_cluster():
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as local:
        result = mk.solve(shipping_study(1), "guided", gap=1e-8, scheduler=local.scheduler_address)
    assert result.objective == pytest.approx(mk.solve(shipping_study(1), "extensive", gap=1e-8).objective)
    assert result.costs["cost"].sum() == pytest.approx(result.objective)


@pytest.mark.slow
def test_limits_hold_and_are_priced_on_a_cluster():
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as local:
        result = mk.solve(case("limits"), gap=1e-9, scheduler=local.scheduler_address)
    assert result.objective == pytest.approx(expected("limits")[0], abs=0.2)
    here = mk.evaluate(case("limits"), result).limits
    assert result.limits["value"].tolist() == pytest.approx(here["value"].tolist())
    assert here["value"].all()
