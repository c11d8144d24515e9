"""What changed between two results."""

import html
from collections import Counter
from typing import Any, Protocol

import pandas as pd
from attrs import field, frozen

from mkarns.errors import InputError, note
from mkarns.network.study import Study, fields_of
from mkarns.network.tables import TABLES
from mkarns.results.records import records

OTHER_TERMS = "the charges and requirements that were added"


class Outcome(Protocol):
    """The parts of a result that a comparison reads."""

    @property
    def study(self) -> Study: ...
    @property
    def status(self) -> str: ...
    @property
    def objective(self) -> float: ...
    @property
    def lower_bound(self) -> float | None: ...
    @property
    def plan(self) -> pd.DataFrame: ...
    @property
    def costs(self) -> pd.DataFrame: ...
    @property
    def modal_split(self) -> pd.DataFrame: ...
    @property
    def _has_terms(self) -> bool: ...
    @property
    def _operations(self) -> Any: ...


@frozen(eq=False, repr=False)
class Difference:
    """Each table has `before`, `after` and `change`: of units, of dollars, and of tons or ton-miles.

    `change` is the difference between the two plans' costs. The difference between the two true optima lies
    between `low` and `high`. A plan that was only scored counts as exact.

    `settings` gives the values before and after of those that differ between the two studies, and `tables` names the
    tables that differ. A study's name, its assumptions and the order of rows do not count. `other_terms` says that
    either was found with `operations=`, and the other is not known to have had the same.
    """

    change: float
    low: float
    high: float
    plan: pd.DataFrame
    costs: pd.DataFrame
    modal_split: pd.DataFrame
    settings: dict[str, tuple[float | None, float | None]] = field(factory=dict)
    tables: tuple[str, ...] = ()
    other_terms: bool = False

    @property
    def within_gaps(self) -> bool:
        """True if the gaps leave it open which of the two is cheaper."""
        return self.low <= 0 <= self.high

    def summary(self) -> dict[str, Any]:
        """The figures that `--json` prints, as plain values."""
        figures = {name: float(getattr(self, name)) for name in ("change", "low", "high")}
        settings = {name: {"before": one, "after": other} for name, (one, other) in self.settings.items()}
        inputs = {"within_gaps": bool(self.within_gaps), "settings": settings, "tables": list(self.tables)}
        return (
            figures
            | inputs
            | {name: records(getattr(self, name)) for name in ("plan", "costs", "modal_split")}
        )

    def _inputs(self) -> str:
        def shown(value: float | None) -> str:
            return "none" if value is None else f"{value:,.12g}"

        parts = [f"{name} ({shown(one)} to {shown(other)})" for name, (one, other) in self.settings.items()]
        parts += [f"the {name} table" for name in self.tables]
        parts += [OTHER_TERMS] * self.other_terms
        return f"The studies differ in {', '.join(parts)}." if parts else "The studies have the same inputs."

    def _verdict(self) -> str:
        moved = f"Cost {'rises' if self.change > 0 else 'falls'} by ${abs(self.change):,.0f}"
        verdict = "lies inside the gaps, so it proves nothing" if self.within_gaps else "exceeds the gaps"
        return f"{moved} (proven change: {self.low:+,.0f} to {self.high:+,.0f}). The difference {verdict}."

    def _tables(self) -> list[pd.DataFrame]:
        return [table for table in (self.plan, self.costs, self.modal_split) if len(table)]

    def __repr__(self) -> str:
        tables = (table.to_string(index=False, float_format="{:,.0f}".format) for table in self._tables())
        return "\n\n".join([f"{self._verdict()}\n{self._inputs()}", *tables])

    def _repr_html_(self) -> str:
        tables = (table.to_html(index=False, float_format="{:,.0f}".format) for table in self._tables())
        return f"<p>{html.escape(self._verdict())} {html.escape(self._inputs())}</p>{''.join(tables)}"


def difference(before: Outcome, after: Outcome) -> Difference:
    if not isinstance(before, type(after)):
        raise InputError(f"a result can only be compared with another result, not with {before!r}")
    staged = ["stage" in side.plan for side in (before, after)]
    if any(staged) and not all(staged):
        note(
            "only one of the two has stages, so its cost is of all their years, and the other's is of one year"
        )
    plan = _side_by_side(
        before.plan, after.plan, ["port", "asset", *["stage"] * all(staged)], "units"
    ).astype({"before": int, "after": int, "change": int})
    splits = [
        side.modal_split.melt("mode", ["tons", "ton_miles"], var_name="measure") for side in (before, after)
    ]
    return Difference(
        change=after.objective - before.objective,
        low=_floor(after) - before.objective,
        high=after.objective - _floor(before),
        plan=plan[plan["change"] != 0].reset_index(drop=True),
        costs=_side_by_side(before.costs, after.costs, ["kind"], "cost"),
        modal_split=_side_by_side(splits[0], splits[1], ["mode", "measure"], "value"),
        other_terms=(before._has_terms or after._has_terms)
        and (before._operations is None or before._operations is not after._operations),
        settings=_settings_apart(before.study, after.study),
        tables=tuple(
            name
            for name in TABLES
            if name != "assumptions"
            and Counter(getattr(before.study, name)) != Counter(getattr(after.study, name))
        ),
    )


def _settings_apart(before: Study, after: Study) -> dict[str, tuple[float | None, float | None]]:
    pairs = {name: (value, getattr(after, name)) for name, value in fields_of(before).items()}
    return {name: pair for name, pair in pairs.items() if name != "name" and pair[0] != pair[1]}


def _floor(result: Outcome) -> float:
    return result.objective if result.status == "evaluated" else result.lower_bound or 0.0


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    sides = {"before": before.groupby(keys)[value].sum(), "after": after.groupby(keys)[value].sum()}
    table = pd.DataFrame(sides).astype(float).fillna(0)
    return table.assign(change=table["after"] - table["before"]).reset_index()
