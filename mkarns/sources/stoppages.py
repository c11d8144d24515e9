"""The months in which a lock was shut, from the Corps's record of stoppages. Locks go by the Corps's codes."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mkarns.disk import read_bytes, refuse
from mkarns.errors import note
from mkarns.files.importers.lockfile import Feature
from mkarns.gazetteer.places import stored
from mkarns.sources.tables import DAMAGED
from mkarns.sources.traffic import Code, lock_code

# A shorter stop is a night's or a weekend's shift, or a wait. A longer one was left open, or has a typo in its year.
SHORTEST_DAYS, _LONGEST_DAYS = 3, 365
_FEWEST_YEARS = 3
_FIELDS = {
    "riverCode": "river",
    "lockNumber": "lock",
    "chamberNumber": "chamber",
    "beginStopDate": "begin",
    "endStopDate": "end",
    "isScheduled": "scheduled",
    "trafficStopped": "stopped",
    "reasonCode": "reason",
}


class Shut(NamedTuple):
    """`months` has the months in which a lock was shut, for each year of the record."""

    river: str
    lock: str
    months: dict[str, list[int]]


def shut_locks(paths: Sequence[Path], features: Sequence[Feature]) -> dict[Code, Shut]:
    """Those of the files. The bundled ones stand in for each lock that the files lack."""
    bundled = (Shut(*row) for row in stored("traffic")["closures"])
    return {(row.river, row.lock): row for row in (*bundled, *read_stoppages(paths, features))}


def read_stoppages(paths: Sequence[Path], features: Sequence[Feature]) -> list[Shut]:
    """A lock is shut in a month if all its chambers were stopped at once for over half of it."""
    if not paths:
        return []
    stops = pd.concat(map(_read, paths), ignore_index=True)
    begun = stops["begin"].dropna()
    covered = begun.dt.month.groupby(begun.dt.year).nunique() == 12
    years = covered.index[covered].tolist()
    if len(years) < _FEWEST_YEARS:
        note(
            f"the stoppages cover fewer than {_FEWEST_YEARS} whole years, and were passed over for the bundled ones"
        )
        return []
    hours, chambers = (
        pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31 23:00", freq="h"),
        _chambers(features),
    )
    found = []
    for (river, lock), own in stops.assign(halts=_halts(stops)).groupby(["river", "lock"]):
        code = str(river), str(lock)
        stopped = pd.DataFrame(False, hours, own["chamber"].unique())
        for chamber, begin, end in own.loc[own["halts"], ["chamber", "begin", "end"]].to_numpy():
            stopped.loc[begin:end, chamber] = True
        is_shut = stopped.sum(axis=1) >= max(chambers[code], len(stopped.columns))
        share = is_shut.groupby([hours.year, hours.month]).mean().to_dict()
        months = {str(year): [month for month in range(1, 13) if share[year, month] > 0.5] for year in years}
        found.append(Shut(*code, months))
    return found


def _halts(stops: pd.DataFrame) -> "pd.Series[bool]":
    """A scheduled stop counts whatever its flag, since Brandon Road's closure of 2023 says that traffic went on.

    Fog does not last for days, so such a record has a wrong date.
    """
    days = pd.to_timedelta(stops["end"] - stops["begin"]) / pd.Timedelta(days=1)
    is_real = ((stops["stopped"] == "Y") | (stops["scheduled"] == "Yes")) & (stops["reason"] != "Fog")
    return is_real & days.between(SHORTEST_DAYS, _LONGEST_DAYS)


def _chambers(features: Sequence[Feature]) -> dict[Code, float]:
    """The locks file knows of a chamber that has never stopped."""
    found = defaultdict[Code, float](float)
    for lock, _ in features:
        count = str(lock.get("NOCHMB")).removesuffix(".0")
        found[lock_code(lock.get("RIVERCD"), lock.get("LOCKCD"))] = int(count) if count.isdecimal() else 1
    return found


def _read(path: Path) -> pd.DataFrame:
    """A date that cannot be read is blank. The time zone is left out, since an hour does not matter."""
    try:
        rows = [[row[field] for field in _FIELDS] for row in json.loads(read_bytes(path))]
    except ValueError as error:
        raise refuse(path, f"{DAMAGED} ({error})") from None
    except (KeyError, TypeError):
        raise refuse(path, f"is not a list of stoppages, each with {', '.join(_FIELDS)}") from None
    stops = pd.DataFrame(rows, columns=list(_FIELDS.values())).map(str)
    places = list(zip(stops["river"], stops["lock"], strict=True))
    codes = {place: lock_code(*place) for place in set(places)}
    stops[["river", "lock"]] = [codes[place] for place in places]
    for column in ("begin", "end"):
        text = stops[column].str[:19].where(stops[column].str.match(r"\d\d/\d\d/20"))
        stops[column] = pd.to_datetime(text, format="%m/%d/%Y %H:%M:%S", errors="coerce")
    return stops
