"""A graph as the model reads it. JSON has lists for its arrays and tuples, and pandas has NaN for nothing."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import networkx as nx
import numpy as np

from mkarns.errors import InputError
from mkarns.fields.rules import is_collection, members
from mkarns.network.from_graph.checks import nodes_of, require_graph
from mkarns.network.from_graph.unread import note_unread

_MAY_BE_NONE = {"budget", "max_new", "capacity", "co2_grams_per_ton", "name"}
_MAY_BE_LEFT_OUT = {"opening_cost", "upkeep", "river_mile"}


def tidy_graph(given: object) -> "nx.MultiDiGraph[str]":
    """A checked copy. What the model would pass over gets a note."""
    if not isinstance(given, nx.MultiDiGraph):
        raise InputError(f"expected a MultiDiGraph, as study.graph() gives, not a {type(given).__name__}")
    graph: nx.MultiDiGraph[str] = given.copy()
    terms = graph.graph
    _clear_nan(terms)
    for name in ("assets", "stages"):
        _clear_within(terms, name)
    _clear_within(terms, "limits", ("mode", "commodity", "origin", "destination", "period", "scenario"))
    if _is_pairs(lanes := terms.get("shipments", {})):  # JSON has no tuple for a key
        terms["shipments"] = {tuple(lane): tons for lane, tons in lanes}
    for _, node in graph.nodes(data=True):
        _clear_nan(node, ("latitude", "longitude") if str(node.get("kind")) == "lock" else ())
        _clear_within(node, "assets")
    for *_, edge in graph.edges(data=True):
        _clear_nan(edge)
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


def _clear_nan(attributes: dict[str, Any], also: Collection[str] = ()) -> None:
    """Any other NaN is left for the checks to name."""
    for name in [name for name, value in attributes.items() if _is_nan(value)]:
        if name in _MAY_BE_LEFT_OUT:
            del attributes[name]
        elif name in _MAY_BE_NONE or name in also:
            attributes[name] = None


def _clear_within(attributes: dict[str, Any], name: str, also: Collection[str] = ()) -> None:
    """The same in a dict of dicts, which is copied, since the user's graph shares it."""
    if isinstance(rows := attributes.get(name), Mapping) and all(
        isinstance(row, Mapping) for row in rows.values()
    ):
        attributes[name] = {key: dict(row) for key, row in rows.items()}
        for row in attributes[name].values():
            _clear_nan(row, also)


def _is_pairs(lanes: Any) -> bool:
    def is_pair(one: Any) -> bool:
        is_two = isinstance(one, list | tuple) and len(one) == 2 and isinstance(one[0], list | tuple)
        return is_two and all(isinstance(part, str | None) for part in one[0])

    return isinstance(lanes, list) and all(map(is_pair, lanes))
