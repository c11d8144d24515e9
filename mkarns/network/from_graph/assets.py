"""What a graph has to buy, as rows."""

import math
from collections import Counter
from itertools import product
from typing import Any

import networkx as nx

from mkarns.network.contents import Contents, assets_of
from mkarns.network.from_graph.holders import nodes_of
from mkarns.network.from_graph.rows import in_order, naming, note_unknown, row_from, rows_by_id
from mkarns.network.gateways import gateways, unlisted_site
from mkarns.network.objects import Capacity, Compatibility, Equipment, Ratio, Storage


def asset_tables(graph: "nx.MultiDiGraph[str]", old: Contents) -> dict[str, list[Any]]:
    """A new asset's price is the one that most ports ask."""
    ports, assets = nodes_of(graph, "port"), graph.graph["assets"]
    prices = {name: row.cost for name, row in assets_of(old).items()}
    note_unknown("asset", (name for port in ports.values() for name in port["assets"]), assets, prices)
    for name in assets:
        asked = Counter(port["assets"][name]["price"] for port in ports.values())
        prices.setdefault(name, max(asked, key=asked.__getitem__, default=0))
    tables = {
        table: rows_by_id(
            kind,
            getattr(old, table),
            {name: asset for name, asset in assets.items() if asset["kind"] == table},
            "graph.graph, assets[{!r}]",
            lambda name, asset: {"cost": prices[name], "upkeep": asset.get("upkeep", 0)},
        )
        for table, kind in (("equipment", Equipment), ("storage", Storage))
    }
    return tables | {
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
    note_unknown("commodity", named, commodities, [row.id for row in old.commodities])
    return in_order(old.compatibility, rows)


def _capacities(graph: "nx.MultiDiGraph[str]", old: Contents, prices: dict[str, float]) -> list[Capacity]:
    """A site that says nothing has a row only if it had one. Units are whole, so their limits are rounded inwards."""
    had, rows, was_beyond = {(row.port, row.asset): row for row in old.capacities}, [], gateways(old)
    for (port, node), (asset, terms) in product(
        nodes_of(graph, "port").items(), graph.graph["assets"].items()
    ):
        site, before = node["assets"][asset], had.get((port, asset))
        has_own_price = site["price"] != prices[asset] or (before is not None and before.cost is not None)
        most = site["max_new"] if site["max_new"] in (None, math.inf) else int(site["max_new"])
        site = site | {
            "max_new": most,
            "min_new": math.ceil(site["min_new"]),
            "price": site["price"] if has_own_price else None,
        }
        with naming(f"node {port!r}, assets[{asset!r}]"):
            row = row_from(Capacity, site, before, port=port, asset=asset)
        was, is_now = port in was_beyond, node.get("gateway", port in was_beyond)
        blanks = {
            unlisted_site(port, asset, is_gateway=flag and terms["kind"] == "equipment")
            for flag in (was, is_now)
        }
        if before or blanks != {row}:
            rows.append(row)
    return in_order(old.capacities, rows)


def _ratios(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[Ratio]:
    """Of several for one pair, the largest holds."""
    largest = {(storage, tool): ratio for storage, tool, ratio in sorted(map(tuple, graph.graph["ratios"]))}
    with naming("graph.graph, ratios"):
        rows = [Ratio(*pair, ratio) for pair, ratio in largest.items()]
    return in_order(old.ratios, rows)
