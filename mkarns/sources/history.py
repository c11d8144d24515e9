"""A river's months, and its lean, usual and busy years, from weekly counts at its locks."""

import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from mkarns.disk import refuse
from mkarns.errors import InputWarning, note
from mkarns.files.importers.corps import slug
from mkarns.files.importers.history import import_history
from mkarns.model.arrays import Floats
from mkarns.network.objects import Lock
from mkarns.sheets.sheets import plain
from mkarns.sources.docks import MKARNS
from mkarns.sources.tables import Table, glance
from mkarns.sources.traffic import RECENT_YEARS, Counted

KINDS = {"lean": 0.25, "usual": 0.5, "busy": 0.25}
_SHORT_NAMES = {
    "ark": "arkansas",
    "miss": "mississippi",
    "ms": "mississippi",
    "il": "illinois",
    "ill": "illinois",
}
_GRAIN, _OTHER = "Grain, Loaded", "Non-Grain, Loaded"


class History(NamedTuple):
    """`factors` is by year, month, and grain or not. They are multiples of the mean month."""

    source: str
    years: list[int]
    factors: Floats

    def typical_years(self) -> dict[str, int]:
        """The years in the middle of the quietest quarter, of all, and of the busiest quarter."""
        order = np.argsort(self.factors.sum(axis=(1, 2)), kind="stable")
        places = (np.array([0.125, 0.5, 0.875]) * len(order)).astype(int)
        return dict(zip(KINDS, order[places].tolist(), strict=True))

    def months(self, grain: bool) -> dict[str, Floats]:
        """Those of each kind of year. Weighed by their chances, they average 1, so the mean year keeps its tons."""
        chosen = {kind: self.factors[year, :, int(grain)] for kind, year in self.typical_years().items()}
        mean = sum(KINDS[kind] * float(months.mean()) for kind, months in chosen.items())
        return {kind: months / mean if mean else np.ones(12) for kind, months in chosen.items()}

    def peak(self, grain: bool) -> float:
        """The busiest month of any kind of year, over the busiest month of the mean year."""
        months = self.months(grain)
        mean = np.average(list(months.values()), axis=0, weights=list(KINDS.values()))
        return float(np.max(list(months.values())) / mean.max())


def grain_history(counted: Sequence[tuple[str, Counted]]) -> History | None:
    """From USDA's weekly tons at the study's own locks, summed. They say nothing of other freight, which stays even."""
    series = {lock: row.months for lock, row in counted if row.months}
    years = sorted(set.intersection(*map(set, series.values()))) if series else []
    tons = np.sum([[months[year] for year in years] for months in series.values()], axis=0)
    if not years or not tons.any():
        return None
    factors = np.stack([np.ones(tons.shape), tons / tons.mean()], axis=-1)
    locks = ", ".join(series).replace("_", " ").title()
    return History(f"USDA's weekly tons of grain at {locks}", list(map(int, years)), factors)


def find_history(
    tables: Sequence[Table], given: Path | None, waterways: Sequence[str], locks: Sequence[Lock]
) -> History | None:
    """The traffic at a lock of this river. A file that is `given` may be of another river."""
    if given is not None:
        if not given.is_file():
            raise refuse(given, "is not a file" if given.exists() else "does not exist")
        tables = [table for table in glance(given, ["date", "bargecount"]) if table.has("date", "bargecount")]
        if not tables:
            raise refuse(given, "is not a history of lock traffic: it needs the columns Date and Barge Count")
    for table in tables:
        names = sorted(_values(table, "lock"))
        ours = [name for name in names if _is_ours(name, waterways, locks)]
        if ours or (given and len(names) <= 1):
            return _read(table, (ours or names)[:1])
        counted = f"counts barges at {', '.join(names) or 'an unnamed lock'}, not on this river"
        if given:
            raise refuse(given, f"{counted}; to borrow one lock's traffic, keep only its rows")
        note(f"{table.name} {counted}, and was passed over; give it as the history to borrow its months")
    return None


def _values(table: Table, column: str) -> set[str]:
    if not table.has(column):
        return set()
    return {str(cell).strip() for cell in pd.concat(table.chunks([column]))[column].dropna()}


def _is_ours(name: str, waterways: Sequence[str], locks: Sequence[Lock]) -> bool:
    """USDA's names are like "Ark Lock 1" and "La Grange"."""
    word = slug(name).split("_")[0]
    rivers = {"arkansas" if waterway == MKARNS else slug(waterway).split("_")[0] for waterway in waterways}
    own = [plain(lock.id.removeprefix("lock_")) for lock in locks]
    return _SHORT_NAMES.get(word, word) in rivers or any(
        lock.isalpha() and lock in plain(name) for lock in own
    )


def _read(table: Table, lock: list[str]) -> History:
    kinds = {_GRAIN: "grain", _OTHER: "other"} if {_GRAIN, _OTHER} <= _values(table, "type") else None
    # Part years and blanks are left out without a note, since the assumptions name the years used.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        rows = import_history(
            table.path,
            where={"Lock": lock} if lock else None,
            by="Type" if kinds else None,
            commodities=kinds,
        )["factors"]
    years = sorted({int(row.scenario) for row in rows})[-RECENT_YEARS:]
    given = {(int(row.scenario), row.period, row.commodity): row.demand for row in rows}
    cells = product(years, range(1, 13), ("other", "grain") if kinds else (None, None))
    factors = np.reshape([given[cell] for cell in cells], (len(years), 12, 2))
    if not (mean := factors.mean(axis=(0, 1))).all():
        raise refuse(table.name, f"has no loaded barges of some kind in {years[0]} to {years[-1]}")
    return History(f"Barges at {' in '.join([*lock, table.name])}", years, factors / mean)
