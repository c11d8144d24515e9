"""The flows with nothing bought and under a plan, side by side.

Tracing the shifts takes a while, and many results are never asked for them. So a result keeps this, which is small
beside the model, until it is.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.model.recourse import Recourse
from mkarns.model.second_stage.legs import as_legs
from mkarns.model.second_stage.scenario import Primal
from mkarns.model.second_stage.tariff import Tariff

CASES = ("old", "new")
_ROUNDING = 1e-9  # of the model's unit of tons


@frozen(eq=False)
class Solutions:
    """A `year` is a place among the `scenarios`, which are numbered in the order of their ids.

    Attributes:
        legs: The activities in use, and the legs of usual routes, which have their lane in the column `usual`.
        flows: By `year`, `period` and `leg`: each case's tons and delays. A usual route has only its change.
        charges: By year and label: how far a user's charges fall.
        shippers: Each lane's origin.
        least_tons: Fewer are rounding, as are dollars below `least_dollars`.
    """

    scenarios: list[int]
    legs: pd.DataFrame
    flows: pd.DataFrame
    charges: dict[tuple[int, str], float]
    shippers: list[str]
    tariff: Tariff
    least_tons: float
    least_dollars: float


def side_by_side(
    recourse: Recourse, old: Sequence[Primal], new: Sequence[Primal], scenarios: list[int]
) -> Solutions:
    lanes, activities = recourse.lanes, recourse.activities
    used = np.unique(np.concatenate([flows.activity for flows in (*old, *new)]))
    rows = [
        {
            "year": np.full(len(flows.tons), year),
            "period": flows.period,
            "leg": np.searchsorted(used, flows.activity),
        }
        | {
            f"{case}_{name}": getattr(flows, name) * (case == own)
            for case in CASES
            for name in ("tons", "delays")
        }
        for year, pair in enumerate(zip(old, new, strict=True))
        for own, flows in zip(CASES, pair, strict=True)
    ]
    lost = lanes.diverted(activities, new, scenarios) - lanes.diverted(activities, old, scenarios)
    usual = lanes.usual[np.isin(lanes.usual["lane"], np.nonzero(lost)[2])]
    lost = lost[:, :, usual["lane"]]
    year, period, leg = at = np.nonzero(lost)
    rows.append(
        {"year": year, "period": period, "leg": len(used) + leg}
        | {"old_tons": np.maximum(lost[at], 0), "new_tons": np.maximum(-lost[at], 0)}
        | dict.fromkeys(["old_delays", "new_delays"], np.zeros(len(leg)))
    )
    return Solutions(
        scenarios=scenarios,
        legs=as_legs(activities.iloc[used].assign(usual=-1), usual.assign(usual=usual["lane"])),
        flows=pd.DataFrame({name: np.concatenate([part[name] for part in rows]) for name in rows[0]}),
        charges={
            (year, label): before.charges.get(label, 0.0) - after.charges.get(label, 0.0)
            for year, (before, after) in enumerate(zip(old, new, strict=True))
            for label in before.charges | after.charges
        },
        shippers=lanes.table["origin"].tolist(),
        tariff=recourse.tariff,
        least_tons=_ROUNDING * recourse.ton_unit,
        least_dollars=_ROUNDING * recourse.ton_unit * recourse.rate_unit,
    )
