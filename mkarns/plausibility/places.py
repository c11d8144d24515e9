"""Plausibility of the places' positions."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from mkarns.gazetteer.places import Points, counties, in_space, miles_between, points
from mkarns.network.gateways import gateways
from mkarns.network.labels import counted, county_labels, lock_labels, port_labels
from mkarns.network.objects import County, Lock, Port
from mkarns.network.rivers import river_graph
from mkarns.network.study import Study
from mkarns.plausibility import some_of

_FAR_MILES = 200
_OCEAN_MILES = 1000
_NEAR_A_US_COUNTY_MILES = 100
_ROUGH_MILES = 50  # by which rough positions may put two places further apart than the water does
_MOST_WINDING = 4  # river miles to one straight mile
_BEYOND_THE_PORTS_MILES = 100


class Positions(NamedTuple):
    """The places that have a position. `points` has their lost minus signs back, so that one slip gives one warning."""

    places: list[County | Port | Lock]
    points: Points
    lost_minus: NDArray[np.bool_]

    @classmethod
    def of(cls, study: Study) -> Self:
        every: list[County | Port | Lock] = [*study.counties, *study.ports, *study.locks]
        places = [place for place in every if place.longitude is not None and place.latitude is not None]
        where = np.array([(place.longitude, place.latitude) for place in places], dtype=float)
        lost = _belong_in_the_west(where)
        where[lost, 0] *= -1
        return cls(places, where, lost)


def lost_minus(study: Study, positions: Positions) -> str | None:
    lost = [place for place, is_lost in zip(positions.places, positions.lost_minus, strict=True) if is_lost]
    if not lost:
        return None
    names = _names(study)
    named = some_of([f"{names[place.id]} ({place.longitude:g})" for place in lost])
    effect = (
        "Distances are the same in a mirror, but maps will show the wrong part of the world"
        if len(lost) == len(positions.places)
        else "Land miles between there and the other places come out in the thousands, and maps will be wrong"
    )
    share = f"{len(lost):,} of {counted(len(positions.places), 'longitude')}"
    return (
        f"the minus sign seems to be missing from {share}: {named}. West of Greenwich is negative. {effect}."
    )


def far_from_the_rest(study: Study, positions: Positions) -> str | None:
    """Gateways are far away by design, and so are the counties that stand for distant markets."""
    beyond = gateways(study)
    own = [
        n
        for n, place in enumerate(positions.places)
        if not isinstance(place, County) and place.id not in beyond
    ]
    found = dict([*_off_the_river(study, positions, own), *_alone(study, positions, own), *_unpassed(study)])
    if not found:
        return None
    names = _names(study)
    return (
        f"{counted(len(found), 'place')} far from the rest: "
        f"{some_of([f'{names[place.id]} ({cause})' for place, cause in found.items()])}. "
        "Check the positions and river miles: hauls are priced by them, and routes pass locks by them."
    )


def _belong_in_the_west(where: Points) -> NDArray[np.bool_]:
    """Which points are far east of the study's western ones, while their mirror images are near them or in the US."""
    east = where[:, 0] > 0
    if not east.any():
        return east
    mirrored, west = where * [-1, 1], where[where[:, 0] < 0]
    in_the_us = _miles_to(mirrored, points(counties())) < _NEAR_A_US_COUNTY_MILES
    if not len(west):  # a study may well be in Europe or Asia
        return east & bool(in_the_us.mean() > 0.5)
    among_the_rest = _miles_to(mirrored, west) < _FAR_MILES
    return np.asarray(east & (in_the_us | among_the_rest) & (_miles_to(where, west) > _OCEAN_MILES))


def _miles_to(where: Points, others: Points) -> NDArray[np.float64]:
    """From each point to the nearest of the others, straight through the Earth."""
    return np.asarray(KDTree(in_space(others)).query(in_space(where))[0])


def _alone(study: Study, positions: Positions, own: list[int]) -> Iterator[tuple[County | Port | Lock, str]]:
    """Ports and locks with no other place near. A lock between two ports needs none."""
    if not own:
        return
    space, miles = in_space(positions.points), [port.river_mile for port in study.ports] or [0]
    gaps, neighbours = KDTree(space).query(space[own], k=[2])
    for number, (gap,), (neighbour,) in zip(own, gaps, neighbours, strict=True):
        place = positions.places[number]
        between = isinstance(place, Lock) and (study.waterways or min(miles) < place.river_mile <= max(miles))
        if gap > _FAR_MILES and not between:
            far = miles_between(positions.points[[number]], positions.points[[neighbour]]).item()
            nearest = _names(study)[positions.places[neighbour].id]
            yield (
                place,
                f"at {place.latitude:g}, {place.longitude:g}, {far:,.0f} miles from the nearest, {nearest}",
            )


def _off_the_river(
    study: Study, positions: Positions, own: list[int]
) -> Iterator[tuple[County | Port | Lock, str]]:
    """Ports and locks whose miles by water to most of the others do not fit the straight lines.

    No river is shorter than the straight line. A single river is not many times as long, though branches may be.
    """
    naming_locks = {link.mode for link in study.links} - {
        link.mode for link in study.links if link.locks is None
    }
    routed = {
        mode.id
        for mode in study.modes
        if mode.kind == "water" and (mode.links == "all" or (study.locks and mode.id not in naming_locks))
    }
    river = river_graph(study)
    own = [
        number
        for number in own
        if (place := positions.places[number]).id in river
        and (isinstance(place, Lock) or routed.intersection(place.modes or ()))
    ]
    places = [positions.places[number] for number in own]
    if len(places) < 2:
        return
    reached = (nx.single_source_dijkstra_path_length(river, place.id, weight="miles") for place in places)
    by_water = np.array([[miles.get(place.id, np.nan) for place in places] for miles in reached])
    straight = miles_between(positions.points[own], positions.points[own])
    odd = straight > by_water + _ROUGH_MILES
    if not study.waterways:
        odd |= by_water > _MOST_WINDING * straight + 2 * _ROUGH_MILES
    for one in np.flatnonzero(odd.sum(axis=1) > (np.isfinite(by_water).sum(axis=1) - 1) / 2):
        other = np.where(odd[one], by_water[one], np.inf).argmin()
        apart = f"{by_water[one, other]:,.0f} miles by water from {_names(study)[places[other].id]}"
        yield places[one], f"{apart}, but {straight[one, other]:,.0f} in a straight line"


def _unpassed(study: Study) -> Iterator[tuple[Lock, str]]:
    """Locks far beyond the first or last port, with no position to bear their miles out."""
    miles = [port.river_mile for port in study.ports]
    named = {lock for link in study.links for lock in link.locks or ()}
    for lock in study.locks if miles and not study.waterways else ():
        beyond = max(min(miles) - lock.river_mile, lock.river_mile - max(miles))
        if (
            None in (lock.latitude, lock.longitude)
            and beyond > _BEYOND_THE_PORTS_MILES
            and lock.id not in named
        ):
            ports = f"the ports run from {min(miles):g} to {max(miles):g}"
            yield lock, f"at mile {lock.river_mile:g}, where no route passes it, since {ports}"


def _names(study: Study) -> dict[str, str]:
    kinds = {"county": county_labels(study), "port": port_labels(study)}
    return {id: f"{kind} {name!r}" for kind in kinds for id, name in kinds[kind].items()} | lock_labels(study)
