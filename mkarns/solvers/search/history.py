"""A run's history: one record for each iteration."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import asdict, field, fields_dict, frozen

from mkarns.errors import InputError
from mkarns.fields.rules import Label, Number, Text, checked

Cell = bool | float | str | None
_FOR_PROGRESS = ("task", "slack_to_reach")


@frozen
class Iteration:
    """The bounds after one iteration. `seconds` counts from the start; the other two times are its own.

    `columns` has what the strategy recorded. `task` names the solve in hand, where an analysis runs several.
    `slack_to_reach` is set once the gap that was asked for is met, if the run goes on until the bounds are no more
    than these dollars apart.
    """

    iteration: int
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None
    seconds: float
    master_seconds: float
    subproblem_seconds: float
    columns: Mapping[str, Cell] = field(factory=dict, hash=False)
    task: str = ""
    slack_to_reach: float | None = None


def figures(iteration: Iteration) -> dict[str, Any]:
    """The columns that every history has."""
    return asdict(iteration, filter=lambda attribute, _: attribute.name not in ("columns", *_FOR_PROGRESS))


def own_columns(given: Mapping[str, Any]) -> dict[str, Cell]:
    """A strategy's columns, as plain values that any file can hold."""
    columns = {checked("record: a column's name", name, Label()): value for name, value in given.items()}
    if taken := columns.keys() & (fields_dict(Iteration).keys() - set(_FOR_PROGRESS)):
        raise InputError(
            f"record: the history's own column {min(taken)!r} is kept by the run; use another name"
        )
    return {name: _cell(f"record: {name}", value) for name, value in columns.items()}


def _cell(name: str, value: Any) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool):
        return value
    if not isinstance(value, numbers.Real | str):
        raise InputError(
            f"{name}: a column takes numbers, text, True, False or None, not a {type(value).__name__}"
        )
    if value != value:
        return None
    rule = Text() if isinstance(value, str) else Number(-np.inf, np.inf, whole=isinstance(value, int))
    cell: Cell = checked(name, value, rule)
    return cell
