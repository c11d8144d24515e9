"""Changes made to a finished build. The next build undoes them first, so that the same command gives the same study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mkarns.fields.rules import LONGEST_TEXT
from mkarns.files.saving import write_study
from mkarns.network.objects import Assumption
from mkarns.network.study import Study, fields_of
from mkarns.network.tables import TABLES
from mkarns.sources.record import RECORD, as_rows, by_key, read_record, record_bytes


def write_changed(built: Study, changed: Study, asked: Sequence[str], folder: Path) -> Study:
    """Put `changed` in the place of the study that was just built into `folder`."""
    words = f"In place of what is described above: {', '.join(asked)}."[:LONGEST_TEXT]
    changed = changed.add(Assumption("Changed after the build", "assumed", words))
    was, now = fields_of(built), fields_of(changed)
    settings = {key: (was[key], now[key]) for key in was if was[key] != now[key]}
    tables = {}
    for table in TABLES:
        if getattr(built, table) != getattr(changed, table):
            old, new = (by_key(table, getattr(study, table)) for study in (built, changed))
            tables[table] = {
                key: (old.get(key, []), new.get(key, [])) for key in old | new if old.get(key) != new.get(key)
            }
    record = read_record(folder) | {"changes": {"settings": settings, "tables": tables}}
    write_study(changed, folder, True, {RECORD: record_bytes(record)})
    return changed


def unchanged_rows(record: Mapping[str, Any], table: str, rows: Sequence[Any]) -> dict[str, list[Any]]:
    """The rows by key, as they were built. What was edited since stays as it is."""
    keyed = by_key(table, rows)
    for key, (old, new) in record.get("changes", {}).get("tables", {}).get(table, {}).items():
        built, changed, now = as_rows(table, old), as_rows(table, new), keyed.get(key, [])
        if now == changed:
            keyed[key] = built
        elif len(built) == len(changed) == len(now) == 1:
            was, became, edited = (fields_of(one[0]) for one in (built, changed, now))
            keyed[key] = as_rows(
                table, [edited | {name: was[name] for name in was if edited[name] == became[name]}]
            )
    return {key: rows for key, rows in keyed.items() if rows}


def unchanged_settings(record: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    changes = record.get("changes", {}).get("settings", {})
    return {**settings, **{key: old for key, (old, new) in changes.items() if settings[key] == new}}
