"""The dicts of a graph that hold attributes, and what each may have. Most of that comes from the rows' columns."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import networkx as nx

from mkarns.fields.rules import Cell, Number
from mkarns.fields.units import COUNT
from mkarns.network import objects
from mkarns.network.from_graph import rules
from mkarns.network.from_graph.rules import Rule
from mkarns.network.graph_columns import further_tables, graph_cells
from mkarns.network.tables import StudyFields

_ONLY_SHOWN = ("name", "latitude", "longitude", "river_mile")  # the model does not need these


class Holder(NamedTuple):
    """A kind of dict. The model needs its `needed` attributes, and reads its `optional` ones where they are given."""

    name: str
    cells: Mapping[str, Cell]
    needed: Mapping[str, Rule]
    optional: Mapping[str, Rule]
    others: tuple[str, ...]

    @property
    def known(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.needed, *self.cells, *self.others)))

    def faults(self, given: Any, within: str = "", more: Mapping[str, Rule] | None = None) -> Iterator[str]:
        present = {
            name: rule for name, rule in self.optional.items() if isinstance(given, Mapping) and name in given
        }
        return rules.faults(given, {**self.needed, **present, **(more or {})}, within)


def _holder(name: str, kind: type, /, *others: str, sparse: bool = False, **own: Rule) -> Holder:
    """`own` has the rules that no column gives, and `others` are checked elsewhere or not at all.

    A column that came later than its table may be left out. In a `sparse` dict, so may any that has a default.
    """
    cells = graph_cells(kind)
    read = {name: cell for name, cell in cells.items() if name not in own and name not in _ONLY_SHOWN}
    needed = {
        name: _rule(cell) for name, cell in read.items() if cell.required or (cell.since == 1 and not sparse)
    }
    optional = {name: _rule(cell) for name, cell in read.items() if name not in needed}
    return Holder(name, cells, needed | own, optional, others)


def _rule(cell: Cell) -> Rule:
    """A graph's numbers may be larger than a study's, and its numbers of units need not be whole."""
    rule = cell.rule
    if isinstance(rule, Number) and rule.high >= 1e9:
        rule = attrs.evolve(rule, high=math.inf, whole=rule.whole and rule.unit != COUNT)
    clean: Rule = rules.ceiling if isinstance(rule, Number) and rule.is_cap else rule.clean
    return rules.optional(clean) if cell.default is None and not cell.required else clean


GRAPH = _holder(
    "the graph",
    StudyFields,
    *("ratios", "shipments", "limits", "stages", "study", "river", "name", *dict(further_tables())),
    periods=rules.count,
    capital_charge=rules.amount,
    risk_level=rules.share,
    scenarios=rules.some_by_id,
    commodities=rules.some_by_id,
    assets=rules.by_id,
)
NODES = {
    "county": _holder("a county", objects.County, "kind", "supply", "demand"),
    "port": _holder(
        "a port",
        objects.Port,
        "kind",
        "available",
        latitude=rules.coordinate,
        longitude=rules.coordinate,
        assets=rules.dictionary,
    ),
    "lock": _holder("a lock", objects.Lock, "kind", "name", "available"),
}
_ANY_KIND = rules.one_of(("equipment", "storage"), "a kind")
ASSETS = {
    name: _holder("an asset", kind, kind=_ANY_KIND, factors=rules.by_id)
    for name, kind in (("equipment", objects.Equipment), ("storage", objects.Storage))
}
SITE = _holder("a port's asset", objects.Capacity, price=rules.amount)
COMMODITY = _holder("a commodity", objects.Commodity, shortage_penalty=rules.amount)
STAGE = _holder("a stage", objects.Stage, scenarios=rules.ids)
LIMIT = _holder("a limit", objects.Limit, sparse=True)
FURTHER = {
    entry: _holder(f"a row of {entry}", table.kind, *table.unique, sparse=True)
    for entry, table in further_tables()
}
EDGE = Holder(
    "an edge",
    {"co2_grams_per_ton": Cell("co2_grams_per_ton", Number(), False, None)},
    {
        "miles": rules.amount,
        "cost_per_ton": rules.amount,
        "co2_grams_per_ton": rules.optional(rules.amount),
        "locks": rules.lock_ids,
    },
    {},
    ("kind",),
)
HOLDERS = (GRAPH, *NODES.values(), EDGE, COMMODITY, *ASSETS.values(), SITE, STAGE, *FURTHER.values())


def nodes_of(graph: "nx.MultiDiGraph[Any]", *kinds: str) -> dict[Any, dict[str, Any]]:
    return {name: node for name, node in graph.nodes(data=True) if str(node.get("kind")) in kinds}


def entry_rows(terms: Mapping[str, Any]) -> Iterator[tuple[Holder, str, Any, Any]]:
    """Each row of the tables in `graph.graph`: its holder, its table's name, its key or place, and the row."""
    for entry, holder in (
        {"commodities": COMMODITY, "assets": ASSETS["equipment"], "stages": STAGE, "limits": LIMIT} | FURTHER
    ).items():
        rows = terms.get(entry)
        for key, row in (
            rows.items() if isinstance(rows, Mapping) else enumerate(rows if isinstance(rows, list) else ())
        ):
            is_storage = entry == "assets" and isinstance(row, Mapping) and str(row.get("kind")) == "storage"
            yield ASSETS["storage"] if is_storage else holder, entry, key, row
