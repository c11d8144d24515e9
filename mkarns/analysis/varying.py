"""The studies that a sweep solves. All are made and checked before the first solve."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from mkarns.errors import InputError, Problem, note
from mkarns.fields.rules import Number, checked
from mkarns.model.first_stage.purchases import Constraints, FirstStage
from mkarns.network.edits.amounts import Times, spell
from mkarns.network.edits.changes import Change, apply, own_value, read_changes
from mkarns.network.edits.keys import Target
from mkarns.network.graph import build_graph
from mkarns.network.study import Study
from mkarns.plausibility.review import check_plausibility

KeyValue = float | str | None
"""A number, a multiple such as "x1.1", or None for none."""


class Variants(NamedTuple):
    """A study for each of a key's `values`, in rising order. `own` is the value that the study had."""

    key: str
    values: list[KeyValue]
    labels: list[str]
    studies: list[Study]
    own: KeyValue


def size(value: KeyValue) -> float:
    """No value is mostly no limit, so it is the largest."""
    return math.inf if value is None else float(value[1:]) if isinstance(value, str) else value


def variants(
    study: Study,
    key: str,
    values: Any,
    constraints: Constraints | None = None,
    fixed: Sequence[Change] = (),
) -> Variants:
    """The `fixed` changes apply together with each value."""
    name = "budgets" if key == "budget" else "values"
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name}: {values!r} is not a list of numbers")
    if not (given := list(values)):
        raise InputError(f"{name}: give at least one")
    if key == "budget":
        given = [one if isinstance(one, str | None) else checked(name, one, Number()) for one in given]
    read = [read_changes(study, [(key, one)])[0] for one in given]
    target, key = read[0].target, key.strip()
    if not isinstance(target.cell.rule, Number):
        raise InputError(f"{key}: only a number can be varied")
    if any(change.target == target for change in fixed):
        raise InputError(f"{key}: is both varied and set; keep one of them")
    if target == Target("budget"):
        return _budgets(study, read, fixed)
    changes = {_plain(change): change for change in read}
    multiples = {isinstance(value, str) for value in changes}
    if len(multiples) > 1:
        raise InputError(f"{key}: give all the values as multiples, such as x1.1, or none of them")
    ordered = sorted(changes, key=size)
    labels = [spell(target, value) for value in ordered]
    studies, heard = [], []
    for value, label in zip(ordered, labels, strict=True):
        with _naming(key, label), warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            studies.append(_sound(study, [*fixed, changes[value]], constraints))
        heard.append({str(one.message): one.category for one in notes})
    _warn_once(heard, [f"with {key} at {label}" for label in labels])
    return Variants(key, ordered, labels, studies, "x1" if multiples.pop() else own_value(study, target))


def _plain(change: Change) -> KeyValue:
    if not isinstance(amount := change.amount, Times):
        return None if amount is None else float(amount)
    return amount.factor if change.target.scales_freight else str(amount)


def _budgets(study: Study, read: list[Change], fixed: Sequence[Change]) -> Variants:
    """Multiples become dollars, since nothing else moves with the budget."""
    dollars = {apply(study, [one])[0].budget if isinstance(one.amount, Times) else one.amount for one in read}
    budgets: list[Any] = sorted(dollars, key=size)
    base, notes = apply(study, list(fixed)) if fixed else (study, [])
    for message in notes:
        note(message)
    check_plausibility(base)
    labels = ["none" if budget is None else f"${budget:,.0f}" for budget in budgets]
    return Variants("budget", budgets, labels, [base.replace(budget=one) for one in budgets], None)


def _sound(study: Study, changes: list[Change], constraints: Constraints | None) -> Study:
    changed, notes = apply(study, changes)
    for message in notes:
        note(message)
    check_plausibility(changed)
    FirstStage(build_graph(changed, edges=False), constraints)  # forced purchases must fit the budget
    return changed


@contextmanager
def _naming(key: str, label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        causes = (one.cause if one.source == key else str(one) for one in error.problems)
        raise InputError(Problem(cause, f"{key} at {label}") for cause in causes) from None


def _warn_once(heard: list[dict[str, type[Warning]]], cases: list[str]) -> None:
    """What holds for every value is said once, and anything else with its value."""
    for number, (notes, case) in enumerate(zip(heard, cases, strict=True)):
        for message, category in notes.items():
            if not all(message in other for other in heard):
                warnings.warn(f"{case}: {message}", category, stacklevel=4)
            elif not number:
                warnings.warn(message, category, stacklevel=4)
