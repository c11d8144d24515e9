"""Whether a graph has all that the model reads."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import networkx as nx

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import is_collection
from mkarns.network.checks.stages import year_problems
from mkarns.network.from_graph.holders import EDGE, GRAPH, LIMIT, NODES, SITE, entry_rows, nodes_of
from mkarns.network.from_graph.rules import (
    Rule,
    amount,
    array,
    by_id,
    dictionary,
    faults,
    listed,
    one_of,
    optional,
    share,
)
from mkarns.network.graph_columns import further_tables

_MOST_PROBLEMS = 30


def require_graph(graph: "nx.MultiDiGraph[Any]") -> None:
    """Raise an `InputError` that names each node, edge and attribute that the model could not use."""
    problems = list(_from("graph.graph", GRAPH.faults(graph.graph)))
    if not problems:  # the rest is judged by these
        problems = [*_from("graph.graph", _terms(graph)), *_nodes(graph), *_edges(graph)]
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [Problem(f"and {more:,} more")]
    if problems:
        raise InputError(problems)


def _from(source: str, causes: Iterable[str]) -> Iterator[Problem]:
    return (Problem(cause, source) for cause in causes)


def _times(graph: "nx.MultiDiGraph[Any]") -> dict[str, int]:
    return {"scenario": len(graph.graph["scenarios"]), "period": int(graph.graph["periods"])}


def _terms(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    terms = graph.graph
    if terms["risk_weight"] and terms["risk_level"] == 1:
        yield "risk_level: must be below 1"
    chances = list(faults(terms["scenarios"], dict.fromkeys(terms["scenarios"], amount), "scenarios"))
    yield from chances
    if not chances and not any(terms["scenarios"].values()):
        yield "scenarios: every probability is 0"
    shapes: dict[str, Rule] = {"shipments": dictionary, "limits": by_id, "stages": by_id}
    shapes |= {entry: by_id if table.id_column else listed for entry, table in further_tables()}
    found = list(faults(terms, {entry: rule for entry, rule in shapes.items() if entry in terms}))
    for holder, entry, key, row in entry_rows(terms):
        found += holder.faults(row, f"{entry}[{key!r}]", _filters(graph, row) if holder is LIMIT else {})
    yield from found
    yield from _ratios(terms)
    if not found:
        for name, asset in terms["assets"].items():
            yield from faults(
                asset["factors"], dict.fromkeys(asset["factors"], amount), f"assets[{name!r}]['factors']"
            )
        yield from _shipments(graph)
        yield from () if chances else _stages(graph)


def _stages(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    if not (stages := graph.graph.get("stages")):
        return
    yield from faults(graph.graph, {"discount_rate": share})
    known, counts = (
        graph.graph["scenarios"],
        Counter(one for row in stages.values() for one in row["scenarios"]),
    )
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
            yield from (
                f"ratios: {row!r}: {fault}" for fault in faults(dict(zip(rules, row, strict=True)), rules)
            )


def _shipments(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    county = one_of(nodes_of(graph, "county"), "a county of the graph")
    rules = {
        "origin": county,
        "destination": county,
        "commodity": one_of(graph.graph["commodities"], "one of the commodities"),
        "tons": array(_times(graph)),
    }
    for lane, tons in graph.graph.get("shipments", {}).items():
        if not isinstance(lane, tuple) or len(lane) != 4 or not isinstance(lane[3], str | None):
            yield f"shipments: the key {lane!r} is not (origin, destination, commodity, mode or None)"
        else:
            given = dict(zip(rules, (*lane[:3], tons), strict=True))
            yield from (f"shipments[{lane!r}]: {fault}" for fault in faults(given, rules))


def _filters(graph: "nx.MultiDiGraph[Any]", limit: Any) -> dict[str, Rule]:
    """The rules for what a limit has. An unknown field is a fault here, since without it the limit would be wider."""
    terms, place = graph.graph, one_of(nodes_of(graph, "county", "port"), "a county or port of the graph")
    filters = {
        "mode": one_of({mode for *_, mode in graph.edges(keys=True)}, "the key of any edge"),
        "commodity": one_of(terms["commodities"], "one of the commodities"),
        "origin": place,
        "destination": place,
        "period": one_of(range(1, terms["periods"] + 1), "a period"),
        "scenario": one_of(terms["scenarios"], "one of the scenarios"),
    }
    given, field = (
        list(limit) if isinstance(limit, Mapping) else [],
        one_of(LIMIT.known, "a field of a limit"),
    )
    unknown: dict[str, Rule] = {key: partial(_name_is, field, key) for key in given if key not in LIMIT.known}
    return {key: optional(filters[key]) for key in given if key in filters} | unknown


def _name_is(rule: Rule, name: str, _value: Any) -> None:
    rule(name)


def _nodes(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    for name, node in graph.nodes(data=True):
        yield from _from(f"node {name!r}", _node(graph, name, node))
    if not nodes_of(graph, "county"):
        yield Problem("the graph has no node of the kind 'county'")


def _node(graph: "nx.MultiDiGraph[Any]", name: Any, node: dict[str, Any]) -> Iterator[str]:
    """A node of another kind is passed over, unless it has links or looks like a place."""
    if (kind := str(node.get("kind"))) not in NODES:
        if (
            "kind" not in node
            or graph.degree(name)
            or {"supply", "demand", "assets", "available"} & set(node)
        ):
            yield from faults(node, {"kind": one_of(NODES, "a kind")})
        return
    if not isinstance(name, str):
        yield "its id is not text; put it in quotes"
    tons = _times(graph) | {"commodity": len(graph.graph["commodities"])}
    arrays = (
        {"supply": array(tons, infinite=True), "demand": array(tons)}
        if kind == "county"
        else {"available": array(_times(graph))}
    )
    yield from NODES[kind].faults(node, "", arrays)
    if kind == "port" and isinstance(sites := node.get("assets"), Mapping):
        for asset in graph.graph["assets"]:
            within = f"assets[{asset!r}]"
            yield from SITE.faults(sites[asset], within) if asset in sites else [f"{within}: is missing"]


def _edges(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    locks = nodes_of(graph, "lock")
    for origin, destination, mode, edge in graph.edges(keys=True, data=True):
        causes = list(faults(edge, EDGE.needed))
        if origin in locks or destination in locks:
            causes.append(
                "must join counties or ports; a lock belongs in the `locks` of the edges that pass it"
            )
        if causes:
            yield from _from(f"edge {(origin, destination, mode)!r}", causes)
