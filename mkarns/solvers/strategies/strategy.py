"""What every strategy is: a few options, and one method that steers a run."""

import copy
import os
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from attrs import NOTHING, define, fields, fields_dict

from mkarns.errors import InputError, suggestion
from mkarns.fields.rules import Number, checked
from mkarns.solvers.run.interface import Run
from mkarns.solvers.search.options import USUAL_GAP, UsualGap, solver_name


@define(slots=False)
class _Defaults:
    """On `Strategy` itself, this `__new__` would take the place of the options in `help` and in its signature."""

    def __new__(cls, *_: Any, **__: Any) -> Self:
        """A subclass's own constructor, such as a dataclass's, need not set the options that it inherits."""
        strategy = super().__new__(cls)
        for option in fields(cls):
            is_plain = option.default is not NOTHING and not hasattr(option.default, "factory")
            if is_plain and not hasattr(cls, option.name):
                object.__setattr__(strategy, option.name, option.default)
        return strategy


@define(kw_only=True, slots=False)
class Strategy(_Defaults, ABC):
    """A way to find a plan. To write one, subclass this and define `search`.

    gap: stop when (upper bound - lower bound) / upper bound is no more than this fraction. If none is given
        it is 0.0001, and the slack must also be within 1% of the possible saving, or of the cheapest unit.
    time_limit, max_iterations: stop earlier, with the best plan so far.
    workers: threads that solve scenarios; all cores by default.
    solver: "HIGHS" or "SCIP", for the mixed-integer problems.
    scheduler: a Dask scheduler's address, or a `distributed.Client`, to solve scenarios on.
    checkpoint: a file to save to after each iteration, and to resume from.
    """

    name: ClassVar[str] = "custom"

    gap: float = USUAL_GAP
    time_limit: float | None = None
    max_iterations: int | None = None
    workers: int | None = None
    solver: str = "HIGHS"
    scheduler: Any = None
    checkpoint: str | os.PathLike[str] | None = None

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.gap, UsualGap):
            object.__setattr__(self, "gap", checked("gap", self.gap, Number()))
        if self.gap >= 1:
            raise InputError(f"gap: {self.gap:g} is 100% or more; give a fraction, such as 0.01 for 1%")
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

    def _with(self, **options: Any) -> Self:
        changed, known = (
            copy.copy(self),
            [*fields_dict(type(self)), *getattr(self, "__dataclass_fields__", ())],
        )
        for option, value in options.items():
            if option not in known:
                raise InputError(f"{self.name} has no option {option!r}{suggestion(option, known)}")
            object.__setattr__(changed, option, value)
        changed.__attrs_post_init__()
        return changed

    def _as(self, kind: "type[Strategy]") -> "Strategy":
        """Another strategy, with the same common options."""
        return kind(**{option: getattr(self, option) for option in _COMMON})

    def _method(self, run: Run) -> "Strategy":
        """The strategy that does the work. Raises at once if this one cannot."""
        return self


_COMMON = tuple(option.name for option in Strategy.__attrs_attrs__)
