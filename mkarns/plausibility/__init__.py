"""Plausibility checks: what a study may hold, but its author hardly meant. docs/checking.md gives the rules."""

import warnings
from collections.abc import Sequence

from mkarns.errors import InputWarning, printable

_MOST_NAMED = 5


class PlausibilityWarning(InputWarning):
    """The study is valid, but it may not be the one that was meant."""


def warn_implausible(message: str) -> None:
    warnings.warn(printable(message), PlausibilityWarning, stacklevel=4)


def some_of(cases: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(cases) - _MOST_NAMED
    return ", ".join(cases[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
