"""A graph as the model reads it. JSON has lists for its arrays and tuples, and pandas has NaN for nothing."""

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import is_collection, members
from mkarns.network.from_graph import holders
from mkarns.network.from_graph.checks import require_graph
from mkarns.network.from_graph.holders import Holder, entry_rows, nodes_of
from mkarns.network.from_graph.unread import note_unread


def tidy_graph(given: object) -> "nx.MultiDiGraph[str]":
    """A checked copy. What the model would pass over gets a note."""
    if not isinstance(given, nx.MultiDiGraph):
        raise InputError(f"expected a MultiDiGraph, as study.graph() gives, not a {type(given).__name__}")
    graph: nx.MultiDiGraph[str] = given.copy()
    terms = graph.graph
    _clear_nan(holders.GRAPH, terms)
    for holder, entry, key, row in list(entry_rows(terms)):
        if terms[entry] is given.graph[entry]:  # the copy shares its nested dicts with the user's graph
            terms[entry] = dict(terms[entry]) if isinstance(terms[entry], Mapping) else list(terms[entry])
        terms[entry][key] = _without_nan(holder, row)
    if _is_pairs(lanes := terms.get("shipments", {})):  # JSON has no tuple for a key
        terms["shipments"] = {tuple(lane): tons for lane, tons in lanes}
    for node in nodes_of(graph, *holders.NODES).values():
        _clear_nan(holders.NODES[str(node["kind"])], node)
        if isinstance(sites := node.get("assets"), Mapping):
            node["assets"] = {asset: _without_nan(holders.SITE, site) for asset, site in sites.items()}
    for *_, edge in graph.edges(data=True):
        _clear_nan(holders.EDGE, edge)
        if is_collection(locks := edge.get("locks")):
            edge["locks"] = tuple(members(locks))
        elif _is_nan(locks):
            edge["locks"] = ()
    require_graph(graph)
    note_unread(graph)
    for county in nodes_of(graph, "county").values():
        county |= {side: np.asarray(county[side], dtype=float) for side in ("supply", "demand")}
    if lanes := terms.get("shipments"):
        terms["shipments"] = {lane: np.asarray(tons, dtype=float) for lane, tons in lanes.items()}
    return graph


def _is_nan(value: object) -> bool:
    return isinstance(value, float | np.floating) and math.isnan(value)


def _clear_nan(holder: Holder, attributes: dict[str, Any]) -> dict[str, Any]:
    """A NaN that can stand neither for None nor for an attribute that is left out stays, for the checks to name."""
    for name, cell in holder.cells.items():
        if _is_nan(attributes.get(name)):
            if cell.default is None and not cell.required:
                attributes[name] = None
            elif name not in holder.needed:
                del attributes[name]
    return attributes


def _without_nan(holder: Holder, row: Any) -> Any:
    return _clear_nan(holder, dict(row)) if isinstance(row, Mapping) else row


def _is_pairs(lanes: Any) -> bool:
    def is_pair(one: Any) -> bool:
        is_two = isinstance(one, list | tuple) and len(one) == 2 and isinstance(one[0], list | tuple)
        return is_two and all(isinstance(part, str | None) for part in one[0])

    return isinstance(lanes, list) and all(map(is_pair, lanes))
