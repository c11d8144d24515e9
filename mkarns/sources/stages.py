"""Stages from the forecast years, and the possible years of each.

The first stage may or may not have growth. By its end that is known, so the later ones are on two branches.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import attrs

from mkarns.errors import InputError, Problem, note
from mkarns.network.checks.stages import year_problems
from mkarns.network.legacy import NO_GROWTH
from mkarns.network.objects import Factor, Scenario, Stage
from mkarns.network.study import fields_of
from mkarns.network.tables import TIMED
from mkarns.sources.faf import forecast_years
from mkarns.sources.futures import NO_GROWTH_CHANCE, Futures
from mkarns.sources.own import Own

LEVEL = NO_GROWTH.removesuffix("_")  # ends the id of a stage on the branch with no growth


class Timeline(NamedTuple):
    """`given` is whether the stages' years are the user's. `estimated` are those with the build's scenarios."""

    stages: list[Stage]
    given: bool
    estimated: list[Stage]


def middle_year(stage: Stage) -> int:
    """The year whose tons stand for the stage's."""
    return (stage.first_year + stage.last_year) // 2


def forecast_stages(year: int, forecast: Sequence[int], first_year: int | None) -> list[Stage]:
    """Each forecast year has the years nearest to it. The outer ones reach as far outwards as inwards."""
    steps = [later - earlier for earlier, later in pairwise(forecast)] or [forecast[0] - year]
    ends = [*((one + other) // 2 for one, other in pairwise(forecast)), forecast[-1] + steps[-1] // 2]
    start = first_year or max(forecast[0] - (steps[0] - 1) // 2, year + 1)
    return [
        Stage(f"{before + 1}-{last}" if before + 1 < last else str(last), before + 1, last)
        for before, last in pairwise([start - 1, *(end for end in ends if end >= start)])
    ]


def branched(chain: Sequence[Stage]) -> list[Stage]:
    """The branch with growth keeps the chain's ids."""
    tree = [chain[0]]
    for before, stage in pairwise(chain):
        for suffix, chance in (("", 1 - NO_GROWTH_CHANCE), (LEVEL, NO_GROWTH_CHANCE)):
            parent, probability = (before.id, chance) if before is chain[0] else (before.id + suffix, None)
            tree.append(attrs.evolve(stage, id=stage.id + suffix, parent=parent, probability=probability))
    return tree


def plan_stages(yours: Own, year: int, forecast: Sequence[int], first_year: int | None) -> Timeline:
    """The user's stages, or else the forecast's, with the budgets that the user typed."""
    if yours.lists_stages:
        stages = _given(yours, first_year)
        yours.apply("stages", [])
    else:
        _require_forecast(year, forecast, first_year or year)
        estimates = forecast_stages(year, forecast, first_year)
        if _may_branch(yours, estimates):
            estimates = branched(estimates)
        yours.replace("stages", _with_budgets(estimates, yours.rows("stages")))
        stages = yours.apply("stages", estimates)
    yours.had_tree = any(stage.parent for stage in stages)
    if estimated := [stage for stage in stages if not _has_own_scenarios(yours, stage)]:
        _require_forecast(year, forecast, stages[0].first_year)
    return Timeline(stages, yours.lists_stages, estimated)


def stage_years(timeline: Timeline, futures: Futures) -> Iterator[tuple[Scenario, list[Factor]]]:
    """A stage on neither branch has both futures. Its scenarios are named for its middle year, if that is free."""
    forks = {stage.first_year for stage in timeline.stages if stage.parent and stage.id.endswith(LEVEL)}
    taken = set[tuple[int, bool]]()
    for number, stage in enumerate(timeline.stages, 1):
        level = float(stage.id.endswith(LEVEL)) if stage.first_year in forks else NO_GROWTH_CHANCE
        year = middle_year(stage)
        for grows, chance in ((True, 1 - level), (False, level)):
            if chance:
                name = f"{year}_{number}" if (year, grows) in taken else str(year)
                taken.add((year, grows))
                yield from futures.of_stage(stage.id, name, year if grows else None, chance)


def stage_scenarios(timeline: Timeline, yours: Own, futures: Futures) -> tuple[list[Scenario], list[Factor]]:
    """The final scenarios, and the estimates of their factors."""
    years = list(stage_years(timeline, futures))
    made, factors = [row for row, _ in years], {row.id: rows for row, rows in years}
    known = {row.id for row in timeline.estimated}
    yours.drop("scenarios", [row.id for row in made if row.stage not in known])
    scenarios = yours.apply("scenarios", made)
    names = {row.id for row in scenarios}
    if problems := list(_strays(yours, [stage.id for stage in timeline.stages], names)):
        raise InputError(problems)
    # The user may have put the scenarios of a study without stages into stages.
    usual = [row for row in futures.without_stages()[1] if row.scenario not in factors]
    kept = [row for rows in (*factors.values(), usual) for row in rows if row.scenario in names]
    shaped = {row.scenario for row in kept} | {row.scenario for table in TIMED for row in yours.rows(table)}
    if (bare := sorted(names - shaped)) and forecast_years(futures.flows):
        note(
            f"no factors name your scenarios {', '.join(bare)}, so they have {futures.year}'s tons, with no growth"
        )
    return scenarios, kept


def _may_branch(yours: Own, chain: Sequence[Stage]) -> bool:
    """Scenarios that were written for a later stage of a chain stand for all its futures, and not for one branch."""
    named = {row.stage for row in yours.rows("scenarios")}
    later = [stage.id for stage in chain[1:]]
    if yours.had_tree or named.isdisjoint(later) or any(name + LEVEL in named for name in later):
        return True
    note(
        "the stages do not branch, since your own scenarios are for a chain of them; remove those to get the tree"
    )
    return False


def _given(yours: Own, first_year: int | None) -> list[Stage]:
    rows = yours.rows("stages")
    if problems := list(year_problems({"stages": [fields_of(row) for row in rows]})):
        raise InputError(problems)
    stages = sorted(rows, key=lambda stage: stage.first_year)
    if first_year not in (None, stages[0].first_year):
        raise InputError(
            f"the first year is {first_year}, but your own stages start in {stages[0].first_year}; "
            "give no first year, or edit or delete your stages.csv"
        )
    return stages


def _require_forecast(year: int, forecast: Sequence[int], first_year: int) -> None:
    if not forecast:
        raise InputError(
            f"stages need a forecast, and the files have none after {year}. Use FAF5's whole file, which has columns "
            "such as tons_2030, or add its zone totals for two or more later years"
        )
    if not year <= first_year <= forecast[-1]:
        fault = (
            f"before the base year, {year}"
            if first_year < year
            else f"past the last forecast, {forecast[-1]}"
        )
        raise InputError(
            f"the stages' first year, {first_year}, is {fault}; choose from {year} to {forecast[-1]}"
        )


def _with_budgets(estimates: Sequence[Stage], typed: Sequence[Stage]) -> list[Stage]:
    """A budget stays with its stage when that starts in another year. One from a chain goes to both branches."""
    kept = []
    for stage in typed:
        same = [
            attrs.evolve(row, budget=stage.budget)
            for row in estimates
            if row.last_year == stage.last_year
            and (stage.parent is None or row.id.endswith(LEVEL) == stage.id.endswith(LEVEL))
        ]
        kept += same
        if not same:
            raise InputError(
                f"your budget of ${stage.budget:,.0f} is for the stage {stage.id}, but the stages would now be "
                f"{', '.join(row.id for row in estimates)}; build the study as before, clear that budget, and try again"
            )
    return kept


def _has_own_scenarios(yours: Own, stage: Stage) -> bool:
    """Scenarios that make a whole stage take the place of its estimates."""
    return sum(row.probability for row in yours.rows("scenarios") if row.stage == stage.id) > 0.99


def _strays(yours: Own, stages: Sequence[str], scenarios: Collection[str]) -> Iterator[Problem]:
    for row in yours.rows("scenarios"):
        if row.stage not in stages:
            has = "names no stage" if row.stage is None else f"is of the stage {row.stage!r}"
            yield Problem(
                f"your scenario {row.id!r} {has}, but the stages are {', '.join(stages)}", "scenarios"
            )
    for table in TIMED:
        for name in sorted({row.scenario for row in yours.rows(table)} - {None, *scenarios}):
            cause = (
                f"your rows name the scenario {name!r}, but the scenarios are {', '.join(sorted(scenarios))}"
            )
            yield Problem(cause, table)
