"""What a graph has to buy, as rows."""

import math
from collections import Counter
from typing import Any

import networkx as nx

from mkarns.network.contents import Contents
from mkarns.network.from_graph.checks import nodes_of
from mkarns.network.from_graph.rows import bounded, in_order, naming, note_strangers
from mkarns.network.gateways import gateways, unlisted_site
from mkarns.network.objects import Capacity, Compatibility, Equipment, Ratio, Storage

_MOST_UNITS = 1e9


def asset_tables(graph: "nx.MultiDiGraph[str]", old: Contents) -> dict[str, list[Any]]:
    ports, kinds = nodes_of(graph, "port"), {"equipment": Equipment, "storage": Storage}
    prices = {row.id: row.cost for name in kinds for row in getattr(old, name)}
    tables: dict[str, list[Any]] = {name: [] for name in kinds}
    note_strangers(
        "asset", (name for port in ports.values() for name in port["assets"]), graph.graph["assets"], prices
    )
    for name, asset in graph.graph["assets"].items():
        asked = Counter(port["assets"][name]["price"] for port in ports.values())
        prices.setdefault(name, max(asked, key=asked.__getitem__, default=0))
        with naming(f"graph.graph, assets[{name!r}]"):
            row = kinds[asset["kind"]](
                name, prices[name], bounded(asset["unit_capacity"]), asset.get("upkeep", 0)
            )
        tables[asset["kind"]].append(row)
    return {name: in_order(getattr(old, name), rows, lambda row: row.id) for name, rows in tables.items()} | {
        "compatibility": _compatibility(graph, old),
        "capacities": _capacities(graph, old, prices),
        "ratios": _ratios(graph, old),
    }


def _compatibility(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[Compatibility]:
    assets, commodities, rows = graph.graph["assets"], graph.graph["commodities"], []
    for name, asset in assets.items():
        with naming(f"graph.graph, assets[{name!r}]['factors']"):
            rows += [Compatibility(name, *fit) for fit in asset["factors"].items() if fit[0] in commodities]
    named = [commodity for asset in assets.values() for commodity in asset["factors"]]
    note_strangers("commodity", named, commodities, [row.id for row in old.commodities])
    return in_order(old.compatibility, rows, lambda row: (row.asset, row.commodity))


def _capacities(graph: "nx.MultiDiGraph[str]", old: Contents, prices: dict[str, float]) -> list[Capacity]:
    """A site that says nothing has a row only if it had one. Units are whole, so their limits are rounded inwards."""
    had, rows = {(row.port, row.asset): row for row in old.capacities}, []
    beyond = gateways(old)
    for port, node in nodes_of(graph, "port").items():
        for asset, terms in graph.graph["assets"].items():
            blank = unlisted_site(port, asset, is_gateway=port in beyond and terms["kind"] == "equipment")
            site = node["assets"][asset]
            has_own_price = site["price"] != prices[asset] or had.get((port, asset), blank).cost is not None
            most = None if site["max_new"] is None or site["max_new"] > _MOST_UNITS else int(site["max_new"])
            with naming(f"node {port!r}, assets[{asset!r}]"):
                price, least = site["price"] if has_own_price else None, math.ceil(site["min_new"])
                row = Capacity(port, asset, bounded(site["existing"]), most, price, least)
            if row != blank or (port, asset) in had:
                rows.append(row)
    return in_order(old.capacities, rows, lambda row: (row.port, row.asset))


def _ratios(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[Ratio]:
    """Of several for one pair, the largest holds."""
    largest = {(storage, tool): ratio for storage, tool, ratio in sorted(map(tuple, graph.graph["ratios"]))}
    with naming("graph.graph, ratios"):
        rows = [Ratio(*pair, ratio) for pair, ratio in largest.items()]
    return in_order(old.ratios, rows, lambda row: (row.storage, row.equipment))
