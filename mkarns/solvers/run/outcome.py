"""What the features make their tables from: a plan's flows, and the prices that take further solves."""

import math
from functools import partial

import numpy as np

from mkarns.model.arrays import Floats, Mask
from mkarns.model.features.feature import SidePrices
from mkarns.model.second_stage.legs import legs_in_use
from mkarns.model.second_stage.measures import Measure
from mkarns.network.study import Study
from mkarns.network.tonnage import scenario_shares
from mkarns.solvers.recourse.sensitivity import capacity_price, side_prices
from mkarns.solvers.search.search import Search

_MANY_LIMITS = 100  # to price these takes long enough to show how far it has come
_STEPS_SHOWN, _FEWEST_AT_ONCE = 10, 2


class PlanOutcome:
    """As the features' `Outcome`. Unless it is to be `priced`, nothing more is solved, and prices are NaN."""

    def __init__(self, study: Study, search: Search, plan: Floats, priced: bool) -> None:
        self._recourse = recourse = search.formulation.recourse
        self._search, self._oracle, self._plan, self._priced = search, search.oracle, plan, priced
        self.writer, self.shares = recourse.writer, scenario_shares(study)
        self.solved = search.oracle.flows(plan, range(len(recourse.stage)))
        self.legs = legs_in_use(
            recourse.activities, recourse.lanes, recourse.tariff, self.solved, search.formulation.scenarios
        )
        self.owned = recourse.owned(plan)[recourse.stage]

    def side_prices(self, block: str) -> list[SidePrices]:
        """By scenario, in the block's own units."""
        recourse, count = self._recourse, len(self.solved)
        rows = recourse.rows[block] - recourse.matrices.first_side_row
        is_slow = self._priced and len(rows) >= _MANY_LIMITS
        at_once = max(math.ceil(count / _STEPS_SHOWN), _FEWEST_AT_ONCE) if is_slow else count
        is_short, found = self._leaves_unmet(), dict[int, SidePrices]()
        for short in np.unique(is_short).tolist():
            work = partial(side_prices, rows=rows, priced=self._priced, leaves_unmet=short)
            alike = np.flatnonzero(is_short == short).tolist()
            for scenarios in (alike[first : first + at_once] for first in range(0, len(alike), at_once)):
                if is_slow:
                    self._search.announce_task(f"pricing {len(rows):,} limits, {len(found) / count:.0%} done")
                found |= zip(scenarios, self._oracle.without_fail(work, self._plan, scenarios), strict=True)
        per_ton = recourse.side.typical_weight[rows]
        return [
            SidePrices(used * per_ton * recourse.ton_unit, prices / per_ton * recourse.rate_unit, lifted)
            for used, prices, lifted in map(found.__getitem__, range(count))
        ]

    def _leaves_unmet(self) -> Mask:
        """By scenario. A shipment's usual route may be a shortage, which no flow shows."""
        weights, usually = self.writer.weigh([Measure("shortage")])
        unmet = weights.toarray()[0]
        return np.asarray(
            np.array([unmet[own.activity] @ own.tons for own in self.solved]) + usually[:, 0] > 0
        )

    def capacity_price(self, block: str, row: int, scenario: int, working: Floats) -> float:
        """The dollars that a scenario saves with a ton more in one row, of which `working` works in each period."""
        if not len(place := self._recourse.rows[block][0][self._recourse.blocks[block].kept == row]):
            return 0.0  # no freight could use it
        if not self._priced:
            return math.nan
        work = partial(capacity_price, row=int(place[0]), working=working)
        return self._oracle.without_fail(work, self._plan, [scenario])[0] * self._recourse.rate_unit
