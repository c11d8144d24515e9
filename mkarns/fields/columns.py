"""How a column of a table, or a setting, is declared: as one attrs field that carries all that is known of it.

    opening_cost: float = column(DOLLARS, "Paid once, when the port first buys anything.", default=0.0, since=4)

Files, checks, DataFrames, the graph, `--set`, the guide workbook and the reference read it through `cells`.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, Literal, TypedDict, TypeVar, Unpack, dataclass_transform

import attrs
from attrs import frozen

from mkarns.fields.rules import Cell, Checked, Number, Rule, cells
from mkarns.fields.units import Unit

T = TypeVar("T")


class Details(TypedDict, total=False):
    """The rest of a column's declaration. `Cell` explains each."""

    since: int
    older: Literal["read", "exact", "skip"]
    graph: str | bool
    offers: tuple[str, ...]
    modelled: bool


def column(rule: Rule | Unit, meaning: str, *, default: Any = attrs.NOTHING, **more: Unpack[Details]) -> Any:
    """A field with its rule. A unit alone stands for any amount of it."""
    required = default is attrs.NOTHING
    cell = Cell("", _as_rule(rule), required, None if required else default, meaning, **more)
    return attrs.field(default=default, metadata={Cell: cell})


def optional(rule: Rule | Unit, meaning: str, blank: str, **more: Unpack[Details]) -> Any:
    """A column that may hold None, which is its default. `blank` says what that stands for."""
    return attrs.field(
        default=None, metadata={Cell: Cell("", _as_rule(rule), False, None, meaning, blank, **more)}
    )


def fact(rule: Rule, meaning: str, blank: str, *, modelled: bool = False, eq: Any = False) -> Any:
    """A column of format 6 that earlier releases inferred. Left as None, it still is: see `network/legacy.py`."""
    cell = Cell("", rule, False, None, meaning, blank, 6, "skip", modelled=modelled, inferred=True)
    return attrs.field(default=None, eq=eq, metadata={Cell: cell})


def _as_rule(rule: Rule | Unit) -> Rule:
    return Number(unit=rule) if isinstance(rule, Unit) else rule


@frozen(slots=False)
class Record:
    """The base of all that has columns. mypy lets `attrs.evolve` take a class only if it has such an attrs base."""

    __slots__ = ()


class Row(Record, Checked):
    """Any part of a study."""

    __slots__ = ()


@frozen(eq=False)
class Table:
    """One table of a study. `table` explains the fields."""

    name: str
    kind: type[Row]
    meaning: str
    id_column: str | None
    id_space: str
    unique: tuple[str, ...]
    optional: bool
    since: int
    named_by: tuple[str, ...] = ()
    telling: tuple[str, ...] = ()

    def column(self, field: str) -> str:
        """What a file calls a field."""
        return self.id_column if field == "id" and self.id_column else field

    @property
    def cells(self) -> tuple[Cell, ...]:
        return cells(self.kind)

    @property
    def key(self) -> tuple[str, ...]:
        """The fields that tell its rows apart. Empty if rows may repeat."""
        return ("id",) if self.id_column else self.unique

    @property
    def required_columns(self) -> list[str]:
        return [self.column(cell.name) for cell in self.cells if cell.required]


TABLE_OF: dict[type, Table] = {}


@dataclass_transform(frozen_default=True, field_specifiers=(column, attrs.field))
def table(
    name: str,
    id_column: str | None = None,
    *,
    id_space: str = "",
    unique: tuple[str, ...] = (),
    optional: bool = True,
    since: int = 1,
    named_by: tuple[str, ...] = (),
    telling: tuple[str, ...] = (),
) -> Callable[[type[T]], type[T]]:
    """Make a frozen class whose objects are the rows of a table. Its docstring says what the table holds.

    `id_column` is what a file calls the `id` field. No id may occur twice among the tables of one `id_space`. Without
    ids, no two rows may agree on `unique`. Where rows may repeat, `--set` finds them by the columns `named_by`.

    `since` is the first stored format that has the table. A study of an earlier format may keep notes under the same
    name, so its file is read only if it has two of the `telling` columns, or else three of the required ones.
    """

    def declare(plain: type[T]) -> type[T]:
        meaning = " ".join((plain.__doc__ or "").split())
        kind: Any = _documented(frozen(plain))
        TABLE_OF[kind] = Table(
            name, kind, meaning, id_column, id_space or name, unique, optional, since, named_by, telling
        )
        return kind  # type: ignore[no-any-return]

    return declare


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(column, attrs.field))
def keyword_record(plain: type[T]) -> type[T]:
    """Make a frozen class that takes its fields by keyword, as a study does."""
    return _documented(frozen(plain, kw_only=True, repr=False, slots=False))


def units_of(columns: Iterable[Cell], periods: int | None = None) -> dict[str, Unit]:
    """By name, the unit of each column that has one, in a year of so many periods."""
    return {cell.name: cell.unit.for_periods(periods) for cell in columns if cell.unit}


def _documented(kind: type[T]) -> type[T]:
    """For `help`: list the columns in the docstring, and leave private fields out of the signature."""
    lines = [
        f"{cell.name}: {cell.meaning}{f' Unit: {cell.unit.name}.' if cell.unit else ''}"
        for cell in cells(kind)
    ]
    kind.__doc__ = "\n".join([inspect.cleandoc(kind.__doc__ or ""), "", *lines])
    signature = inspect.signature(kind.__init__)
    public = [one for name, one in signature.parameters.items() if not name.startswith("_")]
    kind.__init__.__signature__ = signature.replace(parameters=public)  # type: ignore[attr-defined]
    return kind
