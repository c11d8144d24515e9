"""Split the tons between two zones among their counties."""

import zlib
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd

from mkarns.gazetteer.places import miles_between, points
from mkarns.model.arrays import Floats
from mkarns.sources.region import shares

LAND_PARCELS, WATER_PARCELS = 3_000, 10_000
NEAR_MILES = 20
SPREAD_DOLLARS = 4
_LEAST_TONS = 1.0


def split_flows(flows: pd.DataFrame, places: pd.DataFrame, by_water: Mapping[str, Floats]) -> pd.DataFrame:
    """Tons by origin and destination place, group, equipment and mode. Every flow keeps its total.

    `by_water` has, for each kind of equipment, the dollars a ton between each two places. Tons by water are split by
    the weights of both ends, and fall by a factor of e for each $4. On land, an origin's share follows its weight, and
    a destination's is divided by (miles + 20) squared. The freight is cut into equal parcels, which are dealt out in
    proportion, so that a study stays small. But water tons of the places marked `exact` are kept as they are, since a
    count there needs every lane to scale.
    """
    zones = {str(zone): members for zone, members in places.groupby("zone")}
    numbers = {zone: places.index.get_indexer(members.index) for zone, members in zones.items()}
    afloat = (flows["mode"] == "water") & (flows["equipment"] != "")
    parcels = flows["tons"][~afloat].sum() / LAND_PARCELS, flows["tons"][afloat].sum() / WATER_PARCELS

    @cache
    def split(zone: str, weight: str, by_rail: bool) -> Floats:
        return shares(zones[zone], weight, by_rail=by_rail)

    @cache
    def pull(origin: str, destination: str) -> Floats:
        return (miles_between(points(zones[origin]), points(zones[destination])) + NEAR_MILES) ** -2

    rows = []
    columns = ["origin", "destination", "group", "equipment", "mode", "from", "to", "tons"]
    for *key, tons in flows[columns].itertuples(index=False):
        origin, destination, group, equipment, mode, sender, taker = key
        sent = split(origin, sender, mode == "rail")[:, None]
        taken = split(destination, taker, mode == "rail")
        if is_afloat := bool(mode == "water" and equipment):
            costs = by_water[equipment][np.ix_(numbers[origin], numbers[destination])]
            pairs = sent * taken * _decay(np.where(sent * taken > 0, costs, np.inf))
        else:
            taken = taken * pull(origin, destination)
            pairs = sent * taken / taken.sum(axis=1, keepdims=True)
        split_tons = tons * pairs / pairs.sum()
        exact = np.logical_or.outer(zones[origin]["exact"].to_numpy(), zones[destination]["exact"].to_numpy())
        kept = np.where(is_afloat & exact & (split_tons >= _LEAST_TONS), split_tons, 0.0)
        # Each flow's sampling has its own fixed offset, so that small flows do not all land in one county.
        dealt = kept + _dealt(split_tons - kept, parcels[is_afloat], zlib.crc32(repr(key).encode()) / 2**32)
        for one, other in zip(*np.nonzero(dealt), strict=True):
            ends = zones[origin].index[one], zones[destination].index[other]
            rows.append((*ends, group, equipment, mode, dealt[one, other]))
    return pd.DataFrame(rows, columns=[*columns[:5], "tons"])


def _dealt(tons: Floats, parcel: float, start: float) -> Floats:
    """The same total in whole parcels of about that size, by systematic sampling."""
    if not (total := tons.cumsum())[-1]:
        return tons
    count = max(round(total[-1] / parcel), 1)
    dealt = np.diff(np.floor(total / total[-1] * count + start), prepend=0)
    return np.asarray(dealt.reshape(tons.shape) * total[-1] / count)


def _decay(costs: Floats) -> Floats:
    """With no way by water at all, the weights alone decide."""
    return (
        np.exp((costs.min() - costs) / SPREAD_DOLLARS) if np.isfinite(costs).any() else np.ones(costs.shape)
    )
