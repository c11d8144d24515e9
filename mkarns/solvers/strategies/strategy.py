"""What every strategy is: a few options, and one method that steers a run."""

from __future__ import annotations

import copy
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from attrs import NOTHING, define, fields, fields_dict

from mkarns.errors import InputError, suggestion
from mkarns.fields.rules import Number, checked
from mkarns.solvers.run.interface import Run
from mkarns.solvers.search.options import RECOURSE, USUAL_GAP, checked_gap, solver_name


def _plain_options(kind: type) -> dict[str, Any]:
    """The options that a user's subclasses declare as plain class attributes, with their defaults."""
    own = (
        base for base in kind.__mro__[-2::-1] if base is not ABC and not base.__module__.startswith("mkarns.")
    )
    return {
        name: value
        for base in own
        for name, value in vars(base).items()
        if name != "name" and not name.startswith("_") and not hasattr(value, "__get__")
    }


def _accept_plain_options(kind: Any) -> None:
    """Give a subclass a constructor that takes those too. It is done late, since a class decorator may give its own."""
    inherited = kind.__init__

    def __init__(self: Any, *arguments: Any, **options: Any) -> None:
        own = {
            name: options.pop(name)
            for name in _plain_options(kind).keys() & options.keys() - set(fields_dict(kind))
        }
        vars(self).update(own)
        inherited(self, *arguments, **options)

    kind.__init__ = __init__


@define(slots=False)
class _Defaults:
    """On `Strategy` itself, this `__new__` would take the place of the options in `help` and in its signature."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        """A subclass's own constructor, such as a dataclass's, need not set the options that it inherits."""
        if "__init__" not in vars(cls) and _plain_options(cls):
            _accept_plain_options(cls)
        strategy = super().__new__(cls)
        for option in fields(cls):
            is_plain = option.default is not NOTHING and not hasattr(option.default, "factory")
            if is_plain and not hasattr(cls, option.name):
                object.__setattr__(strategy, option.name, option.default)
        return strategy


@define(kw_only=True, slots=False)
class Strategy(_Defaults, ABC):
    """A way to find a plan. To write one, subclass this and define `search`. Its class attributes are its own options.

    Attributes:
        gap: Stop when (upper bound - lower bound) / upper bound is no more than this: a fraction, or text such as
            "1%". If none is given it is 0.0001, and the slack must also be within 1% of the possible saving, or of the
            cheapest unit.
        time_limit: Stop after so many seconds, with the best plan so far.
        max_iterations: Stop after so many iterations, likewise.
        workers: The threads that solve scenarios. By default there is one for each core, or just one if they are small.
        solver: For the mixed-integer problems: "HIGHS", or any other MILP solver that cvxpy has installed.
        scheduler: A Dask scheduler's address, or a `distributed.Client`, to solve scenarios on.
        checkpoint: A file to save to after each iteration, and to resume from.
        recourse: How a scenario is solved: "plain" hands its whole LP to HiGHS, and "fast" uses column generation.
            "auto" is the fast way wherever that applies.
    """

    name: ClassVar[str] = "custom"

    gap: float = USUAL_GAP
    time_limit: float | None = None
    max_iterations: int | None = None
    workers: int | None = None
    solver: str = "HIGHS"
    scheduler: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    recourse: str = "auto"

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "gap", checked_gap(self.gap))
        checked("recourse", self.recourse, RECOURSE)
        count = Number(low=1, whole=True)
        rules = {
            "time_limit": Number(above_low=True),
            "max_iterations": count,
            "workers": Number(1, 4096, True),
        }
        for option, rule in rules.items():
            if getattr(self, option) is not None:
                object.__setattr__(self, option, checked(option, getattr(self, option), rule))
        object.__setattr__(self, "solver", solver_name(self.solver))

    @abstractmethod
    def search(self, run: Run) -> None:
        """Evaluate plans and solve masters. The run's best plan and bounds become the result."""

    def _label(self) -> str:
        """What results and comparisons call it."""
        return self.name

    def _options(self) -> dict[str, Any]:
        """Every option's value, whether attrs, a dataclass, a constructor or a class attribute declares it."""
        names = [
            *fields_dict(type(self)),
            *_plain_options(type(self)),
            *getattr(self, "__dataclass_fields__", ()),
        ]
        names += [name for name in vars(self) if not name.startswith("_")]
        return {name: getattr(self, name, None) for name in names if name != "name"}

    def _defaults(self) -> dict[str, Any]:
        return {option.name: option.default for option in fields(type(self))} | _plain_options(type(self))

    def _with(self, **options: Any) -> Self:
        changed, known = copy.copy(self), self._options()
        for option, value in options.items():
            if option not in known:
                raise InputError(f"{self.name} has no option {option!r}{suggestion(option, known)}")
            object.__setattr__(changed, option, value)
        changed.__attrs_post_init__()
        return changed

    def _as(self, kind: type[Strategy]) -> Strategy:
        """Another strategy, with the same common options."""
        return kind(**{option: getattr(self, option) for option in _COMMON})

    def _method(self, run: Run) -> Strategy:
        """The strategy that does the work. Raises at once if this one cannot."""
        return self


_COMMON = tuple(option.name for option in Strategy.__attrs_attrs__)
