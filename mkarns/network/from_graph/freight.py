"""A graph's arrays as rows of supply, demand, shipments and disruptions.

Where a county's commodity, a lane or a place is as the old rows have it, they stay. The factors stay too, and new
rows are divided by them, unless a factor leaves no tons where the graph has some. Shifts stay unless a lane of their
commodities was edited: the rows then spell out each scenario's tons.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import attrs
import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.network.contents import Contents
from mkarns.network.from_graph.holders import nodes_of
from mkarns.network.from_graph.rows import ROUNDING, naming, still_valid
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.objects import Demand, Disruption, Shipment, Supply
from mkarns.network.tonnage import Lane, availability, multipliers, shifts, shipped, sorted_ids, tonnage

Floats = NDArray[np.float64]


class _FactorsConflict(Exception):
    """The graph has tons where a factor leaves none."""


class _ShiftsConflict(Exception):
    """The graph has other tons on a lane than the shifts give."""


def freight_tables(
    graph: "nx.MultiDiGraph[str]", old: Contents, places: Contents, land_modes: Mapping[Any, str]
) -> dict[str, list[Any]]:
    """`places` is the new study, with no freight yet. `land_modes` gives the id for each mode of a lane."""
    names = "supply", "demand", "shipments", "factors", "disruptions"
    kept: dict[str, Any] = {name: still_valid(getattr(old, name), places) for name in names}
    while True:
        try:
            tables = _Freight(graph, study := attrs.evolve(places, **kept)).tables(land_modes)
            return tables | {"scenarios": list(study.scenarios)}
        except _FactorsConflict:
            kept["factors"] = []
        except _ShiftsConflict:
            kept["scenarios"] = [attrs.evolve(row, shift=0) for row in places.scenarios]


class _Freight:
    """Compares the graph with a study that has the graph's ids and the old rows."""

    def __init__(self, graph: "nx.MultiDiGraph[str]", study: Contents) -> None:
        self._graph, self._study = graph, study
        self._counties, self._scenarios = sorted(nodes_of(graph, "county")), sorted_ids(study.scenarios)
        self._commodities = sorted(graph.graph["commodities"])
        # A graph's axes follow its dicts, which an edit may have left unsorted.
        self._scenario_order = np.argsort(list(graph.graph["scenarios"]))
        self._commodity_order = np.argsort(list(graph.graph["commodities"]))

    def tables(self, land_modes: Mapping[Any, str]) -> dict[str, list[Any]]:
        return {
            "supply": self._tonnage("supply", Supply),
            "demand": self._tonnage("demand", Demand),
            "shipments": self._shipments(land_modes),
            "factors": list(self._study.factors),
            "disruptions": self._disruptions(),
        }

    def _sorted(self, values: Any) -> Floats:
        return np.asarray(values, dtype=float)[self._scenario_order]

    def _tonnage(self, side: str, kind: type[Supply | Demand]) -> list[Any]:
        wanted = np.stack([self._sorted(self._graph.nodes[county][side]) for county in self._counties])
        wanted = wanted[..., self._commodity_order]
        if side == "supply":
            wanted[wanted > LARGEST_NUMBER] = AMPLE_TONS
        factors, edited, rows = multipliers(self._study, side), set(), []
        for j, c in np.argwhere(~_same(wanted, tonnage(self._study, side)).all(axis=(1, 2))):
            edited.add(cell := (self._counties[j], self._commodities[c]))
            with naming(f"node {cell[0]!r}, {side}"):
                tons = self._before_factors(wanted[j, :, :, c], factors[j, :, :, c])
                rows += [kind(*cell, value, *time) for value, *time in self._cells(tons) if value]
        return [row for row in getattr(self._study, side) if (row.county, row.commodity) not in edited] + rows

    def _shipments(self, land_modes: Mapping[Any, str]) -> list[Any]:
        had, factors = dict(zip(*shipped(self._study), strict=True)), multipliers(self._study, "demand")
        wanted: dict[Lane, Floats] = {}
        for (origin, destination, commodity, mode), given in self._graph.graph.get("shipments", {}).items():
            lane = origin, destination, commodity, land_modes[mode] if mode else None
            wanted[lane] = wanted.get(lane, 0) + self._sorted(given)
        same = {lane for lane in wanted if lane in had and _same(wanted[lane], had[lane]).all()}
        shifting = {commodity for pair in shifts(self._study).items() for commodity in pair}
        if any(lane[2] in shifting for lane in (wanted.keys() | had.keys()) - same):
            raise _ShiftsConflict
        rows = [
            row
            for row in self._study.shipments
            if (row.origin, row.destination, row.commodity, row.mode) in same
        ]
        for lane in (lane for lane in wanted if lane not in same):
            own = factors[self._counties.index(lane[1]), :, :, self._commodities.index(lane[2])]
            with naming(f"graph.graph, shipments[{lane!r}]"):
                cells = self._cells(self._before_factors(wanted[lane], own))
                rows += [Shipment(*lane[:3], value, lane[3], *time) for value, *time in cells if value]
        return rows

    def _disruptions(self) -> list[Any]:
        had, edited, rows = availability(self._study), set(), []
        places = sorted(nodes_of(self._graph, "port", "lock").items())
        for (place, node), before in zip(places, had.values(), strict=True):
            if _same(shares := self._sorted(node["available"]), before).all():
                continue
            if shares.max() > 1:
                cause = f"available: {shares.max():g} is above 1; raise the capacity instead"
                raise InputError([Problem(cause, f"node {place!r}")])
            edited.add(place)
            rows += [
                Disruption(place, share, scenario, period)
                for share, period, scenario in self._cells(shares)
                if share < 1
            ]
        return [row for row in self._study.disruptions if row.place not in edited] + rows

    def _before_factors(self, tons: Floats, factors: Floats) -> Floats:
        if self._study.factors and (tons > factors * LARGEST_NUMBER).any():
            raise _FactorsConflict
        return np.asarray(np.divide(tons, factors, out=np.zeros_like(tons), where=factors > 0))

    def _cells(self, values: Floats) -> Iterator[tuple[Any, Any, Any]]:
        """Each value with its period and scenario. Either is None if the values do not vary with it."""
        periods = [None] if _same(values, values[:, :1]).all() else range(1, values.shape[1] + 1)
        scenarios = [None] if _same(values, values[:1]).all() else self._scenarios
        for (s, scenario), (p, period) in product(enumerate(scenarios), enumerate(periods)):
            yield float(values[s, p]), period, scenario


def _same(one: Floats, other: Floats) -> NDArray[np.bool_]:
    return np.abs(one - other) <= ROUNDING * other
