"""What a study holds, checked. The graph, the arrays and the tables are made from this, and `Study` offers them."""

import hashlib
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import attrs

from mkarns.errors import InputError, Problem
from mkarns.fields.columns import Record, keyword_record
from mkarns.fields.rules import Cell, cells, clean_cells, is_collection, members
from mkarns.network import legacy, objects
from mkarns.network.checks.problems import find_problems
from mkarns.network.tables import SETTINGS, STUDY_FORMAT, TABLES, StudyFields


@keyword_record
class Contents(StudyFields):
    """A study's settings and tables, checked and completed."""

    def __attrs_post_init__(self) -> None:
        for table in TABLES.values():
            rows = getattr(self, table.name)
            rows = tuple(members(rows)) if is_collection(rows) else (None,)
            if not all(isinstance(row, table.kind) for row in rows):
                raise InputError([Problem(f"must be a list of {table.kind.__name__} objects", table.name)])
            object.__setattr__(self, table.name, rows)
        settings, faults = clean_cells(Contents, fields_of(self))
        tables = {name: list(map(stated_fields, getattr(self, name))) for name in TABLES}
        problems = [attrs.evolve(fault, source="settings") for fault in faults] + find_problems(
            settings, tables
        )
        if problems:
            raise InputError(problems)
        for name, value in (settings | self._places_with_modes()).items():
            object.__setattr__(self, name, value)
        for name, rows in legacy.filled_tables(self):
            object.__setattr__(self, name, rows)
        if self.caveat and self.caveat == legacy.arkansas_caveat(self):
            object.__setattr__(self, "caveat", None)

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
        """A SHA-256 of the contents. The order of rows does not count, nor what only describes the study."""
        # Stored files hold this value. Defaults are left out, so that a new optional field keeps it.
        contents = {
            name: sorted(_canonical(row, table.cells) for row in getattr(self, name))
            for name, table in TABLES.items()
            if getattr(self, name) and name != "assumptions"
        }
        contents["settings"] = [_canonical(self, SETTINGS)]
        return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()


def assets_of(study: StudyFields) -> dict[str, objects.Equipment | objects.Storage]:
    """The equipment and then the storage, by id."""
    return {row.id: row for rows in (study.equipment, study.storage) for row in rows}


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
    tables = [(table.since, table.cells, getattr(study, name)) for name, table in TABLES.items()]
    return max(
        max(since, cell.since)
        for since, columns, rows in (*tables, (1, SETTINGS, [study]))
        for cell in columns
        if any(cell.required or cell.stated(row) != cell.default for row in rows)
    )


def stored_settings(study: Contents) -> dict[str, Any]:
    """The settings, without those that are later than the study's stored format."""
    return stated_fields(study, stored_format(study))


def stored_tables(study: Contents) -> dict[str, list[dict[str, Any]]]:
    """Each row's fields, with no table or field that is later than the study's stored format."""
    version = stored_format(study)
    return {
        name: [stated_fields(row, version) for row in getattr(study, name)]
        for name, table in TABLES.items()
        if table.since <= version
    }


def fields_of(thing: Record) -> dict[str, Any]:
    """A row's fields, or a study's settings."""
    return {cell.name: getattr(thing, cell.name) for cell in cells(type(thing))}


def stated_fields(thing: Record, version: int = STUDY_FORMAT) -> dict[str, Any]:
    """The same as a format stores them: a fact that was filled in is None."""
    return {
        cell.name: cell.stated(thing) if cell.inferred else getattr(thing, cell.name)
        for cell in cells(type(thing))
        if cell.since <= version
    }


def _canonical(thing: Record, columns: Iterable[Cell]) -> str:
    given = {
        cell.name: value
        for cell in columns
        if cell.modelled and (value := cell.stated(thing)) != cell.default
    }
    return json.dumps(given, sort_keys=True, default=sorted)
