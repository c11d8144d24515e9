"""The multi-cut L-shaped method: one loop, with hooks for its parts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import pandas as pd
from attrs import define

from mkarns.errors import InputError
from mkarns.fields.rules import Number, checked
from mkarns.model.sites import PlanLike
from mkarns.solvers.run.interface import Run
from mkarns.solvers.strategies.parts.part import Part, checked_parts
from mkarns.solvers.strategies.strategy import Strategy


@define(kw_only=True, slots=False)
class Benders(Strategy):
    """Solve the master, solve each scenario at its plan, add their cuts, and repeat.

    master_gap: how closely each master is solved; a quarter of `gap` by default. It never affects whether
        the bounds are true.
    parts: additions to the loop, such as `ParetoCuts()`. They run in this order, after a preset's own.
    """

    name: ClassVar[str] = "benders"

    master_gap: float | None = None
    parts: Sequence[Part] = ()

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.master_gap is not None:
            checked("master_gap", self.master_gap, Number(high=1))
        self._preset()  # it checks its own options
        object.__setattr__(self, "parts", checked_parts(self.parts))

    def search(self, run: Run) -> None:
        parts, passed_over = [*self._preset(), *self.parts], set[bytes]()
        master_gap = run.target_gap / 4 if self.master_gap is None else self.master_gap
        for part in parts:
            part.start(run)
        for _ in run.iterations():
            for part in parts:
                part.before_master(run)
            plan = run.solve_master(gap=master_gap)
            if run.proven:
                continue
            if run.is_solved(plan):  # nothing new to learn here, so the master must look harder
                master_gap /= 10
            evaluation = run.solve_scenarios(_chosen(run, parts, plan, passed_over))
            run.add_cut(evaluation.cuts)
            for part in parts:
                part.after_scenarios(run, evaluation)

    def _preset(self) -> list[Part]:
        return []

    def _label(self) -> str:
        return "+".join([self.name, *(type(part).__name__ for part in self.parts)])


def _chosen(run: Run, parts: Sequence[Part], plan: pd.DataFrame, passed_over: set[bytes]) -> PlanLike:
    """The parts' choice, if it is new. No plan of the master's is passed over twice, so the loop always ends."""
    if (key := run.vector(plan).tobytes()) in passed_over:
        return plan
    chosen = plan
    for part in parts:
        if (other := part.choose(run, chosen.copy())) is not None:
            chosen = _table(run, part, other)
    passed_over.add(key)
    return plan if run.is_solved(chosen) else chosen


def _table(run: Run, part: Part, plan: PlanLike) -> pd.DataFrame:
    try:
        return run.table(plan)
    except InputError as error:
        raise InputError(f"{type(part).__name__}.choose must give a plan, or None: {error}") from None
