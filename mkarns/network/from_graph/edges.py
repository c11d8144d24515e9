"""A graph's edges as modes and links.

A mode keeps its computed links if the graph has them all, and a row overrides each that differs. Otherwise all
its links are listed.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import attrs
import networkx as nx

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import shortened
from mkarns.network.contents import Contents
from mkarns.network.from_graph.holders import nodes_of
from mkarns.network.from_graph.rows import ROUNDING, in_order, naming, note_unknown
from mkarns.network.links import Edge, Ends, computed_edges, listed_edges, past, usual_edge
from mkarns.network.objects import Link, Mode
from mkarns.network.rivers import water_routes

Kind = Literal["land", "water"]


class ModeEdges(NamedTuple):
    """A mode, the `key` that it has in the graph, and its edges there."""

    key: Any
    mode: Mode
    edges: dict[Ends, Edge]

    @property
    def places(self) -> set[str]:
        return {end for ends in self.edges for end in ends}


def modes_of(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[ModeEdges]:
    """The old modes and the new. A key that is used on land and on water becomes two modes."""
    modes: dict[tuple[Any, Kind], Mode] = {(mode.id, mode.kind): mode for mode in old.modes}
    edges = _edges_by_mode(graph, old)
    of_lanes: list[tuple[Any, Kind]] = [
        (lane[3], "land") for lane in graph.graph.get("shipments", ()) if lane[3]
    ]
    for key, kind in (*sorted(edges, key=repr), *of_lanes):
        if (key, kind) not in modes:
            is_taken = any(mode.id == str(key) for mode in modes.values())
            with naming(f"the edges with the key {key!r}"):
                modes[key, kind] = Mode(
                    shortened(f"{key} ({kind})") if is_taken else str(key), kind, 0, links="listed"
                )
    old_ports, found = {port.id for port in old.ports}, []
    for (key, kind), mode in modes.items():
        own, changes = ModeEdges(key, mode, edges.get((key, kind), {})), dict[str, Any]()
        if graph.graph["carbon_price"]:
            changes["co2_grams_per_ton_mile"] = mode.co2_grams_per_ton_mile or 0
        elif any(edge.co2_grams_per_ton is None for edge in own.edges.values()):
            changes["co2_grams_per_ton_mile"] = None
        if kind == "water" and own.places - old_ports:  # nothing says where a new port lies on the river
            changes["links"] = "listed"
        found.append(own._replace(mode=attrs.evolve(mode, **changes)))
    return found


def link_tables(by_mode: list[ModeEdges], old: Contents, places: Contents) -> dict[str, list[Any]]:
    """`places` is the new study, with no links yet."""
    locks = {lock.id for lock in places.locks}
    had: dict[str, list[Link]] = defaultdict(list)
    for link in old.links:
        had[link.mode].append(attrs.evolve(link, locks=link.locks & locks) if link.locks else link)
    modes, links = [], list[Link]()
    for _, mode, wanted in by_mode:
        routes = water_routes(places, mode)
        if not (given := computed_edges(places, mode, routes)).keys() <= wanted.keys():
            mode, given = attrs.evolve(mode, links="listed"), {}
        given |= listed_edges(places, had[mode.id], mode, routes)
        edited = {
            frozenset(ends) for ends in (*given, *wanted) if not _same(given.get(ends), wanted.get(ends))
        }
        modes.append(mode)
        links += [link for link in had[mode.id] if frozenset((link.origin, link.destination)) not in edited]
        new = {ends: edge for ends, edge in wanted.items() if frozenset(ends) in edited}
        links += _links(places, mode, new)
    return {"modes": modes, "links": in_order(old.links, links)}


def _edges_by_mode(graph: "nx.MultiDiGraph[str]", old: Contents) -> dict[tuple[Any, Kind], dict[Ends, Edge]]:
    """An edge between ports is by water, unless its kind is land. CO2 that has a price but no figure is 0."""
    ports, locks, named = nodes_of(graph, "port"), nodes_of(graph, "lock"), set()
    unknown = 0.0 if graph.graph["carbon_price"] else None
    edges: dict[tuple[Any, Kind], dict[Ends, Edge]] = defaultdict(dict)
    for origin, destination, key, edge in graph.edges(keys=True, data=True):
        by_land = str(edge.get("kind")) == "land" and not edge["locks"] and origin != destination
        kind: Kind = "water" if origin in ports and destination in ports and not by_land else "land"
        named.update(edge["locks"])
        passed, grams = tuple(sorted(locks.keys() & edge["locks"])), edge["co2_grams_per_ton"]
        if passed and kind == "land":
            cause = "locks: only an edge between ports passes locks; cap any other with a limit"
            raise InputError([Problem(cause, f"edge {(origin, destination, key)!r}")])
        edges[key, kind][origin, destination] = Edge(
            edge["miles"], edge["cost_per_ton"], unknown if grams is None else grams, passed
        )
    note_unknown("lock", named, locks, [lock.id for lock in old.locks])
    return edges


def _links(places: Contents, mode: Mode, edges: Mapping[Ends, Edge]) -> Iterator[Link]:
    """One row serves both ways where they agree. A figure that the mode's rates give is left to them."""
    charged = any(reach.cost_per_ton for reach in places.waterways)
    names_locks = mode.kind == "water" and bool(places.locks or charged)
    for (origin, destination), edge in sorted(edges.items()):
        back = edges.get((destination, origin))
        if destination < origin and _same(edge, back):
            continue
        usual = usual_edge(mode, edge.miles, past(places, edge.locks))
        cost, grams = (
            None if _close(own, rate) else own for own, rate in zip(edge[1:3], usual[1:3], strict=True)
        )
        one_way = back is None or (mode.kind == "water" and origin == destination)
        locks = frozenset(edge.locks) if names_locks else None
        with naming(f"edge {(origin, destination, mode.id)!r}"):
            link = Link(origin, destination, mode.id, edge.miles, cost, one_way, grams, locks)
        yield link


def _same(one: Edge | None, other: Edge | None) -> bool:
    if one is None or other is None:
        return False
    return one == other or (one.locks == other.locks and all(map(_close, one[:3], other[:3])))


def _close(one: float | None, other: float | None) -> bool:
    return one is other if one is None or other is None else math.isclose(one, other, rel_tol=ROUNDING)
