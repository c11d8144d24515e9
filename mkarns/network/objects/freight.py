"""The freight, and what may happen to it in each scenario."""

from typing import Literal

from mkarns.fields import units
from mkarns.fields.columns import Row, column, fact, table
from mkarns.fields.rules import Choice, Flag, Key, Number
from mkarns.network.objects.kinds import (
    COMMODITY,
    COUNTY,
    COUNTY_OR_PORT,
    MODE,
    PORT_OR_LOCK,
    SHARE,
    YEAR,
    RowWithFact,
    commodity_filter,
    period_filter,
    scenario_filter,
)

MEASURES = ("tons", "ton_miles", "co2_tonnes")
_SENDER = COUNTY, "The county that sends."
_RECEIVER = COUNTY, "The county that receives."
_FREIGHT = COMMODITY, "The kind of freight."


@table("commodities", "The kinds of freight.", id_column="commodity", optional=False)
class Commodity(RowWithFact):
    """A kind of freight."""

    id: str = column(Key(), "Its id, such as grain.")
    holding_cost: float = column(units.PER_TON_PERIOD, "The cost of keeping it in storage.")
    shortage_penalty: float | None = column(
        units.PER_TON,
        "The cost of its demand that is not met.",
        default=None,
        blank="the study's shortage_penalty",
    )
    shifts_to: str | None = column(
        COMMODITY,
        "The commodity that a scenario's shift of its shipments travels as, such as one that ports handle.",
        default=None,
        blank="none of it shifts",
        since=5,
        older="skip",
        graph=False,
    )
    land_only: bool | None = fact(
        Flag(),
        "Whether it is meant to have no equipment, so that the checks do not warn of that.",
        blank="no, unless an assumption says that no equipment takes it",
        since=6,
    )


@table("scenarios", "The years that may come, and the chance of each.", id_column="scenario", optional=False)
class Scenario(RowWithFact):
    """One possible year, of its `stage` if the study has stages."""

    id: str = column(Key(), "The id of one possible year, such as drought.")
    probability: float = column(
        SHARE, "Its chance, such as 0.25 or 25%. They sum to 1, within each stage if any."
    )
    stage: str | None = column(
        Key(("stages",)),
        "The stage that it is a year of. Needed once stages has rows.",
        default=None,
        blank="there are no stages",
        since=4,
        older="read",
    )
    shift: float = column(
        SHARE,
        "The share of a commodity's shipments that travels as its shifts_to.",
        default=0.0,
        since=5,
        older="skip",
    )
    era: int | None = fact(
        YEAR,
        "The year that its freight has grown to, or 0 for no growth. A sensitivity run measures growth by it.",
        blank="its stage's first year, or the year in a built river's id",
        since=6,
    )


@table("supply", "The tons that each county can send. Any supply may meet any demand.", optional=False)
class Supply(Row):
    """Tons that a county can send per period. No period or scenario means every one."""

    county: str = column(*_SENDER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "The most that it can send.")
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()


@table("demand", "The tons that each county needs.", optional=False)
class Demand(Row):
    """Tons that a county needs per period. No period or scenario means every one."""

    county: str = column(*_RECEIVER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "What it needs.")
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()


@table("shipments", "Freight with a fixed origin and destination. Rows that overlap add up.", since=2)
class Shipment(Row):
    """Tons per period that must go from one county to another. No period or scenario means every one."""

    origin: str = column(*_SENDER)
    destination: str = column(*_RECEIVER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "What must go.")
    mode: str | None = column(
        MODE,
        "The land mode of the direct haul. It may go by water all the same.",
        default=None,
        blank="any land mode",
    )
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()
    uncalibrated_tons: float | None = column(
        units.PERIODS_TONS,
        "The estimate before a build scaled it to the counts. Only the backcast reads it.",
        default=None,
        blank="it was not scaled",
        since=5,
        older="skip",
    )


@table(
    "factors",
    "Multipliers on supply and demand, for seasons, growth and scenarios. Rows that overlap multiply.",
)
class Factor(Row):
    """Multiplies the supply and demand that it matches. None matches everything."""

    scenario: str | None = scenario_filter()
    commodity: str | None = commodity_filter()
    period: int | None = period_filter()
    supply: float = column(units.MULTIPLE, "Multiplies supply: 1.2 is a fifth more.", default=1.0)
    demand: float = column(
        units.MULTIPLE, "Multiplies demand and shipments: 1.2 is a fifth more.", default=1.0
    )
    county: str | None = column(
        COUNTY, "The county. A shipment counts at its destination.", default=None, blank="every county"
    )


@table(
    "disruptions",
    "Ports and locks that are closed or slowed. Rows that overlap multiply.",
    unique=("place", "scenario", "period"),
)
class Disruption(Row):
    """Scales a port's handling capacity, or a lock's. No period or scenario means every one."""

    place: str = column(PORT_OR_LOCK, "The port or lock.")
    available: float = column(SHARE, "The share of its capacity that works: 0 is closed, and 1 is as usual.")
    scenario: str | None = scenario_filter()
    period: int | None = period_filter()


@table(
    "limits",
    "Caps on tons, ton-miles or CO2, such as a full rail line or low water.",
    id_column="limit",
    since=3,
)
class Limit(Row):
    """A cap on the `measure` of all legs that match, summed. None matches everything.

    With no period the sum runs over all periods. With no scenario the limit holds in each one.
    """

    id: str = column(Key(), "Its id, such as low_water.")
    measure: Literal["tons", "ton_miles", "co2_tonnes"] = column(
        Choice(MEASURES), "What is summed, over every leg that matches the row's filled cells."
    )
    at_most: float = column(
        Number(unit=units.BY_MEASURE, is_cap=True),
        "The cap: short tons, short ton-miles, or metric tonnes of CO2.",
    )
    mode: str | None = column(MODE, "The mode of the legs.", default=None, blank="every mode")
    commodity: str | None = commodity_filter()
    origin: str | None = column(
        COUNTY_OR_PORT, "The county or port where a leg starts.", default=None, blank="anywhere"
    )
    destination: str | None = column(
        COUNTY_OR_PORT, "The county or port where a leg ends.", default=None, blank="anywhere"
    )
    period: int | None = period_filter("the sum over all periods")
    scenario: str | None = scenario_filter("it holds in each scenario")
