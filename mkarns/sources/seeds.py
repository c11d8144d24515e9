"""Seed flows, for the zones from which FAF has next to nothing by water.

Scaling cannot raise a flow of 0. FAF has no grain by water from Rest of MN, for one, so a count that rises at Winona
could never be met. As in iterative proportional fitting, such a zone gets a small seed, which a count can scale.
"""

from collections.abc import Collection

import pandas as pd

_NEXT_TO_NONE, _SEED = 0.001, 0.005  # of the group's tons by water in the whole study
_MOST_OF_LAND = 0.01  # of the group's tons that start in the zone and go by land


def seed_flows(flows: pd.DataFrame, zones: Collection[str]) -> pd.DataFrame:
    """Small flows by water from the `zones` that have almost none, so that the calibration has something to scale.

    They go to where most of their group's water tons go.
    """
    handled, seeds = flows[flows["equipment"] != ""], []
    for _, group in handled.groupby("group"):
        afloat, ashore = group[group["mode"] == "water"], group[group["mode"] != "water"]
        if afloat.empty:
            continue
        by_water, by_land = (part.groupby("origin")["tons"].sum() for part in (afloat, ashore))
        market = afloat[afloat["destination"] == afloat.groupby("destination")["tons"].sum().idxmax()]
        largest = market.nlargest(1, "tons").to_dict("records")[0]
        for zone in sorted(zones):
            seed = min(_SEED * by_water.sum(), _MOST_OF_LAND * by_land.get(zone, 0))
            if seed and by_water.get(zone, 0) < _NEXT_TO_NONE * by_water.sum():
                seeds.append(largest | {"origin": zone, "tons": seed})
    return pd.DataFrame(seeds, columns=flows.columns).astype(flows.dtypes)
