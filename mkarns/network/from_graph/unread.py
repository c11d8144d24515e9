"""Attributes of a graph that the model does not read. Each may be a slip, or meant for another place."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import networkx as nx

from mkarns.errors import note
from mkarns.network.from_graph import checks

_PLACE = ("kind", "name", "latitude", "longitude")
_KNOWN = {
    "the graph": (*checks.TERMS, "ratios", "shipments", "limits", "stages", "study", "river", "name"),
    "a county": (*_PLACE, "supply", "demand"),
    "a port": (*_PLACE, "river_mile", "assets", "available", "opening_cost"),
    "a lock": (*_PLACE, "river_mile", "capacity", "available"),
    "an edge": (*checks.EDGE, "kind"),
    "a commodity": (*checks.COMMODITY,),
    "an asset": (*checks.ASSET, "upkeep"),
    "a port's asset": (*checks.SITE,),
    "a stage": (*checks.STAGE,),
}
_FOR_NETWORKX = {"id", "key", "pos", "label", "color"}
_ADVICE = {
    ("an edge", "capacity"): "cap an edge with an entry in graph.graph['limits']",
    ("a port", "capacity"): "a port's capacity is the 'existing' of each of its 'assets'",
    ("a lock", "cost_per_ton"): "add a lock's charge to the 'cost_per_ton' of the edges that pass it",
    ("the graph", "discount_rate"): "it is read only with 'stages', so set 'capital_charge'",
}


def note_unread(graph: "nx.MultiDiGraph[str]") -> None:
    """One note for each name at each kind of place. A name that starts with _ or # is the user's own."""
    found: dict[tuple[str, str], str] = {}
    for kind, where, attributes in _holders(graph):
        for name in attributes.keys() - _KNOWN[kind] - _FOR_NETWORKX:
            value = attributes[name]
            is_blank = value is None or (isinstance(value, float) and value != value)
            if not is_blank and not str(name).startswith(("_", "#")):
                found.setdefault((kind, str(name)), str(where))
    if graph.graph.get("stages"):
        found.pop(("the graph", "discount_rate"), None)
    for (kind, name), where in sorted(found.items()):
        note(f"{name!r} on {kind} ({where}) is not read, and was passed over; {_advice(kind, name)}")


def _holders(graph: "nx.MultiDiGraph[str]") -> Iterator[tuple[str, object, Mapping[str, Any]]]:
    yield "the graph", "graph.graph", graph.graph
    for table, kind in (("commodities", "a commodity"), ("assets", "an asset"), ("stages", "a stage")):
        yield from ((kind, name, row) for name, row in graph.graph.get(table, {}).items())
    for name, node in checks.nodes_of(graph, "county", "port", "lock").items():
        yield f"a {node['kind']}", name, node
        for asset in graph.graph["assets"] if node["kind"] == "port" else ():
            yield "a port's asset", f"{asset} at {name}", node["assets"][asset]
    for origin, destination, mode, edge in graph.edges(keys=True, data=True):
        # Some versions of networkx repeat an edge list's key column as an attribute.
        own = {name: value for name, value in edge.items() if not (isinstance(value, str) and value == mode)}
        yield "an edge", f"{origin} to {destination} by {mode}", own


def _advice(kind: str, name: str) -> str:
    if advice := _ADVICE.get((kind, name)):
        return advice
    if homes := [other for other in _KNOWN if name in _KNOWN[other]]:
        return f"it belongs on {' or '.join(homes)}"
    if close := get_close_matches(name.casefold(), _KNOWN[kind], n=1):
        return f"did you mean {close[0]!r}?"
    return f"{kind} has {', '.join(_KNOWN[kind])}, and a name of your own may start with _"
