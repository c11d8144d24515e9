"""What a built study rests on, in words."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from mkarns.fields.rules import LONGEST_TEXT
from mkarns.network.objects import Assumption, Count, Mode, Scenario
from mkarns.sources.conditions import CLOSURE, LOW_WATER, Conditions, Month, of_kind
from mkarns.sources.fitting import Fitted
from mkarns.sources.futures import SWING
from mkarns.sources.history import History
from mkarns.sources.rates import Rate
from mkarns.sources.seasons import LOW_WATER_TIMES, NEAR_YEARS
from mkarns.sources.sites import GATEWAY_MILES
from mkarns.sources.split import NEAR_MILES, SPREAD_DOLLARS
from mkarns.sources.stages import LEVEL, Timeline, middle_year
from mkarns.sources.stoppages import SHORTEST_DAYS

HANDLING = 14.0  # dollars a ton, to load a barge and unload it
TRUCK_CO2 = 68.0  # grams a ton-mile: 10,180 from a gallon of diesel, over 150 ton-miles (25 tons, at 6 miles a gallon)
_CORPS = "US Army Corps of Engineers"
_NO_MONTHS = "the study has no months"
_LEFT_OUT = " Your scenarios have no such year."
_PAPER = "Bhurtyal, Hernandez, Eksioglu and Yves, for Arkansas in 2020 dollars"


class Facts(NamedTuple):
    """What one build found and chose. `own` counts the user's rows by table, and `seeds` has tons by zone."""

    year: int
    sctg: list[int]
    on_land: list[str]
    docks: int
    radius: float
    reach: float
    headroom: float
    outside: list[str]
    says_cargo: bool
    rate: Rate
    barge: Mode
    counts: Sequence[Count]
    fitted: Fitted
    seeds: "pd.Series[float]"
    above: list[str]
    land_tons: float
    land_classes: list[str]
    scenarios: Sequence[Scenario]
    forecast: list[int]
    forecast_by_flow: bool
    history: History | None
    own: Mapping[str, int]
    timeline: Timeline | None
    periods: int
    conditions: Conditions
    estimated_scenarios: list[str]


def describe(facts: Facts) -> Iterator[Assumption]:
    codes = f"commodity codes {_ranges(facts.sctg)}"
    covered = f"Only farm and food freight ({codes})" if facts.sctg[-1] <= 9 else f"Only {codes}"
    covered = "All 42 commodities" if len(facts.sctg) == 42 else covered
    yield Assumption(
        "Freight",
        "published",
        f"{covered}, from the Freight Analysis Framework 5 (BTS and FHWA) for {facts.year}.",
    )
    yield Assumption(
        "Scope",
        "assumed",
        "Every flow with an end in the study's zones, but none by air, pipeline or unknown mode.",
    )
    yield Assumption(
        "Freight by county",
        "estimated",
        "A zone's tons are split by crop acres (USDA), jobs (BLS) or people (Census Bureau). On land, a destination's "
        f"share falls with (miles + {NEAR_MILES}) squared. By water, a pair's share falls by a factor of e for each "
        f"${SPREAD_DOLLARS} a ton that its cheapest route costs.",
    )
    yield from _calibration(facts)
    on_land = (
        f" No equipment takes {' or '.join(facts.on_land)}, so that stays on land." if facts.on_land else ""
    )
    yield Assumption(
        "Commodity groups",
        "assumed",
        f"The table of commodity groups, which is model-labelled.{on_land}"[:LONGEST_TEXT],
    )
    yield Assumption(
        "Land modes",
        "assumed",
        "Freight that a port can handle takes its cheapest land mode, whatever it takes today. The rest keeps its own.",
    )
    yield Assumption(
        "Waterways", "published", "Commercially Navigable Waterways (BTS and Vanderbilt University, 2011)."
    )
    yield Assumption(
        "Barge routes",
        "assumed",
        "The cheapest way by water, with a charge at each lock, whatever its depth and tow sizes.",
    )
    yield Assumption(
        "Locks", "published", f"{_CORPS}: those in service. They have no limit on capacity here."
    )
    words = "names and listed commodities" if facts.says_cargo else "names"
    outside = f" Just outside are {'; '.join(facts.outside)}." if facts.outside else ""
    yield Assumption(
        "Ports",
        "derived",
        f"{facts.docks:,} open docks ({_CORPS}) whose {words} do not rule out cargo, grouped within "
        f"{facts.radius:.0f} miles, never across a counted lock, and named for a town (GeoNames).",
    )
    yield Assumption(
        "Gateways",
        "assumed",
        f"Other cargo docks on the network, grouped within {GATEWAY_MILES} miles. They have room for any freight and "
        f"nothing to buy, so a near one competes with the river's own ports.{outside}"[:LONGEST_TEXT],
    )
    yield Assumption(
        "Places",
        "derived",
        f"The counties within {facts.reach:g} miles of a port (Census Bureau). The rest of their zones are grouped "
        "by nearest port, and every other zone is one place.",
    )
    yield Assumption(
        "Rail access",
        "estimated",
        "A county with any freight rail (BTS) has it, and so do its ports, unless their docks say otherwise.",
    )
    months = " in its busiest month, of the lean, usual and busy years" if facts.history else ""
    yield Assumption(
        "Existing capacity",
        "estimated",
        f"No public file has it. It is each port's modelled traffic{months}, plus {facts.headroom:.0%}. "
        "Counts fix the tons between two locks, and not which port there has them. A site that you add has none.",
    )
    if facts.above:
        yield Assumption("Ports above their districts", "estimated", " ".join(facts.above)[:LONGEST_TEXT])
    yield from _barges(facts)
    yield from _seasons(facts)
    yield _closures(facts)
    yield Assumption(
        "Congestion",
        "assumed",
        "None. The files give no lock's capacity, and no delay at a port, so nothing waits until it is full.",
    )
    yield _shift(facts)
    yield Assumption(
        "Truck rates, rail rates and equipment prices",
        "assumed",
        f"{_PAPER}. Unit capacities are those of the arkansas study.",
    )
    yield Assumption(
        "CO2",
        "assumed",
        "Texas Transportation Institute figures for 2009, as others quote them. The truck's follows from their 150 "
        "ton-miles a gallon, as those of rail and barge do from their fuel.",
    )
    yield from _futures(facts)
    if facts.timeline:
        yield from _stages(facts.timeline, facts.forecast)
    yield Assumption(
        "Budget and financing",
        "assumed",
        "The study's settings start at the paper's $6M budget, with capital charged at 7% over 25 years. The "
        "shortage penalty is above the dearest haul, so that all freight moves.",
    )
    for table, count in facts.own.items():
        yield Assumption(
            f"Your own {table}", "assumed", f"{count:,} given by you, in place of what is described above."
        )


def _calibration(facts: Facts) -> Iterator[Assumption]:
    fitted = facts.fitted
    if sources := sorted({row.source or "You gave them" for row in facts.counts}):
        standing = "published" if "rows of counts" not in facts.own else "assumed"
        yield Assumption("Counts", standing, f"{'. '.join(sources)}."[:LONGEST_TEXT])
    if fitted.used:
        first, last = min(row.first_year for row in fitted.used), max(row.year for row in fitted.used)
        at_locks = {row.place for row in fitted.used} & {lock.id for lock in fitted.traffic.year.locks}
        rest = (
            " The river's freight that no count takes in is scaled as that at the counted locks is."
            * bool(at_locks)
        )
        places = len({row.place for row in fitted.used})
        years = f"{first} to {last}" if first < last else last
        yield Assumption(
            "Calibration",
            "fitted",
            f"The tons by water are scaled to the counts at {places} place{'s' * (places > 1)}, of {years}. That added "
            f"{fitted.added:,.0f} tons a year, and removed {fitted.removed:,.0f}.{rest}",
        )
    else:
        yield Assumption(
            "Calibration",
            "estimated",
            "None, for lack of counts. The tons by water are as FAF estimates them.",
        )
    if len(facts.seeds):
        yield Assumption(
            "Freight that FAF lacks",
            "assumed",
            f"Before the scaling, {facts.seeds.sum():,.0f} tons a year by water were added, so that counts can be met "
            f"where FAF has next to none: {'; '.join(facts.seeds.index)}."[:LONGEST_TEXT],
        )
    if fitted.notes:
        yield Assumption("Counts to check", "estimated", " ".join(fitted.notes)[:LONGEST_TEXT])


def _barges(facts: Facts) -> Iterator[Assumption]:
    rate, barge = facts.rate, facts.barge
    if barge.cost_per_ton_mile == rate.per_mile:
        yield Assumption(
            "Barge rates",
            "fitted",
            f"${rate.per_ton:.2f} a ton, ${rate.per_mile:g} a mile and ${rate.per_lock:.2f} a lock. That fits USDA's "
            f"mean rates of {rate.year} from {rate.stretches} stretches to New Orleans, with an error of "
            f"${rate.error:.2f} a ton. The stretches' positions are model-estimated.",
        )
    else:
        yield Assumption("Barge rates", "assumed", f"${barge.cost_per_ton_mile:g} a ton-mile. You gave it.")
    is_usual = barge.cost_per_ton == round(rate.per_ton + HANDLING, 2)
    why = (
        f"That is ${HANDLING:g} to load and unload, and the barge rate's fixed part."
        if is_usual
        else "You gave it."
    )
    yield Assumption(
        "Handling charge", "assumed", f"${barge.cost_per_ton:.2f} a ton on each water route. {why}"
    )


def _seasons(facts: Facts) -> Iterator[Assumption]:
    if (seasons := facts.conditions.seasons) is None:
        why = "USDA quotes no barge rate on this river" if facts.periods == 12 else _NO_MONTHS
        yield Assumption(
            "Seasons and low water", "assumed", f"None, since {why}. Barges always cost the same."
        )
        return
    span, dearest = f"{seasons.years[0]} to {seasons.years[-1]}", max(seasons.ordinary)
    yield Assumption(
        "Seasons",
        "derived",
        f"USDA's weekly barge rates on the {seasons.river}, {span}, each over its own year's mean: from "
        f"{min(seasons.ordinary):.2f} times to {dearest:.2f} in {_month(seasons.ordinary, dearest)}. "
        f"A factor applies to a leg's whole cost, so it has {facts.conditions.hauling:.0%} of each change. That leaves "
        "the handling as it is on the mean haul to New Orleans, and overstates the change on a short one.",
    )
    words = (
        f"A low-water year has a month in which USDA's barge rates are {LOW_WATER_TIMES} times the median of the years "
        f"within {NEAR_YEARS} of it. Of the {len(seasons.years)} from {span}, that is "
        f"{' and '.join(map(str, seasons.low_years)) or 'none'}."
    )
    if of_kind(facts.estimated_scenarios, LOW_WATER):
        words += (
            f" Such a year comes as often here, with rates of up to {max(seasons.low):.1f} times, in "
            f"{_month(seasons.low, max(seasons.low))}. So few years make that a rough chance."
        )
    elif seasons.low_years:
        words += _LEFT_OUT
    yield Assumption("Low water", "estimated", words)


def _closures(facts: Facts) -> Assumption:
    if (closures := facts.conditions.closures) is None:
        why = "no stoppages are on record for this study's locks" if facts.periods == 12 else _NO_MONTHS
        return Assumption("Closures", "assumed", f"None, since {why}.")
    words = (
        f"Stoppages at {closures.locks} locks, {closures.years[0]} to {closures.years[-1]} ({_CORPS}). A lock is shut "
        f"for a month if stops of {SHORTEST_DAYS} days or more held all its chambers for over half of it."
    )
    if of_kind(facts.estimated_scenarios, CLOSURE):
        words += (
            f" One year in {len(closures.years)} is like the worst, {closures.worst_year}: {_shut(closures.rare)}. "
            "So short a record makes that a rough chance."
        )
    elif closures.rare:
        words += f" The worst year was {closures.worst_year}.{_LEFT_OUT}"
    if closures.regular:
        words += f" Shut in most years, and so in every scenario: {_shut(closures.regular)}."
    elif not closures.rare:
        words += " None was."
    return Assumption("Closures", "estimated", words[:LONGEST_TEXT])


def _month(months: list[float], value: float) -> str:
    return calendar.month_name[months.index(value) + 1]


def _shut(closed: Sequence[Month]) -> str:
    locks = sorted({lock.replace("_", " ").title() for lock, _ in closed})
    where = " and ".join(locks) if len(locks) <= 3 else f"{len(locks)} locks"
    months = sorted({month for _, month in closed})
    return f"{where}, in month{'s' * (len(months) > 1)} {_ranges(months)}"


def _shift(facts: Facts) -> Assumption:
    shares = sorted({row.shift for row in facts.scenarios} - {0})
    kept = " and ".join(facts.land_classes).replace("_", " ")
    words = f"{facts.land_tons:,.0f} tons a year that a port could handle go by land today ({kept})."
    if shares:
        share = " to ".join(dict.fromkeys(f"{100 * one:g}%" for one in (shares[0], shares[-1])))
        words += (
            f" Where the forecast comes true, {share} of them are free to go by water if that is cheaper. With no "
            "growth, none are. The share is a round figure, not a measured one."
        )
    else:
        words += " None of them may go by water, until you give a scenario a shift."
    return Assumption("Shift to water", "assumed", words[-LONGEST_TEXT:])


def _futures(facts: Facts) -> Iterator[Assumption]:
    years = ", ".join(map(str, facts.forecast))
    if not facts.forecast:
        yield Assumption("Growth", "assumed", "None, since the files have no forecast.")
    elif facts.forecast_by_flow:
        yield Assumption(
            "Growth", "derived", f"The freight file's forecasts for {years}, summed by commodity group."
        )
    else:
        yield Assumption(
            "Growth",
            "estimated",
            f"The ratios between FAF's zone totals for {years}, carried back to {facts.year} at their mean rate.",
        )
    estimated = facts.timeline is None or facts.timeline.estimated
    weights = [] if facts.timeline else ["The forecast's years are equally likely."] * bool(facts.forecast)
    if facts.forecast:
        weights.insert(
            0,
            "No growth is as likely as the forecast, since grain at the locks shows none from 2003 to 2025.",
        )
    if (history := facts.history) is None and facts.timeline and estimated:
        yield Assumption(
            "Months and bad years",
            "assumed",
            f"With no lock traffic for this river, months are even, and a lean or a busy year has {SWING:.0%} fewer or "
            "more tons than the usual one. That is a round figure, not a measured one.",
        )
    elif history is None:
        yield Assumption(
            "Months and bad years", "assumed", "None: with no lock traffic for this river, years are even."
        )
    else:
        chosen = ", ".join(
            f"{history.years[place]} ({kind})" for kind, place in history.typical_years().items()
        )
        span = f"{history.years[0]} to {history.years[-1]}"
        yield Assumption("Months and bad years", "derived", f"{history.source}. Of {span}: {chosen}.")
    if history or facts.timeline:
        weights.append("Half of all years are usual, a quarter lean and a quarter busy.")
    if any(of_kind(facts.estimated_scenarios, kind) for kind in (LOW_WATER, CLOSURE)):
        weights.append(
            "A year of low water or closures is one of the usual ones, and the two never coincide."
        )
    yield Assumption(
        "Probabilities",
        "assumed",
        " ".join(weights or ["There is one year."]) if estimated else "You gave them.",
    )


def _stages(timeline: Timeline, forecast: list[int]) -> Iterator[Assumption]:
    span = f"{timeline.stages[0].first_year} to {timeline.stages[-1].last_year}"
    made = (
        "You gave their years"
        if timeline.given
        else "Each has the years that are nearest to one forecast year"
    )
    yield Assumption(
        "Stages",
        "assumed",
        f"{made}, {span} in all. The study's budget is for all of them together. Existing capacity, rates and "
        "prices stay as they are, with no inflation.",
    )
    if any(stage.id.endswith(LEVEL) for stage in timeline.stages):
        chances = (
            "You gave their chances"
            if timeline.given
            else "Their even chances are a round figure, not a measured one"
        )
        yield Assumption(
            "Branches",
            "assumed",
            "By the end of the first stage it is known whether the forecast comes true, and that then holds. "
            f"The stages whose ids end in {LEVEL} have no growth, and those beside them have the forecast. "
            f"{chances}.",
        )
    if timeline.estimated:
        middles = sorted({middle_year(stage) for stage in timeline.estimated})
        words = f"With growth, a stage's years all have the tons of its middle year: {', '.join(map(str, middles))}."
        if any(year not in forecast for year in middles):
            words += f" Growth is a straight line between the forecasts, and stops in {forecast[-1]}."
        yield Assumption("Tons in each stage", "estimated", words)


def _ranges(numbers: list[int]) -> str:
    starts = [number for number in numbers if number - 1 not in numbers]
    ends = [number for number in numbers if number + 1 not in numbers]
    return ", ".join(f"{a} to {b}" if a < b else str(a) for a, b in zip(starts, ends, strict=True))
