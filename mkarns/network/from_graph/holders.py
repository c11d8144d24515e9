"""The dicts of a graph that hold attributes, and what each may have. Most of that comes from the rows' columns."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import networkx as nx

from mkarns.fields.rules import Cell, Number
from mkarns.fields.units import COUNT
from mkarns.network import objects
from mkarns.network.from_graph import rules
from mkarns.network.from_graph.rules import Rule, amount, by_id, coordinate, dictionary, listed
from mkarns.network.graph_columns import FURTHER_TABLES, graph_cells
from mkarns.network.tables import StudyFields

_ONLY_SHOWN = ("name", "latitude", "longitude", "river_mile")  # the model does not need these


class Holder(NamedTuple):
    """A kind of dict: the rule of each attribute that it knows, those that it may lack, and those that may be None."""

    name: str
    rules: Mapping[str, Rule]
    optional: Collection[str]
    nullable: Collection[str]


def _holder(name: str, kind: type, unchecked: str = "", /, *, sparse: bool = False, **own: Rule) -> Holder:
    """`own` has the rules of further attributes, and those that differ from their columns'.

    A column that came later than its table may be left out. In a `sparse` dict, so may any that has a default.
    """
    cells = {key: cell for key, cell in graph_cells(kind).items() if key not in own}
    free = [*unchecked.split(), *(key for key in cells if key in _ONLY_SHOWN)]
    optional = {key for key, cell in cells.items() if not cell.required and (sparse or cell.since > 1)}
    checked = {key: _rule(cell) for key, cell in cells.items()} | own | dict.fromkeys(free, rules.anything)
    return Holder(name, checked, optional.union(free), {key for key in cells if cells[key].is_nullable})


def _rule(cell: Cell) -> Rule:
    """A graph's numbers may be larger than a study's, and its numbers of units need not be whole."""
    rule = cell.rule
    if isinstance(rule, Number) and rule.high >= 1e9:
        rule = attrs.evolve(rule, high=math.inf, whole=rule.whole and rule.unit != COUNT)
    clean: Rule = rules.ceiling if isinstance(rule, Number) and rule.is_cap else rule.clean
    return rules.optional(clean) if cell.is_nullable else clean


# The entries of `graph.graph` that may be left out.
ENTRY_SHAPES: dict[str, Rule] = {"shipments": dictionary, "limits": by_id, "stages": by_id}
ENTRY_SHAPES |= {entry: by_id if table.id_column else listed for entry, table in FURTHER_TABLES.items()}
GRAPH = _holder(
    "the graph",
    StudyFields,
    " ".join(["ratios", *ENTRY_SHAPES, "study river name"]),
    periods=rules.count,
    capital_charge=amount,
    risk_level=rules.share,
    scenarios=rules.some_by_id,
    commodities=rules.some_by_id,
    assets=by_id,
)
NODES = {
    "county": _holder("a county", objects.County, "kind supply demand"),
    "port": _holder(
        "a port", objects.Port, "kind available", latitude=coordinate, longitude=coordinate, assets=dictionary
    ),
    "lock": _holder("a lock", objects.Lock, "kind name available"),
}
SITE = _holder("a port's asset", objects.Capacity, price=amount)
_CO2 = "co2_grams_per_ton"
_EDGE_RULES = {"miles": amount, "cost_per_ton": amount, _CO2: rules.optional(amount), "locks": rules.lock_ids}
EDGE = Holder("an edge", _EDGE_RULES | {"kind": rules.anything}, {"kind"}, {_CO2})
_KIND = rules.one_of(("equipment", "storage"), "a kind")
_STORAGE = _holder("an asset", objects.Storage, kind=_KIND, factors=by_id)
ENTRIES = {
    "commodities": _holder("a commodity", objects.Commodity, shortage_penalty=amount),
    "assets": _holder("an asset", objects.Equipment, kind=_KIND, factors=by_id),
    "stages": _holder("a stage", objects.Stage, scenarios=rules.ids),
    "limits": _holder("a limit", objects.Limit, sparse=True),
    **{name: _holder(f"a row of {name}", one.kind, sparse=True) for name, one in FURTHER_TABLES.items()},
}


def reads_rate(terms: Mapping[str, Any]) -> bool:
    """Whether the model reads a graph's `discount_rate`: for its stages, or for things that have their own life."""
    things = *terms["assets"].values(), *terms.get("projects", {}).values()
    has_lives = any(thing.get("life_years") for thing in things)
    return bool(terms.get("stages")) or (has_lives and terms.get("discount_rate") is not None)


def nodes_of(graph: "nx.MultiDiGraph[Any]", *kinds: str) -> dict[Any, dict[str, Any]]:
    return {name: node for name, node in graph.nodes(data=True) if str(node.get("kind")) in kinds}


def attribute_dicts(graph: "nx.MultiDiGraph[Any]") -> Iterator[tuple[Holder, str, str, Any]]:
    """Each one's holder, its node or edge, its place within that, and the dict, or whatever stands in for it."""
    yield GRAPH, "graph.graph", "", graph.graph
    for entry, holder in ENTRIES.items():
        for key, row in _items(graph.graph.get(entry)):
            is_storage = entry == "assets" and isinstance(row, Mapping) and str(row.get("kind")) == "storage"
            yield _STORAGE if is_storage else holder, "graph.graph", f"{entry}[{key!r}]", row
    assets = dict(_items(graph.graph.get("assets")))
    for name, node in nodes_of(graph, *NODES).items():
        yield NODES[str(node["kind"])], f"node {name!r}", "", node
        for asset, site in _items(node.get("assets")):
            if node["kind"] == "port" and asset in assets:
                yield SITE, f"node {name!r}", f"assets[{asset!r}]", site
    for origin, destination, mode, edge in graph.edges(keys=True, data=True):
        yield EDGE, f"edge {(origin, destination, mode)!r}", "", edge


def _items(rows: Any) -> list[tuple[Any, Any]]:
    return list(
        rows.items() if isinstance(rows, Mapping) else enumerate(rows) if isinstance(rows, list) else ()
    )
