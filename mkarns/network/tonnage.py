"""A study's supply, demand, shipments and availability as arrays. Every axis is in the order of its sorted ids."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkarns.errors import InputError
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.network.contents import Contents
from mkarns.network.stages import year_shares

_EVERY = slice(None)

Lane = tuple[str, str, str, str | None]
"""The origin, destination, commodity and mode that some shipments share."""


def sorted_ids(rows: Iterable[Any]) -> tuple[str, ...]:
    return tuple(sorted(row.id for row in rows))


def scenario_shares(study: Contents) -> NDArray[np.float64]:
    """Each scenario's share of an average year."""
    return np.array([share for _, share in sorted(year_shares(study).items())])


def _axis(rows: Iterable[Any]) -> dict[str | None, int | slice]:
    return {None: _EVERY, **{name: index for index, name in enumerate(sorted_ids(rows))}}


def _period(period: int | None) -> int | slice:
    return _EVERY if period is None else period - 1


def tonnage(study: Contents, side: str) -> NDArray[np.float64]:
    """The "supply" or "demand" by county, scenario, period and commodity, after the factors."""
    return _by_county(study, side, 0.0, getattr(study, side))


def multipliers(study: Contents, side: str) -> NDArray[np.float64]:
    """What the factors make of one ton, on the same axes."""
    return _by_county(study, side, 1.0, ())


def _by_county(study: Contents, side: str, usual: float, rows: Iterable[Any]) -> NDArray[np.float64]:
    county, scenario, commodity = _axis(study.counties), _axis(study.scenarios), _axis(study.commodities)
    tons = np.full((len(study.counties), len(study.scenarios), study.periods, len(study.commodities)), usual)

    def cells_of(row: Any) -> tuple[int | slice, ...]:
        return county[row.county], scenario[row.scenario], _period(row.period), commodity[row.commodity]

    for row in rows:
        tons[cells_of(row)] = row.tons
    return _multiplied(tons, study, side, cells_of)


def shipped(study: Contents) -> tuple[list[Lane], NDArray[np.float64]]:
    """The lanes, and their tons by lane, scenario and period, after the factors and the shifts."""
    found = {(row.origin, row.destination, row.commodity, row.mode) for row in study.shipments}
    lanes = _in_order(found)
    index, scenario = {lane: number for number, lane in enumerate(lanes)}, _axis(study.scenarios)
    tons = np.zeros((len(lanes), len(study.scenarios), study.periods))
    for row in sorted(study.shipments, key=lambda row: row.tons):  # so that row order cannot alter a sum
        lane = index[row.origin, row.destination, row.commodity, row.mode]
        tons[lane, scenario[row.scenario], _period(row.period)] += row.tons
    matching: dict[tuple[str | None, str | None], list[int]] = {}
    for number, (_, destination, commodity, _) in enumerate(lanes):
        for key in product((destination, None), (commodity, None)):
            matching.setdefault(key, []).append(number)

    def cells_of(factor: Any) -> tuple[Any, ...]:
        chosen = matching.get((factor.county, factor.commodity), [])
        return chosen, scenario[factor.scenario], _period(factor.period)

    return _shifted(study, lanes, _multiplied(tons, study, "demand", cells_of)) if lanes else (lanes, tons)


def shifts(study: Contents) -> dict[str, str]:
    """The commodities of which some scenario shifts a share, each with the one that this share travels as."""
    moves = any(row.shift for row in study.scenarios)
    return {row.id: row.shifts_to for row in study.commodities if row.shifts_to and moves}


def _shifted(
    study: Contents, lanes: list[Lane], tons: NDArray[np.float64]
) -> tuple[list[Lane], NDArray[np.float64]]:
    becomes = shifts(study)
    twins = {n: (*lane[:2], becomes[lane[2]], lane[3]) for n, lane in enumerate(lanes) if lane[2] in becomes}
    if not twins:
        return lanes, tons
    every = _in_order({*lanes, *twins.values()})
    index = {lane: number for number, lane in enumerate(every)}
    shifted = np.zeros((len(every), *tons.shape[1:]))
    shares = np.array([row.shift for row in sorted(study.scenarios, key=lambda row: row.id)])
    moved = tons[list(twins)] * shares[:, None]
    tons[list(twins)] -= moved
    shifted[[index[lane] for lane in lanes]] = tons
    np.add.at(shifted, [index[twin] for twin in twins.values()], moved)
    return every, shifted


def _in_order(lanes: Iterable[Lane]) -> list[Lane]:
    return sorted(lanes, key=lambda lane: (*lane[:3], lane[3] or ""))


def demanded(study: Contents) -> NDArray[np.float64]:
    """Demand and shipments together, by scenario, period and commodity."""
    tons, commodity = tonnage(study, "demand").sum(axis=0), _axis(study.commodities)
    for lane, amounts in zip(*shipped(study), strict=True):
        tons[:, :, commodity[lane[2]]] += amounts
    return np.asarray(tons)


class ExpectedTons(NamedTuple):
    """Tons in all periods together, as a mean over the scenarios.

    `supply` and `demand` are by county and commodity, and `shipped` is by lane.
    """

    commodities: tuple[str, ...]
    supply: NDArray[np.float64]
    demand: NDArray[np.float64]
    lanes: list[Lane]
    shipped: NDArray[np.float64]

    @property
    def shipments(self) -> NDArray[np.float64]:
        """By commodity."""
        index = {commodity: number for number, commodity in enumerate(self.commodities)}
        kinds = np.array([index[lane[2]] for lane in self.lanes], dtype=int)
        return np.asarray(np.bincount(kinds, self.shipped, len(index)), dtype=float)

    @property
    def wanted(self) -> NDArray[np.float64]:
        """Demand and shipments together, by commodity."""
        return np.asarray(self.demand.sum(axis=0) + self.shipments)


def expected_tons(study: Contents) -> ExpectedTons:
    shares, (lanes, tons) = scenario_shares(study), shipped(study)
    supply, demand = (shares @ tonnage(study, side).sum(axis=2) for side in ("supply", "demand"))
    return ExpectedTons(sorted_ids(study.commodities), supply, demand, lanes, tons.sum(axis=2) @ shares)


def _multiplied(
    tons: NDArray[np.float64], study: Contents, side: str, cells_of: Callable[[Any], tuple[Any, ...]]
) -> NDArray[np.float64]:
    with np.errstate(over="ignore", invalid="ignore"):
        for factor in sorted(study.factors, key=lambda factor: getattr(factor, side)):
            tons[cells_of(factor)] *= getattr(factor, side)
    if not (tons <= LARGEST_NUMBER).all():
        raise InputError(f"factors: they raise {side} above the limit of {LARGEST_NUMBER:g} tons")
    return tons


def availability(study: Contents) -> dict[str, NDArray[np.float64]]:
    """For each port and lock, the share that works, by scenario and period."""
    scenario = _axis(study.scenarios)
    places = sorted_ids([*study.ports, *study.locks])
    shares = {place: np.ones((len(study.scenarios), study.periods)) for place in places}
    for row in sorted(study.disruptions, key=lambda row: row.available):
        shares[row.place][scenario[row.scenario], _period(row.period)] *= row.available
    return shares
