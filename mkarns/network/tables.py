"""The tables of a study: which object fills each, and what tells its rows apart."""

from collections.abc import Mapping

from attrs import Factory, frozen

from mkarns.fields.rules import cells
from mkarns.network import objects

STUDY_FORMAT = 5


@frozen(eq=False)
class Table:
    """`id_column` is what a file calls the `id` field. No two rows may agree on `unique`.

    `format` is the first stored format that has the table, and `added` gives that of each later field.
    """

    name: str
    kind: type[objects.Row]
    id_column: str | None = None
    unique: tuple[str, ...] = ()
    optional: bool = False
    format: int = 1
    added: Mapping[str, int] = Factory(dict)

    def column(self, field: str) -> str:
        return self.id_column if field == "id" and self.id_column else field

    @property
    def required_columns(self) -> list[str]:
        return [self.column(cell.name) for cell in cells(self.kind) if cell.required]


TABLES = {
    table.name: table
    for table in (
        Table("counties", objects.County, "county", added={"zone": 2}),
        Table("ports", objects.Port, "port", added={"opening_cost": 4}),
        Table("modes", objects.Mode, "mode"),
        Table(
            "links",
            objects.Link,
            unique=("origin", "destination", "mode"),
            optional=True,
            added={"one_way": 3, "co2_grams_per_ton": 3, "locks": 3},
        ),
        Table("commodities", objects.Commodity, "commodity", added={"shifts_to": 5}),
        Table("equipment", objects.Equipment, "equipment", added={"upkeep": 4}),
        Table("storage", objects.Storage, "storage", optional=True, added={"upkeep": 4}),
        Table("compatibility", objects.Compatibility, unique=("asset", "commodity")),
        Table("capacities", objects.Capacity, unique=("port", "asset"), optional=True),
        Table("scenarios", objects.Scenario, "scenario", added={"stage": 4, "shift": 5}),
        Table("stages", objects.Stage, "stage", optional=True, format=4),
        Table("supply", objects.Supply),
        Table("demand", objects.Demand),
        Table("factors", objects.Factor, optional=True),
        Table("ratios", objects.Ratio, unique=("storage", "equipment"), optional=True),
        Table("locks", objects.Lock, "lock", optional=True, added={"cost_per_ton": 5}),
        Table("waterways", objects.Reach, optional=True, added={"cost_per_ton": 5}),
        Table("disruptions", objects.Disruption, unique=("place", "scenario", "period"), optional=True),
        Table("shipments", objects.Shipment, optional=True, format=2, added={"uncalibrated_tons": 5}),
        Table("limits", objects.Limit, "limit", optional=True, format=3),
        Table(
            "observed",
            objects.Observation,
            unique=("origin_zone", "destination_zone"),
            optional=True,
            format=2,
        ),
        Table(
            "counts",
            objects.Count,
            unique=("place", "year", "commodity", "first_year", "towards"),
            optional=True,
            format=5,
        ),
        Table("assumptions", objects.Assumption, optional=True, format=2),
    )
}

# The tables whose rows may name a period and a scenario.
TIMED = ("supply", "demand", "shipments", "factors", "disruptions", "limits")

ID_SPACES = (
    ("counties", "ports", "locks"),
    ("equipment", "storage"),
    ("modes",),
    ("commodities",),
    ("scenarios",),
    ("limits",),
    ("stages",),
)


def is_required(table: Table, *, has_shipments: bool) -> bool:
    """Whether a stored study must hold the table. Shipments can be all the freight there is."""
    return not table.optional and not (has_shipments and table.name in ("supply", "demand"))
