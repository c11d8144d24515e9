"""From a study's sheets to its checked rows, with every fault at once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

from mkarns.errors import InputError, Problem
from mkarns.network.checks.problems import find_problems
from mkarns.network.tables import TABLES, is_required
from mkarns.network.tabular.drafts import Draft, column_rules, draft_table
from mkarns.network.tabular.mending import mend
from mkarns.network.tabular.settings import Settings
from mkarns.sheets.sheets import Sheet

SheetReader = Callable[[Sequence[str]], Sheet]
"""Gives a table's sheet, when told the columns to look for."""


def draft_tables(
    readers: Mapping[str, SheetReader],
    settings: Settings,
    problems: list[Problem],
    known_modes: Sequence[str] = (),
    staged: bool = False,
) -> dict[str, Draft]:
    """A table that cannot be read is left out, and its faults join `problems`."""
    drafts: dict[str, Draft] = {}
    modes, periods = list(known_modes) or None, settings.draft.rows[0].get("periods")
    staged = staged or "stages" in readers
    for name in sorted(readers, key=lambda name: name != "modes"):
        try:
            sheet = readers[name](list(column_rules(TABLES[name], modes or ())))
            drafts[name] = draft_table(TABLES[name], sheet, modes, periods, settings.format, staged)
        except InputError as error:
            problems += error.problems
        if name == "modes" and name in drafts:
            own = [row["id"] for row in drafts[name].rows if "id" in row]
            modes = list(dict.fromkeys([*known_modes, *own]))
    mend(drafts)
    return drafts


def checked_drafts(
    settings: Settings,
    readers: Mapping[str, SheetReader],
    problems: list[Problem],
    naming: str,
) -> dict[str, Draft]:
    """Every table, sound. Raises with the `problems` found so far and all others. `naming` makes a table's source."""
    drafts = draft_tables(readers, settings, problems)
    unfilled = {name for name, draft in drafts.items() if draft.may_stay_empty and not draft.rows}
    for table in TABLES.values():
        if table.name in readers:
            continue
        if is_required(table, has_shipments="shipments" in readers.keys() - unfilled):
            problems.append(Problem("this table is missing", naming.format(table.name)))
        else:
            drafts[table.name] = Draft(naming.format(table.name))
    sources = drafts | {"settings": settings.draft}
    problems += [problem for draft in sources.values() for problem in draft.problems]
    rows = {name: draft.rows for name, draft in drafts.items()}
    for problem in find_problems(settings.draft.rows[0], rows):
        draft = sources[str(problem.source)]
        problems.append(
            attrs.evolve(problem, source=draft.source, row=problem.row and draft.numbers[problem.row - 1])
        )
    if problems:
        raise InputError(sorted(problems, key=lambda problem: (problem.source or "", problem.row or 0)))
    return drafts


def as_objects(tables: Mapping[str, Iterable[Mapping[str, Any]]]) -> dict[str, Any]:
    return {name: [TABLES[name].kind(**row) for row in rows] for name, rows in tables.items()}
