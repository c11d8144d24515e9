"""From the solved scenarios to one table of what moves, waits and falls short."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mkarns.model.second_stage.activities import SHIPPED
from mkarns.model.second_stage.lanes import Lanes
from mkarns.model.second_stage.scenario import Primal
from mkarns.model.second_stage.tariff import Tariff

_IDENTITY = ["commodity", "origin", "destination", "kind", "asset", "mode"]


def as_legs(*parts: pd.DataFrame) -> pd.DataFrame:
    """Some activities in one table of plain values, in which a shipment's arc has the kind that it is to a reader."""
    plain = [part.drop(columns="route") for part in parts]
    plain = [part.astype(dict.fromkeys(part.select_dtypes("category"), object)) for part in plain]
    legs = pd.concat(plain, ignore_index=True)
    return legs.assign(kind=legs["kind"].map(lambda kind: SHIPPED.get(kind, kind)))


def legs_in_use(
    activities: pd.DataFrame, lanes: Lanes, tariff: Tariff, solved: Sequence[Primal], scenarios: Sequence[str]
) -> pd.DataFrame:
    """In order, with the usual routes. Shipments and pooled freight on one leg are summed."""
    period, activity, tons = (np.concatenate([flows[part] for flows in solved]) for part in range(3))
    scenario = np.repeat(np.arange(len(solved)), [len(flows.tons) for flows in solved])
    used, leg = np.unique(activity, return_inverse=True)
    legs = as_legs(activities.iloc[used], lanes.usual)
    number = legs.groupby(_IDENTITY, dropna=False).ngroup().to_numpy()
    legs = legs.iloc[np.unique(number, return_index=True)[1]]

    kept = (lanes.tons - lanes.diverted(activities, solved))[:, :, lanes.usual["lane"]]
    total = np.zeros((*kept.shape[:2], len(legs)))
    np.add.at(total, (scenario, period, number[leg]), tons)
    np.add.at(total.T, number[len(used) :], kept.T)
    scenario, period, leg = np.nonzero(total)
    rows, tons = legs.iloc[leg].reset_index(drop=True), total[scenario, period, leg]
    return rows.assign(
        scenario=np.array(scenarios, dtype=object)[scenario],
        period=period + 1,
        tons=tons,
        cost=tariff.paid(legs, leg, scenario, period) * tons,
        co2_tonnes=rows["co2_tonnes"] * tons,
    )
