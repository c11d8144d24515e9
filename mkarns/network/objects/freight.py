"""The freight, and what may happen to it in each scenario."""

from typing import Annotated, Literal

from attrs import frozen

from mkarns.fields.rules import Choice, Key
from mkarns.network.objects.fields import (
    Amount,
    CommodityId,
    CountyId,
    Id,
    ModeId,
    Period,
    PlaceId,
    Row,
    ScenarioId,
    Share,
    StageId,
)

MEASURES = ("tons", "ton_miles", "co2_tonnes")


@frozen
class Commodity(Row):
    """A kind of freight. `holding_cost` is per ton and period.

    In each scenario, the `shift` share of its shipments travels as the commodity that it `shifts_to`.
    """

    id: Id
    holding_cost: Amount
    shortage_penalty: Amount | None = None
    shifts_to: CommodityId | None = None


@frozen
class Scenario(Row):
    """One possible year, of its `stage` if the study has stages. See `Commodity` for the `shift`."""

    id: Id
    probability: Share
    stage: StageId | None = None
    shift: Share = 0.0


@frozen
class Tonnage(Row):
    county: CountyId
    commodity: CommodityId
    tons: Amount
    period: Period | None = None
    scenario: ScenarioId | None = None


@frozen
class Supply(Tonnage):
    """Tons that a county can send per period. No period or scenario means every one."""


@frozen
class Demand(Tonnage):
    """Tons that a county needs per period. No period or scenario means every one."""


@frozen
class Shipment(Row):
    """Tons per period that must go from one county to another. Rows that overlap add up.

    `mode` is the land mode of the direct haul, and None is any. No period or scenario means every one.
    If the tons were calibrated to counts, `uncalibrated_tons` is the estimate that the calibration started from.
    """

    origin: CountyId
    destination: CountyId
    commodity: CommodityId
    tons: Amount
    mode: ModeId | None = None
    period: Period | None = None
    scenario: ScenarioId | None = None
    uncalibrated_tons: Amount | None = None


@frozen
class Factor(Row):
    """Multiplies the supply and demand that it matches. None matches everything.

    A shipment counts as demand at its destination.
    """

    scenario: ScenarioId | None = None
    commodity: CommodityId | None = None
    period: Period | None = None
    supply: Amount = 1.0
    demand: Amount = 1.0
    county: CountyId | None = None


@frozen
class Disruption(Row):
    """The share of a port's handling capacity, or of a lock's, that works. Overlapping rows multiply."""

    place: Annotated[str, Key(("ports", "locks"))]
    available: Share
    scenario: ScenarioId | None = None
    period: Period | None = None


@frozen
class Limit(Row):
    """A cap on the `measure` of all legs that match, summed. None matches everything.

    With no period the sum runs over all periods. With no scenario the limit holds in each one.
    """

    id: Id
    measure: Annotated[Literal["tons", "ton_miles", "co2_tonnes"], Choice(MEASURES)]
    at_most: Amount
    mode: ModeId | None = None
    commodity: CommodityId | None = None
    origin: PlaceId | None = None
    destination: PlaceId | None = None
    period: Period | None = None
    scenario: ScenarioId | None = None
