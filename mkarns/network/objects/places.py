"""The network: its places, and the links between them."""

from __future__ import annotations

from collections.abc import Set
from typing import Literal

from mkarns.fields import units
from mkarns.fields.columns import Row, column, fact, optional, table
from mkarns.fields.rules import Choice, Flag, IdSet, Key, Number, Text
from mkarns.network.objects.kinds import COUNTY_OR_PORT, LUMP_SUM, MODE, RowWithFact

_LATITUDE = Number(-90, 90, unit=units.LATITUDE), "Its latitude, such as 34.75."
_LONGITUDE = Number(-180, 180, unit=units.LONGITUDE), "Its longitude. West is negative, such as -92.27."
_RIVER_MILE = units.MILES, "Its distance along the river."
_NAME = Text(), "The name that reports show."
_MODES = IdSet("mode ids, such as {'truck', 'barge'}", ("modes",)), "The modes that serve it."


@table("counties", "county", id_space="places", optional=False)
class County(Row):
    """The places that send and take freight."""

    id: str = column(Key(), "Its id, such as the FIPS code 05007. No port or lock may have the same.")
    latitude: float = column(*_LATITUDE)
    longitude: float = column(*_LONGITUDE)
    name: str | None = optional(*_NAME, "the id")
    local_miles: float = column(
        units.MILES, "The length of a haul within the county.", default=0.0, graph=False
    )
    modes: Set[str] | None = optional(*_MODES, "every land mode", graph=False)
    zone: str | None = optional(
        Text(),
        "The larger area that holds it, as the sheet observed names it.",
        "no zone",
        since=2,
        older="read",
        graph=False,
    )


@table("ports", "port", id_space="places", optional=False)
class Port(RowWithFact):
    """The docks that move freight between land and water."""

    id: str = column(Key(), "Its id. No county or lock may have the same.")
    latitude: float = column(*_LATITUDE)
    longitude: float = column(*_LONGITUDE)
    river_mile: float = column(*_RIVER_MILE)
    name: str | None = optional(*_NAME, "the id")
    modes: Set[str] | None = optional(*_MODES, "every mode", graph=False)
    opening_cost: float = column(
        LUMP_SUM, "Paid once, when the port first buys anything.", default=0.0, since=4, older="read"
    )
    gateway: bool | None = fact(
        Flag(),
        "Whether it lies beyond the study's river. Equipment that capacities does not list is then unlimited.",
        "no, unless its equipment is all unlimited and not for sale",
        modelled=True,
        eq=bool,
    )


@table("locks", "lock", id_space="places")
class Lock(Row):
    """The locks on the river, and the tons that they can pass."""

    id: str = column(Key(), "Its id. No county or port may have the same.")
    river_mile: float = column(*_RIVER_MILE)
    latitude: float | None = optional(*_LATITUDE, "not known")
    longitude: float | None = optional(*_LONGITUDE, "not known")
    capacity: float | None = optional(
        Number(unit=units.PERIODS_TONS, is_cap=True),
        "What it can pass, both directions together.",
        "no limit",
    )
    cost_per_ton: float = column(
        units.PER_TON, "The charge for passing it.", default=0.0, since=5, graph=False
    )


@table("modes", "mode", optional=False)
class Mode(RowWithFact):
    """The ways to move freight, such as truck, rail and barge, and their rates."""

    id: str = column(
        Key(), "Its id, such as truck. To say where it runs, give it a column in counties and ports."
    )
    kind: Literal["land", "water"] = column(
        Choice(("land", "water")),
        "A water mode joins two ports. A land mode has a county at one end, unless links says otherwise.",
    )
    cost_per_ton_mile: float = column(units.PER_TON_MILE, "The rate for the distance.")
    cost_per_ton: float = column(units.PER_TON, "A charge on each leg, whatever its length.", default=0.0)
    circuity: float = column(
        Number(above_low=True, unit=units.MULTIPLE),
        "Miles run for each straight mile on land, or each river mile on water.",
        default=1.0,
    )
    links: Literal["all", "listed"] = column(
        Choice(("all", "listed")),
        "Where it runs: between all places that it serves, or only as listed in links.",
        default="all",
    )
    co2_grams_per_ton_mile: float | None = optional(
        units.GRAMS_PER_TON_MILE, "The CO2 that it emits.", "not known"
    )
    charges_handling: bool | None = fact(
        Flag(),
        "Whether its cost_per_ton is a handling charge, which a sensitivity run moves apart from its rates.",
        "no, unless it is by water and an assumption is named Handling charge",
    )


@table("links", unique=("origin", "destination", "mode"))
class Link(Row):
    """Known miles or rates between two places, in place of the computed ones.

    A row serves both ways, unless both are given.
    """

    origin: str = column(COUNTY_OR_PORT, "The county or port at one end.")
    destination: str = column(COUNTY_OR_PORT, "The county or port at the other end.")
    mode: str = column(MODE, "The mode that runs on the link.")
    miles: float = column(units.MILES, "Its real length. No circuity is added.")
    cost_per_ton: float | None = optional(units.PER_TON, "The whole cost of the link.", "the mode's rates")
    one_way: bool = column(
        Flag(), "Whether the row says nothing of the way back.", default=False, since=3, older="skip"
    )
    co2_grams_per_ton: float | None = optional(
        units.GRAMS_PER_TON, "The CO2 emitted over the whole link.", "the mode's rate", since=3, older="skip"
    )
    locks: Set[str] | None = optional(
        IdSet("lock ids, such as {'lock_1', 'lock_2'}", ("locks",)),
        "The locks that a water link passes, with ; between them, or the word none.",
        "those on the cheapest way",
        since=3,
        older="skip",
        offers=("locks.lock",),
    )


_ON_WATER = "ports.port", "locks.lock"


@table("waterways")
class Reach(Row):
    """The stretches of a river with branches. With no rows there is one river."""

    origin: str = column(
        Key(), "The port or lock at one end. Any other name is a junction.", offers=_ON_WATER
    )
    destination: str = column(
        Key(), "The port or lock at the other end. Any other name is a junction.", offers=_ON_WATER
    )
    miles: float = column(units.MILES, "The length of the stretch.")
    cost_per_ton: float = column(
        units.PER_TON,
        "A charge on the stretch, such as that of locks which are not listed.",
        default=0.0,
        since=5,
    )
