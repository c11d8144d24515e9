"""Whether a graph has all that the model reads."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import networkx as nx

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import is_collection
from mkarns.network.checks.stages import year_problems
from mkarns.network.from_graph.attributes import (
    Rule,
    amount,
    array,
    by_id,
    ceiling,
    coordinate,
    count,
    dictionary,
    faults,
    ids,
    lock_ids,
    one_of,
    optional,
    share,
    year,
)
from mkarns.network.objects import MEASURES

_MOST_PROBLEMS = 30
_KINDS = ("county", "port", "lock")
TERMS: dict[str, Rule] = {
    "periods": count,
    "budget": optional(amount),
    "capital_charge": amount,
    "carbon_price": amount,
    "risk_weight": share,
    "risk_level": share,
    "scenarios": partial(by_id, least=1),
    "commodities": partial(by_id, least=1),
    "assets": by_id,
}
COMMODITY = {"holding_cost": amount, "shortage_penalty": amount}
ASSET = {"kind": one_of(("equipment", "storage"), "a kind"), "unit_capacity": ceiling, "factors": by_id}
SITE = {"existing": ceiling, "price": amount, "min_new": amount, "max_new": optional(ceiling)}
STAGE = {"first_year": year, "last_year": year, "budget": optional(amount), "scenarios": ids}
EDGE = {"miles": amount, "cost_per_ton": amount, "co2_grams_per_ton": optional(amount), "locks": lock_ids}


def require_graph(graph: "nx.MultiDiGraph[Any]") -> None:
    """Raise an `InputError` that names each node, edge and attribute that the model could not use."""
    problems = list(_from("graph.graph", faults(graph.graph, TERMS)))
    if not problems:  # the rest is judged by these
        problems = [*_from("graph.graph", _terms(graph)), *_nodes(graph), *_edges(graph)]
    if (more := len(problems) - _MOST_PROBLEMS) > 0:
        problems[_MOST_PROBLEMS:] = [Problem(f"and {more:,} more")]
    if problems:
        raise InputError(problems)


def nodes_of(graph: "nx.MultiDiGraph[Any]", *kinds: str) -> dict[Any, dict[str, Any]]:
    return {name: node for name, node in graph.nodes(data=True) if str(node.get("kind")) in kinds}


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
    for name, commodity in terms["commodities"].items():
        yield from faults(commodity, COMMODITY, f"commodities[{name!r}]")
    for name, asset in terms["assets"].items():
        within = f"assets[{name!r}]"
        yield from list(faults(asset, ASSET | _if_given(asset, "upkeep"), within)) or faults(
            asset["factors"], dict.fromkeys(asset["factors"], amount), f"{within}['factors']"
        )
    yield from _ratios(terms)
    for name, check in (("shipments", _shipments), ("limits", _limits), ("stages", _stages)):
        if name in terms:
            yield from list(faults(terms, {name: dictionary if name == "shipments" else by_id})) or check(
                graph
            )


def _if_given(attributes: Any, name: str) -> dict[str, Rule]:
    """The rule of a cost that may be left out."""
    return {name: amount} if isinstance(attributes, Mapping) and name in attributes else {}


def _stages(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    if not (stages := graph.graph["stages"]):
        return
    found = list(faults(graph.graph, {"discount_rate": share}))
    for name, stage in stages.items():
        found += faults(stage, STAGE, f"stages[{name!r}]")
    yield from found
    if found:
        return
    known, listed = (
        graph.graph["scenarios"],
        Counter(one for row in stages.values() for one in row["scenarios"]),
    )
    yield from (f"stages: {name!r} is not one of the scenarios" for name in listed if name not in known)
    for name in known:
        if listed[name] != 1:
            yield f"stages: the scenario {name!r} is in {listed[name]} stages, not in one"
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
    for lane, tons in graph.graph["shipments"].items():
        if not isinstance(lane, tuple) or len(lane) != 4 or not isinstance(lane[3], str | None):
            yield f"shipments: the key {lane!r} is not (origin, destination, commodity, mode or None)"
        else:
            given = dict(zip(rules, (*lane[:3], tons), strict=True))
            yield from (f"shipments[{lane!r}]: {fault}" for fault in faults(given, rules))


def _limits(graph: "nx.MultiDiGraph[Any]") -> Iterator[str]:
    terms, place = graph.graph, one_of(nodes_of(graph, "county", "port"), "a county or port of the graph")
    filters = {
        "mode": one_of({mode for *_, mode in graph.edges(keys=True)}, "the key of any edge"),
        "commodity": one_of(terms["commodities"], "one of the commodities"),
        "origin": place,
        "destination": place,
        "period": one_of(range(1, terms["periods"] + 1), "a period"),
        "scenario": one_of(terms["scenarios"], "one of the scenarios"),
    }
    needed = {"measure": one_of(MEASURES, "a measure"), "at_most": ceiling}
    for name, limit in terms["limits"].items():
        within, given = f"limits[{name!r}]", list(limit) if isinstance(limit, Mapping) else []
        rules = needed | {key: optional(filters[key]) for key in given if key in filters}
        yield from faults(limit, rules, within)
        field = one_of([*needed, *filters], "a field of a limit")
        yield from faults({key: key for key in given}, dict.fromkeys(given, field), within)


def _nodes(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    tons = _times(graph) | {"commodity": len(graph.graph["commodities"])}
    available = array(_times(graph))
    rules: dict[str, dict[str, Rule]] = {
        "county": {"supply": array(tons, infinite=True), "demand": array(tons)},
        "port": {
            "latitude": coordinate,
            "longitude": coordinate,
            "assets": dictionary,
            "available": available,
        },
        "lock": {"capacity": optional(ceiling), "available": available},
    }
    for name, node in graph.nodes(data=True):
        yield from _from(f"node {name!r}", _node(graph, name, node, rules))
    if not nodes_of(graph, "county"):
        yield Problem("the graph has no node of the kind 'county'")


def _node(
    graph: "nx.MultiDiGraph[Any]", name: Any, node: dict[str, Any], rules: Mapping[str, Mapping[str, Rule]]
) -> Iterator[str]:
    """A node of another kind is passed over, unless it has links or looks like a place."""
    if (kind := str(node.get("kind"))) not in _KINDS:
        if (
            "kind" not in node
            or graph.degree(name)
            or {"supply", "demand", "assets", "available"} & set(node)
        ):
            yield from faults(node, {"kind": one_of(_KINDS, "a kind")})
        return
    if not isinstance(name, str):
        yield "its id is not text; put it in quotes"
    yield from faults(node, {**rules[kind], **_if_given(node, "opening_cost")})
    if kind == "port" and isinstance(sites := node.get("assets"), Mapping):
        for asset in graph.graph["assets"]:
            within = f"assets[{asset!r}]"
            yield from faults(sites[asset], SITE, within) if asset in sites else [f"{within}: is missing"]


def _edges(graph: "nx.MultiDiGraph[Any]") -> Iterator[Problem]:
    locks = nodes_of(graph, "lock")
    for origin, destination, mode, edge in graph.edges(keys=True, data=True):
        causes = list(faults(edge, EDGE))
        if origin in locks or destination in locks:
            causes.append(
                "must join counties or ports; a lock belongs in the `locks` of the edges that pass it"
            )
        if causes:
            yield from _from(f"edge {(origin, destination, mode)!r}", causes)
