"""The rows as a check sees them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Fields = Mapping[str, Any]
Tables = Mapping[str, Sequence[Fields]]


def numbered(tables: Tables, name: str, *needed: str) -> Iterator[tuple[int, Fields]]:
    """The numbered rows of a table that have all the `needed` fields."""
    wanted = set(needed)
    return ((number, row) for number, row in enumerate(tables.get(name, ()), 1) if wanted <= row.keys())


def by_id(tables: Tables, *names: str) -> dict[str, Fields]:
    return {row["id"]: row for name in names for _, row in numbered(tables, name, "id")}


def lineage(rows: Mapping[str, Fields], first: str, column: str) -> list[str]:
    """An id, the one that its `column` names, and so on. In a loop, the last is one that came before."""
    names = [first]
    while names.count(names[-1]) == 1 and (named := rows[names[-1]].get(column)) in rows:
        names.append(str(named))
    return names
