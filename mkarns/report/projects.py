"""The projects in plain words, for the report, the map and the terminal."""

import pandas as pd

from mkarns.network.descriptions import additions
from mkarns.network.labels import place_labels, project_labels, stage_starts
from mkarns.network.study import Study
from mkarns.report.words import money
from mkarns.results.result import Result

_MOST_LINKS = 4  # a mode with more listed links than this is in no one place


def places(study: Study, project: str) -> list[tuple[str, ...]]:
    """Where it is: each a port or a lock, or the ends of the links that a limit is on. It may be nowhere."""
    limits, known = {limit.id: limit for limit in study.limits}, place_labels(study)
    locks, found = {lock.id for lock in study.locks}, list[tuple[str, ...]]()
    for row in (row for row in study.effects if row.project == project):
        if row.asset or row.target in locks:
            found.append((row.target,))
        elif (limit := limits[row.target]).origin or limit.destination:
            found.append(tuple(end for end in (limit.origin, limit.destination) if end))
        elif any(mode.id == limit.mode and mode.links == "listed" for mode in study.modes):
            links = [(link.origin, link.destination) for link in study.links if link.mode == limit.mode]
            found += links if len(links) <= _MOST_LINKS else []
    return [ends for ends in dict.fromkeys(found) if set(ends) <= known.keys()]


def place_name(study: Study, ends: tuple[str, ...]) -> str:
    names = place_labels(study)
    return " to ".join(names[end] for end in ends)


def where(study: Study, project: str) -> str:
    return "; ".join(place_name(study, ends) for ends in places(study, project)) or "No one place"


def when_built(result: Result) -> dict[str, str]:
    """By the projects that are built: such as "in 2032 if Boom", or "" without stages."""
    starts, built = stage_starts(result.study), result.projects
    return {
        str(project): ", or ".join(f"in {starts[stage]}" for stage in rows.get("stage", ()))
        for project, rows in built.groupby("project", sort=False)
    }


def table(result: Result) -> pd.DataFrame:
    """A row of text for each project on offer, those that are built first."""
    study, built = result.study, when_built(result)
    names = project_labels(study)
    return pd.DataFrame(
        {
            "project": names[row.id],
            "adds": additions(study, row.id),
            "built": (built[row.id] or "yes") if row.id in built else "no",
            "cost": money(row.cost),
        }
        for row in sorted(study.projects, key=lambda row: row.id not in built)
    )
