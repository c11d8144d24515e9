"""Digests, by which a scenario's LP is known again in another run. Its cuts and costs then still hold."""

import hashlib
from typing import Any

import numpy as np
from scipy import sparse

from mkarns.model.recourse import Recourse


def digests(recourse: Recourse) -> list[str]:
    """By scenario: a hash of every number in its LP, and of how a plan enters that."""
    blocks, side = recourse.blocks.values(), recourse.side
    shared = _digest(
        *_parts(side.weights, *(matrix for block in blocks for matrix in (block.now, block.carried))),
        *(block.site for block in blocks),
        *(recourse.activities["cost"], recourse.unit_capacity, side.covers, len(recourse.tree)),
        *_additions(recourse),
    )
    by_scenario = [side.limit, recourse.usual_cost, recourse.stage]
    by_scenario += [part for block in blocks for part in (block.limit, block.working)]
    found = []
    for at, extras in enumerate(recourse.extras):
        own = (
            [*_parts(extras.entries, extras.gain), extras.cost, extras.row_scale]
            if recourse.has_extras
            else []
        )
        own += [recourse.rates[at]] if recourse.rated.nnz else []
        found.append(
            _digest(np.frombuffer(bytes.fromhex(shared), np.uint8), *(part[at] for part in by_scenario), *own)
        )
    return found


def _additions(recourse: Recourse) -> list[Any]:
    """These count only where a study has them, so that any other keeps the digests that its stored files hold."""
    matrices = recourse.matrices
    effects = [block.effects for block in recourse.blocks.values()] + [
        block.gain for block in recourse.side_blocks.values()
    ]
    return [
        *(_parts(recourse.rated) if recourse.rated.nnz else ()),
        *(
            (matrices.steps.row, matrices.steps.above, matrices.steps.extra * recourse.rate_unit)
            * bool(matrices.steps)
        ),
        *_parts(*(matrix for matrix in effects if matrix is not None)),
        *([recourse.tree.parents] * recourse.tree.branches),
    ]


def _parts(*matrices: sparse.csr_array) -> list[Any]:
    return [part for matrix in matrices for part in (matrix.indptr, matrix.indices, matrix.data)]


def _digest(*arrays: Any) -> str:
    total = hashlib.sha256()
    for array in (np.ascontiguousarray(numbers, dtype="<f8") for numbers in arrays):
        total.update(str(array.shape).encode())
        total.update(array.data)
    return total.hexdigest()
