"""What a study rests on, and is tested against."""

from typing import Annotated

from attrs import frozen

from mkarns.fields.rules import Choice, Key, Number
from mkarns.network.objects.fields import (
    Amount,
    CommodityId,
    Name,
    Phrase,
    Row,
    Year,
)

STANDINGS = ("published", "derived", "estimated", "fitted", "assumed")


@frozen
class Observation(Row):
    """The tons that really went by water from one zone to another, in the whole base year."""

    origin_zone: Phrase
    destination_zone: Phrase
    water_tons: Amount


@frozen
class Count(Row):
    """The tons that passed a lock, or that a port loaded and landed, in a whole year. No commodity means all freight.

    With a `first_year`, they are the yearly mean from then to `year`. A count at a lock may be only of the barges that
    head `towards` some port. `share` is the part of the matching freight that the counter takes in.
    """

    place: Annotated[str, Key(("ports", "locks"))]
    year: Year
    tons: Amount
    commodity: CommodityId | None = None
    first_year: Year | None = None
    towards: Annotated[str, Key(("ports",))] | None = None
    share: Annotated[float, Number(high=1, above_low=True)] = 1.0
    source: Name | None = None


@frozen
class Assumption(Row):
    """Where one part of a study comes from, and how far it can be trusted. It has no effect on the model."""

    part: Phrase
    standing: Annotated[str, Choice(STANDINGS)]
    source: Phrase
