"""What a study rests on, and is tested against."""

from __future__ import annotations

from collections.abc import Set

from mkarns.fields import units
from mkarns.fields.columns import Row, column, fact, optional, table
from mkarns.fields.rules import Choice, IdSet, Label, Number, Text
from mkarns.network.objects.kinds import PORT, PORT_OR_LOCK, YEAR, commodity_filter

STANDINGS = ("published", "derived", "estimated", "fitted", "assumed")
_ZONES = ("counties.zone",)


@table("observed", unique=("origin_zone", "destination_zone"), since=2)
class Observation(Row):
    """The tons that really went by water, to test the model against."""

    origin_zone: str = column(Label(), "The zone that sent, as the sheet counties names it.", offers=_ZONES)
    destination_zone: str = column(
        Label(), "The zone that received, as the sheet counties names it.", offers=_ZONES
    )
    water_tons: float = column(units.YEARS_TONS, "What went by water in the whole base year.")


@table("counts", unique=("place", "year", "commodity", "first_year", "towards"), since=5)
class Count(Row):
    """The tons that really passed a lock or a port in a year. A river's build is calibrated to them."""

    place: str = column(PORT_OR_LOCK, "The lock, or the port.")
    year: int = column(YEAR, "The year that was counted. It must be a whole one.")
    tons: float = column(
        units.YEARS_TONS, "What passed the lock, or what the port loaded onto barges and landed from them."
    )
    commodity: str | None = commodity_filter()
    first_year: int | None = optional(
        YEAR, "If the tons are a yearly mean, the first of its years.", "one year was counted"
    )
    towards: str | None = optional(
        PORT, "At a lock: only barges that head for this port's side were counted.", "both ways"
    )
    share: float = column(
        Number(high=1, above_low=True, unit=units.SHARE),
        "The part of that freight which the count takes in, if it leaves some kinds out.",
        default=1.0,
    )
    source: str | None = optional(Text(), "Who counted.", "not stated")


@table("assumptions", since=2)
class Assumption(Row):
    """Where the study's numbers come from. The report lists them."""

    part: str = column(Label(), "The part of the study, such as Barge rates.")
    standing: str = column(Choice(STANDINGS), "How far it can be trusted.")
    source: str = column(Label(), "Where it comes from, in a sentence or two.")
    inputs: Set[str] | None = fact(
        IdSet("input names, such as {'prices', 'truck_rates'}"),
        "The inputs of a sensitivity run that it is about, with ; between them, or the word none.",
        "those that its part seems to name",
        eq=True,
    )
