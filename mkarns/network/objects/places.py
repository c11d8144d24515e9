"""The network: its places, and the ways between them."""

from collections.abc import Set
from typing import Annotated, Literal

from attrs import frozen

from mkarns.fields.rules import Choice, Flag, LockSet, Number
from mkarns.network.objects.fields import (
    Amount,
    Id,
    Latitude,
    Longitude,
    ModeId,
    Modes,
    Name,
    PlaceId,
    Row,
)


@frozen
class County(Row):
    """A place that sends and takes freight. With no `modes`, every land mode serves it.

    `zone` is the larger area under which its traffic was observed.
    """

    id: Id
    latitude: Latitude
    longitude: Longitude
    name: Name | None = None
    local_miles: Amount = 0.0
    modes: Modes | None = None
    zone: Name | None = None


@frozen
class Port(Row):
    """A dock that moves freight between land and water. With no `modes`, every mode serves it.

    `opening_cost` is paid once, when it first buys anything.
    """

    id: Id
    latitude: Latitude
    longitude: Longitude
    river_mile: Amount
    name: Name | None = None
    modes: Modes | None = None
    opening_cost: Amount = 0.0


@frozen
class Lock(Row):
    """A lock. Its `capacity` is tons per period, both directions together; None is no limit.

    Each ton that passes it pays `cost_per_ton`.
    """

    id: Id
    river_mile: Amount
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    capacity: Amount | None = None
    cost_per_ton: Amount = 0.0


@frozen
class Mode(Row):
    """A way to move freight. With `links="listed"` it runs on the study's `Link`s alone."""

    id: Id
    kind: Annotated[Literal["land", "water"], Choice(("land", "water"))]
    cost_per_ton_mile: Amount
    cost_per_ton: Amount = 0.0
    circuity: Annotated[float, Number(above_low=True)] = 1.0
    links: Annotated[Literal["all", "listed"], Choice(("all", "listed"))] = "all"
    co2_grams_per_ton_mile: Amount | None = None


@frozen
class Link(Row):
    """Known miles between two places, and perhaps the whole cost. Serves both ways, unless both are given.

    A `one_way` link says nothing of the way back. With no `co2_grams_per_ton` it emits as its mode does, and with
    no `locks` it passes those of the cheapest way by water.
    """

    origin: PlaceId
    destination: PlaceId
    mode: ModeId
    miles: Amount
    cost_per_ton: Amount | None = None
    one_way: Annotated[bool, Flag()] = False
    co2_grams_per_ton: Amount | None = None
    locks: Annotated[Set[str], LockSet()] | None = None


@frozen
class Reach(Row):
    """A stretch of waterway between ports, locks or junctions. Any other name is a junction.

    `cost_per_ton` is a charge beyond the mode's rates, such as that of locks which the study does not list.
    """

    origin: Id
    destination: Id
    miles: Amount
    cost_per_ton: Amount = 0.0
