"""Taking turns at a folder. The system frees the lock of a process that dies, and no lock leaves a file behind."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mkarns.disk import refuse

_held = set[tuple[int, str]]()  # each thread, with a folder that it has locked


@contextmanager
def locked(folder: Path, *, shared: bool = False) -> Iterator[None]:
    """Waits for the folder. Readers share it. A drive that has no locks is used without one."""
    if (key := (threading.get_ident(), os.path.realpath(folder))) in _held:
        yield
        return
    with ExitStack() as stack:
        with suppress(OSError):
            _lock(folder, shared, stack)
        _held.add(key)
        stack.callback(_held.remove, key)
        yield


if sys.platform == "win32":
    _WAIT_SECONDS = 120

    def _lock(folder: Path, shared: bool, stack: ExitStack) -> None:
        """Windows cannot lock a folder, but it deletes a temporary file when its process ends. Readers take none."""
        path, give_up = folder / ".mkarns-lock", time.monotonic() + _WAIT_SECONDS
        while not shared:
            try:
                stack.callback(os.close, os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY))
                return
            except FileExistsError:
                if time.monotonic() > give_up:
                    raise refuse(
                        folder, f"is in use by another save; if none runs, delete {path.name}"
                    ) from None
                time.sleep(0.1)

else:
    import fcntl

    def _lock(folder: Path, shared: bool, stack: ExitStack) -> None:
        stack.callback(os.close, handle := os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
        fcntl.flock(handle, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
        stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)  # a forked child would keep it past the close
