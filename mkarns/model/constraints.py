"""Each constraint on how freight moves, under its own name."""

import numpy as np
from scipy import sparse

from mkarns.model.activities import SHORTAGE, STOCKS, nodes
from mkarns.model.blocks import Block, Role, SideBlock, Term, Writer
from mkarns.model.limits import FlowLimits
from mkarns.model.shipments import Shipments


def supply(writer: Writer) -> Block:
    """A county sends no more than it has."""
    sent = writer.rows("county", "commodity", Term(["direct", "to_port"], "origin"))
    return writer.block(Role.SUPPLY, sent, limit=np.minimum(writer.tons("supply"), writer.plenty.tons))


def demand(writer: Writer) -> Block:
    """What a county receives, and its shortage, make up its demand."""
    received = writer.rows("county", "commodity", Term(["direct", "from_port", SHORTAGE], "destination"))
    return writer.block(Role.DEMAND, received, limit=writer.tons("demand"))


def balance(writer: Writer, arriving: str, stock: str, leaving: str) -> Block:
    """On one side of a port, arrivals and last period's stock equal departures and this period's stock."""
    net = writer.rows(
        "port", "commodity", Term([arriving], "destination"), Term([leaving, stock], "origin", -1)
    )
    return writer.block(Role.BALANCE, net, carried=writer.rows("port", "commodity", Term([stock], "origin")))


def equipment_capacity(writer: Writer) -> Block:
    """Each ton into or out of a port uses equipment. A disruption scales old and new capacity alike."""
    arrivals = Term(["to_port", "water", "shipped_to_port", "shipped_water"], "destination")
    departures = Term(["water", "from_port", "shipped_water", "shipped_from_port"], "origin")
    working = np.repeat(writer.by_node("port", "available"), len(writer.assets), axis=2)
    return writer.capacity(writer.rows("port", "asset", arrivals, departures), working)


def storage_capacity(writer: Writer) -> Block:
    """Stock on both sides of a port shares its storage."""
    return writer.capacity(writer.rows("port", "asset", Term(STOCKS, "origin")), 1.0)


def lock_capacity(writer: Writer) -> Block:
    """The tons that pass a lock, both ways together, fit the share of its capacity that works."""
    locks, routes = nodes(writer.graph, "lock"), writer.activities["route"].cat
    available = writer.by_node("lock", "available")
    capacity = np.array([writer.graph.nodes[lock]["capacity"] for lock in locks], dtype=float)
    limited = np.isin(locks, list(writer.plenty.limited_locks()))
    passes = np.zeros((len(locks), len(routes.categories) + 1))  # the last column is for no route
    for index, route in enumerate(routes.categories):
        passes[:, index] = limited & np.isin(locks, route)
    limit = np.where(available > 0, np.fmin(capacity * available, writer.plenty.tons), 0)
    return writer.block(Role.CAPACITY, sparse.csr_array(passes)[:, routes.codes.to_numpy()], limit=limit)


def shipment(writer: Writer, shipments: Shipments) -> Block:
    """No more than a lane's tons leave its usual route."""
    columns = np.flatnonzero(writer.activities["lane"] >= 0)
    lanes = writer.activities["lane"].to_numpy()[columns]
    shape = len(shipments.lanes), len(writer.activities)
    return writer.block(
        Role.LANE, sparse.csr_array((np.ones(len(lanes)), (lanes, columns)), shape), limit=shipments.tons
    )


def shipment_balance(writer: Writer, arriving: str, leaving: str) -> Block:
    """What a source brings to one side of a port leaves it within the period."""
    net = writer.rows("port", "source", Term([arriving], "destination"), Term([leaving], "origin", -1))
    return writer.block(Role.BALANCE, net)


def flow_limit(writer: Writer, limits: FlowLimits) -> SideBlock:
    """The tons, ton-miles or CO2 of the legs that a limit matches come to no more than it allows."""
    return SideBlock(limits.weights(writer.activities), limits.covers(), limits.at_most())
