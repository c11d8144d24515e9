"""From what a planner calls a thing to the thing: an id of the study, or a place anywhere in the country."""

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from mkarns.errors import suggestion
from mkarns.gazetteer import places as gazetteer
from mkarns.network.labels import county_labels, listed
from mkarns.network.objects import County
from mkarns.network.study import Study
from mkarns.sheets.sheets import plain

_MOST_LISTED = 8
_COUNTY = re.compile(r"(?i)\s+(county|parish|co\.?)$")
_SHORT = {"saint": "st", "fort": "ft", "mount": "mt"}


def same(text: str, names: Mapping[str, str]) -> str | None:
    """The id whose name, or itself, is `text`, whatever the case and punctuation. Raises if several are."""
    if text in names:
        return text
    found = [id for id, name in names.items() if text == name]
    found = found or [id for id, name in names.items() if plain(text) in (plain(id), plain(name))]
    return _only(text, found, names) if found else None


def pick(text: str, names: Mapping[str, str], what: str) -> str:
    """As `same`, or else the one whose name starts with these words, or has them. Raises if there is none."""
    if (found := same(text, names)) is not None:
        return found
    words = {id: f" {_spelt(name)} " for id, name in names.items()}
    for test in (str.startswith, str.__contains__):
        if ids := [id for id in names if test(words[id], f" {_spelt(text)} ")]:
            return _only(text, ids, names)
    raise ValueError(f"{text!r} is not {what}{suggestion(text, names.values())}")


def unused(name: str, taken: "Study | set[str]") -> str:
    """The name as an id that is not in use."""
    return next(id for n in range(1, 10**6) if (id := f"{name} {n}" if n > 1 else name) not in taken)


def _only(text: str, ids: list[str], names: Mapping[str, str]) -> str:
    if len(ids) > 1:
        raise _ambiguous(text, [names[id] for id in ids])
    return ids[0]


def _ambiguous(text: str, names: list[str]) -> ValueError:
    more = [f"{len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
    return ValueError(f"{text!r} is ambiguous: it fits {listed([*map(repr, names[:_MOST_LISTED]), *more])}")


def _spelt(name: str) -> str:
    return " ".join(_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", name.casefold()))


class _Place(NamedTuple):
    """`county` is a FIPS code, if the place is a whole county."""

    name: str
    state: str
    latitude: float
    longitude: float
    county: str = ""

    @property
    def label(self) -> str:
        kind = (" Parish" if self.state == "LA" else " County") * bool(self.county)
        return f"{self.name}{kind}, {self.state}"


def place(study: Study, text: str) -> tuple[County, str]:
    """The study's own place, or a new one; and its name as it was understood.

    Within a state, a town comes before a metropolitan area of that name, and both before a county.
    """
    own, labels = {row.id: row for row in study.counties}, county_labels(study)
    if text in own:
        return own[text], labels[text]
    # Such as a built river's zones. Real counties go through the gazetteer, since most names are in several states.
    if (
        id := same(text, {id: name for id, name in labels.items() if id not in gazetteer.counties().index})
    ) is not None:
        name, state = _parts(labels[id])
        if not any(one.state == state and not one.county for one in _places().get(_spelt(name), ())):
            return own[id], labels[id]
    name, state = _parts(text)
    state = state or "LA" * name.casefold().endswith(" parish")
    found: dict[str, _Place] = {}
    for one in _places().get(_spelt(_COUNTY.sub("", name)), ()):
        if state in ("", one.state) and (one.county or not _COUNTY.search(name)):
            found.setdefault(one.state, one)
    if len(found) > 1:
        raise _ambiguous(text, [one.label for one in found.values()])
    for one in found.values():
        new = County(unused(one.label, study), one.latitude, one.longitude, one.label)
        return own.get(one.county, new), one.label
    near = [one.label for some in _places().values() for one in some if one.state == state]
    hint = (
        suggestion(text, near or labels.values())
        or "; write a river town, a large city or a county, with its state"
    )
    raise ValueError(f"{text!r} is not a known place{hint}")


def _parts(text: str) -> tuple[str, str]:
    """A place's name, and its state's two letters if it ends in them."""
    parts = re.fullmatch(r"(.+?)[,\s]+([A-Za-z]{2})\.?", text)
    if parts and parts[2].upper() in set(gazetteer.counties()["state"]):
        return parts[1], parts[2].upper()
    return text, ""


@cache
def _places() -> dict[str, list[_Place]]:
    """By name: the towns, the largest first, then the metropolitan areas, and then the counties."""
    counties, towns = (
        gazetteer.counties(),
        gazetteer.towns().sort_values("people", ascending=False, kind="stable"),
    )
    columns = list(_Place._fields[:4])
    every = [_Place(*row) for row in towns[columns].to_numpy()]
    for zone, members in counties.groupby("zone"):
        cities, state = _parts(gazetteer.zone_names()[str(zone)])
        if state and not cities.startswith("Rest of"):
            centre = np.average(members[columns[2:]], axis=0, weights=members["people"]).round(3).tolist()
            every.append(_Place(cities.partition("-")[0], state, *centre))
    every += [_Place(*row) for row in counties.reset_index()[[*columns, "county"]].to_numpy()]
    by_name: dict[str, list[_Place]] = {}
    for one in every:
        by_name.setdefault(_spelt(one.name), []).append(one)
    return by_name
