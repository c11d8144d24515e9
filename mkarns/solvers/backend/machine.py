"""How much of the machine this process may use."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from mkarns.errors import SolveError

_BYTES_PER_FLOW = 3000


def free_bytes() -> int:
    """The memory that is free, within a container's limit if there is one."""
    free: int = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()) - psutil.Process().memory_info().rss)
    return free


def require_memory(flows: int, bytes_per_flow: int = _BYTES_PER_FLOW) -> None:
    """Raise unless an extensive form with so many flows would fit."""
    if flows * bytes_per_flow > (free := free_bytes()):
        raise SolveError(
            f"the extensive form has {flows:,} flows and needs about {flows * bytes_per_flow / 1e9:,.0f} GB of "
            f"memory, but {free / 1e9:,.1f} GB is free; the strategies auto and benders-ki-po need far less"
        )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
