"""The second stage, as sparse matrices. constraints.py writes each block.

The matrices describe one period, and are the same for every period and scenario. Only the limits differ.
Both the cvxpy problems and the scenario engine are made from them.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from attrs import frozen

from mkarns.model import constraints
from mkarns.model.activities import SHORTAGE, Graph, joined, list_links, nodes, pooled_activities
from mkarns.model.arrays import Floats, Ints
from mkarns.model.big_m import Plenty
from mkarns.model.blocks import Block, Role, SideBlock, Writer
from mkarns.model.limits import FlowLimits
from mkarns.model.risk import scenario_stages
from mkarns.model.shipments import Shipments, route_shipments
from mkarns.model.units import rate_unit, ton_unit


@frozen(eq=False)
class Operations:
    """A site is an asset at a port. `unit_capacity` is the tons that one unit adds at each site.

    Solvers work in `ton_unit` tons and `rate_unit` dollars a ton.

    `usual_cost`, by scenario and period, is what the shipments cost before any takes a cheaper route.
    More than a site's `useful_units` lower no cost. `stage` has the number of each scenario's stage.
    """

    activities: pd.DataFrame
    blocks: dict[str, Block]
    side_blocks: dict[str, SideBlock]
    unit_capacity: Floats
    ton_unit: float
    rate_unit: float
    shipments: Shipments
    usual_cost: Floats
    useful_units: Floats
    stage: Ints

    @property
    def stages(self) -> int:
        return int(self.stage.max()) + 1

    def owned(self, plan: Floats) -> Floats:
        """By stage and site: the units that a plan has bought by then."""
        return plan.reshape(self.stages, len(self.unit_capacity)).cumsum(axis=0)

    @property
    def periods(self) -> int:
        return int(self.usual_cost.shape[1])

    @property
    def demanded(self) -> Floats:
        """The tons of each demand and lane, by scenario and period."""
        return _demanded(self.blocks)

    @cached_property
    def side(self) -> SideBlock:
        """Every side constraint, in the order of the blocks."""
        return SideBlock.stack(list(self.side_blocks.values()))

    def rows_of(self, name: str) -> dict[int, int]:
        """Where one block's rows are among a period's, by the numbers that they had before empty ones were left out."""
        first = sum(
            len(self.blocks[other].kept) for other in list(self.blocks)[: list(self.blocks).index(name)]
        )
        return {number: first + place for place, number in enumerate(self.blocks[name].kept.tolist())}

    def side_rows(self, name: str) -> range:
        """Where one block's rows are in `side`."""
        counts = {other: len(block.covers) for other, block in self.side_blocks.items()}
        first = sum(list(counts.values())[: list(counts).index(name)])
        return range(first, first + counts[name])

    @property
    def dearest_rate(self) -> float:
        return _dearest_rate(self.activities)

    @cached_property
    def ton_spread(self) -> float:
        """A new unit's tons, or a typical demand if that is more, as a multiple of the smallest limit."""
        sizes = [self.unit_capacity, self.side.limit / self.side.typical_weight]
        sizes += [block.limit for block in self.blocks.values()]
        fewest = min(tons.min(initial=np.inf, where=tons > 0) for tons in sizes)
        return float(self.unit_capacity.max(initial=self.ton_unit) / fewest)


def compile_operations(graph: "Graph[str]") -> Operations:
    links, plenty = list_links(graph), Plenty(graph)
    limits = FlowLimits(graph, links, plenty)
    useful = limits.undominated(links)
    shipments, arcs = route_shipments(graph, links, useful, limits, plenty)
    writer = Writer(graph, joined([*pooled_activities(graph, useful), *arcs]), plenty)
    blocks = {
        "supply": constraints.supply(writer),
        "demand": constraints.demand(writer),
        "origin_balance": constraints.balance(writer, "to_port", "origin_stock", "water"),
        "destination_balance": constraints.balance(writer, "water", "destination_stock", "from_port"),
        "equipment_capacity": constraints.equipment_capacity(writer),
        "storage_capacity": constraints.storage_capacity(writer),
        "lock_capacity": constraints.lock_capacity(writer),
        "shipment": constraints.shipment(writer, shipments),
        "shipment_origin_balance": constraints.shipment_balance(writer, "shipped_to_port", "shipped_water"),
        "shipment_destination_balance": constraints.shipment_balance(
            writer, "shipped_water", "shipped_from_port"
        ),
    }
    side_blocks = {"flow_limit": constraints.flow_limit(writer, limits)}
    per_unit = [asset["unit_capacity"] for asset in writer.assets.values()] * len(nodes(graph, "port"))
    unit_capacity = np.minimum(per_unit, plenty.capacity)
    costs = writer.activities["cost"].to_numpy()
    return Operations(
        writer.activities,
        blocks,
        side_blocks,
        unit_capacity,
        ton_unit(_demanded(blocks), unit_capacity),
        rate_unit(costs[costs <= _dearest_rate(writer.activities)]),
        shipments,
        shipments.usual_cost(),
        plenty.units(),
        scenario_stages(graph.graph),
    )


def _demanded(blocks: dict[str, Block]) -> Floats:
    return np.dstack([block.limit for block in blocks.values() if block.role in (Role.DEMAND, Role.LANE)])


def _dearest_rate(activities: pd.DataFrame) -> float:
    """The most that a ton can cost or save: a shortage, or a shipment's refund. A dearer link is never used."""
    costs = activities["cost"].to_numpy()
    return float(max(costs[activities["kind"] == SHORTAGE].max(initial=0), -costs.min(initial=0)))
