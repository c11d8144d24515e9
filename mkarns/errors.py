"""The errors that mkarns raises on purpose."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterable
from difflib import get_close_matches

from attrs import frozen

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_MOST_SUGGESTIONS = 30


def printable(text: str) -> str:
    """With each control character spelt out. A file's name may hold one, and a terminal would obey it."""
    return _CONTROLS.sub(lambda found: repr(found[0])[1:-1], text)


@frozen
class Problem:
    """One fault in the input.

    `source` is a file, a sheet or a table. `row` counts as a spreadsheet does in a file, and from 1 in a
    table built in Python.
    """

    cause: str
    source: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        where = [self.source, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        place = ", ".join(str(part) for part in where if part)
        return printable(f"{place}: {self.cause}" if place else self.cause)


class MkarnsError(Exception):
    """The base of every error that mkarns raises on purpose."""


class InputError(MkarnsError, ValueError):
    """Bad input. `problems` holds every fault that was found."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class NoPlanError(InputError):
    """The rules on purchases contradict each other."""


class SolveError(MkarnsError):
    """The input is sound, but the run gave no result."""


class InputWarning(UserWarning):
    """The input was usable, but reading it took a choice that its owner should know of."""


def note(message: str) -> None:
    warnings.warn(printable(message), InputWarning, stacklevel=3)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The tail of a message about an unknown `word`: the closest choice, or all of a few."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    if close := get_close_matches(str(word).casefold(), by_folded, n=1):
        return f"; did you mean {by_folded[close[0]]!r}?"
    return f"; expected one of {', '.join(by_folded.values())}" if 0 < len(by_folded) <= 12 else ""


def suggester(choices: Iterable[str]) -> Callable[[str], str]:
    """`suggestion`, for the cells of a table. Each searches all the choices, so only the first few get one."""
    known, given = list(choices), dict[str, str]()

    def suggest(word: str) -> str:
        if word not in given and len(given) < _MOST_SUGGESTIONS:
            given[word] = suggestion(word, known)
        return given.get(word, "")

    return suggest
