"""Taking turns at a folder. The system frees the lock of a process that dies, and no lock leaves a file behind."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mkarns.disk import refuse

WAIT_SECONDS = 120
_WINDOWS_LOCK = ".mkarns-lock"

_held = set[tuple[int, str]]()  # each thread, with a folder that it has locked


@contextmanager
def locked(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """Waits for the folder. Readers share it. A drive that has no locks is used without one."""
    if (key := (threading.get_ident(), os.path.realpath(folder))) in _held:
        yield
        return
    with ExitStack() as stack:
        give_up = time.monotonic() + WAIT_SECONDS
        while not _try_lock(folder, shared, stack):
            if time.monotonic() > give_up:
                hint = f"; if none is running, delete {_WINDOWS_LOCK}" if sys.platform == "win32" else ""
                raise refuse(folder, f"has been held by another process for {WAIT_SECONDS} s{hint}")
            time.sleep(0.02)
        _held.add(key)
        stack.callback(_held.remove, key)
        yield


def _try_lock(folder: Path, shared: bool, stack: ExitStack) -> bool:
    """False while somebody else has it. The `stack` gives it back."""
    with ExitStack() as attempt:
        try:
            if sys.platform != "win32":
                import fcntl

                attempt.callback(os.close, handle := os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
                fcntl.flock(handle, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
                # A forked child would keep the lock past the close.
                attempt.callback(fcntl.flock, handle, fcntl.LOCK_UN)
            elif not shared:
                # Windows cannot lock a folder, but it deletes a temporary file when its process ends.
                attempt.callback(
                    os.close, os.open(folder / _WINDOWS_LOCK, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
                )
        except OSError as error:
            return not isinstance(error, BlockingIOError | FileExistsError)
        stack.enter_context(attempt.pop_all())
    return True
