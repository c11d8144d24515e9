"""What the parts of the conversion share."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mkarns.errors import InputError, Problem, note
from mkarns.fields.rules import LARGEST_NUMBER
from mkarns.network.gateways import AMPLE_TONS

ROUNDING = 1e-13  # figures this close are one figure, summed or multiplied in another order


@contextmanager
def naming(source: str) -> Iterator[None]:
    """A row's faults are told of the part of the graph that it was made from."""
    try:
        yield
    except InputError as error:
        raise InputError(Problem(problem.cause, source) for problem in error.problems) from None


def in_order(old: Iterable[Any], new: Iterable[Any], key: Callable[[Any], Any]) -> list[Any]:
    """The `new` rows, in the order of the `old` ones that they stand for, and then the others."""
    places = {key(row): place for place, row in enumerate(old)}
    return sorted(new, key=lambda row: places.get(key(row), len(places)))


def bounded(tons: float) -> float:
    """A graph may say "no limit" with infinity, and a study says it with a number that is never reached."""
    return AMPLE_TONS if tons > LARGEST_NUMBER else tons


def note_strangers(what: str, named: Iterable[str], *known: Collection[str]) -> None:
    """The model passes over such ids. One that was removed needs no word, but any other may be misspelt."""
    if strangers := sorted(set(named).difference(*known)):
        note(
            f"the graph has no {what} {', '.join(map(repr, strangers))}, so each mention of it was passed over"
        )
