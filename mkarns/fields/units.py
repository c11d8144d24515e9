"""The units of numbers, and the ways in which a header may spell each."""

import re
import unicodedata
from collections.abc import Iterable

from attrs import frozen

SIGN = re.compile("[$%‰¢-¥₠-₿]")
_SIGN_WORDS = str.maketrans({"$": " dollar ", "%": " percent ", "°": " degree "})
_FILLERS = {"short", "us", "decimal"}
_JOINTS = {"per", "and", "or", "to", "in", "of"}
_SPELLINGS = {
    spelling: word
    for word, spellings in {
        "dollar": "dollars usd",
        "ton": "tons st",
        "tonne": "tonnes",
        "mile": "miles mi",
        "degree": "degrees deg",
        "gram": "grams g",
        "month": "monthly mo",
        "year": "years yearly annual yr",
        "unit": "units each",
        "percent": "pct",
    }.items()
    for spelling in spellings.split()
}
# Other measures, each with the one of ours that it would stand in for.
FOREIGN = {
    **dict.fromkeys(("tonne", "t", "mt", "kt", "ktons", "kilotons", "kg", "lb", "lbs", "pounds"), "ton"),
    **dict.fromkeys(("bushels", "bu", "barrels", "bbl", "gallons", "cwt", "teu"), "ton"),
    **dict.fromkeys(("km", "kilometers", "kilometres", "meters", "metres", "feet", "nautical"), "mile"),
    **dict.fromkeys(("eur", "euros", "cad", "cents", "€", "£"), "dollar"),
}
_SCALES = {
    *("metric", "long", "thousand", "thousands", "million", "millions"),
    *("k", "m", "mm", "1000", "1000s", "000", "000s"),
}
_PERIODS = {1: "year", 4: "quarter", 12: "month", 52: "week"}


def words(text: object) -> tuple[str, ...]:
    """The words that count, each in one spelling: `Cost ($/short ton)` gives cost, dollar, ton."""
    folded = unicodedata.normalize("NFKC", str(text)).casefold().translate(_SIGN_WORDS)
    found = re.findall(rf"[^\W_]+|{SIGN.pattern}", folded)
    joined = [word for word in found[:-1] if word not in _JOINTS] + found[-1:]
    return tuple(_SPELLINGS.get(word, word) for word in joined if word not in _FILLERS)


def names_another_unit(text: object) -> bool:
    return any(word in FOREIGN or word in _SCALES for word in words(text))


@frozen
class Unit:
    """`name` is how a message says it, and `heading` how a header does, if that differs.

    A header may also have one of the `others`, which have bars between them. There, `{period}` stands for month in a
    year of twelve periods, and so on.
    """

    name: str
    others: str = ""
    heading: str = ""

    def for_periods(self, periods: int | None) -> "Unit":
        return Unit(self.name, self.others.format(period=_PERIODS.get(periods or 0, "period")), self.heading)

    def fits(self, said: Iterable[str]) -> bool:
        return tuple(dict.fromkeys(said)) in map(
            words, ("", self.name, self.heading, *self.others.split("|"))
        )


DOLLARS = Unit("dollars", "$ per unit")
TONS = Unit("short tons")
MILES = Unit("miles", "statute miles|river miles")
COUNT = Unit("units", "count|number")
YES_OR_NO = Unit("yes or no", "y n|true false|1 0|0 1")
YEARS_TONS = Unit("short tons per year", "tons|per year|total")
LATITUDE = Unit("degrees north", "degrees|degrees n|n|wgs84")
LONGITUDE = Unit("degrees east", "degrees|degrees e|e|wgs84")
PER_TON = Unit("dollars per short ton", "$|per ton")
PER_TON_MILE = Unit("dollars per short ton and mile", "$")
PER_TON_PERIOD = Unit(
    "dollars per short ton and period", "$|$ per ton|per ton and period|$ per ton and {period}"
)
PER_TONNE = Unit("dollars per metric tonne", "$|$ per tonne|$ per metric ton|$ per tonne of CO2")
PER_UNIT_YEAR = Unit("dollars per unit and year", "$|$ per year|$ per year and unit|$ per unit|per year")
PER_YEAR = Unit("dollars per year", "$|per year")
GRAMS_PER_TON = Unit("grams per short ton", "grams")
GRAMS_PER_TON_MILE = Unit("grams per short ton and mile", "grams")
SHARE = Unit("shares of 1", "0 to 1|share|fraction")
MULTIPLE = Unit("multiples of 1", "factor|multiplier|ratio|x")
YEARS = Unit("years")
CALENDAR_YEARS = Unit("calendar years", "year|yyyy")
PERIODS = Unit("periods", "number|month|months|{period}")
_BY_ASSET = "short tons, per period for equipment"
PERIODS_TONS = Unit("short tons per period", "tons|per period|tons per {period}|per {period}|" + _BY_ASSET)
TONS_BY_ASSET = Unit(PERIODS_TONS.name, PERIODS_TONS.others, _BY_ASSET)
BY_MEASURE = Unit("the unit of its own row's measure", heading="in its measure")
BY_TARGET = Unit(
    "the unit of its own row's target", "tons|tons per period|tons per {period}", "in its target's unit"
)
_MEASURES = {
    "tons": Unit("short tons", BY_MEASURE.heading),
    "ton_miles": Unit("short ton-miles", BY_MEASURE.heading),
    "co2_tonnes": Unit(
        "metric tonnes of CO2",
        "tonnes|metric tonnes|metric tons|tonnes of CO2|CO2 tonnes",
        BY_MEASURE.heading,
    ),
}


def limit_unit(cells: Iterable[object]) -> Unit:
    """The unit of `at_most` in a table with these cells. Its header may name one only if every row has that measure."""
    measures = {str(cell).casefold() for cell in cells} & _MEASURES.keys()
    return _MEASURES[measures.pop()] if len(measures) == 1 else BY_MEASURE
