"""A graph as the model reads it. JSON has lists for its arrays and tuples, and pandas has NaN for nothing."""

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import is_collection, members
from mkarns.network.from_graph.checks import require_graph
from mkarns.network.from_graph.holders import ENTRIES, Holder, attribute_dicts, nodes_of
from mkarns.network.from_graph.unread import note_unread


def tidy_graph(given: object) -> "nx.MultiDiGraph[str]":
    """A checked copy. What the model would pass over gets a note."""
    if not isinstance(given, nx.MultiDiGraph):
        raise InputError(f"expected a MultiDiGraph, as study.graph() gives, not a {type(given).__name__}")
    graph: nx.MultiDiGraph[str] = given.copy()
    terms = graph.graph
    terms |= {entry: _copied(terms[entry]) for entry in ENTRIES if entry in terms}
    for port in nodes_of(graph, "port").values():
        port |= {"assets": _copied(port["assets"])} if "assets" in port else {}
    if _is_pairs(lanes := terms.get("shipments", {})):  # JSON has no tuple for a key
        terms["shipments"] = {tuple(lane): tons for lane, tons in lanes}
    for *_, edge in graph.edges(data=True):
        if is_collection(locks := edge.get("locks")):
            edge["locks"] = tuple(members(locks))
        elif _is_nan(locks):
            edge["locks"] = ()
    for holder, _, _, attributes in attribute_dicts(graph):
        _clear_nan(holder, attributes)
    require_graph(graph)
    note_unread(graph)
    for county in nodes_of(graph, "county").values():
        county |= {side: np.asarray(county[side], dtype=float) for side in ("supply", "demand")}
    if lanes := terms.get("shipments"):
        terms["shipments"] = {lane: np.asarray(tons, dtype=float) for lane, tons in lanes.items()}
    return graph


def _is_nan(value: object) -> bool:
    return isinstance(value, float | np.floating) and math.isnan(value)


def _clear_nan(holder: Holder, attributes: Any) -> None:
    """A NaN that can stand neither for None nor for an attribute that is left out stays, for the checks to name."""
    for name in holder.rules if isinstance(attributes, dict) else ():
        if _is_nan(attributes.get(name)) and name in holder.nullable:
            attributes[name] = None
        elif _is_nan(attributes.get(name)) and name in holder.optional:
            del attributes[name]


def _copied(value: Any) -> Any:
    """A copy of a graph shares its nested dicts with the user's."""
    if isinstance(value, Mapping):
        return {key: _copied(one) for key, one in value.items()}
    return list(map(_copied, value)) if isinstance(value, list) else value


def _is_pairs(lanes: Any) -> bool:
    def is_pair(one: Any) -> bool:
        is_two = isinstance(one, list | tuple) and len(one) == 2 and isinstance(one[0], list | tuple)
        return is_two and all(isinstance(part, str | None) for part in one[0])

    return isinstance(lanes, list) and all(map(is_pair, lanes))
