"""Where a plan's saving comes from."""

import pandas as pd

from mkarns.network.stages import year_shares
from mkarns.network.study import Study
from mkarns.results.spending import charges
from mkarns.results.weights import mean_weights, objective_weights

_MEASURES = ("tons", "ton_miles", "co2_tonnes")
_COLUMNS = ["kind", "mode", "nothing", "plan", "saving"]
_COLUMNS += [f"{measure}_{case}" for measure in _MEASURES for case in ("nothing", "plan")]


def saving_sources(study: Study, plan: pd.DataFrame, ledger: pd.DataFrame | None) -> pd.DataFrame:
    if ledger is None:
        return pd.DataFrame(columns=_COLUMNS)
    labels = ledger["kind"][ledger["commodity"] == ""].unique()  # of a user's charges
    labels = [*["congestion"] * bool(study.congestion), *labels]
    kinds = [("transport", mode.id) for mode in study.modes] + [
        (kind, "") for kind in ("holding", "shortage", *labels)
    ]
    kinds += [
        (kind, "") for kind, has in (("carbon", study.carbon_price), ("risk", study.risk_weight)) if has
    ]
    charged = {(kind, ""): cost for kind, cost in charges(study, plan).items()}
    table = pd.DataFrame(index=pd.MultiIndex.from_tuples([*kinds, *charged], names=["kind", "mode"]))
    for case in ("nothing", "plan"):
        rows = ledger[ledger["case"] == case]
        costs = _costs(study, rows) | (charged if case == "plan" else {})
        table[case] = [costs.get(key, 0.0) for key in table.index]
        yearly = rows[list(_MEASURES)].mul(rows["scenario"].map(year_shares(study)).astype(float), axis=0)
        sums = (
            yearly.groupby([rows["kind"], rows["mode"]]).sum(min_count=1).reindex(table.index, fill_value=0.0)
        )
        sums.loc[table.index.get_level_values("kind") != "transport", "co2_tonnes"] = 0.0
        table = table.join(sums.add_suffix(f"_{case}"))
    return table.assign(saving=table["nothing"] - table["plan"]).reset_index()[_COLUMNS]


def _costs(study: Study, rows: pd.DataFrame) -> dict[tuple[str, str], float]:
    """By kind and mode, as the objective counts them."""
    mean, carbon = mean_weights(study), rows["co2_tonnes"].fillna(0) * study.carbon_price
    weights = rows["scenario"].map(mean).astype(float)
    totals = (rows["cost"] + carbon).groupby(rows["scenario"]).sum().reindex(mean.index, fill_value=0.0)
    risk = float((objective_weights(study, totals) - mean) @ totals)
    sums = (rows["cost"] * weights).groupby([rows["kind"], rows["mode"]]).sum()
    return dict(zip(sums.index, sums, strict=True)) | {
        ("carbon", ""): float(carbon @ weights),
        ("risk", ""): risk,
    }
