"""The tons that pass each lock, how full it is, and what more capacity would be worth."""

import numpy as np
import pandas as pd

from mkarns.model.units import BINDS
from mkarns.network.links import locks_passed
from mkarns.network.stages import year_shares
from mkarns.network.study import Study
from mkarns.network.tonnage import availability, sorted_ids
from mkarns.results.spending import added_capacity
from mkarns.results.weights import objective_weights

_LEG, _KEY = ["origin", "destination", "mode"], ["lock", "scenario"]


def lock_use(study: Study, plan: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """A row for each lock, scenario and period. `capacity` is what works then, and NaN where there is no limit."""
    scenarios, periods = sorted_ids(study.scenarios), range(1, study.periods + 1)
    index = pd.MultiIndex.from_product(
        [[lock.id for lock in study.locks], scenarios, periods], names=[*_KEY, "period"]
    )
    passed = locks_passed(study) if study.locks else {}
    passes = pd.DataFrame(
        [(*leg, lock) for leg in passed for lock in passed[leg]], columns=[*_LEG, "lock"], dtype=str
    )
    legs = (
        flows[flows["leg"] == "water"].groupby([*_LEG, "scenario", "period"], as_index=False)[["tons"]].sum()
    )
    tons = legs.merge(passes, on=_LEG).groupby([*_KEY, "period"])["tons"].sum()
    table = tons.reindex(index, fill_value=0.0).reset_index()
    available = availability(study)
    working = np.ravel([available[lock.id] for lock in study.locks])
    added = (added_capacity(study, plan, lock.id) if study.effects else {} for lock in study.locks)
    sizes = [
        np.nan if lock.capacity is None else lock.capacity + own.get(scenario, 0)
        for lock, own in zip(study.locks, added, strict=True)
        for scenario in scenarios
    ]
    table["capacity"] = np.where(working > 0, working * np.repeat(sizes, study.periods), 0.0)
    return table.assign(utilisation=table["tons"] / table["capacity"].where(table["capacity"] > 0))


def full_locks(study: Study, use: pd.DataFrame) -> pd.DataFrame:
    """Each lock and scenario in which, for some period, the lock is open and has no room left."""
    available = availability(study)
    is_open = np.ravel([available[lock.id] for lock in study.locks]) > 0
    return use.loc[is_open & (use["tons"] >= use["capacity"] * (1 - BINDS)), _KEY].drop_duplicates()


def weigh_locks(
    study: Study, use: pd.DataFrame, values: pd.DataFrame, scenario_costs: pd.DataFrame
) -> pd.DataFrame:
    """One row for each lock, along the river. A full lock that was not priced has no known value."""
    shares = pd.Series(year_shares(study))
    weights = objective_weights(study, scenario_costs.set_index("scenario")["total"])
    full = full_locks(study, use).merge(values, how="left", on=_KEY)
    worth = full["value"] * full["scenario"].map(weights).astype(float)
    likely = use[use["scenario"].map(shares).astype(float) > 0]
    locks = sorted(study.locks, key=lambda lock: (lock.river_mile, lock.id))
    table = pd.DataFrame(
        [(lock.id, lock.river_mile, lock.capacity) for lock in locks],
        columns=["lock", "river_mile", "capacity"],
    ).astype({"lock": str, "river_mile": float, "capacity": float})

    def summed(figures: "pd.Series[float]", rows: pd.DataFrame) -> "pd.Series[float]":
        return table["lock"].map(figures.groupby(rows["lock"]).sum()).astype(float).fillna(0)

    table.insert(2, "tons", summed(use["tons"] * use["scenario"].map(shares).astype(float), use))
    return table.assign(
        utilisation=table["lock"].map(likely.groupby("lock")["utilisation"].max()).astype(float),
        binds=summed(full["scenario"].map(shares).astype(float), full),
        value=summed(worth, full).mask(table["lock"].isin(full["lock"][worth.isna()])),
    )
