"""A study's settings and its tables. A new table is a class in `objects/` and one line here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args, get_type_hints

import attrs

from mkarns.fields import units
from mkarns.fields.columns import TABLE_OF, Record, Table, column, fact, keyword_record, optional
from mkarns.fields.rules import Cell, Number, Text, cells
from mkarns.network import objects
from mkarns.network.objects.kinds import SHARE
from mkarns.network.sizes import MOST_PERIODS

SETTINGS_SHEET = "study"
SETTINGS_MEANING = "The settings: periods, shortage penalty, budget and discounting."
_UNDISCOUNTED = "purchases count in full against one year"


@keyword_record
class StudyFields(Record):
    """A study's settings and tables, not yet checked."""

    name: str | None = optional(Text(), "The study's title in reports.", "no title", modelled=False)
    periods: int = column(
        Number(1, MOST_PERIODS, whole=True, unit=units.PERIODS),
        "How many periods a scenario's year has: 12 for months, 4 for quarters.",
    )
    shortage_penalty: float = column(
        units.PER_TON,
        "The cost of demand that is not met. Set it above the cost of a haul, or freight is left undelivered.",
        graph=False,
    )
    budget: float | None = optional(
        units.DOLLARS, "The most that may be paid for new units and opening costs, in all.", "no limit"
    )
    discount_rate: float | None = optional(
        SHARE,
        "The yearly rate, such as 0.07 or 7%. It needs asset_life_years too.",
        _UNDISCOUNTED,
        graph=False,
    )
    asset_life_years: float | None = optional(
        Number(above_low=True, unit=units.YEARS),
        "How long a new unit lasts. It needs discount_rate too.",
        _UNDISCOUNTED,
        graph=False,
    )
    carbon_price: float = column(
        units.PER_TONNE, "The price of CO2. Every mode then needs its co2_grams_per_ton_mile.", default=0.0
    )
    risk_weight: float = column(
        SHARE, "The weight on the cost of the worst scenarios (CVaR). 0 plans for the average.", default=0.0
    )
    risk_level: float = column(
        Number(high=0.9999, unit=units.SHARE),
        "Which scenarios count as the worst: 0.9 takes the dearest tenth.",
        default=0.9,
    )
    caveat: str | None = fact(
        Text(),
        "A warning that leads each report of the study.",
        "none, except in a copy of the bundled arkansas",
        eq=True,
    )

    counties: Sequence[objects.County] = ()
    ports: Sequence[objects.Port] = ()
    modes: Sequence[objects.Mode] = ()
    links: Sequence[objects.Link] = ()
    commodities: Sequence[objects.Commodity] = ()
    equipment: Sequence[objects.Equipment] = ()
    storage: Sequence[objects.Storage] = ()
    compatibility: Sequence[objects.Compatibility] = ()
    capacities: Sequence[objects.Capacity] = ()
    scenarios: Sequence[objects.Scenario] = ()
    stages: Sequence[objects.Stage] = ()
    supply: Sequence[objects.Supply] = ()
    demand: Sequence[objects.Demand] = ()
    factors: Sequence[objects.Factor] = ()
    ratios: Sequence[objects.Ratio] = ()
    locks: Sequence[objects.Lock] = ()
    waterways: Sequence[objects.Reach] = ()
    disruptions: Sequence[objects.Disruption] = ()
    shipments: Sequence[objects.Shipment] = ()
    limits: Sequence[objects.Limit] = ()
    rates: Sequence[objects.Rate] = ()
    carries: Sequence[objects.Carry] = ()
    congestion: Sequence[objects.Congestion] = ()
    projects: Sequence[objects.Project] = ()
    effects: Sequence[objects.Effect] = ()
    observed: Sequence[objects.Observation] = ()
    counts: Sequence[objects.Count] = ()
    assumptions: Sequence[objects.Assumption] = attrs.field(default=(), eq=False)


SETTINGS, _HINTS = cells(StudyFields), get_type_hints(StudyFields)
TABLES: dict[str, Table] = {
    field.name: TABLE_OF[get_args(_HINTS[field.name])[0]]
    for field in attrs.fields(StudyFields)
    if field.default == ()
}
STUDY_FORMAT = max(
    *(cell.since for cell in SETTINGS),
    *(max(table.since, cell.since) for table in TABLES.values() for cell in table.cells),
)
FORMAT = Cell(
    "format",
    Number(whole=True, unit=units.Unit("version number")),
    True,
    None,
    "The version of this layout. Leave it as it is.",
)

# The tables whose rows may name a period and a scenario.
TIMED = tuple(
    name for name, table in TABLES.items() if {"period", "scenario"} <= {cell.name for cell in table.cells}
)


def is_required(table: Table, *, has_shipments: bool) -> bool:
    """Whether a stored study must hold the table. Shipments can be all the freight there is."""
    return not table.optional and not (has_shipments and table.name in ("supply", "demand"))
