"""What ports have and can buy, and when."""

from typing import Annotated

from attrs import frozen

from mkarns.fields.rules import Key, Number
from mkarns.network.objects.fields import (
    Amount,
    AssetId,
    CommodityId,
    Id,
    Row,
    Units,
    Year,
)


@frozen
class Equipment(Row):
    """A kind of handling line: one unit's price, the tons it handles per period, and its upkeep in a year."""

    id: Id
    cost: Amount
    capacity: Amount
    upkeep: Amount = 0.0


@frozen
class Storage(Row):
    """A kind of store: one unit's price, the tons it holds, and its upkeep in a year."""

    id: Id
    cost: Amount
    capacity: Amount
    upkeep: Amount = 0.0


@frozen
class Compatibility(Row):
    """Lets an asset take a commodity, using `factor` tons of capacity per ton."""

    asset: AssetId
    commodity: CommodityId
    factor: Annotated[float, Number(above_low=True)] = 1.0


@frozen
class Capacity(Row):
    """An asset at a port: its existing tons, the limits on new units, and this port's own price."""

    port: Annotated[str, Key(("ports",))]
    asset: AssetId
    capacity: Amount
    max_new: Units | None = None
    cost: Amount | None = None
    min_new: Units = 0


@frozen
class Ratio(Row):
    """At each port, new storage units must be at least `ratio` times the new equipment units."""

    storage: Annotated[str, Key(("storage",))]
    equipment: Annotated[str, Key(("equipment",))]
    ratio: Amount


@frozen
class Stage(Row):
    """A run of years. Units are bought at its start, within its `budget`, and kept."""

    id: Id
    first_year: Year
    last_year: Year
    budget: Amount | None = None
