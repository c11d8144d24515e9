"""How much of each asset the flows use."""

import pandas as pd

from mkarns.network.contents import assets_of
from mkarns.network.gateways import AMPLE_TONS, every_site
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.network.tonnage import availability, sorted_ids
from mkarns.results.columns import COLUMNS


def utilisation(study: Study, plan: pd.DataFrame, moves: pd.DataFrame, stock: pd.DataFrame) -> pd.DataFrame:
    """A row for each asset that a port has, in each scenario and period."""
    tons, stage_of = _capacities(study, plan), {row.id: row.stage for row in study.scenarios}
    arrivals = moves[moves["kind"].isin(["to_port", "water"])]
    departures = moves[moves["kind"].isin(["water", "from_port"])]
    uses = pd.concat(
        part.assign(port=part[end], used=part["tons"] * part["factor"])
        for part, end in ((arrivals, "destination"), (departures, "origin"), (stock, "origin"))
    )
    used = uses.groupby(["scenario", "period", "port", "asset"])["used"].sum().to_dict()
    available, stores = availability(study), {row.id for row in study.storage}
    rows = [
        (
            *(key := (scenario, period + 1, port, asset)),
            used.get(key, 0.0),
            capacity * (1.0 if asset in stores else available[port][index, period]),
        )
        for index, scenario in enumerate(sorted_ids(study.scenarios))
        for period in range(study.periods)
        for (port, asset), capacity in sorted(tons[stage_of[scenario]].items())
        if capacity > 0
    ]
    table = pd.DataFrame(rows, columns=list(COLUMNS["utilisation"])[:-1])
    return table.assign(utilisation=table["used"] / table["capacity"].where(table["capacity"] > 0))


def without_unlimited(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """For people to read: a site with no limit, as at a gateway, has a blank for its capacity and its utilisation."""
    ample = {key for key, site in every_site(study).items() if site.capacity >= AMPLE_TONS}
    is_ample = pd.Series(
        [key in ample for key in zip(table["port"], table["asset"], strict=True)], table.index, bool
    )
    return table.assign(**{name: table[name].mask(is_ample) for name in ("capacity", "utilisation")})


def _capacities(study: Study, plan: pd.DataFrame) -> dict[str | None, dict[tuple[str, str], float]]:
    """By stage, port and asset: the tons that were there, and those bought by then."""
    assets = assets_of(study)
    tons, by_stage = {key: site.capacity for key, site in every_site(study).items()}, {}
    stages: list[str | None] = [row.id for row in in_time_order(study)]
    for stage in stages or [None]:
        bought = plan if stage is None else plan[plan["stage"] == stage]
        for port, asset, units in zip(bought["port"], bought["asset"], bought["units"], strict=True):
            tons[port, asset] = tons.get((port, asset), 0.0) + units * assets[asset].capacity
        by_stage[stage] = dict(tons)
    return by_stage
