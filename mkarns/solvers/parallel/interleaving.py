"""Searches that run side by side, each on its own scenarios. One such search alone would leave most cores idle.

They take turns: one runs only while the others wait for their scenarios. So cvxpy, a user's constraints and the
progress callback are never entered twice at once. No search sees another's cuts, so the order changes no result.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from attrs import frozen

from mkarns.solvers.backend.stopping import Deadline
from mkarns.solvers.parallel.workers import Workers
from mkarns.solvers.recourse.subproblem import T, Task


@frozen
class Interleaved:
    """Workers for searches that take turns."""

    _workers: Workers
    _turn: threading.Lock
    _halt: threading.Event

    @classmethod
    def of(cls, workers: Workers) -> "Interleaved":
        return cls(workers, threading.Lock(), threading.Event())

    def map(self, task: Task[T], scenarios: Sequence[int], deadline: Deadline) -> list[T]:
        if self._halt.is_set():
            raise KeyboardInterrupt
        self._turn.release()
        try:
            return self._workers.map(task, scenarios, deadline)
        finally:
            self._turn.acquire()

    def close(self) -> None:
        """The workers are their owner's to close."""

    def run(self, jobs: Sequence[Callable[[], T]], at_once: int) -> list[T]:
        """The jobs' results, in order. An error or Ctrl-C ends them all, once the solves in hand are done."""

        def in_turn(job: Callable[[], T]) -> T:
            with self._turn:
                try:
                    if self._halt.is_set():
                        raise KeyboardInterrupt
                    return job()
                except BaseException as error:
                    errors.append(error)
                    self._halt.set()
                    raise

        errors: list[BaseException] = []
        with ThreadPoolExecutor(at_once, thread_name_prefix="mkarns-search") as pool:
            futures = [pool.submit(in_turn, job) for job in jobs]
            try:
                # A wait with no end would not hear Ctrl-C on Windows.
                while wait(futures, timeout=0.25).not_done:
                    pass
            except KeyboardInterrupt:
                self._halt.set()
                raise
        if errors:
            raise errors[0]
        return [future.result() for future in futures]
