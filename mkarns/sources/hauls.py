"""What a ton costs between a build's places, before there is a study to ask."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mkarns.gazetteer.places import miles_between, points
from mkarns.model.arrays import Floats
from mkarns.network.objects import Mode
from mkarns.sources.barges import Barges

Modes = Mapping[str, Mode]


def by_barge(ports: pd.DataFrame, modes: Modes, barges: Barges) -> Floats:
    """Dollars a ton between each two ports, without the charge that every route pays alike."""
    lengths = barges.lengths(ports["node"].to_numpy(), ports["node"].to_numpy())
    np.fill_diagonal(lengths, np.inf)
    rate = modes["barge"].cost_per_ton_mile * modes["barge"].circuity
    return np.asarray(np.multiply(lengths, rate, out=lengths, where=np.isfinite(lengths)))


def by_water(places: pd.DataFrame, ports: pd.DataFrame, barge: Floats, modes: Modes) -> Floats:
    """Between each two places: the cheapest way through two ports."""
    access = _by_land(places, ports, modes)
    return _through(_through(access, barge), access.T)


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


def _through(first: Floats, second: Floats) -> Floats:
    """The cheapest sum of two legs, over the places where they can meet."""
    return np.array([(row[:, None] + second).min(axis=0, initial=np.inf) for row in first])
