"""What the model may leave out without losing the optimum. docs/method.md gives the arguments.

A link or a route is dominated by one that never costs more, can carry as much, and counts for no more in any side
constraint. It is also dominated by one that costs no more at whatever prices those constraints can have.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from mkarns.model.arrays import Floats, Mask
from mkarns.model.second_stage.activities import PARALLEL, Graph, active, compatible
from mkarns.model.second_stage.big_m import BigM
from mkarns.model.second_stage.measures import Measure, weights
from mkarns.model.second_stage.tariff import Tariff

NO_LIMIT = 1e20  # stands for infinity where two would otherwise be subtracted


class Reductions:
    """`links` has those that freight could take, and `useful` those that for some commodity no parallel one dominates.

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
        tariff: Tariff,
        *,
        keep_all: bool = False,
    ) -> None:
        self._graph, self._capped, self._measures = graph, capped, [*capped, *others]
        self._others, self.has_prices = others, bool(others)
        self.links = links = _with_freight(graph, links)
        self.tariff, self.keep_all = tariff, keep_all
        # If more of some flow can lower the cost, it may pay to move freight that nobody demands into a store.
        self.rewards_surplus = keep_all or any(one.sign < 0 and one.quantity != "shortage" for one in others)
        self.big_m = BigM(graph, self.rewards_surplus)
        self._commodities = pd.Index(list(graph.graph["commodities"]))
        self._undominated = self._by_commodity(links)
        self.useful = links.assign(number=links.index).iloc[np.flatnonzero(self._undominated.any(axis=0))]

    def kept(self, legs: pd.DataFrame) -> pd.DataFrame:
        """Of some useful links, each with a commodity and any equipment: those that it may take, and may need."""
        if self.tariff.is_flat:
            return legs
        commodity = self._commodities.get_indexer(pd.Index(legs["commodity"]))
        return legs[self._undominated[commodity, legs["number"]] & self.tariff.allows(legs)]

    def weights(self, legs: pd.DataFrame) -> sparse.csr_array:
        """By measure and leg: what one ton counts for."""
        return weights(self._measures, legs)

    def price_range(self, legs: pd.DataFrame) -> tuple[Floats, Floats]:
        """By leg: the least and the most that the prices of the rows that are not capped can add to a ton's cost."""
        counted = weights(list(self._others), legs)
        low, high = np.minimum(np.reshape(list(self._others.values()), (-1, 2)), NO_LIMIT).T
        rises, falls = counted.maximum(0), counted.minimum(0)
        return low @ rises + high @ falls, high @ rises + low @ falls

    def is_capped(self, legs: pd.DataFrame) -> Mask:
        return np.bincount(weights(self._capped, legs).indices, minlength=len(legs)) > 0

    def fits(self, kind: str) -> pd.DataFrame:
        """The equipment, or the storage, for each pooled commodity that has any reason to move."""
        moving = active(self._graph, "demand", "county")
        if self.rewards_surplus:
            moving = pd.concat([moving, active(self._graph, "supply", "county")])
        fits = compatible(self._graph, kind)
        return fits[fits["commodity"].isin(moving["commodity"])]

    def _by_commodity(self, links: pd.DataFrame) -> Mask:
        """By commodity and link: whether it is undominated. Under a flat tariff, one row stands for all."""
        commodities = self._commodities[: 1 if self.tariff.is_flat else None]
        kept = np.ones((len(commodities), len(links)), dtype=bool)
        # Parallel links are adjacent, and the cheapest comes first.
        rank = links.groupby(PARALLEL, sort=False).cumcount().to_numpy()
        counted = self.weights(links).tocsc()
        for step in range(1, 1 if self.keep_all else rank.max(initial=0) + 1):
            dearer = np.flatnonzero(rank >= step)
            counts_less = (counted[:, dearer - step] > counted[:, dearer]).sum(axis=0) > 0
            for own, commodity in zip(kept, commodities, strict=True):
                loads = self.tariff.loads(links, commodity)
                is_better = counts_less | (loads[dearer] & ~loads[dearer - step]).any(axis=1)
                for cost in self.tariff.every_cost(links, commodity) if self.tariff.has_rates else ():
                    is_better |= cost[dearer] < cost[dearer - step]
                own[dearer] &= is_better & loads[dearer, -1]
        return kept


def _with_freight(graph: "Graph[str]", links: pd.DataFrame) -> pd.DataFrame:
    """Without the direct hauls that serve no lane and no demand. On a real river that is half of all links."""
    places, lanes = pd.Index(list(graph)), list(graph.graph.get("shipments", {}))
    wanted = np.zeros((len(places), len(places)), dtype=bool)
    wanted[tuple(places.get_indexer(pd.Index([lane[end] for lane in lanes])) for end in (0, 1))] = True
    wanted[:, places.get_indexer(pd.Index(active(graph, "demand", "county")["county"]))] = True
    ends = tuple(places.get_indexer(pd.Index(links[end])) for end in ("origin", "destination"))
    return links[wanted[ends] | (links["kind"] != "direct")].reset_index(drop=True)
