"""What runs on a Dask worker: it keeps the subproblems of each run."""

import ctypes
import os
import sys
import time
from contextlib import suppress
from importlib.metadata import version

from mkarns.model.second_stage.scenario import Matrices, ScenarioData
from mkarns.solvers.backend.clock import CLOCK
from mkarns.solvers.backend.stopping import Stopped
from mkarns.solvers.recourse.subproblem import Subproblems, T, Task

_GLIBC_DEFAULTS = {
    -1: 64 << 20,
    -3: 32 << 20,
}  # the values that its trim and mmap thresholds reach if left alone
_FORGET_SECONDS = 6 * 3600

_runs: dict[str, tuple[Subproblems, float]] = {}  # by run, with the time of last use


def install(run: str, matrices: Matrices, method: str, client_version: str) -> None:
    if version("mkarns") != client_version:
        raise RuntimeError(f"it has mkarns {version('mkarns')}, not {client_version}")
    for other, (_, used) in list(_runs.items()):  # a client that was killed leaves its subproblems behind
        if time.monotonic() - used > _FORGET_SECONDS:
            forget(other)
    if run not in _runs:
        _runs[run] = Subproblems(matrices, method), time.monotonic()
    if sys.platform == "linux" and "MALLOC_TRIM_THRESHOLD_" in os.environ:
        # Dask's setting hands every freed array back to the system, and a solver pays to fault it in again.
        with suppress(OSError, AttributeError):
            for option, size in _GLIBC_DEFAULTS.items():
                ctypes.CDLL(None).mallopt(option, size)


def forget(run: str) -> None:
    _runs.pop(run, None)


def work(run: str, scenario: int, data: ScenarioData | None, task: Task[T]) -> tuple[T] | Stopped | None:
    """The task's result in a tuple, what stopped it, or None if this worker has lost its subproblems."""
    subproblems, _ = _runs.get(run, (None, 0))
    if subproblems is None or (data is None and scenario not in subproblems.by_scenario):
        return None
    _runs[run] = (subproblems, time.monotonic())
    try:
        return (subproblems.run(scenario, data, task),)
    except Stopped as stop:
        return stop


def is_working(run: str) -> bool:
    """Whether a task of this run is being solved now. One that waits for a thread is not."""
    subproblems, _ = _runs.get(run, (None, 0))
    return subproblems is not None and any(
        one.lock.locked() for one in list(subproblems.by_scenario.values())
    )


def is_compiling() -> bool:
    return CLOCK.is_paused
