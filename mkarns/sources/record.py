"""What a build leaves beside its study, so that the next one can tell the user's rows from the estimates."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs

from mkarns.disk import read_bytes, refuse
from mkarns.fields.rules import Key, cells
from mkarns.network.contents import stated_fields
from mkarns.network.objects import Row
from mkarns.network.objects.kinds import RowWithFact
from mkarns.network.tables import TABLES

R = TypeVar("R", bound=Row)

RECORD = Path("build", "estimates.json")
RECORD_FORMAT = 2
_FIRST_STUDY_FORMAT = 2  # the one that the first records were made of


def read_record(folder: Path) -> dict[str, Any]:
    """Empty if no build wrote the folder."""
    if not (path := folder / RECORD).exists():
        return {}
    try:
        record: dict[str, Any] = json.loads(read_bytes(path))
        if record["format"] in (1, RECORD_FORMAT) and dict(record["tables"]) and dict(record["settings"]):
            return record
    except (ValueError, KeyError, TypeError):
        pass
    raise refuse(
        path, "is damaged or from a later mkarns, so your own rows cannot be told; build into a new folder"
    )


def record_bytes(record: Mapping[str, Any]) -> bytes:
    """A row is written as its fields, which `as_rows` reads."""
    return json.dumps(
        record, default=lambda it: stated_fields(it) if isinstance(it, Row) else sorted(it)
    ).encode()


def as_rows(table: str, rows: Iterable[Mapping[str, Any]]) -> list[Any]:
    return [TABLES[table].kind(**fields) for fields in rows]


def key_fields(table: str) -> Sequence[str]:
    """A row's key is its id, or else everything that it refers to."""
    refers = [
        cell.name for cell in TABLES[table].cells if isinstance(cell.rule, Key) or cell.name == "period"
    ]
    return TABLES[table].key or refers or ["part"]


def by_key(table: str, rows: Iterable[R]) -> dict[str, list[R]]:
    """A reach is the same from either end."""
    names = key_fields(table)
    keyed: dict[str, list[R]] = {}
    for row in rows:
        key = [getattr(row, name) for name in names]
        keyed.setdefault(json.dumps(sorted(key) if table == "waterways" else key), []).append(row)
    return keyed


def references(table: str) -> list[tuple[str, str]]:
    """Each field that holds an id, with each table that the id may be from."""
    return [(cell.name, owner) for cell in TABLES[table].cells for owner in cell.refers]


def without_facts(row: R) -> R:
    """An estimate as it is read back: the facts that a build states are implied by its other rows, and not stored."""
    return (
        attrs.evolve(row, **{cell.name: None for cell in cells(type(row)) if cell.inferred})
        if isinstance(row, RowWithFact)
        else row
    )


def digest(table: str, rows: Iterable[Row], modes: Sequence[str]) -> str:
    """A place counts by the modes that it lacks, so that a new mode for all does not make every place the user's.

    A later format's field counts only if it is filled, so that an earlier release's record still fits.
    """
    later = {cell.name: cell.default for cell in TABLES[table].cells if cell.since > _FIRST_STUDY_FORMAT}
    contents = []
    for row in rows:
        fields = {
            name: value
            for name, value in stated_fields(row).items()
            if name not in later or value != later[name]
        }
        if "modes" in fields:
            fields["modes"] = sorted(set(modes) - fields["modes"])
        contents.append(fields)
    return hashlib.sha256(json.dumps(contents, default=sorted).encode()).hexdigest()[:12]
