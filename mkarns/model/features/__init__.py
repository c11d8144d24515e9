"""The features of the second stage, one to a module. To add one, subclass `Feature` and list it here."""

from mkarns.model.features.congestion import Congestion
from mkarns.model.features.feature import Feature
from mkarns.model.features.freight import Freight
from mkarns.model.features.handling import Handling
from mkarns.model.features.limits import Limits
from mkarns.model.features.locks import Locks
from mkarns.model.features.projects import Projects
from mkarns.model.features.rates import Rates
from mkarns.model.features.shipments import Shipments
from mkarns.model.features.shortage import Shortage
from mkarns.model.features.storage import Storage
from mkarns.model.features.terms import Terms

# Columns and rows come in this order. The fast recourse solver needs the shipments' columns last.
FEATURES: tuple[type[Feature], ...] = (
    Freight,
    Handling,
    Storage,
    Shortage,
    Locks,
    Shipments,
    Limits,
    Terms,
    Rates,
    Congestion,
    Projects,
)
