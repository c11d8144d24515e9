"""Activities: the second-stage variables of one period. Each is a way in which a ton can move, wait or fall short."""

from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from mkarns.errors import InputError
from mkarns.model.arrays import Ints
from mkarns.network.graph import links_of

Graph = nx.MultiDiGraph

# The kinds of activity. In this order they are the paper's O, X, W, R, U, V and Q.
# The model makes no difference between a barge and a train that joins two ports: both legs are of the kind "water".
MOVES = ("direct", "to_port", "water", "from_port")
STOCKS = ("origin_stock", "destination_stock")
SHORTAGE = "shortage"
# A shipment's arcs off its usual route, each with the kind of activity that it is to a reader.
SHIPPED = {f"shipped_{kind}": kind for kind in (*MOVES, SHORTAGE)}
# Links that agree on these differ only in their mode.
PARALLEL = ["origin", "destination", "route"]

_SIDES, _LEGS = {"county": 0, "port": 1}, ["direct", "to_port", "from_port", "water"]  # by a link's two sides
_COLUMNS: dict[str, Any] = {
    "kind": "category",
    "commodity": "category",
    "origin": "category",
    "destination": "category",
    "mode": "category",
    "asset": "category",
    "factor": float,
    "cost": float,  # per ton, with carbon
    "freight": float,  # per ton, without carbon
    "miles": float,
    "co2_tonnes": float,
    "route": "category",  # the locks passed, as a tuple
    "source": int,  # of a shipment's arc: the number of its origin and commodity
    "lane": int,  # of a shipment's last arc, and of the legs of its usual route
}


def nodes(graph: "Graph[str]", kind: str) -> list[str]:
    return sorted(node for node in graph if graph.nodes[node]["kind"] == kind)


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Activities in one table, with every column."""
    filled = [part for part in parts if len(part)] or parts[-1:]
    table = pd.concat(filled, ignore_index=True).reindex(columns=list(_COLUMNS))
    return table.fillna({"source": -1, "lane": -1}).astype(_COLUMNS)


def list_links(graph: "Graph[str]") -> pd.DataFrame:
    """Every link, with the cheapest of parallel ones first."""
    links, places = links_of(graph), pd.Index(sorted(graph), dtype=object)
    origin, destination = (places.get_indexer(pd.Index(links[end])) for end in ("origin", "destination"))
    kinds = np.array([_SIDES.get(graph.nodes[node]["kind"], np.nan) for node in places])
    if np.isnan(leg := 2 * kinds[origin] + kinds[destination]).any():
        one, other = links.iloc[np.isnan(leg).argmax(), :2]
        raise InputError(f"the link {one} to {other} must join counties or ports")
    freight, grams = links["cost_per_ton"].to_numpy(), links["co2_grams_per_ton"].to_numpy()
    cost = freight + graph.graph["carbon_price"] * np.nan_to_num(grams) / 1e6
    route, mode = (_ranks(links[column]) for column in ("locks", "mode"))
    order = np.lexsort((mode, cost, route, origin * len(places) + destination))
    columns = {
        "origin": places.astype(str)[origin[order]],
        "destination": places.astype(str)[destination[order]],
        "route": links["locks"].to_numpy()[order],
        "cost": cost[order],
        "mode": links["mode"].to_numpy()[order],
        "kind": pd.Index(_LEGS)[leg.astype(int)[order]],
        "freight": freight[order],
        "miles": links["miles"].to_numpy()[order],
        "co2_tonnes": grams[order] / 1e6,
    }
    return pd.DataFrame(columns)


def _ranks(values: "pd.Series[Any]") -> Ints:
    """Numbers that sort as the values do. In a user's graph, some modes may be numbers and others text."""
    codes, distinct = pd.factorize(values.to_numpy())
    keys = [value if isinstance(value, tuple) else str(value) for value in distinct]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[codes]


def shuttles(graph: "Graph[str]") -> set[str]:
    """The land modes that join two ports."""
    links, ports = links_of(graph), nodes(graph, "port")
    links = links[links["origin"].isin(ports)]
    return set(links["mode"][links["destination"].isin(ports) & (links["kind"] == "land")])


def active(graph: "Graph[str]", side: str, end: str) -> pd.DataFrame:
    """The counties and commodities that ever have any supply, or any demand. The county's column is called `end`."""
    rows = [
        (county, commodity)
        for county in nodes(graph, "county")
        for commodity, some in zip(
            graph.graph["commodities"], graph.nodes[county][side].any(axis=(0, 1)), strict=True
        )
        if some
    ]
    return pd.DataFrame(rows, columns=[end, "commodity"], dtype=str)


def compatible(graph: "Graph[str]", kind: str) -> pd.DataFrame:
    """Each commodity with the equipment, or the storage, that can take it."""
    rows = [
        (commodity, name, factor)
        for name, asset in graph.graph["assets"].items()
        if asset["kind"] == kind
        for commodity, factor in asset["factors"].items()
    ]
    table = pd.DataFrame(sorted(rows), columns=["commodity", "asset", "factor"])
    return table.astype({"commodity": str, "asset": str, "factor": float})


def by_commodity(graph: "Graph[str]", table: pd.DataFrame, name: str) -> "pd.Series[float]":
    """An attribute of each row's commodity, such as its holding cost."""
    values = {commodity: terms[name] for commodity, terms in graph.graph["commodities"].items()}
    return table["commodity"].map(values).astype(float)
