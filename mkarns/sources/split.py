"""Split the tons between two zones among their counties."""

import zlib
from functools import cache

import numpy as np
import pandas as pd

from mkarns.gazetteer.places import miles_between, points
from mkarns.model.arrays import Floats
from mkarns.sources.region import shares

PARCELS = 40_000
NEAR_MILES = 20


def split_flows(flows: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Tons by origin and destination place, group, equipment and mode. Every flow keeps its total.

    An origin's share follows its weight. So does a destination's, divided by (miles + 20) squared. All the freight
    is cut into about 40,000 equal parcels, which are dealt out in proportion, so that a study stays small.
    """
    zones = {str(zone): members for zone, members in places.groupby("zone")}
    parcel = flows["tons"].sum() / PARCELS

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
        taken = split(destination, taker, mode == "rail") * pull(origin, destination)
        pairs = split(origin, sender, mode == "rail")[:, None] * taken / taken.sum(axis=1, keepdims=True)
        count = max(round(tons / parcel), 1)
        # Systematic sampling. Each flow has its own fixed start, so that small ones do not all choose one county.
        start = zlib.crc32(repr(key).encode()) / 2**32
        total = pairs.cumsum()
        dealt = np.diff(np.floor(total / total[-1] * count + start), prepend=0)
        for pair in np.flatnonzero(dealt):
            one, other = divmod(pair, pairs.shape[1])
            ends = zones[origin].index[one], zones[destination].index[other]
            rows.append((*ends, group, equipment, mode, tons * dealt[pair] / count))
    return pd.DataFrame(rows, columns=[*columns[:5], "tons"])
