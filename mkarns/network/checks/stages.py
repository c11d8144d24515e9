"""Whether the stages follow one another, and each has scenarios whose probabilities sum to 1."""

from collections.abc import Iterator
from itertools import pairwise

from mkarns.errors import Problem
from mkarns.network.checks.rows import Fields, Tables, numbered
from mkarns.network.sizes import MOST_YEARS


def stage_problems(settings: Fields, tables: Tables) -> Iterator[Problem]:
    stages, scenarios = tables.get("stages", ()), tables.get("scenarios", ())
    if stages and settings.get("discount_rate", 0) is None and settings.get("asset_life_years", 0) is None:
        cause = "stages need discount_rate and asset_life_years, to weigh one year against another"
        yield Problem(cause, "settings", column="discount_rate")
    yield from year_problems(tables)
    rows = list(numbered(tables, "scenarios", "probability", "stage"))
    if "stages" not in tables or not rows or len(rows) < len(scenarios):
        return  # some of them could not be read
    if not stages:
        yield from _probabilities([row["probability"] for _, row in rows], None)
        return
    if unassigned := [number for number, row in rows if row["stage"] is None]:
        cause = "is missing: in a study with stages, each scenario is a year of one"
        yield from (Problem(cause, "scenarios", number, "stage") for number in unassigned)
        return
    for number, stage in numbered(tables, "stages", "id"):
        if shares := [row["probability"] for _, row in rows if row["stage"] == stage["id"]]:
            yield from _probabilities(shares, stage["id"])
        else:
            cause = f"the stage {stage['id']!r} has no scenario; name it in the stage column of scenarios"
            yield Problem(cause, "stages", number, "stage")


def year_problems(tables: Tables) -> Iterator[Problem]:
    stages = sorted(
        numbered(tables, "stages", "id", "first_year", "last_year"), key=lambda pair: pair[1]["first_year"]
    )
    backwards = [(number, row) for number, row in stages if row["last_year"] < row["first_year"]]
    for number, row in backwards:
        cause = f"{row['id']!r} ends in {row['last_year']}, before it starts in {row['first_year']}"
        yield Problem(cause, "stages", number, "last_year")
    if backwards or not stages or len(stages) < len(tables["stages"]):
        return
    for (_, before), (number, row) in pairwise(stages):
        if step := row["first_year"] - before["last_year"] - 1:
            ends = f"{before['id']!r} ends in {before['last_year']}, and {row['id']!r} starts in {row['first_year']}"
            fault = "leave a gap" if step > 0 else "overlap"
            cause = f"the stages {fault}: {ends}. Each must start in the year after the one before it"
            yield Problem(cause, "stages", number, "first_year")
    if (years := stages[-1][1]["last_year"] - stages[0][1]["first_year"] + 1) > MOST_YEARS:
        cause = f"the stages span {years:,} years, above the limit of {MOST_YEARS}"
        yield Problem(cause, "stages", stages[-1][0], "last_year")


def _probabilities(shares: list[float], stage: str | None) -> Iterator[Problem]:
    total, rounding = sum(shares), min(0.0005 * len(shares), 0.01) + 1e-9  # each may have three decimals
    if abs(total - 1) > rounding:
        within = "" if stage is None else f" in the stage {stage!r}"
        whole = stage is None and total > 1 and abs(total - round(total)) <= rounding
        hint = "; if they are those of several stages, add the table stages" if whole and total < 10 else ""
        cause = f"the probabilities{within} sum to {total:.6g}, not 1{hint}"
        yield Problem(cause, "scenarios", column="probability")
