"""Projects in the second stage: each is a site of its own, whose one unit adds to any number of capacities.

`first_stage/rules.py` says which may be built together.
"""

from collections.abc import Mapping

import numpy as np
from attrs import evolve
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.features.feature import Feature
from mkarns.model.second_stage.blocks import Block, SideBlock
from mkarns.model.second_stage.capacities import effects, lock_keys, port_keys
from mkarns.model.second_stage.writer import Writer


class Projects(Feature):
    def amend(self, writer: Writer, blocks: Mapping[str, Block]) -> dict[str, Block]:
        if not self.graph.graph.get("effects"):
            return {}
        at_ports = _capped(effects(self.graph, port_keys(self.graph)), writer.big_m.capacity)
        amended = {
            name: evolve(blocks[name], effects=at_ports[blocks[name].kept])
            for name in ("equipment_capacity", "storage_capacity")
        }
        locks = blocks["lock_capacity"]
        at_locks = effects(self.graph, lock_keys(self.graph))[locks.kept]
        working = writer.by_node("lock", "available")[:, :, locks.kept] * (at_locks.sum(axis=1) > 0)
        most = writer.big_m.passing / working.min(initial=1, where=working > 0)
        return amended | {"lock_capacity": evolve(locks, effects=_capped(at_locks, most), working=working)}

    def amend_side(self, writer: Writer, blocks: Mapping[str, SideBlock]) -> dict[str, SideBlock]:
        lifts = effects(self.graph, [(limit, None) for limit in sorted(self.graph.graph.get("limits", ()))])
        if not lifts.nnz:
            return {}
        limits = blocks["flow_limit"]
        return {"flow_limit": evolve(limits, gain=_capped(lifts, writer.big_m.weighed(limits.weights)))}


def _capped(tons: sparse.csr_array, most: Floats | float) -> sparse.csr_array:
    """No entry is above what its row could ever use, since a 1e12 that stands for "unlimited" would swamp a solver."""
    capped = tons.copy()
    capped.data = np.minimum(tons.data, np.repeat(np.broadcast_to(most, tons.shape[0]), np.diff(tons.indptr)))
    return capped
