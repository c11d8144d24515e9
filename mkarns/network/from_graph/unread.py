"""Attributes of a graph that the model does not read. Each may be a slip, or meant for another place."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import networkx as nx

from mkarns.errors import note
from mkarns.network.from_graph import holders
from mkarns.network.from_graph.holders import Holder

_KNOWN = {holder.name: holder.known for holder in holders.HOLDERS}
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
    for holder, where, attributes in _dicts(graph):
        for name in (
            attributes.keys() - holder.needed.keys() - {*holder.cells, *holder.others} - _FOR_NETWORKX
        ):
            value = attributes[name]
            is_blank = value is None or (isinstance(value, float) and value != value)
            if not is_blank and not str(name).startswith(("_", "#")):
                found.setdefault((holder.name, str(name)), str(where))
    if graph.graph.get("stages"):
        found.pop(("the graph", "discount_rate"), None)
    for (kind, name), where in sorted(found.items()):
        note(f"{name!r} on {kind} ({where}) is not read, and was passed over; {_advice(kind, name)}")


def _dicts(graph: "nx.MultiDiGraph[str]") -> Iterator[tuple[Holder, object, Mapping[str, Any]]]:
    yield holders.GRAPH, "graph.graph", graph.graph
    yield from ((holder, key, row) for holder, _, key, row in holders.entry_rows(graph.graph))
    for name, node in holders.nodes_of(graph, *holders.NODES).items():
        yield holders.NODES[node["kind"]], name, node
        for asset in graph.graph["assets"] if node["kind"] == "port" else ():
            yield holders.SITE, f"{asset} at {name}", node["assets"][asset]
    for origin, destination, mode, edge in graph.edges(keys=True, data=True):
        # Some versions of networkx repeat an edge list's key column as an attribute.
        own = {name: value for name, value in edge.items() if not (isinstance(value, str) and value == mode)}
        yield holders.EDGE, f"{origin} to {destination} by {mode}", own


def _advice(kind: str, name: str) -> str:
    if advice := _ADVICE.get((kind, name)):
        return advice
    if owners := [other for other in _KNOWN if name in _KNOWN[other]]:
        return f"it belongs on {' or '.join(owners)}"
    if close := get_close_matches(name.casefold(), _KNOWN[kind], n=1):
        return f"did you mean {close[0]!r}?"
    return f"{kind} has {', '.join(_KNOWN[kind])}, and a name of your own may start with _"
