"""A study: everything that one planning question needs."""

import hashlib
import html
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import attrs
from attrs import field, frozen

from mkarns.errors import InputError, Problem
from mkarns.network import editing, objects
from mkarns.network.cells import Number, cells, clean_cells, is_collection, members
from mkarns.network.checks import find_problems
from mkarns.network.objects import Amount, Name, Row, Share
from mkarns.network.sizes import MOST_PERIODS
from mkarns.network.tables import TABLES

if TYPE_CHECKING:
    import networkx as nx


@frozen(kw_only=True, repr=False, slots=False)
class Study:
    """The network, the assets on offer, the scenarios and the objective. It never changes: edits copy it."""

    name: Name | None = None
    periods: Annotated[int, Number(1, MOST_PERIODS, whole=True)]
    shortage_penalty: Amount
    budget: Amount | None = None
    discount_rate: Share | None = None
    asset_life_years: Annotated[float, Number(above_low=True)] | None = None
    carbon_price: Amount = 0.0
    risk_weight: Share = 0.0
    risk_level: Annotated[float, Number(high=0.9999)] = 0.9

    counties: Sequence[objects.County] = ()
    ports: Sequence[objects.Port] = ()
    modes: Sequence[objects.Mode] = ()
    links: Sequence[objects.Link] = ()
    commodities: Sequence[objects.Commodity] = ()
    equipment: Sequence[objects.Equipment] = ()
    storage: Sequence[objects.Storage] = ()
    compatibility: Sequence[objects.Compatibility] = ()
    capacities: Sequence[objects.Capacity] = ()
    scenarios: Sequence[objects.Scenario] = ()
    supply: Sequence[objects.Supply] = ()
    demand: Sequence[objects.Demand] = ()
    factors: Sequence[objects.Factor] = ()
    ratios: Sequence[objects.Ratio] = ()
    locks: Sequence[objects.Lock] = ()
    waterways: Sequence[objects.Reach] = ()
    disruptions: Sequence[objects.Disruption] = ()
    shipments: Sequence[objects.Shipment] = ()
    observed: Sequence[objects.Observation] = ()
    assumptions: Sequence[objects.Assumption] = field(default=(), eq=False)
    limits: Sequence[objects.Limit] = ()

    def __attrs_post_init__(self) -> None:
        for table in TABLES.values():
            rows = getattr(self, table.name)
            rows = tuple(members(rows)) if is_collection(rows) else (None,)
            if not all(isinstance(row, table.kind) for row in rows):
                raise InputError([Problem(f"must be a list of {table.kind.__name__} objects", table.name)])
            object.__setattr__(self, table.name, rows)
        settings, faults = clean_cells(Study, fields_of(self))
        tables = {name: [fields_of(row) for row in getattr(self, name)] for name in TABLES}
        problems = [attrs.evolve(fault, source="settings") for fault in faults] + find_problems(
            settings, tables
        )
        if problems:
            raise InputError(problems)
        for name, value in (settings | self._places_with_modes()).items():
            object.__setattr__(self, name, value)

    def _places_with_modes(self) -> dict[str, Any]:
        """Spell out each place's modes, so that two ways of saying the same thing are equal."""
        every = frozenset(mode.id for mode in self.modes)
        land = frozenset(mode.id for mode in self.modes if mode.kind == "land")
        return {
            name: tuple(
                attrs.evolve(place, modes=possible if place.modes is None else possible & place.modes)
                for place in getattr(self, name)
            )
            for name, possible in (("counties", land), ("ports", every))
        }

    @property
    def probabilities(self) -> dict[str, float]:
        """Each scenario's probability, rescaled to sum to 1."""
        total = sum(sorted(scenario.probability for scenario in self.scenarios))
        return {scenario.id: scenario.probability / total for scenario in self.scenarios}

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 of the contents. The study's name, its assumptions and the order of rows do not count."""
        # Stored files hold this value. Defaults are left out, so that a new optional field keeps it.
        contents = {
            name: sorted(map(_canonical, getattr(self, name)))
            for name in TABLES
            if getattr(self, name) and name != "assumptions"
        }
        contents["settings"] = [_canonical(self, skip="name")]
        return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()

    def graph(self) -> "nx.MultiDiGraph[str]":
        """A new multimodal graph, which holds all that the model is compiled from."""
        from mkarns.network.graph import build_graph

        return build_graph(self)

    def replace(self, **changes: Any) -> "Study":
        """A copy with other settings, or other whole tables."""
        editing.require_fields(Study, changes)
        return attrs.evolve(self, **changes)

    def add(self, *rows: Row | Iterable[Row]) -> "Study":
        """A copy with more objects. A new mode serves every place that was here before; see `serve`."""
        return self.replace(**editing.add(self._tables(), rows))

    def remove(self, *targets: str | Row | Iterable[str | Row]) -> "Study":
        """A copy without these objects or ids, and without the rows that refer to them.

        A shipment outlives its mode, and may then take any.
        """
        return self.replace(**editing.remove(self._tables(), targets))

    def change(self, target: str | Row, /, **changes: Any) -> "Study":
        """A copy in which one object has other fields: `study.change("truck", cost_per_ton_mile=0.2)`."""
        return self.replace(**editing.change(self._tables(), target, changes))

    def serve(self, mode: str, places: Iterable[str]) -> "Study":
        """A copy in which `mode` serves these counties and ports, and no others."""
        return self.replace(**editing.serve(self._tables(), mode, places))

    def scale(
        self,
        *,
        supply: float = 1.0,
        demand: float = 1.0,
        commodity: str | None = None,
        county: str | None = None,
        scenario: str | None = None,
        period: int | None = None,
    ) -> "Study":
        """A copy with supply and demand multiplied, everywhere or only where the other arguments match.

        `demand` also multiplies shipments.
        """
        return self.add(objects.Factor(scenario, commodity, period, supply, demand, county))

    def force(self, port: str, asset: str, units: int = 1) -> "Study":
        """A copy in which every plan buys at least `units` of `asset` at `port`."""
        return self.replace(**editing.limit_purchases(self._tables(), port, [asset], min_new=units))

    def forbid(self, port: str, asset: str | None = None) -> "Study":
        """A copy in which no plan buys `asset` at `port`, or anything at all there."""
        assets = (
            [asset]
            if asset is not None
            else [row.id for row in self.equipment] + [row.id for row in self.storage]
        )
        return self.replace(**editing.limit_purchases(self._tables(), port, assets, min_new=0, max_new=0))

    def _tables(self) -> editing.Tables:
        return {name: list(getattr(self, name)) for name in TABLES}

    def _sizes(self) -> dict[str, str]:
        sizes = {name: f"{len(getattr(self, name)):,}" for name in main_tables(self)}
        budget = "no limit" if self.budget is None else f"${self.budget:,.0f}"
        return sizes | {"periods": f"{self.periods:,}", "budget": budget}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, {', '.join(f'{name}: {size}' for name, size in self._sizes().items())})"

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{name}</th><td>{size}</td></tr>" for name, size in self._sizes().items())
        return f"<table><caption>{html.escape(self.name or 'Study')}</caption>{rows}</table>"


def require_study(study: object) -> None:
    if not isinstance(study, Study):
        raise InputError(f"expected a Study, not {study!r}; read a folder or workbook with mkarns.load")


def main_tables(study: Study) -> list[str]:
    """The tables whose lengths say how large a study is."""
    return ["ports", "counties", "commodities", *(["shipments"] if study.shipments else []), "scenarios"]


def stored_format(study: Study) -> int:
    """The lowest format that holds the whole study, so that an older mkarns opens it if it can."""
    zoned = any(county.zone for county in study.counties)
    return max(2 if zoned else 1, *(table.format for table in TABLES.values() if getattr(study, table.name)))


def fields_of(thing: Row | Study) -> dict[str, Any]:
    """A row's fields, or a study's settings."""
    kind: type = type(thing)
    return {cell.name: getattr(thing, cell.name) for cell in cells(kind)}


def _canonical(thing: Row | Study, skip: str = "") -> str:
    kind: type = type(thing)
    given = {
        cell.name: value
        for cell in cells(kind)
        if (value := getattr(thing, cell.name)) != cell.default and cell.name != skip
    }
    return json.dumps(given, sort_keys=True, default=sorted)
