"""Attributes of a graph that the model does not read. Each may be a slip, or meant for another place."""

from difflib import get_close_matches

import networkx as nx

from mkarns.errors import note
from mkarns.network.from_graph.holders import EDGE, ENTRIES, GRAPH, NODES, SITE, attribute_dicts, reads_rate

_KNOWN = {holder.name: holder.rules for holder in (GRAPH, *NODES.values(), EDGE, *ENTRIES.values(), SITE)}
_FOR_NETWORKX = {"id", "key", "pos", "label", "color"}
_ADVICE = {
    ("an edge", "capacity"): "cap an edge with an entry in graph.graph['limits']",
    ("a port", "capacity"): "a port's capacity is the 'existing' of each of its 'assets'",
    ("a lock", "cost_per_ton"): "add a lock's charge to the 'cost_per_ton' of the edges that pass it",
    (
        "the graph",
        "discount_rate",
    ): "it is read only with 'stages' or a 'life_years', so set 'capital_charge'",
}


def note_unread(graph: "nx.MultiDiGraph[str]") -> None:
    """One note for each name at each kind of place. A name that starts with _ or # is the user's own."""
    found: dict[tuple[str, str], str] = {}
    for holder, source, within, attributes in attribute_dicts(graph):
        for name in attributes.keys() - holder.rules.keys() - _FOR_NETWORKX:
            value = attributes[name]
            is_blank = value is None or (isinstance(value, float) and value != value)
            # Some versions of networkx repeat an edge list's key column as an attribute.
            is_key = holder is EDGE and isinstance(value, str) and source.endswith(f" {str(value)!r})")
            if not (is_blank or is_key or str(name).startswith(("_", "#"))):
                found.setdefault((holder.name, str(name)), within or source)
    if reads_rate(graph.graph):
        found.pop(("the graph", "discount_rate"), None)
    for (kind, name), where in sorted(found.items()):
        note(f"{name!r} on {kind} ({where}) is not read, and was passed over; {_advice(kind, name)}")


def _advice(kind: str, name: str) -> str:
    if advice := _ADVICE.get((kind, name)):
        return advice
    if owners := [other for other in _KNOWN if name in _KNOWN[other] and other != "a limit"]:
        return f"it belongs on {' or '.join(owners)}"
    if close := get_close_matches(name.casefold(), _KNOWN[kind], n=1):
        return f"did you mean {close[0]!r}?"
    return f"{kind} has {', '.join(_KNOWN[kind])}, and a name of your own may start with _"
