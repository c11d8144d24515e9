"""The multimodal graph of a study. docs/reference/graph.md lists its attributes."""

import math
from typing import Any

import networkx as nx
import pandas as pd

from mkarns.network.contents import Contents, assets_of
from mkarns.network.gateways import every_site
from mkarns.network.graph_columns import FURTHER_TABLES, attributes_of, entry_of
from mkarns.network.links import Edge, as_link_table, link_table, mode_edges
from mkarns.network.objects import Equipment
from mkarns.network.rivers import river_graph
from mkarns.network.stages import in_time_order
from mkarns.network.tables import TABLES
from mkarns.network.tonnage import availability, shipped, tonnage

_LINKS = "_links"


def build_graph(study: Contents, *, edges: bool = True) -> "nx.MultiDiGraph[str]":
    """Counties, ports and locks are nodes. Each link is an edge, keyed by its mode.

    A real river has half a million links. So a graph that only the model will read needs no `edges`: see `links_of`.
    """
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(_terms(study), river=river_graph(study), study=study)
    _add_places(graph, study)
    if edges:
        _add_links(graph, study)
    else:
        graph.graph[_LINKS] = link_table(study)
    return graph


def links_of(graph: "nx.MultiDiGraph[str]") -> pd.DataFrame:
    """A graph's links as a table, with the `LINK_COLUMNS`, whether it holds them as edges or not."""
    if (table := graph.graph.get(_LINKS)) is None:
        edges = graph.edges(keys=True, data=True)
        table = as_link_table(
            [(*key, link.get("kind"), *map(link.__getitem__, Edge._fields)) for *key, link in edges]
        )
    return table


def capital_charge(study: Contents) -> float:
    """The share of a purchase's price that the objective counts: all of it, or a year's capital recovery."""
    return recovery_factor(study.discount_rate, study.asset_life_years)


def recovery_factor(rate: float | None, years: float | None) -> float:
    if rate is None or years is None:
        return 1.0
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def own_lives(study: Contents) -> list[str]:
    """The assets and projects that have a life of their own."""
    return [row.id for row in (*assets_of(study).values(), *study.projects) if row.life_years]


def shortage_penalties(study: Contents) -> dict[str, float]:
    """Each commodity's own penalty, or else the study's, in the order of their ids."""
    return {
        row.id: study.shortage_penalty if row.shortage_penalty is None else row.shortage_penalty
        for row in sorted(study.commodities, key=lambda row: row.id)
    }


def scenario_terms(study: Contents) -> dict[str, Any]:
    """The graph's attributes that say what each scenario counts for."""
    stages = {
        stage.id: attributes_of(stage)
        | {"scenarios": sorted(row.id for row in study.scenarios if row.stage == stage.id)}
        for stage in in_time_order(study)
    }
    return {
        "risk_weight": study.risk_weight,
        "risk_level": study.risk_level,
        "scenarios": dict(sorted(study.probabilities.items())),
        "stages": stages,
    } | ({"discount_rate": study.discount_rate} if stages or own_lives(study) else {})


def _terms(study: Contents) -> dict[str, Any]:
    """What holds for the whole network."""
    penalties = shortage_penalties(study)
    return {
        **attributes_of(study),
        "capital_charge": capital_charge(study),
        **scenario_terms(study),
        "commodities": {
            row.id: attributes_of(row) | {"shortage_penalty": penalties[row.id]}
            for row in sorted(study.commodities, key=lambda row: row.id)
        },
        "assets": {
            asset.id: {
                "kind": "equipment" if isinstance(asset, Equipment) else "storage",
                **attributes_of(asset),
                "factors": {
                    row.commodity: row.factor for row in study.compatibility if row.asset == asset.id
                },
            }
            for _, asset in sorted(assets_of(study).items())
        },
        "ratios": sorted((row.storage, row.equipment, row.ratio) for row in study.ratios),
        "shipments": dict(zip(*shipped(study), strict=True)),
        "limits": entry_of(study, TABLES["limits"]),
        **{entry: entry_of(study, table) for entry, table in FURTHER_TABLES.items()},
    }


def _add_places(graph: "nx.MultiDiGraph[str]", study: Contents) -> None:
    supply, demand, available = tonnage(study, "supply"), tonnage(study, "demand"), availability(study)
    sites, prices = every_site(study), {name: asset.cost for name, asset in sorted(assets_of(study).items())}
    for index, (county, own) in enumerate(entry_of(study, TABLES["counties"]).items()):
        graph.add_node(county, kind="county", supply=supply[index], demand=demand[index], **own)
    for port, own in entry_of(study, TABLES["ports"]).items():
        assets = {asset: attributes_of(sites[port, asset]) for asset in prices}
        for asset, site in assets.items():
            site["price"] = prices[asset] if site["price"] is None else site["price"]
        graph.add_node(port, kind="port", assets=assets, available=available[port], **own)
    for lock, own in entry_of(study, TABLES["locks"]).items():
        graph.add_node(lock, kind="lock", available=available[lock], **own)


def _add_links(graph: "nx.MultiDiGraph[str]", study: Contents) -> None:
    for mode in sorted(study.modes, key=lambda mode: mode.id):
        edges = mode_edges(study, mode)
        for ends in sorted(edges):
            miles, cost, grams, locks = edges[ends]
            graph.add_edge(
                *ends,
                mode.id,
                kind=mode.kind,
                miles=miles,
                cost_per_ton=cost,
                co2_grams_per_ton=grams,
                locks=locks,
            )
