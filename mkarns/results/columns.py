"""The columns of a result's tables."""

from typing import Any

import pandas as pd

from mkarns.model.features import FEATURES

# The tables that a result holds; every other one is derived from them. A cost is that of the whole row.
COLUMNS: dict[str, dict[str, type]] = {
    # A project is an asset with no port.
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
    **{feature.table: dict(feature.table_columns) for feature in FEATURES if feature.table},
    "ledger": {  # each likely scenario's year, under the plan and with nothing bought
        "case": str,  # plan or nothing
        "scenario": str,
        "commodity": str,
        "county": str,  # a shipment's origin, or where pooled freight ends; empty for a user's charge
        "kind": str,  # transport, holding, shortage, congestion, or the label of a user's charge
        "mode": str,  # empty but for transport
        "tons": float,
        "ton_miles": float,
        "cost": float,  # without the price of carbon
        "co2_tonnes": float,
    },
    "shifts": {  # in one expected year of each stage; `Result.shifts` has their meanings
        "stage": str,  # empty without stages
        **dict.fromkeys(["commodity", "origin", "destination", "old_route", "new_route"], str),
        "tons": float,
        "saving": float,
        **dict.fromkeys(["old_origin", "old_loading", "old_landing", "new_loading", "new_landing"], str),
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
