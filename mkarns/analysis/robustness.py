"""What a sensitivity run found."""

from __future__ import annotations

import html
import os
from collections.abc import Mapping
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import frozen

import mkarns
from mkarns.network.stages import StageTree
from mkarns.results.records import records
from mkarns.results.result import Result

AS_GIVEN = "Inputs as given"
NO_SAVING = "The plan has no saving, since it or buying nothing breaks a requirement."


@frozen(eq=False, repr=False)
class Sensitivity:
    """The plan of `result`, and the best plan, as each of the `inputs` moves down and up.

    `cases` starts with the study as it is. A `saving` is the plan's, against buying nothing in that case, and is exact.
    The best plan's lies between `best_low` and `best_high`, and the regret is the difference. There is none if the
    plan then `breaks` a rule. `plans` has each case's best plan, which is the `same_plan` where that nearly ties.

    `inputs` has each `input`'s `label`, its `standing` and `part` in the study's assumptions, its `change`, and why it
    was `left_out`, if it was.

    `failures` gives the cause for each case that has no answer, and `not_run` those that Ctrl-C cut off.
    """

    result: Result
    inputs: pd.DataFrame
    cases: pd.DataFrame
    plans: pd.DataFrame
    failures: Mapping[str, str]
    not_run: tuple[str, ...]

    @cached_property
    def purchases(self) -> pd.DataFrame:
        """The plan's `units` at each site, the `least` and `most` in any case, and in how many `cases` there are any.

        `survive` counts the plan's units that every case keeps. With stages, all are the units owned by that stage.
        """
        keys = ["port", "asset"]
        names, owned = list(self.cases["case"]), {}
        bought = pd.concat([self.result.plan.assign(case=""), self.plans])
        tree = StageTree.of(self.result.study)
        stages = tree.ids
        for number, stage in enumerate(stages or [""]):
            so_far = bought[bought["stage"].isin(compress(stages, tree.paths[number]))] if stages else bought
            for site, rows in so_far.groupby(keys):
                units = rows.groupby("case")["units"].sum().reindex(["", *names], fill_value=0)
                own, *best = units.tolist()
                figures = own, min(best), max(best), sum(map(bool, best)), min(own, *best)
                owned[(*site, number)] = (*site, *[stage] * bool(stages), *figures)
        counts = ["units", "least", "most", "cases", "survive"]
        table = pd.DataFrame(
            [owned[at] for at in sorted(owned)], columns=[*keys, *["stage"] * bool(stages), *counts]
        )
        return table.astype(dict.fromkeys(counts, int))

    @property
    def unfinished(self) -> tuple[str, ...]:
        """The cases whose solves ended before they proved their gap."""
        return tuple(self.cases["case"][self.cases["status"] != "optimal"])

    @property
    def caveat(self) -> str:
        """What is missing or unproven. It is empty if nothing is."""
        caveats = []
        if self.not_run:
            caveats.append(f"The run was interrupted, so these cases are missing: {', '.join(self.not_run)}.")
        caveats += [f"{case} has no answer: {cause}." for case, cause in self.failures.items()]
        if self.unfinished:
            caveats.append(
                f"These solves ended early, so their best plans may buy other things: {', '.join(self.unfinished)}."
            )
        if loose := int(self.cases["loose"].sum()):
            caveats.append(
                f"In {loose} of the cases the gap that was asked for leaves much of the possible saving open, so a "
                "smaller gap may find other purchases."
            )
        return " ".join(caveats)

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values. An unknown one is None."""
        tables = {"plan": self.result.plan} | {
            name: getattr(self, name) for name in ("inputs", "cases", "purchases", "plans")
        }
        return {name: records(table) for name, table in tables.items()} | {
            "unfinished": list(self.unfinished),
            "failures": dict(self.failures),
            "not_run": list(self.not_run),
            "caveat": self.caveat,
            **self.result._verdict.summary(),
        }

    def plot(self) -> Any:
        """The tornado chart of the plan's saving, as a Plotly figure."""
        return mkarns.figure(self, "tornado")

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the plan's report, with this run as a section."""
        return mkarns.write_report(self.result, path, sensitivity=self)

    @property
    def _has_saving(self) -> bool:
        return bool(self.cases["saving"].notna().iloc[0])

    def _sentences(self) -> list[str]:
        savings, left_out = self.cases["saving"], self.inputs[self.inputs["left_out"] != ""]
        saves = (
            f"The plan saves ${savings.iloc[0]:,.0f}, and from ${savings.min():,.0f} to ${savings.max():,.0f}"
        )
        saves = f"{saves} over {len(savings)} cases.".replace("$-", "-$") if self._has_saving else NO_SAVING
        lines = [
            f"{saves} It stays the choice in {self.cases['same_plan'].sum()}.",
            *(
                f"Not moved, since {why}: {', '.join(rows['input'])}."
                for why, rows in left_out.groupby("left_out")
            ),
            self.caveat,
        ]
        return [line for line in lines if line]

    def _tables(self) -> list[pd.DataFrame]:
        columns = ["case", "saving", "best_low", "best_high", "regret_high", "same_plan"]
        cases = self.cases[columns + ["breaks"] * bool(self.cases["breaks"].any())]
        return [table for table in (cases, self.purchases) if len(table)]

    def __repr__(self) -> str:
        tables = (
            one.to_string(index=False, float_format="{:,.0f}".format, na_rep="") for one in self._tables()
        )
        return "\n\n".join(["\n".join(self._sentences()), *tables])

    def _repr_html_(self) -> str:
        tables = (
            one.to_html(index=False, float_format="{:,.0f}".format, na_rep="") for one in self._tables()
        )
        return "".join([*(f"<p>{html.escape(line)}</p>" for line in self._sentences()), *tables])
