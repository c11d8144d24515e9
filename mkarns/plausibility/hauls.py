"""What a ton costs from county to county. These are the graph's costs, as arrays that are far quicker to make."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mkarns.gazetteer.places import miles_between
from mkarns.network.links import listed_edges, mode_edges
from mkarns.network.objects import County, Mode, Port
from mkarns.network.study import Study

Costs = NDArray[np.float64]
MOST_PLACES = 3000  # for a table of every haul. Only a study whose links are all listed can have more.


class Hauls:
    """Dollars per ton, with carbon, and infinite where there is no way. Counties are in the order of their ids."""

    def __init__(self, study: Study) -> None:
        self._study, self._counties = study, sorted(study.counties, key=lambda county: county.id)
        self._places: list[County | Port] = [*self._counties, *study.ports]
        self.index = {place.id: number for number, place in enumerate(self._places)}
        where = np.array([(place.longitude, place.latitude) for place in self._places])
        self._straight = miles_between(where, where)
        self._by_land = {mode.id: self.links(mode) for mode in study.modes if mode.kind == "land"}
        self._by_any_land = self._cheapest(list(self._by_land.values()))

    def between(self, origins: ArrayLike, destinations: ArrayLike, mode: str | None = None) -> Costs:
        """The direct haul by this land mode or the cheapest, or where there is none, the way through two ports.

        The ends are the counties' numbers, as numpy takes them for an index.
        """
        ends = np.asarray(origins), np.asarray(destinations)
        direct: Costs = (self._by_land[mode] if mode else self._by_any_land)[ends]
        return (
            direct
            if np.isfinite(direct).all()
            else np.where(np.isfinite(direct), direct, self._by_water[ends])
        )

    @cached_property
    def _by_water(self) -> Costs:
        count, land = len(self._counties), self._by_any_land
        water = self._cheapest(
            [land, *(self.links(mode) for mode in self._study.modes if mode.kind == "water")]
        )
        least = np.full((count, count), np.inf)
        for end in range(count, len(self._places)):
            arrived = (land[:count, count:] + water[count:, end]).min(axis=1)
            np.minimum(least, arrived[:, None] + land[end, :count], out=least)
        return least

    def _cheapest(self, costs: list[Costs]) -> Costs:
        return np.asarray(np.minimum.reduce([np.full_like(self._straight, np.inf), *costs]))

    def links(self, mode: Mode) -> Costs:
        """Between each two places, ports too."""
        if mode.kind == "land":
            carbon = self._study.carbon_price * (mode.co2_grams_per_ton_mile or 0) / 1e6
            costs = mode.cost_per_ton + (mode.cost_per_ton_mile + carbon) * self._land_miles(mode)
            costs[np.isnan(costs)] = np.inf
            edges = listed_edges(self._study, self._study.links, mode, {})
        else:
            costs, edges = np.full_like(self._straight, np.inf), mode_edges(self._study, mode)
        for (origin, destination), edge in edges.items():
            emitted = self._study.carbon_price * (edge.co2_grams_per_ton or 0) / 1e6
            costs[self.index[origin], self.index[destination]] = edge.cost_per_ton + emitted
        return costs

    def _land_miles(self, mode: Mode) -> Costs:
        """The computed miles, or NaN."""
        miles, own = self._straight * mode.circuity, np.arange(len(self._counties))
        miles[own, own] = [county.local_miles for county in self._counties]
        miles[len(own) :, len(own) :] = np.nan
        served = np.array([mode.links == "all" and mode.id in (place.modes or ()) for place in self._places])
        return np.where(served[:, None] & served, miles, np.nan)
