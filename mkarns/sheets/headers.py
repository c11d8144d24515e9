"""Which column each cell of a header names."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from attrs import Factory, define

from mkarns.fields.units import FOREIGN, SIGN, Unit, names_another_unit, words
from mkarns.sheets.sheets import Fault, bracketed, plain

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "source"}
_OTHER_WORDS = {
    **dict.fromkeys(("month", "quarter", "week", "season"), "period"),
    **dict.fromkeys(("product", "cargo"), "commodity"),
    "year": "scenario",
    "from": "origin",
    "to": "destination",
    "price": "cost",
    "maximum": "max_new",
    "minimum": "min_new",
}
_LIKENESS = 0.75  # two letters of four swapped


class Match(NamedTuple):
    """The known name that some text gives, and the words after it, which should be its unit."""

    name: str
    unit: tuple[str, ...] = ()
    is_exact: bool = True


@define
class Header:
    """Cells by their place. A fault is a column and a cause, and `refused` are the columns in another unit."""

    places: dict[str, int] = Factory(dict)
    extra: list[int] = Factory(list)
    faults: list[tuple[str, str]] = Factory(list)
    refused: set[str] = Factory(set)


def is_remark(cell: object) -> bool:
    return plain(cell) in _REMARKS or str(cell).startswith("#")


def match(text: Any, known: Sequence[str], units: Mapping[str, Unit]) -> Match | None:
    """A name with no unit may have anything in brackets after it, as in `county (FIPS)`."""
    if text in known:
        return Match(text)
    said = words(text)
    if name := next((name for name in known if plain(name) == plain(text)), None):
        return Match(name, words(" ".join(SIGN.findall(str(text)))))
    if is_remark(text):
        return None
    for name in sorted(units.keys() & set(known), key=lambda name: (-len(name), name)):
        for count in range(1, len(said) + 1):
            if "".join(said[:count]) == "".join(words(name)):
                return Match(name, said[count:])
    stem = plain(bracketed(text)[0])
    return next((Match(name, (), False) for name in known if name not in units and plain(name) == stem), None)


def unit_fault(text: Any, found: Match, units: Mapping[str, Unit], in_percent: bool) -> str | None:
    """`in_percent` is whether each value has its own percent sign, and then one in the header changes nothing."""
    unit = units.get(found.name)
    if unit is None or unit.fits(found.unit) or (in_percent and found.unit == ("percent",)):
        return None
    said = bracketed(text)[1] or " ".join(found.unit)
    is_share = found.unit == ("percent",) and not unit.name.startswith("dollars")
    advice = "give each value its own % sign" if is_share else "convert the values"
    return f"{found.name} must be in {unit.name}, not {said!r}; {advice}, or correct the name"


def read_header(
    cells: Mapping[int, Any],
    known: Sequence[str],
    units: Mapping[str, Unit],
    in_percent: Collection[int],
    ignore_others: bool,
) -> Header:
    """Any other column is `extra`, unless it may be meant as a known one that the header lacks."""
    header, matches = Header(), {place: match(cell, known, units) for place, cell in cells.items()}
    exact = {found.name for found in matches.values() if found and found.is_exact}
    unplaced = {}
    for place, found in matches.items():
        cause = found and unit_fault(cells[place], found, units, place in in_percent)
        if not found or cause or (found.name in exact and not found.is_exact):
            unplaced[place] = cause
        elif header.places.setdefault(found.name, place) != place:
            header.faults.append((found.name, "this column appears twice"))
    lacking = [name for name in known if name not in header.places]
    for place, cause in unplaced.items():
        cell, found = cells[place], matches[place]
        if isinstance(cell, Fault):
            header.faults.append((str(place + 1), str(cell)))
        elif is_remark(cell):
            continue
        elif found and cause and found.name in lacking and _has_unit(cell, found):
            header.faults.append((str(cell), cause))
            header.refused.add(found.name)
        elif (meant := _meant(cell, lacking)) and meant in units and names_another_unit(cell):
            cause = f"unknown column; did you mean {meant!r}? It must be in {units[meant].name}"
            header.faults.append((str(cell), f"{cause}, so convert the values"))
            header.refused.add(meant)
        elif meant and not ignore_others:
            cause = f"unknown column; did you mean {meant!r}? If not, put # before its name, and it is passed over"
            header.faults.append((str(cell), cause))
        else:
            header.extra.append(place)
    return header


def _has_unit(cell: Any, found: Match) -> bool:
    """`cost ($1000)` and `tons per year` have one, and `cost estimate` has none."""
    is_marked = bracketed(cell)[1] or re.search(r"[/%$]|[ _]per[ _]", str(cell).casefold())
    return bool(is_marked) or names_another_unit(" ".join(found.unit))


def _meant(cell: Any, lacking: Sequence[str]) -> str | None:
    """The column that this is a misspelling, a short form, a longer form or another word for."""
    stem = bracketed(cell)[0]
    spelt, said = plain(stem), {FOREIGN.get(word, word) for word in words(stem)}
    names = {plain(name): name for name in lacking}
    if close := get_close_matches(spelt, names, n=1, cutoff=_LIKENESS):
        return names[close[0]]
    for bare, name in names.items():
        own = set(words(name)) or {bare}
        is_shorter = (len(spelt) > 2 and bare.startswith(spelt)) or (said and said <= own)
        is_longer = name != "name" and (own <= said or (len(bare) > 3 and spelt.startswith(bare)))
        if is_shorter or is_longer or name in (_OTHER_WORDS.get(spelt), _OTHER_WORDS.get(spelt.rstrip("s"))):
            return name
    return None
