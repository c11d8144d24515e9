"""A built study's ports: the river's own sites, the gateways beyond it, and their capacities."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mkarns.errors import InputError
from mkarns.gazetteer.places import miles_between, points
from mkarns.gazetteer.waterways import waterways
from mkarns.network.gateways import AMPLE_TONS, GATEWAY_SUFFIX
from mkarns.network.legacy import is_marked_gateway
from mkarns.network.objects import Capacity, Port
from mkarns.sources.docks import ON_WATER_MILES
from mkarns.sources.sites import named

JUST_OUTSIDE_MILES = 75


def choose_gateways(candidates: pd.DataFrame, sites: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """Of the other ports on the river's system, those that are the nearest port to some place."""
    candidates = candidates[candidates["system"] == sites["system"].iloc[0]]
    nearest = miles_between(points(places), points(pd.concat([candidates, sites]))).argmin(axis=1)
    chosen = candidates.iloc[np.unique(nearest[nearest < len(candidates)])]
    if len(chosen) + len(sites) < 2:
        raise InputError(
            f"{sites['name'].iloc[0]} has no way to the network: no other cargo port lies on its inland waterways"
        )
    return named(chosen, sites.index).sort_index()


def as_ports(sites: pd.DataFrame, gateways: pd.DataFrame, modes: Iterable[str]) -> list[Port]:
    every = set(modes)
    table = pd.concat([sites, gateways.assign(name=gateways["name"].astype(str) + GATEWAY_SUFFIX)])
    table["mile"] = table["mile"].fillna(0).clip(lower=0)
    columns = ["latitude", "longitude", "mile", "name", "rail"]
    return [
        Port(
            port,
            round(latitude, 4),
            round(longitude, 4),
            mile,
            name,
            every if rail else every - {"rail"},
            gateway=port in gateways.index or None,
        )
        for port, latitude, longitude, mile, name, rail in table[columns].itertuples()
    ]


def on_water(ports: Sequence[Port], sites: pd.DataFrame, gateways: pd.DataFrame) -> pd.DataFrame:
    """The final ports, the user's among them, each with its place on the waterways."""
    table = pd.DataFrame(
        [
            (
                p.latitude,
                p.longitude,
                (p.name or p.id).removesuffix(GATEWAY_SUFFIX),
                "rail" in (p.modes or ()),
            )
            for p in ports
        ],
        pd.Index([port.id for port in ports]),
        ["latitude", "longitude", "name", "rail"],
    )
    table["gateway"] = [port.id in gateways.index or is_marked_gateway(port) for port in ports]
    if table["gateway"].all() or len(table) < 2 or table.index.has_duplicates:
        raise InputError("ports: a study needs two ports with different ids, and one that is no gateway")
    table["node"], away = waterways().nearest(points(table), sites["system"].iloc[0])
    for port, miles in zip(table.index, away, strict=True):
        if miles > 2 * ON_WATER_MILES:
            raise InputError(
                f"ports: {port!r} is {miles:,.0f} miles from this river's waterways; check its position"
            )
    said = sites[["cargo", "district"]].astype(object).reindex(table.index)
    return table.join(said.where(said.notna(), None))


def just_outside(ports: pd.DataFrame, gateways: pd.DataFrame) -> list[str]:
    """The gateways within a short way by water of the river's own ports, the nearest first, each with its waterway."""
    own, beyond = ports["node"][~ports["gateway"]], gateways[gateways.index.isin(ports.index)]
    miles = waterways().search(own.to_numpy())[0].min(axis=0)[beyond["node"]]
    near = beyond.assign(away=miles)[miles <= JUST_OUTSIDE_MILES].sort_values("away", kind="stable")
    return [
        f"{row['name']} ({row['away']:.0f} miles, on {row['waterway']})" for row in near.to_dict("records")
    ]


def capacities(
    ports: pd.DataFrame, tons: Mapping[tuple[str, str], float], kinds: Collection[str], assets: Iterable[str]
) -> Iterator[Capacity]:
    """Each of the river's own ports has a row for these `kinds` of equipment, and a gateway for all `assets`."""
    for port in ports.index[~ports["gateway"]]:
        yield from (
            Capacity(port, kind, math.ceil(round(tons.get((port, kind), 0), 3))) for kind in sorted(kinds)
        )
    for port in ports.index[ports["gateway"]]:
        yield from (Capacity(port, asset, AMPLE_TONS, max_new=0) for asset in assets)
