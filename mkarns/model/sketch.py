"""A rough, quick copy of the model. It suggests where to start looking, and proves nothing."""

import attrs
import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.formulation import Formulation
from mkarns.model.risk import Risk
from mkarns.model.second_stage.blocks import SideBlock

_TYPICAL_PERIODS = 8  # of each stage
_MOST_IN_ALL = 64  # many stages get fewer, down to one each


def sketch(formulation: Formulation) -> Formulation:
    """A few typical periods of each stage, from slack to busy, as the scenarios of a model with no stock.

    Side rows that may rule a plan out are left out, with their extra columns.
    """
    recourse = formulation.recourse
    demand = recourse.demanded.sum(axis=2).ravel()
    chance = np.repeat(formulation.risk.probabilities, recourse.periods) / recourse.periods
    stage = np.repeat(recourse.stage, recourse.periods)
    count = int(np.clip(_MOST_IN_ALL // len(recourse.tree), 1, _TYPICAL_PERIODS))
    parts = [_typical_periods(demand, chance * (stage == at), count) for at in range(len(recourse.tree))]
    shares, stages = np.vstack(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    weights = shares.sum(axis=1)

    def typical(values: Floats) -> Floats:
        return np.asarray(shares / weights[:, None] @ values.reshape(len(chance), values.shape[2]))[
            :, None, :
        ]

    blocks = {
        name: attrs.evolve(
            block,
            limit=typical(block.limit),
            working=typical(block.working),
            steps=attrs.evolve(block.steps, extra=block.steps.extra * recourse.periods),
        )
        for name, block in recourse.blocks.items()
    }

    def prorated(block: SideBlock) -> SideBlock:
        """Each period gets a share of a limit, in proportion to its demand. One that holds only at times goes."""
        busy = demand.reshape(-1, recourse.periods, 1) + 1
        always = np.isfinite(block.limit).all(axis=0) & block.covers.all(axis=1)
        limit = typical(np.where(always, block.limit, 0)[:, None] * busy / busy.sum(axis=1, keepdims=True))
        gain = None if block.gain is None else block.gain / recourse.periods
        return SideBlock(block.weights, block.covers[:, :1], np.where(always, limit[:, 0], np.inf), gain=gain)

    side_blocks = {name: prorated(block) for name, block in recourse.side_blocks.items() if not block.extras}
    # Each typical period recurs all year, which is the same as paying its rates that many times.
    activities = recourse.activities.assign(cost=recourse.activities["cost"] * recourse.periods)
    rate_unit = recourse.rate_unit * recourse.periods
    usual_cost = typical(recourse.usual_cost[:, :, None])[:, :, 0] * recourse.periods
    rough = attrs.evolve(
        recourse,
        activities=activities,
        blocks=blocks,
        side_blocks=side_blocks,
        rate_unit=rate_unit,
        usual_cost=usual_cost,
        stage=stages,
        rates=typical(recourse.rates) * recourse.periods,
    )
    return Formulation(
        formulation.first,
        rough,
        Risk(weights, 0.0, 0.0, stages, formulation.risk.years),
        [f"typical period {n + 1}" for n in range(len(weights))],
    )


def _typical_periods(demand: Floats, chance: Floats, count: int) -> Floats:
    """A row for each: the chances of the real periods that it stands for."""
    order = np.argsort(demand, kind="stable")
    rank = np.empty(len(order))
    rank[order] = np.cumsum(chance[order]) - chance[order] / 2
    kind = np.minimum(rank * count, count - 1).astype(int)
    return np.asarray((kind == np.unique(kind[chance > 0])[:, None]) * chance)
