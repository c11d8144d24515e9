"""What a study holds, checked. The graph, the arrays and the tables are made from this, and `Study` offers them."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Annotated, Any

import attrs
from attrs import field, frozen

from mkarns.errors import InputError, Problem
from mkarns.fields.rules import Number, cells, clean_cells, is_collection, members
from mkarns.network import objects
from mkarns.network.checks.problems import find_problems
from mkarns.network.objects import Row
from mkarns.network.objects.fields import Amount, Name, Share
from mkarns.network.sizes import MOST_PERIODS
from mkarns.network.tables import TABLES


@frozen(kw_only=True, repr=False, slots=False)
class Contents:
    """A study's settings and tables."""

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
    stages: Sequence[objects.Stage] = ()
    counts: Sequence[objects.Count] = ()

    def __attrs_post_init__(self) -> None:
        for table in TABLES.values():
            rows = getattr(self, table.name)
            rows = tuple(members(rows)) if is_collection(rows) else (None,)
            if not all(isinstance(row, table.kind) for row in rows):
                raise InputError([Problem(f"must be a list of {table.kind.__name__} objects", table.name)])
            object.__setattr__(self, table.name, rows)
        settings, faults = clean_cells(Contents, fields_of(self))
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
        """Each scenario's probability, rescaled to sum to 1 within its stage."""
        totals = stage_totals(self.scenarios)
        return {scenario.id: scenario.probability / totals[scenario.stage] for scenario in self.scenarios}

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


def stage_totals(scenarios: Iterable[objects.Scenario]) -> dict[str | None, float]:
    """The sum of the probabilities in each stage. Without stages, the one key is None."""
    totals: dict[str | None, float] = {}
    for scenario in sorted(scenarios, key=lambda scenario: scenario.probability):
        totals[scenario.stage] = totals.get(scenario.stage, 0) + scenario.probability
    return totals


def main_tables(study: Contents) -> list[str]:
    """The tables whose lengths say how large a study is."""
    names = ["ports", "counties", "commodities", "shipments", "stages", "scenarios"]
    return [name for name in names if getattr(study, name) or name not in ("shipments", "stages")]


def stored_format(study: Contents) -> int:
    """The lowest format that holds the whole study, so that an older mkarns opens it if it can."""
    formats = [table.format for table in TABLES.values() if getattr(study, table.name)]
    return max(
        formats
        + [
            table.added[cell.name]
            for table in TABLES.values()
            for cell in cells(table.kind)
            if cell.name in table.added
            and any(getattr(row, cell.name) != cell.default for row in getattr(study, table.name))
        ]
    )


def stored_tables(study: Contents) -> dict[str, list[dict[str, Any]]]:
    """Each row's fields, with no table or field that is later than the study's stored format."""
    version = stored_format(study)
    return {
        name: [
            {key: value for key, value in fields_of(row).items() if table.added.get(key, 1) <= version}
            for row in getattr(study, name)
        ]
        for name, table in TABLES.items()
        if table.format <= version
    }


def fields_of(thing: Row | Contents) -> dict[str, Any]:
    """A row's fields, or a study's settings."""
    kind: type = type(thing)
    return {cell.name: getattr(thing, cell.name) for cell in cells(kind)}


def _canonical(thing: Row | Contents, skip: str = "") -> str:
    kind: type = type(thing)
    given = {
        cell.name: value
        for cell in cells(kind)
        if (value := getattr(thing, cell.name)) != cell.default and cell.name != skip
    }
    return json.dumps(given, sort_keys=True, default=sorted)
