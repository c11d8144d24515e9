"""The places of a study: the counties within reach, the rest of their zones in groups, and far zones."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mkarns.gazetteer.places import WEIGHTS, counties, miles_between, points, zone_names
from mkarns.model.arrays import Floats, Mask

_NEARLY_MILES = 10
_SUMMED = ["area", "rail", *WEIGHTS]


def within_reach(sites: pd.DataFrame, reach: float) -> list[str]:
    """The counties whose centre is near a site, and the nearest one to each site however far that is."""
    miles = miles_between(points(counties()), points(sites))
    near = (miles.min(axis=1) <= reach) | (miles == miles.min(axis=0)).any(axis=1)
    return list(counties().index[near])


def whole_zones(ports: pd.DataFrame) -> pd.DataFrame:
    """Each zone as one place, at its centre of population.

    A metropolitan zone with docks is at its largest port instead, since that is where its barges and ships call.
    """
    zones = _merged(counties(), counties()["zone"], "people")
    largest = ports.sort_values("docks", kind="stable").drop_duplicates("zone", keep="last").set_index("zone")
    metropolitan = [zone for zone in largest.index if zone[-1] not in "09"]
    zones.loc[metropolitan, ["latitude", "longitude"]] = largest.loc[metropolitan, ["latitude", "longitude"]]
    return zones.assign(zone=zones.index, name=zones.index.map(zone_names())).set_axis("zone_" + zones.index)


def outer_groups(zones: Collection[str], near: list[str], ports: pd.DataFrame) -> pd.DataFrame:
    """The counties of these zones that are out of reach, grouped by their nearest port."""
    outer = counties()[counties()["zone"].isin(list(zones)) & ~counties().index.isin(near)]
    port = ports.iloc[miles_between(points(outer), points(ports)).argmin(axis=1)]
    ids = "zone_" + outer["zone"] + "_" + port.index.to_numpy(dtype=str)
    labels = outer[["zone"]].assign(
        name=outer["zone"].map(zone_names()) + ", towards " + port["name"].to_numpy(dtype=str)
    )
    return _merged(outer, ids, "area").join(labels.groupby(ids).first())


def served_by(places: pd.DataFrame, ports: pd.DataFrame, chosen: Mask) -> Mask:
    """The places that have one of the `chosen` ports nearly as near as any other."""
    miles = miles_between(points(places), points(ports))
    return np.asarray((miles[:, chosen] <= miles.min(axis=1, keepdims=True) + _NEARLY_MILES).any(axis=1))


def _merged(members: pd.DataFrame, ids: "pd.Series[str]", weight: str) -> pd.DataFrame:
    totals = members[_SUMMED].groupby(ids).sum()
    centres = members[["latitude", "longitude"]].mul(members[weight], axis=0).groupby(ids).sum()
    return totals.join(centres.div(totals[weight], axis=0).round(3))


def shares(places: pd.DataFrame, weight: str, *, by_rail: bool) -> Floats:
    """How a zone's tons are split among its places. Rail freight keeps to places with rail."""
    served = (places["rail"].to_numpy() > 0) | (not by_rail)
    options = places[weight].to_numpy() * served, places["people"].to_numpy() * served, np.ones(len(places))
    return np.asarray(next(option / option.sum() for option in options if option.any()))
