"""Doubts: what a study may hold, but its author hardly meant. docs/checking.md gives the rules."""

import warnings
from collections.abc import Sequence

from mkarns.errors import InputWarning, printable

_MOST_NAMED = 5


class DoubtWarning(InputWarning):
    """The study is valid, but it may not be the one that was meant."""


def doubt(message: str) -> None:
    warnings.warn(printable(message), DoubtWarning, stacklevel=4)


def some_of(cases: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = len(cases) - _MOST_NAMED
    return ", ".join(cases[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
