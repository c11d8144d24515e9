"""From a build's working tables to a study's rows."""

from collections.abc import Iterator, Mapping, Set

import pandas as pd

from mkarns.network.objects import Commodity, County, Equipment, Observation, Shipment
from mkarns.sources.groups import land_class

# Each kind's price, and the tons that it handles in a month, as in the arkansas study.
EQUIPMENT = {
    "bulk_line": (434_184, 30_000),
    "crane_forklift": (396_738, 30_000),
    "petroleum_line": (1_109_090, 7_624),
    "chemical_line": (1_109_090, 7_624),
}
_LOCAL_MILES = 0.52  # the mean distance between two points of a square, over its side


def equipment(needed: Set[str], periods: int) -> list[Equipment]:
    return [
        Equipment(name, cost, tons * 12 / periods)
        for name, (cost, tons) in EQUIPMENT.items()
        if name in needed
    ]


def commodities(equipment: Mapping[str, str]) -> Iterator[Commodity]:
    """From each group's equipment. A group that has some is two commodities: by water today, and by land."""
    for group, kind in equipment.items():
        yield Commodity(group, 0, land_only=not kind or None)
        if kind:
            yield Commodity(land_class(group), 0, shifts_to=group)


def counties(places: pd.DataFrame, modes: Set[str]) -> Iterator[County]:
    columns = ["latitude", "longitude", "name", "area", "rail", "zone"]
    for place, latitude, longitude, name, area, rail, zone in places[columns].round(3).itertuples():
        served = modes if rail else modes - {"rail"}
        yield County(place, latitude, longitude, name, round(_LOCAL_MILES * area**0.5, 1), served, zone)


def shipments(parcels: pd.DataFrame, periods: int) -> Iterator[Shipment]:
    """Freight that goes by water or by mixed modes may take any land mode instead.

    What a port could handle, and goes by land today, is a commodity of its own.
    """
    on_land = (parcels["equipment"] != "") & (parcels["mode"] != "water")
    parcels = parcels.assign(
        group=parcels["group"].mask(on_land, parcels["group"].map(land_class)),
        mode=parcels["mode"].where(parcels["mode"].isin(["truck", "rail"]), ""),
    )
    lanes = parcels.groupby(["origin", "destination", "group", "mode"], as_index=False)[["tons"]].sum()
    for origin, destination, group, mode, tons in lanes.itertuples(index=False):
        yield Shipment(origin, destination, group, rounded(tons / periods), mode or None)


def observed(flows: pd.DataFrame) -> Iterator[Observation]:
    afloat = (
        flows[flows["mode"] == "water"].groupby(["origin", "destination"], as_index=False)[["tons"]].sum()
    )
    for origin, destination, tons in afloat.itertuples(index=False):
        yield Observation(origin, destination, rounded(tons))


def rounded(tons: float, digits: int = 8) -> float:
    return float(f"{tons:.{digits}g}")
