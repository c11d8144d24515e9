"""The multimodal graph of a study. docs/tables-and-graphs.md lists its attributes."""

import math
from typing import Any

import attrs
import networkx as nx

from mkarns.network.contents import Contents
from mkarns.network.gateways import every_site
from mkarns.network.links import mode_edges
from mkarns.network.objects import Equipment, Storage
from mkarns.network.rivers import river_graph
from mkarns.network.stages import in_time_order
from mkarns.network.tonnage import availability, shipped, sorted_ids, tonnage


def build_graph(study: Contents) -> "nx.MultiDiGraph[str]":
    """Counties, ports and locks are nodes. Each link is an edge, keyed by its mode."""
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(_terms(study), river=river_graph(study), study=study)
    _add_places(graph, study)
    _add_links(graph, study)
    return graph


def capital_charge(study: Contents) -> float:
    """The share of a purchase's price that the objective counts: all of it, or a year's capital recovery."""
    return recovery_factor(study.discount_rate, study.asset_life_years)


def recovery_factor(rate: float | None, years: float | None) -> float:
    if rate is None or years is None:
        return 1.0
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def shortage_penalties(study: Contents) -> dict[str, float]:
    """Each commodity's own penalty, or else the study's, in the order of their ids."""
    return {
        row.id: study.shortage_penalty if row.shortage_penalty is None else row.shortage_penalty
        for row in sorted(study.commodities, key=lambda row: row.id)
    }


def scenario_terms(study: Contents) -> dict[str, Any]:
    """The graph's attributes that say what each scenario counts for."""
    stages = {
        stage.id: {
            "first_year": stage.first_year,
            "last_year": stage.last_year,
            "budget": stage.budget,
            "scenarios": sorted(row.id for row in study.scenarios if row.stage == stage.id),
        }
        for stage in in_time_order(study)
    }
    return {
        "risk_weight": study.risk_weight,
        "risk_level": study.risk_level,
        "scenarios": dict(sorted(study.probabilities.items())),
        "stages": stages,
    } | ({"discount_rate": study.discount_rate} if stages else {})


def _assets(study: Contents) -> list[Equipment | Storage]:
    assets: list[Equipment | Storage] = [*study.equipment, *study.storage]
    return sorted(assets, key=lambda asset: asset.id)


def _terms(study: Contents) -> dict[str, Any]:
    """What holds for the whole network."""
    penalties = shortage_penalties(study)
    return {
        "periods": study.periods,
        "budget": study.budget,
        "capital_charge": capital_charge(study),
        "carbon_price": study.carbon_price,
        **scenario_terms(study),
        "commodities": {
            row.id: {"holding_cost": row.holding_cost, "shortage_penalty": penalties[row.id]}
            for row in sorted(study.commodities, key=lambda row: row.id)
        },
        "assets": {
            asset.id: {
                "kind": "equipment" if isinstance(asset, Equipment) else "storage",
                "unit_capacity": asset.capacity,
                "upkeep": asset.upkeep,
                "factors": {
                    row.commodity: row.factor for row in study.compatibility if row.asset == asset.id
                },
            }
            for asset in _assets(study)
        },
        "ratios": sorted((row.storage, row.equipment, row.ratio) for row in study.ratios),
        "shipments": dict(zip(*shipped(study), strict=True)),
        "limits": {
            row.id: {name: value for name, value in attrs.asdict(row).items() if name != "id"}
            for row in sorted(study.limits, key=lambda row: row.id)
        },
    }


def _add_places(graph: "nx.MultiDiGraph[str]", study: Contents) -> None:
    supply, demand, available = tonnage(study, "supply"), tonnage(study, "demand"), availability(study)
    for index, county in enumerate(sorted_ids(study.counties)):
        graph.add_node(county, kind="county", supply=supply[index], demand=demand[index])
    sites = every_site(study)
    for port in sorted_ids(study.ports):
        assets = {}
        for asset in _assets(study):
            site = sites[port, asset.id]
            assets[asset.id] = {
                "existing": site.capacity,
                "price": asset.cost if site.cost is None else site.cost,
                "min_new": site.min_new,
                "max_new": site.max_new,
            }
        graph.add_node(port, kind="port", assets=assets, available=available[port])
    for lock in sorted(study.locks, key=lambda lock: lock.id):
        graph.add_node(lock.id, kind="lock", capacity=lock.capacity, available=available[lock.id])
    places: list[Any] = [*study.counties, *study.ports, *study.locks]
    for place in places:
        shown = ("name", "latitude", "longitude", "river_mile", "opening_cost")
        graph.nodes[place.id].update({name: getattr(place, name) for name in shown if hasattr(place, name)})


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
