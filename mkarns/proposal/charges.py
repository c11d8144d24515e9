"""What a ton pays to cross a dock. These are terms on the flows, so shippers weigh them when they choose a route."""

from collections.abc import Sequence
from typing import NamedTuple

from mkarns.model.flows import Flows, Operations

TARIFF, RIVAL_TARIFF = "the port's tariff", "the neighbour's tariff"  # labels


class Charge(NamedTuple):
    label: str
    port: str
    commodities: Sequence[str]
    dollars: float


def as_operations(charges: Sequence[Charge]) -> Operations | None:
    """Each ton that crosses a dock leaves the port once, by water or by land."""
    charges = [one for one in charges if one.dollars and one.commodities]

    def operations(flows: Flows) -> None:
        for label, port, commodities, dollars in charges:
            flows.charge(dollars * flows.tons(commodity=commodities, origin=port), label)

    return operations if charges else None
