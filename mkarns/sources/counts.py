"""The counts at a study's own locks, as rows of its table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mkarns.errors import note, suggestion
from mkarns.files.importers.corps import lock_id, slug
from mkarns.files.importers.lockfile import Feature
from mkarns.gazetteer.places import Points, miles_between
from mkarns.network.objects import Count, Lock
from mkarns.sources.barges import LOCK_MILES
from mkarns.sources.traffic import Code, Counted, lock_code

_SOURCES = {
    "farm": "US Army Corps of Engineers, Lock Performance Monitoring System: food and farm products",
    "grain": "USDA, Grain Transportation Report: downbound grain",
}
_GENERIC = {"lock", "locks", "and", "dam", "l", "d"}


def located(counted: Sequence[Counted], features: Sequence[Feature]) -> list[tuple[Counted, Feature | None]]:
    """Each count with its lock in the locks file: by its code, or else by its name on that river."""

    def find(row: Counted) -> Feature | None:
        same_river = [feature for feature in features if _is_of(row, feature[0])]
        by_code = (one for one in same_river if lock_code("", one[0].get("LOCKCD"))[1] == row.lock)
        names = {_bare(row.name), _bare(row.lock)} - {""}
        by_name = (
            one
            for one in same_river
            if names & {_bare(one[0].get(key) or "") for key in ("NAVSTR", "PMSNAME")}
        )
        return next(by_code, None) or next(by_name, None)

    return [(row, find(row)) for row in counted]


def counted_points(
    found: Sequence[tuple[Counted, Feature | None]], features: Sequence[Feature], typed: set[str]
) -> Points:
    """Where the counted locks are. `typed` are the ids at which the user gives counts."""
    chosen = [feature for _, feature in found if feature] + [
        one for one in features if lock_id(one[0]) in typed
    ]
    return np.reshape([at[:2] for _, at in chosen if at], (-1, 2)).astype(float)


def at_locks(
    found: Sequence[tuple[Counted, Feature | None]], features: Sequence[Feature], locks: Sequence[Lock]
) -> list[tuple[str, Counted]]:
    """The counts at these locks, each with its lock's id. A count on their rivers at no known lock gets a note."""
    ours = [(feature[0], lock.id) for feature in features for lock in locks if _is_at(feature, lock)]
    kept = []
    for row, feature in found:
        if feature is None:
            _note_unknown(row, [lock for lock, _ in ours], features)
        for name in {name for lock, name in ours if feature and lock is feature[0]}:
            for words in row.notes:
                note(f"{'USDA' if row.kind == 'grain' else 'the Corps'}'s count at {name}: {words}")
            kept += [(name, row)] if row.year else []
    return sorted(kept, key=lambda pair: (pair[1].kind, pair[0]))


def lock_codes(features: Sequence[Feature], locks: Sequence[Lock]) -> dict[str, Code]:
    """The Corps's code for each of these locks that is in its file."""
    return {
        lock.id: lock_code(feature[0].get("RIVERCD"), feature[0].get("LOCKCD"))
        for lock in locks
        for feature in features
        if _is_at(feature, lock)
    }


def _note_unknown(row: Counted, ours: Sequence[Mapping[str, Any]], features: Sequence[Feature]) -> None:
    """Nothing is said of a count that is on some other river."""
    passed = f"the count at {' '.join(filter(None, (row.river, row.lock, row.name)))} was passed over"
    is_named = bool(row.name) and any(_bare(row.name) == _bare(lock.get("NAVSTR") or "") for lock in ours)
    if any(_is_of(row, lock) for lock in ours):
        codes = sorted(
            {" ".join(lock_code(lock.get("RIVERCD"), lock["LOCKCD"])) for lock in ours if lock.get("LOCKCD")}
        )
        hint = f"; this study's are {', '.join(codes)}" if codes else ""
        note(f"{passed}: it is at an unknown lock, which the locks file lacks{hint}")
    elif is_named and not any(_is_of(row, lock) for lock, _ in features):
        rivers = {str(lock.get("RIVERCD") or lock["RIVER"]) for lock in ours}
        note(f"{passed}: its river is unknown{suggestion(row.river, rivers)}")


def count_rows(
    counted: Sequence[tuple[str, Counted]], afloat: pd.DataFrame, below: Mapping[str, str]
) -> Iterator[Count]:
    """`afloat` is the water tons by group, with their `farm` and `grain` parts. `below` is a port below each lock.

    USDA's grain is a part of the Corps's farm freight, so a lock that has both takes the Corps's. Such locks also show
    how large a part it is, which then holds for the others. With none, that part is the freight file's.
    """
    farm, grain = ({lock: row for lock, row in counted if row.kind == kind} for kind in _SOURCES)
    both = [lock for lock in farm if lock in grain and farm[lock].tons >= grain[lock].tons > 0]
    part = sum(grain[lock].tons for lock in both) / sum(farm[lock].tons for lock in both) if both else None
    for lock, row in counted:
        if row.kind == "grain" and (lock in farm or not (part or lock in below)):
            continue
        is_measured = row.kind == "farm" or part is not None
        inside = afloat["farm" if is_measured else "grain"]
        inside = inside[inside > 0]
        for group, tons in inside.items():
            share = tons / afloat["tons"][str(group)] * (part if row.kind == "grain" and part else 1)
            split = "; split among commodities as the freight file's water tons are" * (len(inside) > 1)
            yield Count(
                lock,
                row.year,
                round(row.tons * tons / inside.sum()),
                str(group),
                row.first_year if row.first_year < row.year else None,
                None if is_measured else below[lock],
                min(max(round(share, 3), 0.001), 1),
                _SOURCES[row.kind] + split,
            )


def _is_of(row: Counted, lock: Mapping[str, Any]) -> bool:
    """Whether the lock is on the count's river, which it gives by code or by name."""
    return slug(row.river).removesuffix("_river") in (slug(lock.get("RIVERCD")), slug(lock["RIVER"]))


def _is_at(feature: Feature, lock: Lock) -> bool:
    properties, at = feature
    if not at or lock.longitude is None or properties.get("RIVERMI") != lock.river_mile:
        return False
    return bool(miles_between(np.array([at[:2]]), np.array([[lock.longitude, lock.latitude]])) <= LOCK_MILES)


def _bare(name: object) -> str:
    return "".join(word for word in slug(name).split("_") if word not in _GENERIC).lstrip("0")
