"""The value that a key is given: as users type it, and as it is shown to them."""

import re
from typing import Any

from attrs import frozen

from mkarns.fields.rules import Flag, Number
from mkarns.fields.units import CALENDAR_YEARS, SHARE
from mkarns.network.edits.keys import Target
from mkarns.network.gateways import AMPLE_TONS
from mkarns.sheets.values import parse_amount, parse_answer

_MULTIPLE = re.compile(r"[x\u00d7*]\s*(.+)|([\d.]+)\s*[x\u00d7]", re.IGNORECASE)
_MORE_OR_LESS = "write x1.1 for 10% more, or x0.9 for 10% less"


@frozen
class Times:
    """A multiple of the present value."""

    factor: float

    def of(self, value: float) -> float:
        return value if self.factor == 1 else float(f"{value * self.factor:.15g}")

    def __str__(self) -> str:
        return f"x{self.factor:.15g}"


def read_amount(target: Target, given: Any) -> Any:
    """A clean value, None, or `Times`. Freight is always given as `Times`. Raises a ValueError with the cause."""
    cell = target.cell
    if isinstance(given, str) and isinstance(cell.rule, Number):
        given = _parsed(target, given.strip())
    elif isinstance(given, str) and isinstance(cell.rule, Flag):
        given = None if given.strip().casefold() == "none" else parse_answer(given.strip())
    if isinstance(given, Times):
        return given
    if given is None and not cell.is_nullable:
        raise ValueError(f"cannot be none; give {'yes or no' if isinstance(cell.rule, Flag) else 'a number'}")
    if _is_share(target) and isinstance(given, int | float) and 1 < given <= 100:
        raise ValueError(f"{given:g} is above 1; for {given:g} percent, write {given:g}%")
    return Times(cell.clean(given)) if target.scales_freight else cell.clean(given)


def _parsed(target: Target, text: str) -> Any:
    if text.casefold() == "none":
        return None
    if not text:
        raise ValueError("has no value")
    multiple = _MULTIPLE.fullmatch(text)
    if multiple or target.scales_freight:
        factor = (multiple[1] or multiple[2]) if multiple else text
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", factor):
            raise ValueError(f"{text!r} is not a multiple; {_MORE_OR_LESS}")
        return Times(Number().clean(float(factor)))
    if text.startswith("+") or (text.endswith("%") and (text.startswith("-") or not _is_share(target))):
        raise ValueError(f"{text!r} could be read in two ways; give the new value, or {_MORE_OR_LESS}")
    value = parse_amount(text)
    return int(value) if value.is_integer() and abs(value) < 1e16 else value


def unit_of(target: Target) -> str:
    return target.cell.unit.name if target.cell.unit else ""


def is_unlimited(target: Target, value: float) -> bool:
    return target.field == "capacity" and value >= AMPLE_TONS


def _is_share(target: Target) -> bool:
    return target.cell.unit == SHARE


def spell(target: Target, value: Any) -> str:
    """Such as $0.20, 7% or x1.1."""
    if value is None:
        return "none"
    if isinstance(value, str | Times):
        return str(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if target.scales_freight:
        return str(Times(value))
    if is_unlimited(target, value):
        return "unlimited"
    if _is_share(target):
        return f"{100 * value:.10g}%"
    if unit_of(target).startswith("dollars"):
        return f"${value:,.2f}" if value % 1 and round(value, 2) == value else f"${value:,.12g}"
    return f"{value:.0f}" if target.cell.unit == CALENDAR_YEARS else f"{value:,.12g}"
