"""Ids as scripts and spreadsheets spell them again: 05119 as 5119 or 5119.0, 100000 as 1e+05, and in another case."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Context

from mkarns.fields.rules import LONGEST_TEXT

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?([eE][-+][0-9]{1,3})?")
_EXACT = Context(prec=LONGEST_TEXT)


class Spellings:
    def __init__(self, ids: Iterable[str]) -> None:
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in sorted(set(ids)):
            self._alike[_bare(name)].append(name)

    def alike(self, text: str) -> list[str]:
        """Every id that may have become this text."""
        return self._alike.get(_bare(text), [])

    def meant(self, text: str) -> str:
        """The id that it stands for, or the text itself if there is none. Raises a ValueError if there are several."""
        if text in (fits := self.alike(text)) or not fits:
            return text
        if len(fits) > 1:
            raise ValueError(
                f"{text!r} is ambiguous: it may be {' or '.join(map(repr, fits))} {_change(fits[0])}"
            )
        return fits[0]


def respelling(given: str, meant: str) -> str | None:
    """What to tell of reading one as the other. Another way to write the same number needs no word."""
    if given == meant or (_NUMBER.fullmatch(meant) and not re.match("0[0-9]", meant)):
        return None
    kind = "without their leading zeros" if _NUMBER.fullmatch(meant) else "in another letter case"
    return f"ids {kind} were matched ({given} was read as {meant})"


def _change(name: str) -> str:
    return "without its zeros" if _NUMBER.fullmatch(name) else "in another letter case"


def _bare(text: str) -> str:
    return str(_EXACT.normalize(_EXACT.create_decimal(text))) if _NUMBER.fullmatch(text) else text.casefold()
