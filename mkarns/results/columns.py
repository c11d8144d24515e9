"""The columns of a result's tables."""

from typing import Any

import pandas as pd

# The tables that a result holds; every other one is derived from them. A cost is that of the whole row.
COLUMNS: dict[str, dict[str, type]] = {
    "plan": {"port": str, "asset": str, "units": int, "cost": float},
    "history": {
        "iteration": int,
        "lower_bound": float,
        "upper_bound": float,
        "gap": float,
        "seconds": float,
        "master_seconds": float,
        "subproblem_seconds": float,
    },
    "flows": {
        "scenario": str,
        "period": int,
        "commodity": str,
        "origin": str,
        "destination": str,
        "mode": str,
        "leg": str,  # direct, to_port, water or from_port
        "equipment": str,  # empty on a direct leg
        "tons": float,
        "miles": float,
        "cost": float,  # without the price of carbon
        "co2_tonnes": float,  # metric; NaN where the mode has no figure
    },
    "stock": {
        "scenario": str,
        "period": int,
        "commodity": str,
        "port": str,
        "side": str,  # origin or destination
        "storage": str,
        "tons": float,
        "cost": float,
    },
    "shortage": {
        "scenario": str,
        "period": int,
        "commodity": str,
        "county": str,
        "tons": float,
        "cost": float,
    },
    "utilisation": {
        "scenario": str,
        "period": int,
        "port": str,
        "asset": str,
        "used": float,
        "capacity": float,
        "utilisation": float,
    },
    "shipments": {  # expected tons, over all periods
        "origin": str,
        "destination": str,
        "commodity": str,
        "mode": str,  # empty where any land mode will do
        "tons": float,
        "by_land": float,
        "by_water": float,
        "short": float,
    },
    "limit_use": {  # a row for each limit, in each scenario where it holds
        "limit": str,
        "scenario": str,
        "used": float,
        "at_most": float,
        "value": float,  # the dollars that one more unit of its measure would save in this scenario
        "unmet_tons": float,  # the shortage that would end without it, and any limit that hides it
    },
    "lock_values": {  # a row for each lock, in each scenario where it is full in some period
        "lock": str,
        "scenario": str,
        "value": float,  # the dollars that one more ton of capacity, in every period, would save in this scenario
    },
    "ledger": {  # each likely scenario's year, under the plan and with nothing bought
        "case": str,  # plan or nothing
        "scenario": str,
        "commodity": str,
        "county": str,  # a shipment's origin, or where pooled freight ends
        "kind": str,  # transport, holding or shortage
        "mode": str,  # empty but for transport
        "tons": float,
        "ton_miles": float,
        "cost": float,  # without the price of carbon
        "co2_tonnes": float,
    },
}


def typed(name: str, table: pd.DataFrame | None = None) -> pd.DataFrame:
    """One of a result's tables, with just its columns and their types. By default it has no rows.

    The history also keeps the columns that a strategy gave it, and the plan keeps its stages.
    """
    table = pd.DataFrame(columns=list(COLUMNS[name])) if table is None else table
    kept = table[list(COLUMNS[name])].astype(COLUMNS[name]).reset_index(drop=True)
    if name == "plan" and "stage" in table:
        kept.insert(2, "stage", table["stage"].astype(str).reset_index(drop=True))
    for column in recorded(table) if name == "history" else []:
        # The type follows from the values alone, so it is the same after saving and loading.
        kept[column] = pd.Series(plain_values(table[column]))
    return kept


def recorded(history: pd.DataFrame) -> list[str]:
    """The columns that a strategy gave its history."""
    return [column for column in history.columns if column not in COLUMNS["history"]]


def plain_values(column: "pd.Series[Any]") -> list[Any]:
    """Python's own values, with None for NaN."""
    return [value if value == value else None for value in column.tolist()]
