"""The capacities that a plan can add to, in the study's own tons: an asset at a port, a lock, or a limit."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.second_stage.activities import Graph, nodes

Key = tuple[str, str | None]
"""A port and an asset, or a lock or a limit and None."""


def port_keys(graph: "Graph[str]") -> list[Key]:
    return [(port, asset) for port in nodes(graph, "port") for asset in graph.graph["assets"]]


def lock_keys(graph: "Graph[str]") -> list[Key]:
    return [(lock, None) for lock in nodes(graph, "lock")]


def unit_capacities(graph: "Graph[str]") -> Floats:
    """By site: the tons that one unit adds there. The projects are the last sites, and have `effects` instead."""
    per_unit = [asset["unit_capacity"] for asset in graph.graph["assets"].values()] * len(
        nodes(graph, "port")
    )
    return np.array(per_unit + [0] * len(graph.graph.get("projects", ())), dtype=float)


def effects(graph: "Graph[str]", keys: Sequence[Key]) -> sparse.csr_array:
    """By key and site: what each project adds."""
    projects, first = list(graph.graph.get("projects", ())), len(port_keys(graph))
    added = sparse.lil_array((len(keys), first + len(projects)))
    for row in sorted(graph.graph.get("effects", ()), key=lambda row: row["adds"]):
        for number in (number for number, key in enumerate(keys) if key == (row["target"], row["asset"])):
            added[number, first + projects.index(row["project"])] += row["adds"]
    return sparse.csr_array(added)


def installed_capacity(graph: "Graph[str]", keys: Sequence[Key], owned: Floats) -> Floats:
    """By scenario and key of a port or lock, if each scenario has `owned` so much at each site. NaN is no limit."""
    sites = {key: number for number, key in enumerate(port_keys(graph))}
    bought = owned * unit_capacities(graph)
    tons = np.zeros((len(owned), len(keys)))
    for number, (place, asset) in enumerate(keys):
        node = graph.nodes[place]
        if asset is None:
            tons[:, number] = np.nan if node["capacity"] is None else node["capacity"]
        else:
            tons[:, number] = node["assets"][asset]["existing"] + bought[:, sites[place, asset]]
    return np.asarray(tons + owned @ effects(graph, keys).T)


def working_capacity(graph: "Graph[str]", keys: Sequence[Key], owned: Floats) -> Floats:
    """The same by scenario, period and key, times what the disruptions leave. They leave all of any storage."""
    assets = graph.graph["assets"]
    working = np.ones((len(owned), graph.graph["periods"], len(keys)))
    for number, (place, asset) in enumerate(keys):
        if asset is None or assets[asset]["kind"] == "equipment":
            working[:, :, number] = graph.nodes[place]["available"]
    return np.asarray(working * installed_capacity(graph, keys, owned)[:, None])
