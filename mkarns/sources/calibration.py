"""The two figures that are set from observed water traffic: the handling charge, and existing capacity."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.gazetteer.places import counties, miles_between, points
from mkarns.gazetteer.waterways import waterways
from mkarns.model.arrays import Floats
from mkarns.network.objects import Mode
from mkarns.sources.region import shares

Modes = Mapping[str, Mode]

_FEWEST_PAIRS = 10


class Fit(NamedTuple):
    """The charge in dollars a ton, and the zone pairs and water tons that it rests on."""

    charge: float
    pairs: int
    tons: float


def fit_handling(
    flows: pd.DataFrame, own_zones: Collection[str], zones: pd.DataFrame, ports: pd.DataFrame, modes: Modes
) -> Fit | None:
    """The charge at which as many tons choose water as were observed to, or None if too few flows can tell.

    It sees only flows with no end in the study's zones, which cross a state line, and whose two zones have docks
    on one waterway system. As in a study, origins are counties, and each far zone is one place.
    """
    systems = ports[["zone", "system"]].drop_duplicates()
    joined = systems.merge(systems, on="system")[["zone_x", "zone_y"]].drop_duplicates()
    flows = flows.merge(joined.set_axis(["origin", "destination"], axis=1))
    outside = ~flows["origin"].isin(own_zones) & ~flows["destination"].isin(own_zones)
    flows = flows[
        outside & (flows["origin"].str[:2] != flows["destination"].str[:2]) & (flows["equipment"] != "")
    ]
    afloat = flows[flows["mode"] == "water"]
    if (pairs := afloat.groupby(["origin", "destination"]).ngroups) < _FEWEST_PAIRS:
        return None
    # From each port, the cheapest way on to each zone.
    onward = _through(_barge(ports, modes), _by_land(ports, zones, modes))
    savings, tons = [], []
    for zone, sent in flows.groupby("origin"):
        members = counties()[counties()["zone"] == zone]
        gain = _by_land(members, zones, modes) - _through(_by_land(members, ports, modes), onward)
        for weight, rows in sent.groupby("from"):
            savings.append(
                gain[:, pd.Index(zones["zone"]).get_indexer(pd.Index(rows["destination"]))].ravel()
            )
            tons.append(np.outer(shares(members, str(weight), by_rail=False), rows["tons"]).ravel())
    saving, amount = np.concatenate(savings), np.concatenate(tons)
    keen = np.flatnonzero(np.isfinite(saving) & (amount > 0))
    keen = keen[np.argsort(-saving[keen], kind="stable")]
    last = min(int(np.searchsorted(amount[keen].cumsum(), afloat["tons"].sum())), len(keen) - 1)
    return Fit(round(max(float(saving[keen[last]]), 0.0), 2), pairs, float(afloat["tons"].sum()))


def port_tons(afloat: pd.DataFrame, places: pd.DataFrame, ports: pd.DataFrame, modes: Modes) -> pd.DataFrame:
    """By port and equipment: the tons loaded or landed, when each water shipment takes its cheapest water route."""
    access, barge = _by_land(places, ports, modes), _barge(ports, modes)
    tons = pd.DataFrame(0.0, ports.index, sorted(set(afloat["equipment"])))
    for origin, rows in afloat.groupby("origin"):
        sailed = access[places.index.get_loc(str(origin))][:, None] + barge
        end = (sailed.min(axis=0) + access[places.index.get_indexer(pd.Index(rows["destination"]))]).argmin(
            axis=1
        )
        for equipment in tons.columns:
            amounts = rows["tons"].where(rows["equipment"] == equipment, 0)
            for port in (sailed.argmin(axis=0)[end], end):
                tons[equipment] += np.bincount(port, amounts, len(ports))
    return tons


def dearest_haul(places: pd.DataFrame, modes: Modes) -> float:
    hauls = np.stack([_by_land(places, places, modes, mode) for mode in ("truck", "rail")])
    return float(hauls[np.isfinite(hauls)].max())


def _by_land(one: pd.DataFrame, other: pd.DataFrame, modes: Modes, mode: str = "either") -> Floats:
    """Dollars a ton by "truck", by "rail", or by the cheaper of the two."""
    miles = miles_between(points(one), points(other))
    cost = {
        name: modes[name].cost_per_ton + modes[name].cost_per_ton_mile * modes[name].circuity * miles
        for name in ("truck", "rail")
    }
    cost["rail"][~np.outer(one["rail"] > 0, other["rail"] > 0)] = np.inf
    return np.asarray(cost[mode] if mode in cost else np.minimum(*cost.values()))


def _barge(ports: pd.DataFrame, modes: Modes) -> Floats:
    """Dollars a ton between each two ports, without handling."""
    miles = waterways().miles(ports["node"].to_numpy())
    np.fill_diagonal(miles, np.inf)
    rate = modes["barge"].cost_per_ton_mile * modes["barge"].circuity
    return np.asarray(np.multiply(miles, rate, out=miles, where=np.isfinite(miles)))


def _through(first: Floats, second: Floats) -> Floats:
    """The cheapest sum of two legs, over the places where they can meet."""
    return np.array([(row[:, None] + second).min(axis=0) for row in first])
