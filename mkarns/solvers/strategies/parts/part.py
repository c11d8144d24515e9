"""What a part of the Benders loop is."""

from __future__ import annotations

import inspect
from typing import Any

import pandas as pd

from mkarns.errors import InputError
from mkarns.fields.rules import is_collection
from mkarns.model.sites import PlanLike
from mkarns.solvers.run.evaluation import Evaluation
from mkarns.solvers.run.interface import Run

_HOOKS = ("start", "before_master", "choose", "after_scenarios")


class Part:
    """An addition to the Benders loop. To write one, subclass this and define any of its hooks."""

    def start(self, run: Run) -> None:
        """Before the first iteration. A part may serve in many runs, so set its state here."""

    def before_master(self, run: Run) -> None:
        """At the top of each iteration."""

    def choose(self, run: Run, plan: pd.DataFrame) -> PlanLike | None:
        """Another plan or point to evaluate in place of this one, or None to keep it."""
        return None

    def after_scenarios(self, run: Run, evaluation: Evaluation) -> None:
        """When the iteration's plan has been evaluated, and the master has its cuts."""


def checked_parts(parts: Any) -> tuple[Part, ...]:
    if not is_collection(parts):
        raise InputError(f"parts: give a list, such as [mkarns.ParetoCuts()], not {parts!r}")
    for part in (given := tuple(parts)):
        if isinstance(part, type) and issubclass(part, Part):
            raise InputError(f"parts: {part.__name__} is a class; give an object, {part.__name__}()")
        if not isinstance(part, Part):
            raise InputError(f"parts: {part!r} is no part; subclass mkarns.Part")
        _require_hooks(part)
    return given


def _require_hooks(part: Part) -> None:
    """A misspelt hook would never be called, and one with other arguments would fail in the middle of a run."""
    name = type(part).__name__
    if all(getattr(type(part), hook) is getattr(Part, hook) and hook not in vars(part) for hook in _HOOKS):
        raise InputError(f"parts: {name} would do nothing; define one of {', '.join(_HOOKS)}")
    for hook in _HOOKS:
        arguments = list(inspect.signature(getattr(Part, hook)).parameters)
        try:
            inspect.signature(getattr(part, hook)).bind(*arguments[1:])
        except TypeError:
            raise InputError(
                f"parts: {name}.{hook} must be a method that takes ({', '.join(arguments)})"
            ) from None
