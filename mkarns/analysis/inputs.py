"""The inputs that a sensitivity run can move, and how each is moved."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import attrs
import numpy as np

from mkarns.analysis.scenarios import unshifted
from mkarns.network.gateways import AMPLE_TONS
from mkarns.network.objects import Factor, Mode
from mkarns.network.stages import in_time_order
from mkarns.network.study import Study
from mkarns.network.tonnage import demanded, shifts, sorted_ids, tonnage

NO_GROWTH = "_no_growth_"  # in the id of a river study's scenario
_FREIGHT = r"freight(?! rate)|volume|tonnage|commodity mix"


class Input(NamedTuple):
    """`move` gives the study with this input multiplied.

    An assumption whose part matches `hints` may be about it. One that has its `label` or one of its `aliases` is.
    An input that bears on `purchases_only` leaves each scenario's operating cost as it was, under any plan.
    """

    name: str
    label: str
    move: Callable[[float], Study]
    hints: str
    aliases: tuple[str, ...] = ()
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


def inputs_of(study: Study) -> dict[str, Input]:
    """Those that the study has, by name."""
    found = list(_freight(study))
    for cells, (name, label, hints, *rest) in _amounts(study):
        if present := [one for one in cells if one.are_in(study)]:
            found.append(Input(name, label, partial(_multiplied, study, present), hints, *rest))
    return {one.name: one for one in found}


def _freight(study: Study) -> Iterator[Input]:
    if study.demand or study.shipments:
        hints = f"demand|shipment|{_FREIGHT}"
        yield Input("demand", "Demand", lambda by: study.scale(demand=by), hints, ("freight",))
    if study.supply:
        hints = f"supply|{_FREIGHT}"
        yield Input("supply", "Supply", lambda by: study.scale(supply=by), hints, ("freight",))
        both = "volume", "Supply and demand together", lambda by: study.scale(supply=by, demand=by)
        yield Input(*both, f"demand|shipment|{hints}", ("freight", "supply and demand"))
    if grown := _growth(unshifted(study)):
        yield Input("growth", "Growth", partial(_with_growth, study, grown), "growth|forecast")


def _amounts(study: Study) -> Iterator[tuple[list[_Cells], tuple[Any, ...]]]:
    """The cells of each other input, and all of its `Input` but the move."""

    def of_assets(field: str) -> list[_Cells]:
        return [_Cells(field, "equipment"), _Cells(field, "storage")]

    # A river study keeps its handling charge as the water mode's cost per ton.
    handled = _lists(study, "handling charge")
    spelt = [mode.id.replace("_", " ").casefold() for mode in study.modes]
    for mode, words in zip(study.modes, spelt, strict=True):
        hints = rf"(?<!discount )\brates?\b|tariff|\bmodes$(?<!land modes)|\b{re.escape(words)} cost"
        shown = words.capitalize() if mode.id.islower() and spelt.count(words) == 1 else mode.id
        named = f"{mode.id}_rates", f"{shown} rates"
        yield _rates(mode, handled), (*named, hints, ("mode rates", "freight rates"))
    if handled:
        charge = _Cells("cost_per_ton", "modes", lambda mode: mode.kind == "water")
        yield [charge], ("handling_charge", "Handling charge", "handling charge")
    charges = [_Cells("cost_per_ton", "locks"), _Cells("cost_per_ton", "waterways")]
    yield charges, ("lock_charges", "Lock charges", "lock charge|barge rate")
    if shifts(study):
        yield [_Cells("shift", "scenarios")], ("shift", "Shift to water", "shift")
    penalties = [_Cells("shortage_penalty"), _Cells("shortage_penalty", "commodities")]
    yield penalties, ("shortage_penalty", "Shortage penalty", "penalt")
    if study.storage:
        yield [_Cells("holding_cost", "commodities")], ("holding_costs", "Holding costs", "holding")
    yield [_Cells("carbon_price")], ("carbon_price", "Carbon price", "carbon")
    existing = _Cells("capacity", "capacities", lambda site: site.capacity < AMPLE_TONS)
    hints = r"existing|^capacit|own capacit|port capacit"
    yield [existing], ("existing_capacity", "Existing capacity", hints, ("existing capacities",))
    yield of_assets("capacity"), ("unit_capacities", "Unit capacities", "unit capacit", ("unit capacity",))
    hints = "lock capacit"
    yield [_Cells("capacity", "locks")], ("lock_capacities", "Lock capacities", hints, ("lock capacity",))
    yield [_Cells("at_most", "limits")], ("limits", "Limits on flows", r"\blimit", ("limits",))
    hints = "(?<!carbon )price|(equipment|storage|asset|capital) cost"
    yield [*of_assets("cost"), _Cells("cost", "capacities")], ("prices", "Prices", hints, (), True)
    yield of_assets("upkeep"), ("upkeep", "Upkeep", "upkeep|maintenance", (), True)
    yield [_Cells("opening_cost", "ports")], ("opening_costs", "Opening costs", "opening", (), True)
    yield [_Cells("discount_rate")], ("discount_rate", "Discount rate", "discount|financing", (), True)
    yield [_Cells("asset_life_years")], ("asset_life_years", "Asset life", r"\blife|financing", (), True)


def _rates(mode: Mode, handled: bool) -> list[_Cells]:
    fields = ["cost_per_ton_mile", *([] if handled and mode.kind == "water" else ["cost_per_ton"])]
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


def _lists(study: Study, part: str) -> bool:
    return any(row.part.casefold() == part for row in study.assumptions)


def _eras(study: Study) -> list[list[str]]:
    """The scenarios of each stage, or of each forecast year of a river study, in the order of time.

    A river study's scenarios with no growth come first, whatever their stages.
    """
    if study.stages:
        level = [row.id for row in study.scenarios if NO_GROWTH in row.id]
        eras = [[row.id for row in study.scenarios if row.stage == one.id] for one in in_time_order(study)]
        return [level, *([name for name in era if name not in level] for era in eras)]
    names = sorted_ids(study.scenarios)
    if not (_lists(study, "growth") and all(re.fullmatch(r"\d{4}(_\w+)?", name) for name in names)):
        return []
    return [[name for name in names if name[:4] == year] for year in sorted({name[:4] for name in names})]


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
