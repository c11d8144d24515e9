"""The settings and tables of the study that a graph stands for.

The graph decides all that the model reads. The study that it came from, in `graph.graph["study"]`, gives the rest,
and each row that still holds. So an unedited graph gives an equal study.
"""

from typing import Any

import attrs
import networkx as nx

from mkarns.errors import InputError
from mkarns.fields.rules import LARGEST_NUMBER, shortened
from mkarns.network.contents import Contents, fields_of
from mkarns.network.from_graph.assets import asset_tables
from mkarns.network.from_graph.checks import nodes_of
from mkarns.network.from_graph.edges import Way, link_tables, ways_of
from mkarns.network.from_graph.freight import freight_tables
from mkarns.network.from_graph.rows import in_order, naming
from mkarns.network.from_graph.tidying import tidy_graph
from mkarns.network.from_graph.timing import read_settings, timed_tables
from mkarns.network.objects import Commodity, Count, County, Limit, Lock, Port, Reach, Scenario

_GRAPH = "graph.graph"
_READ = (
    "name",
    "latitude",
    "longitude",
    "river_mile",
    "capacity",
    "opening_cost",
)  # from a node into its row


def read_graph(graph: "nx.MultiDiGraph[str]") -> dict[str, Any]:
    """The arguments of a study."""
    graph = tidy_graph(graph)
    old = graph.graph.get("study")
    old = old if isinstance(old, Contents) else _stand_in(graph)
    ways = ways_of(graph, old)
    parts: dict[str, Any] = read_settings(graph, old) | _places(graph, old, ways)
    parts |= timed_tables(graph, old) | {"commodities": _commodities(graph, old)}
    places = Contents(**parts, modes=[way.mode for way in ways])
    land_modes = {way.key: way.mode.id for way in ways if way.mode.kind == "land"}
    return (
        parts
        | link_tables(ways, old, places)
        | asset_tables(graph, old)
        | freight_tables(graph, old, places, land_modes)
        | {"limits": _limits(graph, old, ways), "observed": old.observed, "assumptions": old.assumptions}
        | {"counts": _counts(graph, old)}
    )


def _stand_in(graph: "nx.MultiDiGraph[str]") -> Contents:
    """For a graph built by hand: the least that a study may hold, under an id that is none of the graph's."""
    terms = graph.graph
    unused = shortened("_" + max(map(str, (*graph, *terms["commodities"], *terms["scenarios"])), key=len))
    with naming(_GRAPH):
        return Contents(
            name=terms.get("name") if isinstance(terms.get("name"), str) else None,
            periods=1,
            shortage_penalty=max(row["shortage_penalty"] for row in terms["commodities"].values()),
            counties=[County(unused, 0, 0)],
            commodities=[Commodity(unused, 0)],
            scenarios=[Scenario(unused, 1)],
        )


def _commodities(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[Commodity]:
    with_own, rows = {row.id for row in old.commodities if row.shortage_penalty is not None}, []
    shifts = {row.id: row.shifts_to for row in old.commodities if row.shifts_to in graph.graph["commodities"]}
    for name, terms in graph.graph["commodities"].items():
        is_own = name in with_own or terms["shortage_penalty"] != old.shortage_penalty
        with naming(f"{_GRAPH}, commodities[{name!r}]"):
            penalty = terms["shortage_penalty"] if is_own else None
            rows.append(Commodity(name, terms["holding_cost"], penalty, shifts.get(name)))
    return _like(old.commodities, rows)


def _places(graph: "nx.MultiDiGraph[str]", old: Contents, ways: list[Way]) -> dict[str, list[Any]]:
    """A place has its old modes, and those of its edges."""
    tables, served = {}, {way.mode.id: way.places for way in ways}
    for table, kind in (("counties", County), ("ports", Port), ("locks", Lock)):
        had, rows = {row.id: fields_of(row) for row in getattr(old, table)}, []
        new = {"latitude": None, "longitude": None} | ({} if kind is County else {"river_mile": 0})
        for name, node in nodes_of(graph, kind.__name__.lower()).items():
            fields = had.get(name, {"id": name} | new)
            fields |= {key: node[key] for key in attrs.fields_dict(kind) if key in node and key in _READ}
            if kind is not Lock:
                fields["modes"] = {
                    *fields.get("modes", ()),
                    *(mode for mode in served if name in served[mode]),
                }
            elif (node["capacity"] or 0) > LARGEST_NUMBER:
                fields["capacity"] = None
            with naming(f"node {name!r}"):
                rows.append(kind(**fields))
        tables[table] = _like(getattr(old, table), rows)
    return tables | {"waterways": _waterways(old, tables["locks"])}


def _waterways(old: Contents, locks: list[Lock]) -> list[Reach]:
    """Every lock must be on a reach. A new one gets its own, off the river, since its links name it."""
    on_water = {end for reach in old.waterways for end in (reach.origin, reach.destination)}
    new = [lock.id for lock in locks if on_water and lock.id not in on_water]
    return [*old.waterways, *(Reach(lock, shortened(f"below {lock}"), 0) for lock in new)]


def _limits(graph: "nx.MultiDiGraph[str]", old: Contents, ways: list[Way]) -> list[Limit]:
    rows = []
    for name, limit in graph.graph.get("limits", {}).items():
        with naming(f"{_GRAPH}, limits[{name!r}]"):
            modes = [way.mode.id for way in ways if way.key == limit.get("mode") and way.edges]
            mode = modes[0] if modes else None
            if len(modes) > 1:
                raise InputError(
                    f"mode: {limit['mode']!r} is the key of edges by land and by water; give each its own"
                )
            rows.append(
                Limit(name, **{**limit, "mode": mode, "at_most": min(limit["at_most"], LARGEST_NUMBER)})
            )
    return _like(old.limits, rows)


def _counts(graph: "nx.MultiDiGraph[str]", old: Contents) -> list[Count]:
    """A count goes with its place or its commodity."""
    places, commodities = {None, *nodes_of(graph, "port", "lock")}, {None, *graph.graph["commodities"]}
    return [row for row in old.counts if {row.place, row.towards} <= places and row.commodity in commodities]


def _like(old: Any, rows: list[Any]) -> list[Any]:
    return in_order(old, rows, lambda row: row.id)
