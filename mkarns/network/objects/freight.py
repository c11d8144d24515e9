"""The freight, and what may happen to it in each scenario."""

from typing import Literal

from mkarns.fields import units
from mkarns.fields.columns import Row, column, fact, optional, table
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


@table("commodities", "commodity", optional=False)
class Commodity(RowWithFact):
    """The kinds of freight."""

    id: str = column(Key(), "Its id, such as grain.")
    holding_cost: float = column(units.PER_TON_PERIOD, "The cost of keeping it in storage.")
    shortage_penalty: float | None = optional(
        units.PER_TON, "The cost of its demand that is not met.", "the study's shortage_penalty"
    )
    shifts_to: str | None = optional(
        COMMODITY,
        "The commodity that a scenario's shift of its shipments travels as, such as one that ports handle.",
        "none of it shifts",
        since=5,
        older="skip",
        graph=False,
    )
    land_only: bool | None = fact(
        Flag(),
        "Whether it is meant to have no equipment, so that the checks do not warn of that.",
        "no, unless an assumption says that no equipment takes it",
    )


@table("scenarios", "scenario", optional=False)
class Scenario(RowWithFact):
    """The years that may come, and the chance of each."""

    id: str = column(Key(), "The id of one possible year, such as drought.")
    probability: float = column(
        SHARE, "Its chance, such as 0.25 or 25%. They sum to 1, within each stage if any."
    )
    stage: str | None = optional(
        Key(("stages",)),
        "The stage that it is a year of. Needed once stages has rows.",
        "there are no stages",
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
        "its stage's first year, or the year in a built river's id",
    )


@table("supply", optional=False)
class Supply(Row):
    """The tons that each county can send. Any supply may meet any demand."""

    county: str = column(*_SENDER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "The most that it can send.")
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()


@table("demand", optional=False)
class Demand(Row):
    """The tons that each county needs."""

    county: str = column(*_RECEIVER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "What it needs.")
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()


@table("shipments", since=2)
class Shipment(Row):
    """Freight with a fixed origin and destination. Rows that overlap add up."""

    origin: str = column(*_SENDER)
    destination: str = column(*_RECEIVER)
    commodity: str = column(*_FREIGHT)
    tons: float = column(units.PERIODS_TONS, "What must go.")
    mode: str | None = optional(
        MODE, "The land mode of the direct haul. It may go by water all the same.", "any land mode"
    )
    period: int | None = period_filter()
    scenario: str | None = scenario_filter()
    uncalibrated_tons: float | None = optional(
        units.PERIODS_TONS,
        "The estimate before a build scaled it to the counts. Only the backcast reads it.",
        "it was not scaled",
        since=5,
        older="skip",
    )


@table("factors")
class Factor(Row):
    """Multipliers on supply and demand, for seasons, growth and scenarios. Rows that overlap multiply."""

    scenario: str | None = scenario_filter()
    commodity: str | None = commodity_filter()
    period: int | None = period_filter()
    supply: float = column(units.MULTIPLE, "Multiplies supply: 1.2 is a fifth more.", default=1.0)
    demand: float = column(
        units.MULTIPLE, "Multiplies demand and shipments: 1.2 is a fifth more.", default=1.0
    )
    county: str | None = optional(COUNTY, "The county. A shipment counts at its destination.", "every county")


@table("disruptions", unique=("place", "scenario", "period"))
class Disruption(Row):
    """Ports and locks that are closed or slowed. Rows that overlap multiply."""

    place: str = column(PORT_OR_LOCK, "The port or lock.")
    available: float = column(SHARE, "The share of its capacity that works: 0 is closed, and 1 is as usual.")
    scenario: str | None = scenario_filter()
    period: int | None = period_filter()


@table("limits", "limit", since=3, telling=("limit", "measure", "at_most"))
class Limit(Row):
    """Caps on tons, ton-miles or CO2, such as a full rail line or low water."""

    id: str = column(Key(), "Its id, such as low_water.")
    measure: Literal["tons", "ton_miles", "co2_tonnes"] = column(
        Choice(MEASURES), "What is summed, over every leg that matches the row's filled cells."
    )
    at_most: float = column(
        Number(unit=units.BY_MEASURE, is_cap=True),
        "The cap: short tons, short ton-miles, or metric tonnes of CO2.",
    )
    mode: str | None = optional(MODE, "The mode of the legs.", "every mode")
    commodity: str | None = commodity_filter()
    origin: str | None = optional(COUNTY_OR_PORT, "The county or port where a leg starts.", "anywhere")
    destination: str | None = optional(COUNTY_OR_PORT, "The county or port where a leg ends.", "anywhere")
    period: int | None = period_filter("the sum over all periods")
    scenario: str | None = scenario_filter("it holds in each scenario")
