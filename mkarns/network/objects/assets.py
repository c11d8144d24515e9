"""What ports have and can buy, and when."""

from mkarns.fields import units
from mkarns.fields.columns import Row, column, optional, table
from mkarns.fields.rules import Key, Number, Text
from mkarns.network.objects.kinds import ASSET, COMMODITY, LUMP_SUM, PORT, SHARE, YEAR, own_life

NO_PORT = ""  # in a plan, the port of a project
_ASSET = ASSET, "A kind of equipment or storage."
_PRICE = units.DOLLARS, "The price of one new unit."
_UPKEEP = (
    Number(unit=units.PER_UNIT_YEAR, refuses_percent=True),
    "What each new unit costs to keep, every year. It is an amount, not a share of the price.",
)


@table("equipment", "equipment", id_space="assets", optional=False)
class Equipment(Row):
    """The handling lines that a port may buy, such as cranes and conveyors."""

    id: str = column(Key(), "Its id, such as crane. No storage may have the same.")
    cost: float = column(*_PRICE, graph=False)
    capacity: float = column(
        Number(unit=units.PERIODS_TONS, is_cap=True),
        "What one unit can load and unload.",
        graph="unit_capacity",
    )
    upkeep: float = column(*_UPKEEP, default=0.0, since=4, older="read")
    life_years: float | None = own_life()


@table("storage", "storage", id_space="assets")
class Storage(Row):
    """The stores that a port may buy, such as yards, elevators and tanks."""

    id: str = column(Key(), "Its id, such as elevator. No equipment may have the same.")
    cost: float = column(*_PRICE, graph=False)
    capacity: float = column(
        Number(unit=units.TONS, is_cap=True), "What one unit holds.", graph="unit_capacity"
    )
    upkeep: float = column(*_UPKEEP, default=0.0, since=4, older="read")
    life_years: float | None = own_life()


@table("compatibility", unique=("asset", "commodity"), optional=False)
class Compatibility(Row):
    """Which equipment and storage can take which commodity."""

    asset: str = column(*_ASSET)
    commodity: str = column(COMMODITY, "A commodity that it can take. It takes only those listed here.")
    factor: float = column(
        Number(above_low=True, unit=units.MULTIPLE),
        "The tons of capacity that one ton of this commodity uses.",
        default=1.0,
    )


@table("capacities", unique=("port", "asset"))
class Capacity(Row):
    """What each port has today, its own prices, and the most or least that it buys."""

    port: str = column(PORT, "The port.", graph=False)
    asset: str = column(*_ASSET, graph=False)
    capacity: float = column(
        Number(unit=units.TONS_BY_ASSET, is_cap=True),
        "What the port has today, or 0: tons per period of equipment, or tons of storage.",
        graph="existing",
    )
    max_new: int | None = optional(
        Number(high=1e9, whole=True, unit=units.COUNT, is_cap=True),
        "The most new units that the port may buy.",
        "no limit",
    )
    cost: float | None = optional(
        units.DOLLARS, "The price of one new unit at this port.", "the asset's own price", graph="price"
    )
    min_new: int = column(
        Number(high=1e9, whole=True, unit=units.COUNT),
        "The fewest new units that the port must buy.",
        default=0,
    )


@table("ratios", unique=("storage", "equipment"))
class Ratio(Row):
    """Storage that must be bought along with equipment."""

    storage: str = column(Key(("storage",)), "The storage that must be bought.")
    equipment: str = column(Key(("equipment",)), "The equipment that calls for it.")
    ratio: float = column(
        units.MULTIPLE, "The fewest new storage units for each new equipment unit, at each port."
    )


@table("projects", "project", since=7, telling=("project", "cost"))
class Project(Row):
    """Works that are built once or not at all, such as a terminal, a lock chamber or a rail spur."""

    id: str = column(Key(), "Its id, such as second_chamber. The table effects says what it adds.")
    cost: float = column(LUMP_SUM, "What it costs to build. It counts against the budgets.")
    upkeep: float = column(
        Number(unit=units.PER_YEAR, refuses_percent=True),
        "What it costs to keep, every year. It is an amount, not a share of the cost.",
        default=0.0,
    )
    life_years: float | None = own_life()
    needs: str | None = optional(
        Key(("projects",)), "The project that must be built before it, or with it.", "none"
    )
    group: str | None = optional(
        Text(), "A name that rival projects share. At most one of them is built.", "it has no rival"
    )
    name: str | None = optional(Text(), "The name that reports show.", "the id")


@table("effects", since=7, named_by=("project", "target", "asset"), telling=("project", "target", "adds"))
class Effect(Row):
    """The capacity that each project adds. Rows add up."""

    project: str = column(Key(("projects",)), "The project.")
    target: str = column(Key(("ports", "locks", "limits")), "The port, lock or limit that it adds to.")
    adds: float = column(
        Number(unit=units.BY_TARGET, is_cap=True),
        "What it adds: tons per period of equipment or at a lock, tons of storage, or a limit's own measure.",
    )
    asset: str | None = optional(
        ASSET, "At a port: the equipment or storage that it adds to.", "the target is a lock or a limit"
    )


@table("stages", "stage", since=4, telling=("stage", "first_year", "last_year"))
class Stage(Row):
    """Runs of years, to decide what to buy now and what later. With parents they branch, and the plan adapts.

    They need discount_rate, asset_life_years, and a stage for each scenario.
    """

    id: str = column(Key(), "Its id, such as now. Units are bought at its start, and kept.")
    first_year: int = column(
        YEAR, "Its first year, such as 2027: the year after the stage before it, or its parent, ends."
    )
    last_year: int = column(YEAR, "Its last year, which belongs to it.")
    budget: float | None = optional(
        LUMP_SUM, "The most that may be paid in this stage.", "only the study's budget"
    )
    parent: str | None = optional(
        Key(("stages",)),
        "The stage that it may follow. Only the first stage of a tree has none.",
        "the stages are a chain",
        since=7,
    )
    probability: float | None = optional(
        SHARE,
        "Its chance of following its parent. Those of one parent sum to 1.",
        "it is its parent's only child",
        since=7,
    )
