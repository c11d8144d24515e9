"""What one attribute of a graph may hold. Each rule raises a ValueError that says what is wrong."""

import math
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from mkarns.errors import suggestion
from mkarns.fields.rules import Number

Rule = Callable[[Any], object]

amount: Rule = Number(high=math.inf).clean
share: Rule = Number(high=1).clean
coordinate: Rule = Number(-math.inf, math.inf).clean


def faults(
    given: Any, rules: Mapping[str, Rule], within: str = "", may_lack: Collection[str] = ()
) -> Iterator[str]:
    """What is wrong with a dict of attributes. `within` names it, if it is itself an attribute."""
    if not isinstance(given, Mapping):
        yield f"{within}: must be a dict with {', '.join(name for name in rules if name not in may_lack)}"
        return
    for name, rule in rules.items():
        try:
            if name in given:
                rule(given[name])
            elif name not in may_lack:
                raise ValueError("is missing")
        except ValueError as error:
            yield f"{within}[{name!r}]: {error}" if within else f"{name}: {error}"


def anything(value: Any) -> None:
    """For an attribute that is checked elsewhere, or that the model does not need."""


def optional(rule: Rule) -> Rule:
    return lambda value: value is None or rule(value)


def ceiling(value: Any) -> None:
    """An amount that may be infinite, since it only limits others."""
    if not (isinstance(value, numbers.Real) and value == math.inf):
        amount(value)


def count(value: Any) -> None:
    if not isinstance(value, numbers.Integral) or int(value) < 1:
        raise ValueError(f"{value!r} is not an int of 1 or more")


def dictionary(value: Any) -> None:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a dict, not a {type(value).__name__}")


def by_id(value: Any) -> None:
    dictionary(value)
    for name in value:
        if not isinstance(name, str):
            raise ValueError(f"the id {name!r} is not text")


def some_by_id(value: Any) -> None:
    by_id(value)
    if not value:
        raise ValueError("is empty")


def listed(value: Any) -> None:
    if not isinstance(value, list):
        raise ValueError(f"must be a list, not a {type(value).__name__}")


def ids(value: Any) -> None:
    if not isinstance(value, list | tuple | set) or not all(isinstance(name, str) for name in value):
        raise ValueError(f"{value!r} is not a list of ids")


def lock_ids(value: Any) -> None:
    if not isinstance(value, tuple) or not all(isinstance(lock, str) for lock in value):
        raise ValueError(f"{value!r} is not a tuple of lock ids, such as ('lock_1',) or ()")


def one_of(known: Collection[Any], what: str) -> Rule:
    def rule(value: Any) -> None:
        if not (isinstance(value, str | numbers.Real) and value in known):
            raise ValueError(f"{value!r} is not {what}{suggestion(value, map(str, known))}")

    return rule


def array(axes: Mapping[str, int], value: Any, *, infinite: bool = False) -> None:
    """Amounts along these axes."""
    wanted = f"{tuple(axes.values())}, by {', '.join(axes)}"
    if not isinstance(value, np.ndarray | list | tuple):
        raise ValueError(f"must be an array of shape {wanted}, not a {type(value).__name__}")
    holds_objects = isinstance(value, np.ndarray) and value.dtype == object
    try:
        values = np.asarray(value).astype(float, casting="unsafe" if holds_objects else "same_kind")
    except (TypeError, ValueError):
        raise ValueError("must hold only numbers") from None
    if values.shape != tuple(axes.values()):
        raise ValueError(f"has the shape {values.shape}, and needs {wanted}")
    if (bad := ~(values >= 0) | (np.isinf(values) & (not infinite))).any():
        place = np.argwhere(bad)[0].tolist()
        found = values[tuple(place)]
        raise ValueError(f"{found} at {place} is {'negative' if found < 0 else 'not a finite number'}")
