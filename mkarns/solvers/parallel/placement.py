"""Which worker of a cluster gets which scenario. A scenario stays where its model is hot."""

import math
from collections import Counter
from collections.abc import Collection, Mapping

_MOST_SHARE = 1.25  # of its even share, that a worker may take because it is quick
_BATCHES = 4  # a worker is sent at most one such part of its share of what is left


def choose_home(
    scenario: int, homes: Mapping[int, str], threads: Mapping[str, int], sent: Collection[int], count: int
) -> str | None:
    """A scenario moves if its worker is gone, or if another has none. It gets None if it should wait.

    `sent` are those of the round's `count` scenarios that are being solved. New ones go to whoever is free first,
    so a worker that drew hard scenarios gets fewer. Those that are hard in one round are mostly hard in all.
    """
    load, queued = Counter(homes.values()), Counter(homes.get(other) for other in sent)
    each = max(count, len(homes) + (scenario not in homes)) / sum(threads.values())
    home = homes.get(scenario, "")
    if home in threads and (load[home] <= math.ceil(each * threads[home]) or all(map(load.get, threads))):
        return home
    batch = max(math.ceil((count - len(homes)) / sum(threads.values()) / _BATCHES), 1)
    free = [
        worker
        for worker, own in threads.items()
        if home or (queued[worker] < batch * own and load[worker] < _MOST_SHARE * each * own)
    ]
    return min(free, key=lambda worker: (load[worker] + 1) / threads[worker], default=None)
