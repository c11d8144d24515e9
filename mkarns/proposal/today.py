"""A port as it runs today, in the study's base year. Capacity here is in a planner's terms: tons moved in a year."""

import pandas as pd

from mkarns.analysis.base_year import base_year
from mkarns.analysis.scenarios import mean_study
from mkarns.analysis.stages import stage_alone
from mkarns.network.stages import in_time_order, year_shares
from mkarns.network.study import Study
from mkarns.results.result import Result

_HANDLINGS = 2  # a port handles each ton on its way in, and again on its way out


def as_modelled(study: Study, asset: str, tons: float) -> float:
    """From tons moved in a year to the model's capacity in a period. Storage is the same in both."""
    return tons * _HANDLINGS / study.periods if any(row.id == asset for row in study.equipment) else tons


def as_quoted(study: Study, asset: str, capacity: float) -> float:
    return capacity / as_modelled(study, asset, 1.0)


def this_year(study: Study) -> Study:
    """The base year. Where each shipment is of some stage's scenario, it is the mean of the first stage."""
    if study.stages and study.shipments and all(row.scenario for row in study.shipments):
        study = mean_study(stage_alone(study, in_time_order(study)[0].id))
    return base_year(study)


def crossing(result: Result, port: str) -> pd.DataFrame:
    """The legs that cross a port's dock: those to and from another port. Their tons sum to an average year's."""
    legs = result.flows[result.flows["leg"].isin(["water", "shuttle"])]
    legs = pd.concat(legs[legs[end] == port] for end in ("origin", "destination"))
    shares = legs["scenario"].map(year_shares(result.study)).to_numpy(dtype=float)
    return legs.assign(tons=legs["tons"] * shares)


def tons_by_cargo(result: Result, port: str) -> dict[str, float]:
    sums = crossing(result, port).groupby("commodity")["tons"].sum()
    return {str(cargo): tons for cargo, tons in sums.items()}
