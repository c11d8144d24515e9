"""The settings and tables of the study that a graph stands for.

The graph decides all that the model reads. The study that it came from, in `graph.graph["study"]`, gives the rest,
and each row that still holds. So an unedited graph gives an equal study.
"""

from typing import Any

import networkx as nx

from mkarns.errors import InputError
from mkarns.fields.columns import Table
from mkarns.fields.rules import LARGEST_NUMBER, shortened
from mkarns.network.contents import Contents
from mkarns.network.edits.editing import require_loads
from mkarns.network.from_graph.assets import asset_tables
from mkarns.network.from_graph.edges import ModeEdges, link_tables, modes_of
from mkarns.network.from_graph.freight import freight_tables
from mkarns.network.from_graph.holders import nodes_of
from mkarns.network.from_graph.rows import in_order, naming, row_from, rows_by_id, still_valid
from mkarns.network.from_graph.tidying import tidy_graph
from mkarns.network.from_graph.timing import read_settings, timed_tables
from mkarns.network.graph_columns import FURTHER_TABLES, is_compiled
from mkarns.network.objects import Commodity, County, Limit, Lock, Port, Reach, Scenario
from mkarns.network.tables import TABLES

_GRAPH = "graph.graph"


def read_graph(graph: "nx.MultiDiGraph[str]") -> dict[str, Any]:
    """The arguments of a study."""
    graph = tidy_graph(graph)
    old = graph.graph.get("study")
    old = old if isinstance(old, Contents) else _stand_in(graph)
    modes = modes_of(graph, old)
    parts: dict[str, Any] = read_settings(graph, old) | _places(graph, old, modes)
    parts |= timed_tables(graph, old) | {"commodities": _commodities(graph, old)}
    places = Contents(**parts, modes=[one.mode for one in modes])
    land_modes = {one.key: one.mode.id for one in modes if one.mode.kind == "land"}
    parts |= link_tables(modes, old, places) | asset_tables(graph, old)
    parts |= freight_tables(graph, old, places, land_modes) | {"limits": _limits(graph, old, modes)}
    parts |= {"observed": old.observed, "assumptions": old.assumptions}
    for entry, table in FURTHER_TABLES.items():
        rows = parts.get(table.name, getattr(old, table.name))
        parts[table.name] = _further(table, graph.graph.get(entry, {}), rows, entry)
    return _without_orphans(parts, old) | {"counts": still_valid(old.counts, places)}


def _without_orphans(parts: dict[str, Any], old: Contents) -> dict[str, Any]:
    """A row of a later table goes with what it names. An id that the old study lacks too stays, to be reported."""
    gone = {
        name: {row.id for row in getattr(old, name)} - {row.id for row in parts[name]}
        for name, table in TABLES.items()
        if table.id_column
    }
    loads = parts["carries"]
    for table in FURTHER_TABLES.values():
        for cell in table.cells if not table.id_column else ():
            missing = set().union(*(gone[name] for name in cell.refers))
            parts[table.name] = [row for row in parts[table.name] if getattr(row, cell.name) not in missing]
    require_loads(parts, loads)
    return parts


def _stand_in(graph: "nx.MultiDiGraph[str]") -> Contents:
    """The study of origin for a graph built by hand: the smallest valid one, with an id that the graph lacks."""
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
    given = graph.graph["commodities"]
    with_own = {row.id for row in old.commodities if row.shortage_penalty is not None}
    shifts = {row.id: row.shifts_to for row in old.commodities if row.shifts_to in given}

    def own(name: str, terms: Any) -> dict[str, Any]:
        is_own = name in with_own or terms["shortage_penalty"] != old.shortage_penalty
        return {
            "shortage_penalty": terms["shortage_penalty"] if is_own else None,
            "shifts_to": shifts.get(name),
        }

    return rows_by_id(Commodity, old.commodities, given, _GRAPH + ", commodities[{!r}]", own)


def _places(graph: "nx.MultiDiGraph[str]", old: Contents, modes: list[ModeEdges]) -> dict[str, list[Any]]:
    """A place has its old modes, and those of its edges. A new one with no river mile is at 0."""
    had: dict[str, Any] = {row.id: row for rows in (old.counties, old.ports, old.locks) for row in rows}
    served = {one.mode.id: one.places for one in modes}

    def own(name: str, node: Any) -> dict[str, Any]:
        fields = (
            {}
            if node["kind"] == "county"
            else {"river_mile": node.get("river_mile", getattr(had.get(name), "river_mile", 0))}
        )
        kept = getattr(had.get(name), "modes", ())
        return fields | (
            {}
            if node["kind"] == "lock"
            else {"modes": {*kept, *(mode for mode in served if name in served[mode])}}
        )

    tables = {
        table: rows_by_id(kind, getattr(old, table), nodes_of(graph, kind.__name__.lower()), "node {!r}", own)
        for table, kind in (("counties", County), ("ports", Port), ("locks", Lock))
    }
    return tables | {"waterways": _waterways(old, tables["locks"])}


def _waterways(old: Contents, locks: list[Lock]) -> list[Reach]:
    """Every lock must be on a reach. A new one gets its own, off the river, since its links name it."""
    on_water = {end for reach in old.waterways for end in (reach.origin, reach.destination)}
    new = [lock.id for lock in locks if on_water and lock.id not in on_water]
    return [*old.waterways, *(Reach(lock, shortened(f"below {lock}"), 0) for lock in new)]


def _limits(graph: "nx.MultiDiGraph[str]", old: Contents, modes: list[ModeEdges]) -> list[Limit]:
    def own(_: str, limit: Any) -> dict[str, Any]:
        ids = [one.mode.id for one in modes if one.key == limit.get("mode") and one.edges]
        if len(ids) > 1:
            raise InputError(
                f"mode: {limit['mode']!r} is the key of edges by land and by water; give each its own"
            )
        return {"mode": ids[0] if ids else None, "at_most": min(limit["at_most"], LARGEST_NUMBER)}

    # A filter that is left out matches everything, so no field comes from the old row.
    rows = rows_by_id(Limit, (), graph.graph.get("limits", {}), _GRAPH + ", limits[{!r}]", own)
    return in_order(old.limits, rows)


def _further(table: Table, given: Any, rows: list[Any], entry: str) -> list[Any]:
    """A later table as the graph has it, or the `rows` of a compiled one with the graph's later columns."""
    if table.id_column:
        given = {row.id: given.get(row.id, {}) for row in rows} if is_compiled(table) else given
        return rows_by_id(table.kind, rows, given, f"{_GRAPH}, {entry}[{{!r}}]")
    with naming(f"{_GRAPH}, {entry}"):
        return [row_from(table.kind, row, None) for row in given]
