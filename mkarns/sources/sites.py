"""From docks to port sites that a planner would know."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from mkarns.errors import note
from mkarns.files.importers.corps import slug
from mkarns.gazetteer.places import Points, counties, in_space, miles_between, points, towns
from mkarns.gazetteer.waterways import path_to, waterways
from mkarns.model.arrays import Ints
from mkarns.sources.barges import LOCK_MILES
from mkarns.sources.cargo import has_rail, together

SITE_MILES, GATEWAY_MILES = 5, 15  # the radius of one
USUAL_SITES = 30
_TOWN_MILES = 15
_IN_DISTRICT = 1 / 3  # of a site's docks


def group_sites(docks: pd.DataFrame, most: int | None, counted: Points) -> pd.DataFrame:
    """The river's own sites, whose docks are never on both sides of a `counted` lock.

    Their radius grows until there are no more than `most`. By default that is 30, before the locks part any.
    """
    pooled, whole = docks.assign(pool=_pools(docks, counted)), docks.assign(pool=0)
    if most is not None and pooled["pool"].nunique() > most:
        note(f"{most} ports are too few for a port in each pool, so some counts may not be met")
        pooled = whole
    radius = float(SITE_MILES)
    while len(_clusters(whole if most is None else pooled, radius)) > (most or USUAL_SITES):
        radius *= 1.1
    # Sites are named before the locks part any, so that a new count leaves their ids as they are.
    sites, first = _with_county(_clusters(pooled, radius)), named(_with_county(_clusters(whole, radius)))
    kept = sites[: len(first)].assign(name=first["name"].to_numpy()).set_axis(first.index)
    parted = [named(sites[len(first) :], first.index)] if len(sites) > len(first) else []
    return pd.concat([kept, *parted]).sort_values(["waterway", "mile"]).assign(radius=radius)


def _pools(docks: pd.DataFrame, locks: Points) -> list[int]:
    """Each dock's navigation pool, as a number. Two docks share one if none of the `locks` lies between them."""
    nodes = docks["node"].to_numpy()
    _, (before,) = waterways().search(nodes[[nodes.argmin()]])
    paths = {node: path_to(node, before) for node in set(nodes.tolist())}
    passed = np.array(sorted({node for path in paths.values() for node in path}))
    miles = miles_between(locks, waterways().points[passed])
    gates = set(passed[miles.argmin(axis=1)[miles.min(axis=1) <= LOCK_MILES]].tolist())
    pools = {node: next((stop + 1 for stop in path if stop in gates), 0) for node, path in paths.items()}
    return [pools[node] for node in nodes.tolist()]


def group_gateways(docks: pd.DataFrame) -> pd.DataFrame:
    """The other ports of the country. A lone dock is left out: many are on rivers that tows no longer use."""
    sites = [_clusters(part.assign(pool=0), GATEWAY_MILES) for _, part in docks.groupby("system")]
    return _with_county(pd.concat(sites or [docks.assign(docks=0)]).query("docks > 1"))


def _clusters(docks: pd.DataFrame, radius: float) -> pd.DataFrame:
    """The sites, each with its middle dock to stand for it. Those that the pools made come last.

    A group keeps the docks in the pool of its middle one. Each other dock joins a site of its own pool, if one is
    within the radius. What is left is grouped again.
    """
    docks = docks.sort_values(["longitude", "latitude", "name"])
    space, pools = in_space(points(docks)), docks["pool"].to_numpy()
    groups, strays = dict[int, Ints](), np.arange(len(docks))
    while len(strays):
        for members in (strays[group] for group in _groups(space[strays], radius)):
            middle = members[np.linalg.norm(space[members] - space[members].mean(axis=0), axis=1).argmin()]
            groups[middle] = members[pools[members] == pools[middle]]
        middles = list(groups)
        for dock in np.setdiff1d(strays, np.concatenate(list(groups.values()))):
            miles = np.where(
                pools[middles] == pools[dock], np.linalg.norm(space[middles] - space[dock], axis=1), np.inf
            )
            if miles.min() <= radius:
                groups[middles[miles.argmin()]] = np.union1d(groups[middles[miles.argmin()]], [dock])
        strays = np.setdiff1d(strays, np.concatenate(list(groups.values())))
    columns = {name: docks[name].to_numpy() for name in ("name", "mile", "cargo", "track", "district")}
    parts = {name: [values[members] for members in groups.values()] for name, values in columns.items()}
    where = points(docks)
    summed: dict[str, Any] = {
        "docks": [len(members) for members in groups.values()],
        "spots": [where[members] for members in groups.values()],
        "name": [" ".join(names) for names in parts["name"]],
        "mile": np.round([pd.Series(miles).median() for miles in parts["mile"]], 1),
        "cargo": [together(cargoes) for cargoes in parts["cargo"]],
        "track": [has_rail(notes) for notes in parts["track"]],
        "district": [_district(names.tolist()) for names in parts["district"]],
    }
    return docks.iloc[list(groups)].assign(**summed)


def _groups(space: Points, radius: float) -> Iterator[Ints]:
    """Greedy clustering: the point with the most others within the radius forms a group with them, and so on."""
    near = [np.array(others) for others in KDTree(space).query_ball_point(space, radius)]
    free, counts = np.ones(len(space), dtype=bool), np.array([len(others) for others in near])
    while free.any():
        first = int(np.argmax(counts * free))
        members = np.sort(near[first][free[near[first]]])
        free[members] = False
        counts -= np.bincount(np.concatenate([near[member] for member in members]), minlength=len(free))
        yield members


def _district(names: list[str]) -> str:
    commonest = max(sorted(set(names) - {""}), key=names.count, default="")
    return commonest if names.count(commonest) >= _IN_DISTRICT * len(names) else ""


def _with_county(sites: pd.DataFrame) -> pd.DataFrame:
    """A site has rail if its docks say so. Where they do not say, it has if its county has."""
    county = counties().iloc[miles_between(points(sites), points(counties())).argmin(axis=1)]
    rail = [
        miles > 0 if track is None else track
        for track, miles in zip(sites["track"], county["rail"], strict=True)
    ]
    return sites.assign(county=county.index, zone=county["zone"].to_numpy(), rail=np.array(rail, dtype=bool))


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
