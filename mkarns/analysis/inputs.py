"""The inputs that a sensitivity run can move, and how each is moved."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from mkarns.analysis.scenarios import unshifted
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.objects import Factor, Mode
from mkarns.network.study import Study
from mkarns.network.tonnage import demanded, shifts, sorted_ids, tonnage


class Input(NamedTuple):
    """`move` gives the study with this input multiplied.

    An input that bears on `purchases_only` leaves each scenario's operating cost as it was, under any plan.
    """

    name: str
    label: str
    move: Callable[[float], Study]
    purchases_only: bool = False


class _Cells(NamedTuple):
    """A field of the rows of one table. With no table, it is a setting."""

    field: str
    table: str = ""
    where: Callable[[Any], bool] = lambda _: True

    def holds(self, row: Any) -> bool:
        return bool(getattr(row, self.field)) and self.where(row)

    def are_in(self, study: Study) -> bool:
        return any(map(self.holds, getattr(study, self.table) if self.table else [study]))


def _of_assets(field: str) -> list[_Cells]:
    return [_Cells(field, "equipment"), _Cells(field, "storage")]


_Amount = tuple[str, str, list[_Cells]]  # an input's name and label, and the cells that it multiplies
_PURCHASE_AMOUNTS: list[_Amount] = [
    ("prices", "Prices", [*_of_assets("cost"), _Cells("cost", "capacities"), _Cells("cost", "projects")]),
    ("upkeep", "Upkeep", [*_of_assets("upkeep"), _Cells("upkeep", "projects")]),
    ("opening_costs", "Opening costs", [_Cells("opening_cost", "ports")]),
    ("discount_rate", "Discount rate", [_Cells("discount_rate")]),
    (
        "asset_life_years",
        "Asset life",
        [_Cells("asset_life_years"), *_of_assets("life_years"), _Cells("life_years", "projects")],
    ),
]


def inputs_of(study: Study) -> dict[str, Input]:
    """Those that the study has, by name."""
    found = list(_freight(study))
    for amounts, purchases_only in ((_operating_amounts(study), False), (_PURCHASE_AMOUNTS, True)):
        for name, label, cells in amounts:
            if present := [one for one in cells if one.are_in(study)]:
                found.append(Input(name, label, partial(_multiplied, study, present), purchases_only))
    return {one.name: one for one in found}


def _freight(study: Study) -> Iterator[Input]:
    if study.demand or study.shipments:
        yield Input("demand", "Demand", lambda by: study.scale(demand=by))
    if study.supply:
        yield Input("supply", "Supply", lambda by: study.scale(supply=by))
        yield Input("volume", "Supply and demand together", lambda by: study.scale(supply=by, demand=by))
    if grown := _growth(unshifted(study)):
        yield Input("growth", "Growth", partial(_with_growth, study, grown))


def _operating_amounts(study: Study) -> Iterator[_Amount]:
    spelt = [mode.id.replace("_", " ").casefold() for mode in study.modes]
    for mode, words in zip(study.modes, spelt, strict=True):
        shown = words.capitalize() if mode.id.islower() and spelt.count(words) == 1 else mode.id
        yield f"{mode.id}_rates", f"{shown} rates", _rates(mode)
    yield (
        "handling_charge",
        "Handling charge",
        [_Cells("cost_per_ton", "modes", lambda mode: mode.charges_handling)],
    )
    yield (
        "lock_charges",
        "Lock charges",
        [_Cells("cost_per_ton", "locks"), _Cells("cost_per_ton", "waterways")],
    )
    if shifts(study):
        yield "shift", "Shift to water", [_Cells("shift", "scenarios")]
    penalties = [_Cells("shortage_penalty"), _Cells("shortage_penalty", "commodities")]
    yield "shortage_penalty", "Shortage penalty", penalties
    if study.storage:
        yield "holding_costs", "Holding costs", [_Cells("holding_cost", "commodities")]
    yield "carbon_price", "Carbon price", [_Cells("carbon_price")]
    existing = _Cells("capacity", "capacities", lambda site: site.capacity < AMPLE_TONS)
    yield "existing_capacity", "Existing capacity", [existing]
    yield "unit_capacities", "Unit capacities", _of_assets("capacity")
    yield "lock_capacities", "Lock capacities", [_Cells("capacity", "locks")]
    yield "limits", "Limits on flows", [_Cells("at_most", "limits")]
    yield "congestion", "Congestion costs", [_Cells("extra", "congestion")]
    yield "project_capacities", "Project capacities", [_Cells("adds", "effects")]


def _rates(mode: Mode) -> list[_Cells]:
    fields = ["cost_per_ton_mile", *([] if mode.charges_handling else ["cost_per_ton"])]
    own = [_Cells(field, "modes", lambda row: row.id == mode.id) for field in fields]
    return [*own, _Cells("cost_per_ton", "links", lambda link: link.mode == mode.id)]


def _multiplied(study: Study, cells: list[_Cells], by: float) -> Study:
    changes: dict[str, Any] = {}
    for one in cells:
        if one.table:
            changes[one.table] = [
                attrs.evolve(row, **{one.field: getattr(row, one.field) * by}) if one.holds(row) else row
                for row in changes.get(one.table, getattr(study, one.table))
            ]
        else:
            changes[one.field] = getattr(study, one.field) * by
    return study.replace(**changes)


def _eras(study: Study) -> list[list[str]]:
    """The scenarios of each era, in the order of time. There are none unless every scenario has an era or a stage."""
    starts: dict[str | None, int] = {stage.id: stage.first_year for stage in study.stages}
    eras: dict[int, list[str]] = {}
    for row in study.scenarios:
        if (year := starts.get(row.stage) if row.era is None else row.era) is None:
            return []
        eras.setdefault(year, []).append(row.id)
    return [eras[year] for year in sorted(eras)]


def _growth(study: Study) -> dict[tuple[str, str, str], float]:
    """By scenario, commodity and side: the expected tons of the scenario's era, over those of the first era."""
    eras = [era for era in _eras(study) if any(study.probabilities[name] for name in era)]
    if len(eras) < 2:
        return {}
    names, chances = sorted_ids(study.scenarios), study.probabilities
    grown: dict[tuple[str, str, str], float] = {}
    for side, tons in (("supply", tonnage(study, "supply").sum(axis=0)), ("demand", demanded(study))):
        first, *later = (
            np.average(tons.sum(axis=1), axis=0, weights=[chances[name] * (name in era) for name in names])
            for era in eras
        )
        for era, means in zip(eras[1:], later, strict=True):
            for commodity, before, after in zip(sorted_ids(study.commodities), first, means, strict=True):
                if before and after and not np.isclose(before, after):
                    grown |= {(name, commodity, side): float(after / before) for name in era}
    return grown


def _with_growth(study: Study, grown: dict[tuple[str, str, str], float], by: float) -> Study:
    """Growth of 50%, multiplied by 1.2, is growth of 60%."""
    factors = []
    for (scenario, commodity, side), ratio in grown.items():
        moved: dict[str, Any] = {side: max(1 + (ratio - 1) * by, 0) / ratio}
        factors.append(Factor(scenario, commodity, **moved))
    return study.add(factors)
