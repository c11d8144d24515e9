"""What the model may leave out without losing the optimum. docs/method.md gives the arguments.

A link or a route is dominated by one that costs no more, and counts for no more in any side constraint. It is also
dominated by one that costs no more at whatever prices those constraints can have.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.activities import PARALLEL, Graph, active, compatible
from mkarns.model.second_stage.big_m import BigM
from mkarns.model.second_stage.measures import Measure, weights

NO_LIMIT = 1e20  # stands for infinity where two would otherwise be subtracted


class Reductions:
    """`links` has every link, and `useful` those that no parallel one dominates.

    The side constraints hold two kinds of measure. No shipment's usual route counts towards the `capped` ones, so their
    rows can always be met. The `others` may weigh anything, and each comes with the least and the most that its row's
    price can be. With `keep_all`, nothing counts as dominated.
    """

    def __init__(
        self,
        graph: "Graph[str]",
        links: pd.DataFrame,
        capped: Sequence[Measure],
        others: Mapping[Measure, tuple[float, float]],
        *,
        keep_all: bool = False,
    ) -> None:
        self._graph, self._capped, self._measures = graph, capped, [*capped, *others]
        self._others, self.has_prices = others, bool(others)
        self.links, self.keep_all = links, keep_all
        # If more of some flow can lower the cost, it may pay to move freight that nobody demands into a store.
        self.rewards_surplus = keep_all or any(one.sign < 0 and one.quantity != "shortage" for one in others)
        self.big_m = BigM(graph, self.rewards_surplus)
        self.useful = links if keep_all else self._undominated(links)

    def weights(self, legs: pd.DataFrame) -> sparse.csr_array:
        """By measure and leg: what one ton counts for."""
        return weights(self._measures, legs)

    def cost_range(self, legs: pd.DataFrame) -> tuple[Floats, Floats]:
        """By leg: the least and the most that a ton can cost, with the prices of the rows that are not capped."""
        counted = weights(list(self._others), legs)
        low, high = np.minimum(np.reshape(list(self._others.values()), (-1, 2)), NO_LIMIT).T
        rises, falls, cost = counted.maximum(0), counted.minimum(0), legs["cost"].to_numpy(dtype=float)
        return cost + low @ rises + high @ falls, cost + high @ rises + low @ falls

    def is_capped(self, legs: pd.DataFrame) -> Mask:
        return np.bincount(weights(self._capped, legs).indices, minlength=len(legs)) > 0

    def fits(self, kind: str) -> pd.DataFrame:
        """The equipment, or the storage, for each pooled commodity that has any reason to move."""
        moving = active(self._graph, "demand", "county")
        if self.rewards_surplus:
            moving = pd.concat([moving, active(self._graph, "supply", "county")])
        fits = compatible(self._graph, kind)
        return fits[fits["commodity"].isin(moving["commodity"])]

    def _undominated(self, links: pd.DataFrame) -> pd.DataFrame:
        # Parallel links are adjacent, and the cheapest comes first.
        rank = links.groupby(PARALLEL, sort=False).cumcount().to_numpy()
        counted, kept = self.weights(links).tocsc(), np.ones(len(links), dtype=bool)
        for step in range(1, rank.max(initial=0) + 1):
            dearer = np.flatnonzero(rank >= step)
            kept[dearer] &= (counted[:, dearer - step] > counted[:, dearer]).sum(axis=0) > 0
        return links[kept]
