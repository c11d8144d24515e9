"""The rules and columns that several tables share."""

from typing import Any

from attrs import field, frozen

from mkarns.fields import units
from mkarns.fields.columns import Row, optional
from mkarns.fields.rules import Key, Number

SHARE = Number(high=1, unit=units.SHARE)
YEAR = Number(high=9999, whole=True, unit=units.CALENDAR_YEARS)
LUMP_SUM = Number(unit=units.DOLLARS, refuses_percent=True)

COUNTY = Key(("counties",))
PORT = Key(("ports",))
COUNTY_OR_PORT = Key(("counties", "ports"))
PORT_OR_LOCK = Key(("ports", "locks"))
MODE = Key(("modes",))
COMMODITY = Key(("commodities",))
ASSET = Key(("equipment", "storage"))


def own_life() -> Any:
    rule = Number(above_low=True, unit=units.YEARS)
    meaning = "How long it lasts. Its capital charge is spread over these years."
    return optional(rule, meaning, "the study's asset_life_years", since=7)


def period_filter(blank: str = "every period") -> Any:
    rule = Number(low=1, whole=True, unit=units.PERIODS)
    return optional(rule, "The period that the row is for, counted from 1.", blank)


def scenario_filter(blank: str = "every scenario") -> Any:
    return optional(Key(("scenarios",)), "The scenario that the row is for.", blank)


def commodity_filter() -> Any:
    return optional(COMMODITY, "The kind of freight.", "every commodity")


@frozen
class RowWithFact(Row):
    """A row with one `fact`, which its study fills in. `_inferred` is the value that the study's other rows imply.

    A fact that equals it is not the row's own: it follows those rows through edits, and is not stored.
    """

    _inferred: Any = field(default=None, alias="_inferred", kw_only=True, eq=False, repr=False)
