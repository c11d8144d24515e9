"""Keys and their values, applied to a study all at once."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, TypeVar

import attrs

from mkarns.errors import InputError, Problem
from mkarns.network.contents import Contents
from mkarns.network.edits.amounts import Times, is_unlimited, read_amount, spell
from mkarns.network.edits.keys import FREIGHTED, Target, find, rows_of
from mkarns.network.edits.overrides import Overrides, link_multiple, overrides, present
from mkarns.network.objects import Capacity, Factor
from mkarns.network.tonnage import demanded, tonnage

S = TypeVar("S", bound=Contents)


class Change(NamedTuple):
    key: str
    target: Target
    amount: Any


def read_changes(study: Contents, pairs: Iterable[tuple[Any, Any]]) -> list[Change]:
    changes: dict[Target, Change] = {}
    problems = []
    for key, given in pairs:
        try:
            if (target := find(study, key)) in changes:
                first = changes[target].key
                raise ValueError("is given twice" + ("" if first == key else f", once as {first}"))
            changes[target] = Change(key, target, read_amount(target, given))
        except ValueError as error:
            problems.append(Problem(str(error), str(key)))
    if problems:
        raise InputError(problems)
    return list(changes.values())


def present_values(study: Contents, target: Target) -> set[Any]:
    if target.scales_freight:
        return {1.0}
    return {present(study, target, row) for row in target.rows(study).values()}


def own_value(study: Contents, target: Target) -> Any:
    """What the study has for a key. It is None too where a column's rows differ."""
    values = present_values(study, target)
    return values.pop() if len(values) == 1 else None


def describe(study: Contents, change: Change) -> str:
    """Such as "budget: $4,000,000, in place of $6,000,000"."""
    key, target, amount = change
    own = own_value(study, target)
    if target.scales_freight or (own is None and target.table and not target.row):
        return f"{key}: {spell(target, amount)}"
    new = _multiple(target, amount, own) if isinstance(amount, Times) else amount
    return f"{key}: {spell(target, new)}, " + (
        "as it was" if new == own else f"in place of {spell(target, own)}"
    )


def in_words(change: Change) -> str:
    """For a title, such as "budget at $4,000,000" or "grain demand 25% higher"."""
    key, target, amount = change
    named = " ".join(key.replace("_", " ").replace(".", " ").split())
    if not isinstance(amount, Times):
        return f"{named} at {spell(target, amount)}"
    return f"{named} {100 * abs(amount.factor - 1):,.6g}% {'higher' if amount.factor >= 1 else 'lower'}"


def _multiple(target: Target, times: Times, value: Any) -> Any:
    """Any share of an unlimited capacity is unlimited, so a gateway stays one."""
    return value if value and times.factor and is_unlimited(target, value) else times.of(value)


def apply(study: S, changes: list[Change]) -> tuple[S, list[str]]:
    """The changed study, and notes on what the changes did not reach. A change that can reach nothing is refused."""
    edit, problems = _Edit(study), []
    for change in sorted(changes, key=lambda change: bool(change.target.row)):  # a row wins over its column
        try:
            edit.write(change)
        except ValueError as error:
            problems.append(Problem(str(error), change.key))
    for change in changes:
        try:
            edit.follow(change)
        except ValueError as error:
            problems.append(Problem(str(error), change.key))
    if problems:
        raise InputError(problems)
    try:
        changed = edit.finish()
    except InputError as error:
        keys = ", ".join(change.key for change in changes)
        raise InputError(
            Problem(one.cause, one.column)
            if one.source == "settings" and one.column
            else Problem(str(one), keys)
            for one in error.problems
        ) from None
    if changed.risk_level != study.risk_level and not changed.risk_weight:
        edit.notes.append("risk_level has no effect while risk_weight is 0")
    return changed, edit.notes


class _Edit(Generic[S]):
    """New values by table, row and field. Every multiple is of the study as it was."""

    def __init__(self, study: S) -> None:
        self.study = study
        self.notes: list[str] = []
        self._factors: list[Factor] = []
        self._new: dict[str, dict[int, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
        self._asked: dict[tuple[str, int], dict[str, Any]] = defaultdict(dict)

    def write(self, change: Change) -> None:
        _, target, amount = change
        if target.scales_freight:
            return self._scale(target, amount)
        rows = target.rows(self.study)
        values = dict.fromkeys(rows, amount)
        if isinstance(amount, Times):
            old = {place: present(self.study, target, row) for place, row in rows.items()}
            values = {
                place: target.cell.clean(_multiple(target, amount, value))
                for place, value in old.items()
                if value
            }
            if not values and not any(self._has_own(target, row) for row in rows.values()):
                what = "0" if 0 in old.values() else "not set"
                raise ValueError(f"is {what} in this study, so a multiple changes nothing; give a value")
        for place in rows:
            self._asked[target.table, place][target.field] = amount
            self._new[target.table][place].pop(target.field, None)
            if place in values:
                self._new[target.table][place][target.field] = values[place]
        return None

    def _has_own(self, target: Target, row: Any) -> bool:
        found = None if target.table == "modes" else overrides(self.study, target, row)
        return found is not None and any(getattr(one, found.field) for one in found.rows.values())

    def _scale(self, target: Target, amount: Times) -> None:
        def factor(times: float) -> Factor:
            where: dict[str, Any] = {FREIGHTED[target.table]: target.row[0]} if target.row else {}
            where[target.field] = times
            return Factor(**where)

        without = attrs.evolve(self.study, factors=[*self.study.factors, factor(0)])
        before, after = (
            demanded(one) if target.field == "demand" else tonnage(one, "supply")
            for one in (self.study, without)
        )
        if (before == after).all():
            hint = "; shipments count as demand" if target.field == "supply" and self.study.shipments else ""
            raise ValueError(f"there is no such {target.field} in this study, so this changes nothing{hint}")
        if amount.factor != 1:
            self._factors.append(factor(amount.factor))

    def follow(self, change: Change) -> None:
        """Carry a multiple on to the values that stand in for this one. Of those that stay, say so."""
        key, target, amount = change
        rows = {} if target.scales_freight else target.rows(self.study)
        staying, in_vain, last = 0, bool(rows), None
        for place, row in rows.items():
            asked = self._asked[target.table, place]
            if asked.get(target.field) is not amount or not (found := overrides(self.study, target, row)):
                in_vain = False
                continue
            last = found
            free = {
                at: one for at, one in found.rows.items() if found.field not in self._asked[found.table, at]
            }
            if isinstance(amount, Times) and target.field != "circuity":
                self._multiply(found._replace(rows=free), row, amount, asked)
                in_vain = False
            else:
                staying += len(free)
                in_vain &= found.everywhere and len(free) == len(found.rows)
        if staying and last:
            own = f"{staying:,} row{'s' * (staying > 1)} of {last.table}"
            way = f"set {last.table}.{last.field}"
            way = way if target.field == "circuity" else f"give a multiple, such as x1.1, or {way}"
            if in_vain:
                raise ValueError(f"changes nothing, since {last.field} in {own} stands in for it; {way}")
            self.notes.append(f"{key} leaves {last.field} as it is in {own}; to change that too, {way}")

    def _multiply(self, found: Overrides, owner: Any, amount: Times, asked: dict[str, Any]) -> None:
        for place, row in found.rows.items():
            times = link_multiple(owner, row, asked) if found.field == "cost_per_ton" else amount
            self._new[found.table][place][found.field] = times.of(getattr(row, found.field))

    def finish(self) -> S:
        self._share_out_probability("scenarios", "stage")
        self._share_out_probability("stages", "parent")
        fields = dict(self._new.pop("", {}).get(0, {}))
        for table, new in self._new.items():
            rows = [
                attrs.evolve(row, **new[place]) if new.get(place) else row
                for place, row in enumerate(rows_of(self.study, table))
            ]
            written = len(getattr(self.study, table))
            fields[table] = rows[:written] + [r for r in rows[written:] if r != Capacity(r.port, r.asset, 0)]
        if self._factors:
            fields["factors"] = [*fields.get("factors", self.study.factors), *self._factors]
        return attrs.evolve(self.study, **fields)

    def _share_out_probability(self, table: str, within: str) -> None:
        """The other scenarios of a stage, or stages of a parent, share what is left, in proportion."""
        new, rows = self._new[table], list(enumerate(getattr(self.study, table)))
        for owner in {getattr(row, within) for place, row in rows if "probability" in new.get(place, {})}:
            peers = {place: row.probability or 0 for place, row in rows if getattr(row, within) == owner}
            rest = {
                place: share
                for place, share in peers.items()
                if "probability" not in self._asked[table, place]
            }
            left = 1 - sum(
                new[place].get("probability", peers[place]) or 0 for place in peers.keys() - rest.keys()
            )
            if (total := sum(rest.values())) and left >= -1e-9:
                for place, share in rest.items():
                    new[place]["probability"] = max(left, 0) * (share / total)
                self.notes.append(f"the other {table}' probabilities were rescaled, so that all sum to 1")
