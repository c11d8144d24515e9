"""The things a study is made of. Each is one row of one table. Units: short tons, miles, dollars."""

from mkarns.fields.columns import Row
from mkarns.network.objects.assets import (
    NO_PORT,
    Capacity,
    Compatibility,
    Effect,
    Equipment,
    Project,
    Ratio,
    Stage,
    Storage,
)
from mkarns.network.objects.evidence import STANDINGS, Assumption, Count, Observation
from mkarns.network.objects.freight import (
    MEASURES,
    Commodity,
    Demand,
    Disruption,
    Factor,
    Limit,
    Scenario,
    Shipment,
    Supply,
)
from mkarns.network.objects.operations import Carry, Congestion, Rate
from mkarns.network.objects.places import County, Link, Lock, Mode, Port, Reach

__all__ = [
    "MEASURES",
    "NO_PORT",
    "STANDINGS",
    "Assumption",
    "Capacity",
    "Carry",
    "Commodity",
    "Compatibility",
    "Congestion",
    "Count",
    "County",
    "Demand",
    "Disruption",
    "Effect",
    "Equipment",
    "Factor",
    "Limit",
    "Link",
    "Lock",
    "Mode",
    "Observation",
    "Port",
    "Project",
    "Rate",
    "Ratio",
    "Reach",
    "Row",
    "Scenario",
    "Shipment",
    "Stage",
    "Storage",
    "Supply",
]
