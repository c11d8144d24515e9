"""How the modes and places run: their rates, what they carry, and their delays."""

from mkarns.fields import units
from mkarns.fields.columns import Row, column, optional, table
from mkarns.fields.rules import LARGEST_NUMBER, Key, Number
from mkarns.network.objects.kinds import (
    ASSET,
    MODE,
    PORT_OR_LOCK,
    SHARE,
    commodity_filter,
    period_filter,
    scenario_filter,
)


@table(
    "rates",
    since=7,
    named_by=("mode", "commodity", "period", "scenario"),
    telling=("mode", "factor", "extra"),
)
class Rate(Row):
    """Rates that vary by commodity, period or scenario. Where rows overlap, factors multiply and extras add."""

    mode: str = column(MODE, "The mode whose legs it changes.")
    commodity: str | None = commodity_filter()
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()
    factor: float = column(
        units.MULTIPLE, "Multiplies each leg's cost, with its lock charges but without carbon.", default=1.0
    )
    extra: float = column(
        Number(low=-LARGEST_NUMBER, unit=units.PER_TON),
        "Is then added to each leg's cost. A subsidy is negative, but no leg may cost less than 0.",
        default=0.0,
    )


@table(
    "carries", unique=("mode", "commodity", "equipment"), since=7, telling=("mode", "commodity", "equipment")
)
class Carry(Row):
    """What each mode carries. A mode with no row carries everything, and any other only what a row allows."""

    mode: str = column(MODE, "The mode.")
    commodity: str | None = commodity_filter()
    equipment: str | None = optional(
        Key(("equipment",)),
        "The equipment that must handle it, on a leg that touches a port.",
        "any equipment",
    )


@table("congestion", since=7, named_by=("place", "asset"), telling=("place", "above", "extra"))
class Congestion(Row):
    """The cost of delay at a port or lock that is busy. Rows add up, so several make a curve."""

    place: str = column(PORT_OR_LOCK, "The port, or a lock that has a capacity.")
    above: float = column(SHARE, "The share of its working capacity at which this cost starts.")
    extra: float = column(units.PER_TON, "What each ton of use beyond that share costs, in each period.")
    asset: str | None = optional(ASSET, "At a port: the equipment that it is for.", "each kind of equipment")
