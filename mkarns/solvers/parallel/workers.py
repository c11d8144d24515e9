"""Where scenarios are solved: one small interface, and its in-process form."""

import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Protocol

from mkarns.model.recourse import Recourse
from mkarns.solvers.backend.machine import cores
from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.recourse.subproblem import Subproblems, T, Task


class Workers(Protocol):
    def map(self, task: Task[T], scenarios: Sequence[int], deadline: Deadline) -> list[T]:
        """Run the task on each scenario's subproblem, and give the results in the same order."""

    def close(self) -> None: ...


class Threads:
    """The solvers release the GIL, so threads use every core and share one copy of the matrices."""

    def __init__(self, recourse: Recourse, count: int | None, method: str = "auto") -> None:
        self._recourse, self._subproblems = recourse, Subproblems(recourse.matrices, method)
        count = count or (1 if self._subproblems.are_small else cores())
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="mkarns")
        self._seconds = defaultdict[int, float](float)

    def map(self, task: Task[T], scenarios: Sequence[int], deadline: Deadline) -> list[T]:
        slowest_first = sorted(scenarios, key=lambda scenario: -self._seconds[scenario])
        futures = {scenario: self._pool.submit(self._run, scenario, task) for scenario in slowest_first}
        try:
            # A wait with no end would not hear Ctrl-C on Windows.
            while wait(futures.values(), timeout=0.25).not_done:
                pass
            return [futures[scenario].result() for scenario in scenarios]
        finally:
            for future in futures.values():
                future.cancel()

    def _run(self, scenario: int, task: Task[T]) -> T:
        data = None if scenario in self._subproblems.by_scenario else self._recourse.scenario(scenario)
        began = time.monotonic()
        result = self._subproblems.run(scenario, data, task)
        self._seconds[scenario] += time.monotonic() - began
        return result

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._subproblems.by_scenario.clear()
