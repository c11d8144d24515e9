"""Subproblems on a Dask cluster. Each scenario's model stays on one worker."""

import math
import time
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import closing, suppress
from importlib.metadata import version
from typing import Any

from mkarns.errors import InputError
from mkarns.model.recourse import Recourse
from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.stopping import Deadline, OutOfTime, SolverFailure, Stopped
from mkarns.solvers.parallel import remote
from mkarns.solvers.parallel.placement import choose_worker
from mkarns.solvers.parallel.workers import Threads
from mkarns.solvers.recourse.subproblem import T, Task

try:
    import distributed
except ImportError:
    raise InputError("scheduler: Dask is not installed; install mkarns with the extra [dask]") from None

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 60
PAUSE_SECONDS = 5  # Dask pauses a worker that is short of memory, often just for a moment
OVERTIME_SECONDS = 5  # that tasks may wait for their turn once the time limit has passed
_TURN_SECONDS = 0.25  # between looks at the workers
_ANSWER_SECONDS = 2
_MOST_LOSSES = 5  # of one scenario in one round; more suggests that it is what kills the workers


class Cluster:
    """A worker gets the matrices once and each of its scenarios' limits once. After that only plans travel."""

    def __init__(self, recourse: Recourse, scheduler: Any, method: str = "auto") -> None:
        self._recourse, self._method, self._run = recourse, method, uuid.uuid4().hex
        self._owns_client = not isinstance(scheduler, distributed.Client)
        self._client: Any = _connect(scheduler) if self._owns_client else scheduler
        self._installed: set[str] = set()
        self._placed: dict[int, str] = {}
        self._paused_since: dict[str, float] = {}
        self._call_for_workers: Any = None
        self._due = math.inf  # when the latest time limit passes
        self._wait_until = math.inf  # when the round in hand stops waiting

    def map(self, task: Task[T], scenarios: Sequence[int], deadline: Deadline) -> list[T]:
        """Work with no deadline, such as the best plan's flows, must be done even after the run's time limit.

        Then it is done here, unless the cluster gets on with it.
        """
        if timed := math.isfinite(seconds := deadline.left()):
            self._due = CLOCK.now() + seconds
        try:
            return self._gather(task, scenarios, 0 if timed else OVERTIME_SECONDS)
        except OutOfTime:
            if timed:
                raise
        with closing(Threads(self._recourse, None, self._method)) as here:
            return here.map(task, scenarios, deadline)

    def _gather(self, task: Task[T], scenarios: Sequence[int], overtime: float) -> list[T]:
        """One round. It waits until the time limit, and beyond it until no task has run for `overtime` seconds."""
        results: dict[int, tuple[T]] = {}
        futures: dict[int, Any] = {}
        losses: Counter[int] = Counter()
        self._wait_until, unsolved = max(self._due, CLOCK.now()) + overtime, len(scenarios)
        try:
            while waiting := [scenario for scenario in scenarios if scenario not in results]:
                if overtime and CLOCK.now() > self._due and (len(waiting) < unsolved or self._is_working()):
                    self._wait_until = CLOCK.now() + overtime
                workers, unsolved = self._workers(), len(waiting)
                for scenario in waiting:
                    if scenario not in futures:
                        worker = choose_worker(scenario, self._placed, workers, futures, len(scenarios))
                        if worker is None:
                            break
                        futures[scenario] = self._submit(task, scenario, worker)
                patience = _TURN_SECONDS if len(futures) == unsolved else 0.05
                if not _wait(futures.values(), min(patience, self._wait_until - CLOCK.now())):
                    self._sit_out_compiling(futures.values())
                for scenario, future in list(futures.items()):
                    if future and not future.done() and self._placed.get(scenario) in workers:
                        continue
                    if (result := _collect(futures.pop(scenario))) is not None:
                        results[scenario] = result
                        continue
                    self._installed.discard(self._placed.pop(scenario, ""))
                    losses[scenario] += 1
                    if losses[scenario] > _MOST_LOSSES:
                        raise SolverFailure("the Dask workers keep failing; they may have too little memory")
        except OSError as error:
            raise SolverFailure(f"the Dask scheduler was lost ({error})") from None
        finally:
            for future in filter(None, futures.values()):
                future.release()  # a task that still waits must not run later
        return [results[scenario][0] for scenario in scenarios]

    def _ask(self, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Make one of the client's blocking calls. A frozen process never answers, so it ends with the round."""
        if self._client.status != "running":
            raise SolverFailure("the Dask scheduler was lost")
        if (seconds := self._wait_until - CLOCK.now()) > 0:
            try:
                return call(*arguments, callback_timeout=seconds if seconds < math.inf else None, **options)
            except TimeoutError:
                if CLOCK.now() < self._wait_until - 0.1:  # not our timer, which may ring a tick early
                    raise
        raise OutOfTime("the time limit was reached while waiting for the Dask cluster")

    def _sit_out_compiling(self, futures: Collection[Any]) -> None:
        """A worker's clock stands still while it compiles, and so must this one, if there is a time limit."""
        while math.isfinite(self._due) and self._is_compiling():
            with CLOCK.paused():
                if _wait(futures, _TURN_SECONDS):
                    return

    def _is_compiling(self) -> bool:
        with suppress(OSError, KeyError):  # a worker that does not answer is the round's concern
            options = {"workers": list(self._installed), "callback_timeout": _ANSWER_SECONDS}
            return any(self._client.run(remote.is_compiling, on_error="ignore", **options).values())
        return False

    def _is_working(self) -> bool:
        ours = list(self._installed)
        return any(
            self._ask(
                self._client.run, remote.is_working, self._run, workers=ours, on_error="ignore"
            ).values()
        )

    def _workers(self) -> dict[str, int]:
        """Each usable worker's number of threads. With none, it waits."""
        give_up = time.monotonic() + WORKER_WAIT_SECONDS
        while True:
            running = self._ask(self._client.sync, lambda: self._client.scheduler.ncores_running())
            if workers := running | self._briefly_paused(self._installed - running.keys()):
                return dict(workers)
            if time.monotonic() > give_up:
                paused = len(self._ask(self._client.nthreads))
                cause = f" (Dask has paused {paused}, which it does when memory is short)" if paused else ""
                raise SolverFailure(
                    f"the Dask cluster had no workers running for {WORKER_WAIT_SECONDS} s{cause}"
                )
            # An adaptive cluster starts a worker only for a task that any may take, and keeps the one with its result.
            self._call_for_workers = self._call_for_workers or self._client.submit(str, self._run)
            time.sleep(0.2)

    def _briefly_paused(self, absent: set[str]) -> dict[str, int]:
        """Those that may yet resume. The others drop their models, which may be what fills their memory."""
        paused = self._ask(self._client.nthreads, list(absent)) if absent else {}
        now = time.monotonic()
        self._paused_since = {worker: self._paused_since.get(worker, now) for worker in paused}
        stuck = [worker for worker in paused if now - self._paused_since[worker] > PAUSE_SECONDS]
        if stuck:
            self._ask(self._client.run, remote.forget, self._run, workers=stuck, on_error="ignore")
        brief = {worker: threads for worker, threads in paused.items() if worker not in stuck}
        self._installed -= absent - brief.keys()
        return brief

    def _submit(self, task: Task[T], scenario: int, worker: str) -> Any:
        data = None
        if worker != self._placed.get(scenario):
            self._placed[scenario], data = worker, self._recourse.scenario(scenario)
        if worker not in self._installed:
            try:
                self._ask(
                    self._client.run,
                    remote.install,
                    self._run,
                    self._recourse.matrices,
                    self._method,
                    version("mkarns"),
                    workers=[worker],
                )
            except (OSError, KeyError):  # it died just now
                return None
            except Stopped:
                raise
            except Exception as error:
                raise SolverFailure(f"the Dask worker {worker} cannot run mkarns: {error}") from None
            self._installed.add(worker)
        return self._client.submit(remote.work, self._run, scenario, data, task, workers=[worker], pure=False)

    def close(self) -> None:
        self._call_for_workers = None
        if self._client.status == "running":
            with suppress(OSError):
                self._client.run(
                    remote.forget, self._run, on_error="ignore", callback_timeout=CONNECT_SECONDS
                )
        if self._owns_client:
            with suppress(OSError):
                self._client.close()


def _connect(address: object) -> Any:
    try:
        return distributed.Client(str(address), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address} ({error})") from None


def _wait(futures: Collection[Any], seconds: float) -> bool:
    """Whether all are done in time. Dask's own `wait` works only with the process's default client."""
    until = time.monotonic() + seconds
    while not all(future is None or future.done() for future in futures):
        if time.monotonic() >= until:
            return False
        time.sleep(0.005)
    return True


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
