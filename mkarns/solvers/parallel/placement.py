"""Which worker of a cluster gets which scenario. A scenario stays where its basis is."""

import math
from collections import Counter
from collections.abc import Collection, Mapping

_MOST_SHARE = 1.25  # of its even share, that a worker may take because it is quick
_BATCHES = 4  # a worker is sent at most one such part of its share of what is left


def choose_worker(
    scenario: int, placed: Mapping[int, str], threads: Mapping[str, int], sent: Collection[int], count: int
) -> str | None:
    """A scenario moves if its worker is gone, or if another has none. It gets None if it should wait.

    `sent` are those of the round's `count` scenarios that are being solved. New ones go to whoever is free first,
    so a worker that drew hard scenarios gets fewer. Those that are hard in one round are mostly hard in all.
    """
    load, queued = Counter(placed.values()), Counter(placed.get(other) for other in sent)
    each = max(count, len(placed) + (scenario not in placed)) / sum(threads.values())
    current = placed.get(scenario, "")
    if current in threads and (
        load[current] <= math.ceil(each * threads[current]) or all(map(load.get, threads))
    ):
        return current
    batch = max(math.ceil((count - len(placed)) / sum(threads.values()) / _BATCHES), 1)
    free = [
        worker
        for worker, own in threads.items()
        if current or (queued[worker] < batch * own and load[worker] < _MOST_SHARE * each * own)
    ]
    return min(free, key=lambda worker: (load[worker] + 1) / threads[worker], default=None)
