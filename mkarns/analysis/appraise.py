"""Does a plan pay?"""

from __future__ import annotations

import re
from collections.abc import Iterable

from mkarns.analysis.baseline import with_ledger
from mkarns.analysis.sweep import Sweep
from mkarns.errors import InputError, note, suggestion
from mkarns.fields.rules import Number, checked, is_collection, members
from mkarns.network.study import Study
from mkarns.results.appraisal import Appraisal
from mkarns.results.caveats import ZERO_RATE
from mkarns.results.result import Result

_LONGEST_HORIZON = 1000
_TRUCK = re.compile(r"truck|lorr(y|ies)|(?<![a-z])(road|highway)(?![a-z])")


def appraise(
    result: Result,
    *,
    discount_rate: float | None = None,
    asset_life_years: float | None = None,
    truck_payload_tons: float = 25.0,
    truck_modes: str | Iterable[str] | None = None,
) -> Appraisal:
    """A result's plan against buying nothing, in expected present values.

    discount_rate, asset_life_years: by default the study's own. If it has none, both must be given.
    truck_payload_tons: the assumed load of one truck.
    truck_modes: by default, the land modes with truck, lorry, road or highway in their id.
    """
    if isinstance(result, Sweep):
        raise InputError("a sweep holds several plans; appraise one of them, such as sweep.results[0]")
    if not isinstance(result, Result):
        raise InputError(
            f"expected a Result, not {result!r}; solve a study, or read one with mkarns.load_result"
        )
    terms = checked_terms(result.study, discount_rate, asset_life_years, truck_payload_tons, truck_modes)
    if discount_rate is None and result.study.discount_rate == 0:
        note(ZERO_RATE)
    return Appraisal(with_ledger(result), *terms)


def checked_terms(
    study: Study,
    discount_rate: float | None,
    asset_life_years: float | None,
    truck_payload_tons: float,
    truck_modes: str | Iterable[str] | None,
) -> tuple[float, float, tuple[str, ...], float]:
    """The rate, the life, the truck modes and their payload."""
    rate = study.discount_rate if discount_rate is None else discount_rate
    life = study.asset_life_years if asset_life_years is None else asset_life_years
    if rate is None or life is None:
        missing = ["discount_rate (such as --discount-rate 7%)"] * (rate is None)
        missing += ["asset_life_years (such as --asset-life-years 25)"] * (life is None)
        raise InputError(
            f"the study has no discount rate or asset life, and none is assumed; give {' and '.join(missing)}"
        )
    if (rate := checked("discount_rate", rate, Number())) > 1:
        raise InputError(f"discount_rate: {rate:g} is above 100%; for {rate:g}%, write {rate / 100:g}")
    life = checked("asset_life_years", life, Number(low=0.001))
    if life > _LONGEST_HORIZON and not study.stages:
        raise InputError(
            f"asset_life_years: without stages the cash flow has a row for each year of the life, "
            f"so give at most {_LONGEST_HORIZON:,}, not {life:,g}"
        )
    payload = checked("truck_payload_tons", truck_payload_tons, Number(low=0.001))
    return rate, life, _trucks(study, truck_modes), payload


def _trucks(study: Study, given: str | Iterable[str] | None) -> tuple[str, ...]:
    land = [mode.id for mode in study.modes if mode.kind == "land"]
    if given is None:
        return tuple(mode for mode in land if _TRUCK.search(mode.casefold()))
    named = members(given) if is_collection(given) else [given]
    for mode in named:
        if mode not in land:
            raise InputError(f"truck_modes: {mode!r} is not a land mode of the study{suggestion(mode, land)}")
    return tuple(mode for mode in land if mode in named)
