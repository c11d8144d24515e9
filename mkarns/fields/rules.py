"""What one field may hold. A class gives a field its rule with `column`, or else as `Annotated[type, rule]`."""

import hashlib
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeGuard, get_args, get_origin, get_type_hints

import attrs
import numpy as np
from attrs import frozen

from mkarns.errors import InputError, Problem, suggestion
from mkarns.fields.units import YES_OR_NO, Unit

LARGEST_NUMBER = 1e15
LONGEST_TEXT = 1000
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def is_collection(value: object) -> TypeGuard[Iterable[Any]]:
    """Whether it holds several things, as a list, set, array or Series does. Text is one thing."""
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) == 1


def members(collection: Iterable[Any]) -> list[Any]:
    """A set has no order of its own, so it is given the same one in every run."""
    return sorted(collection, key=repr) if isinstance(collection, set | frozenset) else list(collection)


def shortened(name: str) -> str:
    """An id that we make of a user's must keep to the limit too. A digest keeps the long ones apart."""
    tail = f" {hashlib.sha256(name.encode()).hexdigest()[:12]}"
    return name if len(name) <= LONGEST_TEXT else name[: LONGEST_TEXT - len(tail)] + tail


@frozen
class Number:
    """A finite number in a range.

    One that `is_cap` only limits others, so a graph may give infinity for it. One that `refuses_percent` is a sum of
    dollars that people tend to type as a share of something.
    """

    low: float = 0
    high: float = LARGEST_NUMBER
    whole: bool = False
    above_low: bool = False
    unit: Unit | None = None
    is_cap: bool = False
    refuses_percent: bool = False

    def clean(self, value: Any) -> float:
        is_number = type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool))
        if not is_number:
            raise ValueError(f"{value!r} is not a number")
        if value != value or value in (math.inf, -math.inf):
            raise ValueError(f"{value} is not a finite number")
        if value < self.low:
            raise ValueError(f"{value} is negative" if self.low == 0 else f"{value} is below {self.low:g}")
        if value == self.low and self.above_low:
            raise ValueError(f"must be above {self.low:g}")
        if value > self.high:
            raise ValueError(f"{value} is above the limit of {self.high:,.15g}")
        if self.whole and value != int(value):
            raise ValueError(f"{value} is not a whole number")
        return int(value) if self.whole else float(value) + 0.0


@frozen
class Text:
    """Free text. Spaces around it are dropped, and accents and spaces that look alike are made equal."""

    def clean(self, value: Any) -> str | None:
        if not isinstance(value, str):
            raise ValueError(f"{value!r} is not text; put it in quotes")
        if _UNPRINTABLE.search(value):
            raise ValueError(f"{value!r} holds a control character")
        if len(value) > LONGEST_TEXT:
            raise ValueError(f"is longer than the limit of {LONGEST_TEXT:,} characters")
        return unicodedata.normalize("NFC", str(value)).replace("\u00a0", " ").strip() or None


@frozen
class Label(Text):
    """Text that may not be empty."""

    def clean(self, value: Any) -> str:
        if (text := super().clean(value)) is None:
            raise ValueError("is empty")
        return text


@frozen
class Key(Label):
    """An id: the row's own, or that of a row in one of the tables it `refers` to."""

    refers: tuple[str, ...] = ()


@frozen
class Choice:
    """One of a few words."""

    words: tuple[str, ...]

    def clean(self, value: Any) -> str:
        if value not in self.words:
            raise ValueError(f"{value!r} is not allowed{suggestion(value, self.words)}")
        return str(value)


@frozen
class IdSet:
    """Several ids, of rows in the tables that it `refers` to. `what` describes them in a message."""

    what: str
    refers: tuple[str, ...] = ()

    def clean(self, value: Any) -> frozenset[str]:
        if not is_collection(value):
            raise ValueError(f"{value!r} is not a set of {self.what}")
        return frozenset(map(Key().clean, value))


@frozen
class Flag:
    """Yes or no."""

    def clean(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise ValueError(f"{value!r} is neither True nor False")
        return bool(value)


Rule = Number | Text | Choice | IdSet | Flag


@frozen
class Cell:
    """A field with its rule. An optional field whose default is None may hold None.

    blank: what an empty cell stands for, in words, where the default does not say.
    since: the first stored format that has it, if it came later than its table.
    older: how a file of an earlier format is read, since that may use the name for a column of its own. The column is
        "read" as in any other, read only under its "exact" name, or "skip"ped with a note.
    graph: the name of its attribute in the graph, True for its own name, or False if it has none.
    offers: the columns, as `table.column`, whose values its drop-down list offers though others are allowed.
    modelled: False if it only describes the study, and so is in neither the graph nor the fingerprint.
    inferred: whether it is a `fact`.
    """

    name: str
    rule: Rule
    required: bool
    default: Any
    meaning: str = ""
    blank: str = ""
    since: int = 1
    older: Literal["read", "exact", "skip"] = "exact"
    graph: str | bool = True
    offers: tuple[str, ...] = ()
    modelled: bool = True
    inferred: bool = False

    @property
    def is_nullable(self) -> bool:
        return not self.required and self.default is None

    @property
    def unit(self) -> Unit | None:
        return YES_OR_NO if isinstance(self.rule, Flag) else getattr(self.rule, "unit", None)

    @property
    def refers(self) -> tuple[str, ...]:
        """The tables that its one id must be from."""
        return self.rule.refers if isinstance(self.rule, Key) else ()

    def stated(self, row: object) -> Any:
        """Its value in a row, or None for a fact that is only what the rest of the study implies."""
        value = getattr(row, self.name)
        return None if self.inferred and value == getattr(row, "_inferred", None) else value

    def clean(self, value: Any) -> Any:
        if value is not None:
            return self.rule.clean(value)
        if self.required or self.default is not None:
            raise ValueError("is missing")
        return None


def cells(kind: type) -> tuple[Cell, ...]:
    """The fields of an attrs class that have a rule."""
    return _cells(kind)


@cache
def _cells(kind: type) -> tuple[Cell, ...]:
    if declared := [field for field in attrs.fields(kind) if Cell in field.metadata]:
        return tuple(attrs.evolve(field.metadata[Cell], name=field.name) for field in declared)
    hints, found = get_type_hints(kind, include_extras=True), []
    for field in attrs.fields(kind):
        hint, required = hints[field.name], field.default is attrs.NOTHING
        if annotated := [option for option in (hint, *get_args(hint)) if get_origin(option) is Annotated]:
            found.append(
                Cell(field.name, annotated[0].__metadata__[0], required, None if required else field.default)
            )
    return tuple(found)


def clean_cells(kind: type, values: Mapping[str, Any]) -> tuple[dict[str, Any], list[Problem]]:
    """Each field's clean value or default, and the faults. A faulty field is left out."""
    cleaned, problems = {}, []
    for cell in cells(kind):
        try:
            cleaned[cell.name] = cell.clean(values.get(cell.name, cell.default))
        except ValueError as error:
            problems.append(Problem(str(error), column=cell.name))
    return cleaned, problems


def checked(name: str, value: Any, rule: Rule) -> Any:
    """The clean value of a function's argument."""
    try:
        return rule.clean(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


class Checked:
    """An attrs class that cleans its fields when it is made, and reports every fault at once."""

    __slots__ = ()

    def __attrs_post_init__(self) -> None:
        kind: type = type(self)
        cleaned, problems = clean_cells(kind, {cell.name: getattr(self, cell.name) for cell in cells(kind)})
        if problems:
            source = f"{kind.__name__} {cleaned['id']!r}" if "id" in cleaned else kind.__name__
            raise InputError(Problem(f"{problem.column}: {problem.cause}", source) for problem in problems)
        for name, value in cleaned.items():
            object.__setattr__(self, name, value)
