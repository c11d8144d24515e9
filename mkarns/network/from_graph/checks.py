"""Whether a graph has all that the model reads."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import networkx as nx

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import is_collection
from mkarns.network.checks.stages import year_problems
from mkarns.network.from_graph.holders import (
    ENTRIES,
    ENTRY_SHAPES,
    GRAPH,
    NODES,
    attribute_dicts,
    nodes_of,
    reads_rate,
)
from mkarns.network.from_graph.rules import Rule, amount, array, faults, one_of, optional, share

_MOST_PROBLEMS = 30


def require_graph(graph: "nx.MultiDiGraph[Any]") -> None:
    """Raise an `InputError` that names each node, edge and attribute that the model could not use."""
    # Each step relies on those before it.
    shapes = faults(graph.graph, {**GRAPH.rules, **ENTRY_SHAPES}, "", GRAPH.optional)
    problems = list(_from("graph.graph", shapes)) or [*_attributes(graph), *_nodes(graph), *_edges(graph)]
    problems = problems or list(_from("graph.graph", _terms(graph)))
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [Problem(f"and {more:,} more")]
    if problems:
        raise InputError(problems)


def _from(source: str, causes: Iterable[str]) -> Iterator[Problem]:
    return (Problem(cause, source) for cause in causes)


def _times(graph: "nx.MultiDiGraph[Any]") -> dict[str, int]:
    return {"scenario": len(graph.graph["scenarios"]), "period": int(graph.graph["periods"])}


def _attributes(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    for holder, source, within, given in attribute_dicts(graph):
        yield from _from(source, faults(given, holder.rules, within, holder.optional))


def _terms(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    terms = graph.graph
    if terms["risk_weight"] and terms["risk_level"] == 1:
        yield "risk_level: must be below 1"
    chances = list(faults(terms["scenarios"], dict.fromkeys(terms["scenarios"], amount), "scenarios"))
    if not chances and not any(terms["scenarios"].values()):
        yield "scenarios: every probability is 0"
    for name, asset in terms["assets"].items():
        factors = asset["factors"]
        yield from faults(factors, dict.fromkeys(factors, amount), f"assets[{name!r}]['factors']")
    yield from chances or _stages(graph)
    yield from (*_ratios(terms), *_shipments(graph), *_limits(graph))


def _stages(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    if reads_rate(graph.graph):
        yield from faults(graph.graph, {"discount_rate": share})
    if not (stages := graph.graph.get("stages")):
        return
    known = graph.graph["scenarios"]
    counts = Counter(one for row in stages.values() for one in row["scenarios"])
    yield from (f"stages: {name!r} is not one of the scenarios" for name in counts if name not in known)
    for name in known:
        if counts[name] != 1:
            yield f"stages: the scenario {name!r} is in {counts[name]} stages, not in one"
    for name, stage in stages.items():
        if not any(known.get(scenario) for scenario in stage["scenarios"]):
            yield f"stages[{name!r}]: has no scenario with a probability"
    rows = [{**stage, "id": name} for name, stage in stages.items()]
    yield from (f"stages: {problem.cause}" for problem in year_problems({"stages": rows}))


def _ratios(terms: Mapping[str, Any]) -> Iterator[str]:
    if not is_collection(ratios := terms.get("ratios")):
        yield f"ratios: {'must be a list' if 'ratios' in terms else 'is missing'}"
        return
    asset = one_of(terms["assets"], "one of the assets")
    rules = {"storage": asset, "equipment": asset, "ratio": amount}
    for row in ratios:
        if not isinstance(row, tuple | list) or len(row) != len(rules):
            yield f"ratios: {row!r} is not (storage, equipment, ratio)"
        else:
            given = dict(zip(rules, row, strict=True))
            yield from (f"ratios: {row!r}: {fault}" for fault in faults(given, rules))


def _shipments(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    county = one_of(nodes_of(graph, "county"), "a county of the graph")
    rules: dict[str, Rule] = {
        "origin": county,
        "destination": county,
        "commodity": one_of(graph.graph["commodities"], "one of the commodities"),
        "tons": partial(array, _times(graph)),
    }
    for lane, tons in graph.graph.get("shipments", {}).items():
        if not isinstance(lane, tuple) or len(lane) != 4 or not isinstance(lane[3], str | None):
            yield f"shipments: the key {lane!r} is not (origin, destination, commodity, mode or None)"
        else:
            given = dict(zip(rules, (*lane[:3], tons), strict=True))
            yield from (f"shipments[{lane!r}]: {fault}" for fault in faults(given, rules))


def _limits(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    """An unknown field is a fault here, and no mere note, since the limit would be wider without it."""
    terms, place = graph.graph, one_of(nodes_of(graph, "county", "port"), "a county or port of the graph")
    filters = {
        "mode": one_of({mode for *_, mode in graph.edges(keys=True)}, "the key of any edge"),
        "commodity": one_of(terms["commodities"], "one of the commodities"),
        "origin": place,
        "destination": place,
        "period": one_of(range(1, terms["periods"] + 1), "a period"),
        "scenario": one_of(terms["scenarios"], "one of the scenarios"),
    }
    field = one_of(ENTRIES["limits"].rules, "a field of a limit")
    for name, limit in terms.get("limits", {}).items():
        within = f"limits[{name!r}]"
        yield from faults(limit, {key: optional(rule) for key, rule in filters.items()}, within, filters)
        yield from faults({key: key for key in limit}, dict.fromkeys(limit, field), within)


def _nodes(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    for name, node in graph.nodes(data=True):
        yield from _from(f"node {name!r}", _node(graph, name, node))
    if not nodes_of(graph, "county"):
        yield Problem("the graph has no node of the kind 'county'")


def _node(graph: "nx.MultiDiGraph[Any]", name: Any, node: dict[str, Any]) -> Iterator[str]:
    """A node of another kind is passed over, unless it has links or looks like a place."""
    if (kind := str(node.get("kind"))) not in NODES:
        looks_like_a_place = "kind" not in node or {"supply", "demand", "assets", "available"} & set(node)
        if looks_like_a_place or graph.degree(name):
            yield from faults(node, {"kind": one_of(NODES, "a kind")})
        return
    if not isinstance(name, str):
        yield "its id is not text; put it in quotes"
    tons = partial(array, _times(graph) | {"commodity": len(graph.graph["commodities"])})
    freight: dict[str, Rule] = {"supply": partial(tons, infinite=True), "demand": tons}
    yield from faults(node, freight if kind == "county" else {"available": partial(array, _times(graph))})
    if kind == "port" and isinstance(sites := node.get("assets"), Mapping):
        yield from (f"assets[{asset!r}]: is missing" for asset in graph.graph["assets"] if asset not in sites)


def _edges(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    locks = nodes_of(graph, "lock")
    cause = "must join counties or ports; a lock belongs in the `locks` of the edges that pass it"
    return (Problem(cause, f"edge {key!r}") for key in graph.edges(keys=True) if locks.keys() & key[:2])
