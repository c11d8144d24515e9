"""The Corps's docks: which are open, take cargo, and lie on a study's waterways."""

import datetime
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.disk import refuse
from mkarns.errors import InputError, note
from mkarns.files.importers.arguments import ids
from mkarns.files.importers.corps import Miles, choose, mile_range, note_undated, says_closed, slug
from mkarns.files.importers.dates import parse_dates
from mkarns.gazetteer.places import points
from mkarns.gazetteer.waterways import waterways
from mkarns.model.arrays import Mask
from mkarns.sources.cargo import CARGO_COLUMNS, cargo_of
from mkarns.sources.folder import CLOSING, DOCK_COLUMNS
from mkarns.sources.tables import Table, as_text

ON_WATER_MILES = 4
MKARNS = "McClellan-Kerr Arkansas River Navigation System"
_MKARNS_PARTS = ("arkansas_river", "verdigris_river", "poteau_river")
_STRAY_MILES, _FEWEST_DOCKS, _FEWEST_IN_LINE = 15, 8, 0.6


class Docks(NamedTuple):
    """The study's `waterways`, its `own` cargo docks, and all the `others` in the country."""

    waterways: list[str]
    own: pd.DataFrame
    others: pd.DataFrame


def read_docks(table: Table, rivers: str | Iterable[str], miles: Miles) -> Docks:
    """The open cargo docks that lie on an inland waterway, each with its `node` and `system` there."""
    optional = [CLOSING, "datarecordstatus", "portname", "railwaynote", *CARGO_COLUMNS]
    rows = pd.concat(table.chunks([*DOCK_COLUMNS, *filter(table.has, optional)]))
    rows = rows.reindex(columns=[*DOCK_COLUMNS, *optional])
    rows = rows[rows["facilitytype"].astype(str).str.strip().str.casefold() == "dock"]
    if rows.empty:
        raise refuse(table.name, "has no rows whose FACILITY_TYPE is Dock; its download may have broken off")
    if not table.has(CLOSING):
        note_undated(table.name)
    ends = rows[CLOSING].dropna()
    closing = parse_dates(table.name, "SERVICE_TERMINATION_DATE", dict(zip(ends.index, ends, strict=True)))
    texts = {"name": "navunitname", "waterway": "wtwyname", "district": "portname", "track": "railwaynote"}
    docks = pd.DataFrame(
        {name: table.numbers(rows[name]) for name in ("latitude", "longitude", "mile")}
        | {name: as_text(rows[column]) for name, column in texts.items()}
    ).join(cargo_of(rows))
    docks["name"], rivers = docks["name"].str.upper(), ids("waterways", rivers)
    if any(map(_is_mkarns, rivers)):
        parts = docks["waterway"].map(lambda name: slug(name.split(",")[0]) in _MKARNS_PARTS)
        docks.loc[parts, "waterway"] = MKARNS
        rivers = [
            MKARNS if _is_mkarns(name) or slug(name.split(",")[0]) in _MKARNS_PARTS else name
            for name in rivers
        ]
    names = sorted(choose(rivers, set(docks["waterway"]) - {""}, stretches=True))
    placed = docks["latitude"].between(-90, 90) & docks["longitude"].between(-180, 180)
    docks[["node", "away"]] = -1, np.inf
    docks.loc[placed, "node"], docks.loc[placed, "away"] = waterways().nearest(points(docks[placed]))
    afloat = docks["away"] <= ON_WATER_MILES
    for _, along in docks[afloat].groupby("waterway"):
        docks.loc[along.index, "mile"] = _river_miles(along)
    docks["own"] = docks["waterway"].isin(names) & (
        miles is None or docks["mile"].between(*mile_range(miles))
    )
    where = f"on {' or '.join(names)}{'' if miles is None else ' within these miles'}"
    listed = int(docks["own"].sum())
    closed = docks.index.isin([row for row, day in closing.items() if day <= datetime.date.today()])
    docks = docks[placed & docks["takes_cargo"] & ~closed & ~rows["datarecordstatus"].map(says_closed)]
    if not docks["own"].any():
        raise InputError(f"there are no open cargo docks {where}")
    docks = docks.assign(system=waterways().system[docks["node"]])[docks["away"] <= ON_WATER_MILES]
    own = docks[docks["own"]]
    if own.empty:
        raise InputError(
            f"the docks {where} have no way to the network: none is within {ON_WATER_MILES} miles of an inland "
            "waterway that carries commerce. The open sea and the Great Lakes do not count"
        )
    systems = own.groupby("waterway")["system"].agg(lambda system: system.mode()[0])
    if systems.nunique() > 1:
        apart = "; ".join(systems.drop_duplicates().index)
        raise InputError(
            f"no inland waterway joins these, so give only one of them by its full name: {apart}"
        )
    own = own[own["system"] == systems.iloc[0]]
    note(
        f"{table.name} has {listed:,} docks {where}; {len(own):,} are open, take cargo and lie on the network"
    )
    return Docks(names, own, docks[~docks["own"]])


def _is_mkarns(name: str) -> bool:
    return slug(name) == "mkarns" or slug(name).replace("_", "").startswith("mcclellankerr")


def _river_miles(docks: pd.DataFrame) -> "pd.Series[float]":
    """One waterway's miles. A dock up a side creek may have the creek's, and then gets those of its place on the river.

    The miles should follow the distance by water from one end. If most of them do not, the waterway has branches.
    """
    miles, nodes = docks["mile"], docks["node"].to_numpy()
    if miles.count() < _FEWEST_DOCKS or np.ptp(miles.dropna()) <= _STRAY_MILES:
        return miles
    (from_any,), _ = waterways().search(np.sort(nodes)[[len(nodes) // 2]])
    end = nodes[np.where(np.isfinite(from_any[nodes]), from_any[nodes], -1).argmax()]
    along = waterways().search(end[None])[0][0][nodes]
    known = np.isfinite(along) & miles.notna().to_numpy()
    if not known.any():
        return miles

    def agree(way: int) -> Mask:
        """The network's own miles drift from the Corps's by a few in a hundred."""
        offsets = miles.to_numpy() - way * along
        return np.asarray(
            np.abs(offsets - np.median(offsets[known])) <= _STRAY_MILES + 0.02 * along[known].max()
        )

    way = max((1, -1), key=lambda way: np.count_nonzero(agree(way)))  # miles may run up or down from that end
    if (in_line := agree(way)).sum() < _FEWEST_IN_LINE * known.sum():
        return miles
    order = np.flatnonzero(in_line)[np.argsort(along[in_line], kind="stable")]
    offset = np.interp(along, along[order], miles.to_numpy()[order] - way * along[order])
    return miles.where(in_line | np.isinf(along), np.maximum(offset + way * along, 0).round(1))
