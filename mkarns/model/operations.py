"""The second stage: each constraint on how freight moves, under its own name, as sparse matrices.

The matrices describe one period, and are the same for every period and scenario. Only the limits differ.
Both the cvxpy problems and the scenario engine are made from them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from attrs import frozen
from numpy.typing import NDArray
from scipy import sparse

from mkarns.model.activities import SHORTAGE, STOCKS, Graph, joined, list_links, nodes, pooled_activities
from mkarns.model.plenty import Plenty
from mkarns.model.shipments import Shipments, route_shipments
from mkarns.model.units import rate_unit, ton_unit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@frozen(eq=False)
class Block:
    """One kind of constraint: `now @ flows[period] + carried @ flows[period - 1]`, = or <= its limit.

    The limit, by scenario, period and row, is `limit + working * added[site]`, where `added` is the tons of
    capacity bought. A row that no purchase can change has the site -1.
    """

    equality: bool
    now: sparse.csr_array
    carried: sparse.csr_array
    limit: Floats
    working: Floats
    site: Ints


@frozen(eq=False)
class Operations:
    """A site is an asset at a port. `unit_capacity` is the tons that one unit adds at each site.

    Solvers work in `ton_unit` tons and `rate_unit` dollars a ton.

    `usual_cost`, by scenario and period, is what the shipments cost before any takes a cheaper route.
    More than a site's `useful_units` lower no cost.
    """

    activities: pd.DataFrame
    blocks: dict[str, Block]
    unit_capacity: Floats
    ton_unit: float
    rate_unit: float
    shipments: Shipments
    usual_cost: Floats
    useful_units: Floats

    @property
    def periods(self) -> int:
        return int(self.blocks["demand"].limit.shape[1])

    @property
    def dearest_rate(self) -> float:
        return _dearest_rate(self.activities)

    @property
    def ton_spread(self) -> float:
        """A new unit's tons, or a typical demand if that is more, as a multiple of the smallest limit."""
        sizes = (self.unit_capacity, *(block.limit for block in self.blocks.values()))
        fewest = min(tons.min(initial=np.inf, where=tons > 0) for tons in sizes)
        return float(self.unit_capacity.max(initial=self.ton_unit) / fewest)


class _Term(NamedTuple):
    """The activities of some `kinds`, each entered in the row of the place at its `end`."""

    kinds: Sequence[str]
    end: str
    sign: float = 1.0


def compile_operations(graph: "Graph[str]") -> Operations:
    links, plenty = list_links(graph), Plenty(graph)
    shipments, arcs = route_shipments(graph, links, plenty)
    writer = _Writer(graph, joined([*pooled_activities(graph, links), *arcs]), plenty)
    blocks = {
        "supply": _supply(writer),
        "demand": _demand(writer),
        "origin_balance": _balance(writer, "to_port", "origin_stock", "water"),
        "destination_balance": _balance(writer, "water", "destination_stock", "from_port"),
        "equipment_capacity": _equipment_capacity(writer),
        "storage_capacity": _storage_capacity(writer),
        "lock_capacity": _lock_capacity(writer),
        "shipment": _shipment(writer, shipments),
        "shipment_origin_balance": _shipment_balance(writer, "shipped_to_port", "shipped_water"),
        "shipment_destination_balance": _shipment_balance(writer, "shipped_water", "shipped_from_port"),
    }
    per_unit = [asset["unit_capacity"] for asset in writer.assets.values()] * len(nodes(graph, "port"))
    unit_capacity = np.minimum(per_unit, plenty.capacity)
    tons = ton_unit(np.dstack([blocks["demand"].limit, blocks["shipment"].limit]), unit_capacity)
    costs = writer.activities["cost"].to_numpy()
    rate = rate_unit(costs[costs <= _dearest_rate(writer.activities)])
    return Operations(
        writer.activities,
        blocks,
        unit_capacity,
        tons,
        rate,
        shipments,
        shipments.usual_cost(),
        plenty.units(),
    )


def _dearest_rate(activities: pd.DataFrame) -> float:
    """The most that a ton can cost or save: a shortage, or a shipment's refund. A dearer link is never used."""
    costs = activities["cost"].to_numpy()
    return float(max(costs[activities["kind"] == SHORTAGE].max(initial=0), -costs.min(initial=0)))


def _supply(writer: "_Writer") -> Block:
    """A county sends no more than it has."""
    sent = writer.rows("county", "commodity", _Term(["direct", "to_port"], "origin"))
    return writer.block(sent, limit=np.minimum(writer.tons("supply"), writer.plenty.tons))


def _demand(writer: "_Writer") -> Block:
    """What a county receives, and its shortage, make up its demand."""
    received = writer.rows("county", "commodity", _Term(["direct", "from_port", SHORTAGE], "destination"))
    return writer.block(received, limit=writer.tons("demand"), equality=True)


def _balance(writer: "_Writer", arriving: str, stock: str, leaving: str) -> Block:
    """On one side of a port, arrivals and last period's stock equal departures and this period's stock."""
    net = writer.rows(
        "port", "commodity", _Term([arriving], "destination"), _Term([leaving, stock], "origin", -1)
    )
    return writer.block(
        net, carried=writer.rows("port", "commodity", _Term([stock], "origin")), equality=True
    )


def _equipment_capacity(writer: "_Writer") -> Block:
    """Each ton into or out of a port uses equipment. A disruption scales old and new capacity alike."""
    arrivals = _Term(["to_port", "water", "shipped_to_port", "shipped_water"], "destination")
    departures = _Term(["water", "from_port", "shipped_water", "shipped_from_port"], "origin")
    working = np.repeat(writer.by_node("port", "available"), len(writer.assets), axis=2)
    return writer.capacity(writer.rows("port", "asset", arrivals, departures), working)


def _storage_capacity(writer: "_Writer") -> Block:
    """Stock on both sides of a port shares its storage."""
    return writer.capacity(writer.rows("port", "asset", _Term(STOCKS, "origin")), 1.0)


def _lock_capacity(writer: "_Writer") -> Block:
    """The tons that pass a lock, both ways together, fit the share of its capacity that works."""
    locks, routes = nodes(writer.graph, "lock"), writer.activities["route"].cat
    available = writer.by_node("lock", "available")
    capacity = np.array([writer.graph.nodes[lock]["capacity"] for lock in locks], dtype=float)
    limited = np.isin(locks, list(writer.plenty.limited_locks()))
    passes = np.zeros((len(locks), len(routes.categories) + 1))  # the last column is for no route
    for index, route in enumerate(routes.categories):
        passes[:, index] = limited & np.isin(locks, route)
    limit = np.where(available > 0, np.fmin(capacity * available, writer.plenty.tons), 0)
    return writer.block(sparse.csr_array(passes)[:, routes.codes.to_numpy()], limit=limit)


def _shipment(writer: "_Writer", shipments: Shipments) -> Block:
    """No more than a lane's tons leave its usual route."""
    columns = np.flatnonzero(writer.activities["kind"] == "shipped_from_port")
    lanes = writer.activities["lane"].to_numpy()[columns]
    shape = len(shipments.lanes), len(writer.activities)
    return writer.block(
        sparse.csr_array((np.ones(len(lanes)), (lanes, columns)), shape), limit=shipments.tons
    )


def _shipment_balance(writer: "_Writer", arriving: str, leaving: str) -> Block:
    """What a source brings to one side of a port leaves it within the period."""
    net = writer.rows("port", "source", _Term([arriving], "destination"), _Term([leaving], "origin", -1))
    return writer.block(net, equality=True)


class _Writer:
    """Turns terms into matrices. Rows run over places first, then commodities, assets or sources."""

    def __init__(self, graph: "Graph[str]", activities: pd.DataFrame, plenty: Plenty) -> None:
        self.graph, self.activities, self.plenty = graph, activities, plenty
        self.assets = graph.graph["assets"]
        self._times = (len(graph.graph["scenarios"]), graph.graph["periods"])

    def rows(self, place: str, per: str, *terms: _Term) -> sparse.csr_array:
        places = nodes(self.graph, place)
        if per == "source":
            item = self.activities["source"].to_numpy()
            items = item.max(initial=-1) + 1
        else:
            names = list(self.assets if per == "asset" else self.graph.graph["commodities"])
            item, items = self._codes(per, names), len(names)
        matrix = sparse.csr_array((len(places) * items, len(self.activities)))
        for term in terms:
            columns = np.flatnonzero(self.activities["kind"].isin(term.kinds))
            rows = self._codes(term.end, places)[columns] * items + item[columns]
            weights = (
                self.activities["factor"].to_numpy()[columns] if per == "asset" else np.ones(len(columns))
            )
            matrix += sparse.csr_array((term.sign * weights, (rows, columns)), shape=matrix.shape)
        return matrix

    def _codes(self, column: str, ids: Sequence[str]) -> Ints:
        return np.asarray(self.activities[column].cat.set_categories(ids).cat.codes, dtype=np.int64)

    def by_node(self, kind: str, name: str) -> Floats:
        """A node attribute that varies by scenario and period, with the nodes as the third axis."""
        arrays = [self.graph.nodes[node][name] for node in nodes(self.graph, kind)]
        return np.stack(arrays, axis=2) if arrays else np.zeros((*self._times, 0))

    def tons(self, side: str) -> Floats:
        return self.by_node("county", side).reshape(*self._times, -1)

    def capacity(self, used: sparse.csr_array, working: Floats | float) -> Block:
        ports = [self.graph.nodes[port]["assets"] for port in nodes(self.graph, "port")]
        existing = np.array([port[asset]["existing"] for port in ports for asset in self.assets])
        limit = working * np.minimum(existing, self.plenty.capacity)
        return self.block(used, limit=limit, working=working, site=np.arange(len(existing)))

    def block(
        self,
        now: sparse.csr_array,
        *,
        equality: bool = False,
        carried: sparse.csr_array | None = None,
        limit: Any = 0.0,
        working: Any = 0.0,
        site: Any = -1,
    ) -> Block:
        """A block without its empty rows."""
        kept = np.flatnonzero(np.diff(now.indptr))

        def spread(values: Any) -> Floats:
            if np.ndim(values) < 3:  # the same at all times, so it takes no memory
                return np.broadcast_to(np.broadcast_to(values, now.shape[0])[kept], (*self._times, len(kept)))
            return np.asarray(values[:, :, kept], dtype=float)

        carried = sparse.csr_array(now.shape) if carried is None else carried
        sites = np.broadcast_to(site, now.shape[0])[kept]
        return Block(equality, now[kept], carried[kept], spread(limit), spread(working), sites)
