"""Which freight shifts, and which ports gain or lose it, as tables of text."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mkarns.network.labels import counted, county_labels, labels, port_labels
from mkarns.network.study import Study
from mkarns.report.facts import amount
from mkarns.report.words import money
from mkarns.results.result import Result
from mkarns.results.shifts import UNMET

_MOST_FLOWS, _MOST_LOSSES, _MOST_PORTS = 10, 2, 10
_NOTABLE_LOSS = 0.01  # of the largest saving


def are_known(result: Result) -> bool:
    return result._shifts is not None and not result.shifts.empty


def flows(study: Study, shifts: pd.DataFrame) -> list[dict[str, str]]:
    """The largest savings and losses, and then the rest together.

    Pooled freight changes suppliers in chains whose gains and losses mostly cancel, so it is summed where it arrives.
    """
    places, goods = county_labels(study), labels(row.id for row in study.commodities)
    pooled = {(row.commodity, row.county) for row in study.demand}
    is_pooled = [ends in pooled for ends in zip(shifts["commodity"], shifts["destination"], strict=True)]
    keys = ["commodity", "sender", "destination", "charge"]
    shifts = shifts.assign(
        sender=shifts["origin"].mask(np.array(is_pooled, dtype=bool), ""),
        charge=shifts["new_route"].where(shifts["commodity"] == "", ""),
    )
    groups = shifts.groupby(keys)
    sums = groups[["tons", "saving"]].sum().sort_values("saving", ascending=False, kind="stable")
    least_loss = max(0.5, _NOTABLE_LOSS * sums["saving"].max())
    shown = pd.concat(
        [
            sums[sums["saving"] >= 0.5].head(_MOST_FLOWS),
            sums[sums["saving"] <= -least_loss].tail(_MOST_LOSSES),
        ]
    )
    rows = []
    for key, (tons, saving) in zip(shown.index, shown.to_numpy(), strict=True):
        commodity, *ends, charge = key
        named = [f"{word} {places[end]}" for word, end in zip(("from", "to"), ends, strict=True) if end]
        if commodity:
            change = _change(groups.get_group(key), saving, places)
            rows.append(_line(" ".join([goods[commodity], *named]), change, tons, saving))
        else:
            rows.append(_line(f"Added charge: {charge}", "", tons, saving))
    if ((rest := sums.drop(index=shown.index)).abs().sum() >= 0.5).any():
        rows.append(_line(counted(len(rest), "other flow"), "", *rest.sum()))
    return rows


def total(shifts: pd.DataFrame) -> dict[str, str]:
    return _line("Total", "", shifts["tons"].sum(), shifts["saving"].sum())


def ports(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """The ports whose tons change most, from the largest gain to the largest loss. The rest share a row."""
    table = table.assign(port=table["port"].map(port_labels(study))).set_index("port")
    sizes = table[["from_other_ports", "new_freight"]].abs().max(axis=1)
    changed = sizes[sizes >= 0.5].sort_values(ascending=False, kind="stable").index
    most = len(changed) if len(changed) <= _MOST_PORTS + 1 else _MOST_PORTS
    rows = list(table.loc[changed[:most]].sort_values("change", ascending=False, kind="stable").iterrows())
    rows += [(f"{len(changed) - most:,} other ports", table.loc[changed[most:]].sum())] * (
        most < len(changed)
    )
    return pd.DataFrame(
        {"port": name, "before": amount(row["before"]), "after": amount(row["after"])}
        | {column: signed(row[column]) for column in ("change", "from_other_ports")}
        for name, row in rows
    )


def _change(shifts: pd.DataFrame, saving: float, places: Mapping[str, str]) -> str:
    """The one of some shifts that adds most to their saving, or to their loss."""
    main = shifts.iloc[0 if saving > 0 else -1]

    def said(route: str, origin: str) -> str:
        return (
            route if origin in ("", main["sender"]) or route == UNMET else f"from {places[origin]} by {route}"
        )

    old, new = said(main["old_route"], main["old_origin"]), said(main["new_route"], main["origin"])
    told = f"Before: {old}. After: {new}." if main["tons"] else f"It keeps its route: {new}."
    return told + f" That is the largest of {len(shifts):,} changes." * (len(shifts) > 1)


def _line(freight: str, change: str, tons: float, saving: float) -> dict[str, str]:
    return {
        "freight": freight,
        "change": change,
        "tons": amount(tons) if tons else "",
        "saving": money(saving),
    }


def signed(tons: float) -> str:
    return "0" if abs(tons) < 0.5 else f"{'+' * bool(tons > 0)}{amount(tons)}"
