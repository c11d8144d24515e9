"""Scenario solvers on a Dask cluster. Each scenario's model stays on one worker."""

import ctypes
import math
import os
import sys
import time
import uuid
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from mkarns.errors import InputError
from mkarns.model.operations import Operations
from mkarns.solvers.engine.layout import Layout, Limits
from mkarns.solvers.engine.scenario import Shelf, T, Task
from mkarns.solvers.stopping import Deadline, SolverFailure, Stopped

try:
    import distributed
except ImportError:
    raise InputError("scheduler: Dask is not installed; install mkarns with the extra [dask]") from None

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 60
_MOST_LOSSES = 5  # of one scenario in one round; more suggests that it is what kills the workers
_WORTH_BALANCING = 5  # seconds of work in the first round
_GLIBC_DEFAULTS = {-1: 64 << 20, -3: 32 << 20}  # where its trim and mmap thresholds settle if left alone
_FORGET_SECONDS = 6 * 3600

_shelves: dict[str, tuple[Shelf, float]] = {}  # on each worker: by run, with the time of last use


def _install(run: str, layout: Layout, client_version: str) -> None:
    if version("mkarns") != client_version:
        raise RuntimeError(f"it has mkarns {version('mkarns')}, not {client_version}")
    for other, (_, used) in list(_shelves.items()):  # a client that was killed leaves its shelf behind
        if time.monotonic() - used > _FORGET_SECONDS:
            _forget(other)
    _shelves.setdefault(run, (Shelf(layout), time.monotonic()))
    if sys.platform == "linux" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        # Dask's setting hands every freed array back to the system, and the engine pays to fault it in again.
        with suppress(OSError, AttributeError):
            for option, size in _GLIBC_DEFAULTS.items():
                ctypes.CDLL(None).mallopt(option, size)


def _forget(run: str) -> None:
    _shelves.pop(run, None)


def _work(run: str, scenario: int, limits: Limits | None, task: Task[T]) -> tuple[T, float] | Stopped | None:
    """The task's result and seconds, what stopped it, or None if this worker has lost its shelf."""
    shelf, _ = _shelves.get(run, (None, 0))
    if shelf is None or (limits is None and scenario not in shelf.solvers):
        return None
    _shelves[run] = (shelf, began := time.monotonic())
    try:
        return shelf.run(scenario, limits, task), time.monotonic() - began
    except Stopped as stop:
        return stop


class Cluster:
    """A worker gets the matrices once and each of its scenarios' limits once. After that only plans travel."""

    def __init__(self, operations: Operations, scheduler: Any) -> None:
        self._operations, self._layout, self._run = operations, Layout(operations), uuid.uuid4().hex
        self._owns_client = not isinstance(scheduler, distributed.Client)
        self._client: Any = _connect(scheduler) if self._owns_client else scheduler
        self._installed: set[str] = set()
        self._home: dict[int, str] = {}
        self._wanted: dict[int, str] | None = None

    def map(self, task: Task[T], scenarios: Sequence[int], deadline: Deadline) -> list[T]:
        results: dict[int, tuple[T, float]] = {}
        futures: dict[int, Any] = {}
        losses: Counter[int] = Counter()
        try:
            while waiting := [scenario for scenario in scenarios if scenario not in results]:
                workers = self._workers()
                for scenario in waiting:
                    if scenario not in futures:
                        futures[scenario] = self._submit(task, scenario, workers, len(scenarios))
                _wait(futures.values(), seconds=0.5)
                for scenario, future in list(futures.items()):
                    if future and not future.done() and self._home.get(scenario) in workers:
                        continue
                    if (result := _collect(futures.pop(scenario))) is not None:
                        results[scenario] = result
                        continue
                    self._installed.discard(self._home.pop(scenario, ""))
                    losses[scenario] += 1
                    if losses[scenario] > _MOST_LOSSES:
                        raise SolverFailure("the Dask workers keep failing; they may have too little memory")
            if self._wanted is None and results:
                self._wanted = _balance(
                    {scenario: seconds for scenario, (_, seconds) in results.items()}, workers
                )
        except OSError as error:
            raise SolverFailure(f"the Dask scheduler was lost ({error})") from None
        return [results[scenario][0] for scenario in scenarios]

    def _workers(self) -> dict[str, int]:
        """Each live worker's number of threads."""
        give_up = time.monotonic() + WORKER_WAIT_SECONDS
        while self._client.status == "running":
            if workers := self._client.nthreads():
                return dict(workers)
            if time.monotonic() > give_up:
                raise SolverFailure(f"the Dask cluster had no workers for {WORKER_WAIT_SECONDS} s")
            time.sleep(0.2)
        raise SolverFailure("the Dask scheduler was lost")

    def _submit(self, task: Task[T], scenario: int, workers: dict[str, int], count: int) -> Any:
        """Send a task to the scenario's worker. It moves to even the load, or if its worker is gone."""
        load, limits = Counter(self._home.values()), None
        home = self._home.get(scenario, "")
        fair_share = math.ceil(max(count, len(self._home)) * workers.get(home, 0) / sum(workers.values()))
        wanted = (self._wanted or {}).pop(scenario, home)
        if wanted != home and wanted in workers:
            home = wanted
        elif home not in workers or (load[home] > fair_share and not all(map(load.get, workers))):
            home = min(workers, key=lambda worker: (load[worker] + 1) / workers[worker])
        if home != self._home.get(scenario):
            self._home[scenario], limits = home, Limits.of(self._operations, scenario)
        if home not in self._installed:
            try:
                self._client.run(_install, self._run, self._layout, version("mkarns"), workers=[home])
            except (OSError, KeyError):  # it died just now
                return None
            except Exception as error:
                raise SolverFailure(f"the Dask worker {home} cannot run mkarns: {error}") from None
            self._installed.add(home)
        return self._client.submit(_work, self._run, scenario, limits, task, workers=[home], pure=False)

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(_forget, self._run, on_error="ignore")
        if self._owns_client:
            self._client.close()


def _balance(seconds: dict[int, float], workers: dict[str, int]) -> dict[int, str]:
    """Share the scenarios out by their first round's times, slowest first. The next plan is far away anyway."""
    busy, homes = dict.fromkeys(workers, 0.0), {}
    for scenario in sorted(seconds, key=lambda scenario: -seconds[scenario]):
        homes[scenario] = min(
            workers, key=lambda worker: (busy[worker] + seconds[scenario]) / workers[worker]
        )
        busy[homes[scenario]] += seconds[scenario]
    return homes if sum(seconds.values()) > _WORTH_BALANCING else {}


def _connect(address: object) -> Any:
    try:
        return distributed.Client(str(address), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address} ({error})") from None


def _wait(futures: Collection[Any], seconds: float) -> None:
    """Dask's own `wait` works only with the process's default client."""
    until = time.monotonic() + seconds
    while time.monotonic() < until and not all(future is None or future.done() for future in futures):
        time.sleep(0.005)


def _collect(future: Any) -> Any:
    """A task's result, or None if it was lost with its worker."""
    if future is None or future.status not in ("finished", "error"):
        return None
    try:
        result = future.result(timeout=CONNECT_SECONDS)
    except (TimeoutError, distributed.CancelledError, distributed.KilledWorker):
        return None
    except Exception as error:
        raise SolverFailure(f"a Dask worker failed: {error!r}") from None
    if isinstance(result, Stopped):
        raise result
    return result
