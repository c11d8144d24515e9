"""Derive mkarns/gazetteer/traffic.json.gz from public files. docs/gazetteer.md lists them and their publishers.

python tools/build_traffic.py FOLDER
"""

import gzip
import json
import sys
from pathlib import Path
from typing import Any

import mkarns.gazetteer
from mkarns.files.importers.lockfile import lock_features
from mkarns.sources.barges import lock_points
from mkarns.sources.folder import find_files
from mkarns.sources.rates import fit_rates, read_quotes
from mkarns.sources.seasons import fit_seasons
from mkarns.sources.stoppages import read_stoppages
from mkarns.sources.traffic import read_weeks, read_years


def derived(folder: Path) -> dict[str, list[list[Any]]]:
    """Each lock's mean of its latest years, with its months and closures; and the barge rates, by year and month."""
    files = find_files(folder)
    counted = [*read_years(files.counts), *read_weeks(files.weeks)]
    features, quotes = lock_features(files.locks[0]), [read_quotes(table) for table in files.rates]
    return {
        "locks": [list(row[: row._fields.index("name")]) for row in counted if row.year],
        "rates": [list(rate) for table in quotes for rate in fit_rates(table, lock_points(features))],
        "seasons": [list(row) for table in quotes for row in fit_seasons(table)],
        "closures": [list(row) for row in read_stoppages(files.stoppages, features)],
    }


if __name__ == "__main__":
    path = Path(mkarns.gazetteer.__file__).with_name("traffic.json.gz")
    path.write_bytes(
        gzip.compress(json.dumps(derived(Path(sys.argv[1])), separators=(",", ":")).encode(), mtime=0)
    )
    print(f"{path.name}: {path.stat().st_size:,} bytes")
