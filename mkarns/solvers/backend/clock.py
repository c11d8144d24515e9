"""The clock of time limits and of a run's seconds. It stands still while code is compiled, as after an install."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Clock:
    """Pauses may overlap, in one thread or in several."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at = self._skipped = 0.0

    @property
    def is_paused(self) -> bool:
        return self._pauses > 0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._skipped

    def pause(self) -> None:
        with self._lock:
            self._paused_at = self._paused_at if self._pauses else time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            if self._pauses == 1:
                self._skipped += time.monotonic() - self._paused_at
            self._pauses = max(self._pauses - 1, 0)  # a pause may have begun before anybody listened for it

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


CLOCK = _Clock()
