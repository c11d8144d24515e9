"""From the Corps's docks to port sites that a planner would know."""

import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from mkarns.disk import refuse
from mkarns.errors import InputError, note
from mkarns.files.importers.corps import Miles, choose, mile_range, slug
from mkarns.files.importers.dates import parse_dates
from mkarns.gazetteer.places import counties, in_space, miles_between, points, towns
from mkarns.gazetteer.waterways import waterways
from mkarns.sources.folder import DOCK_COLUMNS
from mkarns.sources.tables import Table

ON_WATER_MILES = 4
SITE_MILES, GATEWAY_MILES = 5, 15  # the radius of one
_TOWN_MILES = 15
# The file has no column for what a dock handles, so its name must tell.
_NO_CARGO = re.compile(
    r"\b(FERRY|FERRIES|MARINA|YACHT|BOAT CLUB|BOAT DOCK|BOAT RAMP|CASINO|CRUISES?|EXCURSION|PASSENGER"
    r"|RIVERBOATS?|MUSEUM|SCIENCE CENTER|RESTAURANT|FLEETS?|FLEETING|MOORINGS?|ANCHORAGE|REPAIRS?|DRY ?DOCKS?"
    r"|SHIPYARDS?|TOWBOAT|TUG|COAST GUARD|USCG|CORPS OF ENGINEERS|NAVY|NAVAL|POLICE|FIRE ?BOAT|FIRE DEPT"
    r"|SEAFOODS?|FISH|OYSTER|WATER INTAKE)\b"
)
_CARGO = re.compile(r"\b(GRAIN|ELEVATOR|COAL|BULK|CARGO|FERTILIZER|CEMENT|GRAVEL|STONE|ASPHALT|TERMINAL)\b")


class Docks(NamedTuple):
    """The study's `waterways`, its `own` cargo docks, and all the `others` in the country."""

    waterways: list[str]
    own: pd.DataFrame
    others: pd.DataFrame


def read_docks(table: Table, rivers: str | Iterable[str], miles: Miles) -> Docks:
    """The open cargo docks that lie on an inland waterway, each with its `node` and `system` there."""
    rows = pd.concat(table.chunks(DOCK_COLUMNS))
    rows = rows[rows["facilitytype"].astype(str).str.strip().str.casefold() == "dock"]
    if rows.empty:
        raise refuse(table.name, "has no rows whose FACILITY_TYPE is Dock; its download may have broken off")
    ends = rows["serviceterminationdate"].dropna()
    closing = parse_dates(table.name, "SERVICE_TERMINATION_DATE", dict(zip(ends.index, ends, strict=True)))
    docks = pd.DataFrame(
        {name: table.numbers(rows[name]) for name in ("latitude", "longitude", "mile")}
    ).assign(
        name=rows["navunitname"].fillna("").astype(str).str.upper(),
        waterway=rows["wtwyname"].fillna("").astype(str).str.strip(),
    )
    names = sorted(choose(rivers, set(docks["waterway"]) - {""}, stretches=True))
    docks["own"] = docks["waterway"].isin(names) & (
        miles is None or docks["mile"].between(*mile_range(miles))
    )
    where = f"on {' or '.join(names)}{'' if miles is None else ' within these miles'}"
    listed = int(docks["own"].sum())
    docks = docks.drop(index=[row for row, day in closing.items() if day <= datetime.date.today()])
    docks = docks[docks["latitude"].between(-90, 90) & docks["longitude"].between(-180, 180)]
    docks = docks[docks["name"].map(_takes_cargo).astype(bool)]
    if not docks["own"].any():
        raise InputError(f"there are no open cargo docks {where}")
    docks["node"], away = waterways().nearest(points(docks))
    docks = docks.assign(system=waterways().system[docks["node"]])[away <= ON_WATER_MILES]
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


def _takes_cargo(name: str) -> bool:
    """A dock's name is its owner's, a comma, and its own. A cargo in its own outweighs an owner that runs fleets."""
    own = name.rpartition(",")[2]
    return not _NO_CARGO.search(name) or (bool(_CARGO.search(own)) and not _NO_CARGO.search(own))


def group_sites(docks: pd.DataFrame, most: int) -> pd.DataFrame:
    """The river's own sites. Their radius grows until there are no more than `most`."""
    radius = float(SITE_MILES)
    while len(sites := _clusters(docks, radius)) > most:
        radius *= 1.1
    return named(_with_county(sites)).sort_values(["waterway", "mile"]).assign(radius=radius)


def group_gateways(docks: pd.DataFrame) -> pd.DataFrame:
    """The other ports of the country. A dock on its own is none: many are on rivers that tows have left."""
    sites = [_clusters(part, GATEWAY_MILES) for _, part in docks.groupby("system")] or [docks.assign(docks=0)]
    return _with_county(pd.concat(sites).query("docks > 1"))


def _clusters(docks: pd.DataFrame, radius: float) -> pd.DataFrame:
    """Again and again, the dock with the most others near it takes them in. The middle one stands for them."""
    docks = docks.sort_values(["longitude", "latitude", "name"])
    where, names = points(docks), docks["name"].to_numpy()
    space, miles = in_space(where), docks["mile"]
    near = [np.array(others) for others in KDTree(space).query_ball_point(space, radius)]
    free, counts, sites = np.ones(len(docks), dtype=bool), np.array([len(others) for others in near]), []
    while free.any():
        first = int(np.argmax(counts * free))
        members = np.sort(near[first][free[near[first]]])
        free[members] = False
        counts -= np.bincount(np.concatenate([near[member] for member in members]), minlength=len(free))
        middle = members[np.linalg.norm(space[members] - space[members].mean(axis=0), axis=1).argmin()]
        sites.append(
            (middle, len(members), " ".join(names[members]), where[members], miles.iloc[members].median())
        )
    middles, sizes, words, spots, medians = zip(*sites, strict=True)
    return docks.iloc[list(middles)].assign(docks=sizes, name=words, spots=spots, mile=np.round(medians, 1))


def _with_county(sites: pd.DataFrame) -> pd.DataFrame:
    county = counties().iloc[miles_between(points(sites), points(counties())).argmin(axis=1)]
    return sites.assign(
        county=county.index, zone=county["zone"].to_numpy(), rail=county["rail"].to_numpy() > 0
    )


def named(sites: pd.DataFrame, taken: Iterable[str] = ()) -> pd.DataFrame:
    """Index sites by an id, and name each for a town: one that is near, large, and in its docks' names.

    The site with the best claim to a town gets it. Another takes a town of its own, or is told apart by its mile.
    """
    claims = []
    for number, site in enumerate(sites.to_dict("records")):
        miles = miles_between(site["spots"], points(towns())).min(axis=0)
        near, county = towns().assign(miles=miles)[miles <= _TOWN_MILES], counties().loc[site["county"]]
        mentions = [len(re.findall(rf"\b{re.escape(town.upper())}\b", site["name"])) for town in near["name"]]
        near = near.assign(
            claim=np.sqrt(near["people"] * (1 + np.array(mentions))) / (2 + near["miles"]) ** 1.5
        )
        near = near.sort_values("claim", ascending=False, kind="stable")
        options = [
            (town["claim"], f"{'Near ' * (town['miles'] > SITE_MILES)}{town['name']}, {town['state']}")
            for rank, town in enumerate(near.to_dict("records"))
            if not rank or town["miles"] <= SITE_MILES
        ] or [(0, f"{county['name']} County, {county['state']}")]
        options += [
            (-1, f"{options[0][1]}, mile {site['mile']:.0f}"),
            (-2, f"{options[0][1]}, site {number}"),
        ]
        claims += [(-claim, number, name) for claim, name in options]
    names, used = dict[int, str](), set(taken)
    for _, number, name in sorted(claims):
        if number not in names and slug(name) not in used:
            names[number] = name
            used.add(slug(name))
    ordered = [names[number] for number in range(len(sites))]
    return sites.assign(name=ordered).set_axis([slug(name) for name in ordered])
