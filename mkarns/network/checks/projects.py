"""Projects that could never be built, and effects that have nothing to add to."""

from collections.abc import Iterator

from mkarns.errors import Problem
from mkarns.network.checks.rows import Tables, by_id, lineage, numbered


def project_problems(tables: Tables) -> Iterator[Problem]:
    yield from _needs(tables)
    yield from _effects(tables)


def _needs(tables: Tables) -> Iterator[Problem]:
    projects, reported = by_id(tables, "projects"), set[str]()
    for number, row in numbered(tables, "projects", "id", "needs", "group"):
        name, *needed = lineage(projects, row["id"], "needs")
        rivals = [other for other in needed if row["group"] and projects[other].get("group") == row["group"]]
        if name in needed and name not in reported:
            reported.update(needed)
            circle = " needs ".join(map(repr, (name, *needed)))
            what = "the projects need each other" if len(needed) > 1 else "the project needs itself"
            yield Problem(f"{what}: {circle}", "projects", number, "needs")
        elif rivals and name not in needed:
            cause = f"{name!r} needs {rivals[0]!r}, but at most one of the group {row['group']!r} is built"
            yield Problem(cause, "projects", number, "group")


def _effects(tables: Tables) -> Iterator[Problem]:
    """A limit may have a port's id, so it is the asset that says which is meant."""
    ports, locks, limits = (by_id(tables, name) for name in ("ports", "locks", "limits"))
    for number, row in numbered(tables, "effects", "target", "asset"):
        target = row["target"]
        if row["asset"]:
            if target not in ports and (target in locks or target in limits):
                cause = f"{target!r} is a {'lock' if target in locks else 'limit'}, which has no assets"
                yield Problem(f"{cause}; leave asset blank", "effects", number, "asset")
        elif target in locks and target in limits:
            cause = f"{target!r} is both a lock and a limit; give the limit another id"
            yield Problem(cause, "effects", number, "target")
        elif target in locks and locks[target].get("capacity", 0) is None:
            cause = f"the lock {target!r} has no capacity to add to; give it one in locks"
            yield Problem(cause, "effects", number, "target")
        elif target in ports and target not in limits:
            cause = f"is missing: say which equipment or storage the project adds to at {target!r}"
            yield Problem(cause, "effects", number, "asset")
