"""Whether the stages make a chain or a tree, and each has scenarios whose probabilities sum to 1."""

from collections.abc import Iterator
from itertools import pairwise

from mkarns.errors import Problem
from mkarns.network.checks.rows import Fields, Tables, by_id, lineage, numbered
from mkarns.network.sizes import MOST_YEARS

_Numbered = list[tuple[int, Fields]]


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
    yield from (_tree_problems if any(row.get("parent") for _, row in stages) else _chain_problems)(stages)
    if (years := max(row["last_year"] for _, row in stages) - stages[0][1]["first_year"] + 1) > MOST_YEARS:
        cause = f"the stages span {years:,} years, above the limit of {MOST_YEARS}"
        yield Problem(cause, "stages", stages[-1][0], "last_year")


def _chain_problems(stages: _Numbered) -> Iterator[Problem]:
    for (_, before), (number, row) in pairwise(stages):
        advice = "Each must start in the year after the one before it"
        if row["first_year"] == before["first_year"]:
            advice += ", or to let them branch, name a parent"
        yield from _follows(before, number, row, advice)
    for number, row in stages:
        if row.get("probability") not in (None, 1):
            cause = "needs a parent: a stage's probability is its chance of following that"
            yield Problem(cause, "stages", number, "probability")


def _tree_problems(stages: _Numbered) -> Iterator[Problem]:
    rows = by_id({"stages": [row for _, row in stages]}, "stages")
    if len(rows) < len(stages) or any(row.get("parent") not in (None, *rows) for row in rows.values()):
        return  # the ids have faults of their own
    for number, row in stages:
        if row["id"] in (line := lineage(rows, row["id"], "parent"))[1:]:
            yield Problem(
                f"the stages make a loop: {' follows '.join(map(repr, line))}", "stages", number, "parent"
            )
            return
    (first, root), *others = [(number, row) for number, row in stages if not row.get("parent")]
    for number, row in others:
        cause = f"is missing for {row['id']!r}: in a tree only the first stage, {root['id']!r}, has no parent"
        yield Problem(cause, "stages", number, "parent")
    if others:
        return
    if root.get("probability") not in (None, 1):
        yield Problem("the first stage is certain; give 1, or leave it blank", "stages", first, "probability")
    leaves = []
    for number, row in stages:
        children = [(at, child) for at, child in stages if child.get("parent") == row["id"]]
        leaves += [] if children else [(number, row)]
        for at, child in children:
            yield from _follows(row, at, child, "Each must start in the year after its parent ends")
        yield from _branch_chances(row["id"], children)
    _, longest = max(leaves, key=lambda pair: pair[1]["last_year"])
    for number, row in leaves:
        if row["last_year"] != longest["last_year"]:
            ends = " and ".join(f"{one['id']!r} in {one['last_year']}" for one in (row, longest))
            cause = f"the branches have uneven ends: {ends}. All the last stages must end in the same year"
            yield Problem(cause, "stages", number, "last_year")


def _follows(before: Fields, number: int, row: Fields, advice: str) -> Iterator[Problem]:
    if step := row["first_year"] - before["last_year"] - 1:
        ends = (
            f"{before['id']!r} ends in {before['last_year']}, and {row['id']!r} starts in {row['first_year']}"
        )
        fault = "leave a gap" if step > 0 else "overlap"
        yield Problem(f"the stages {fault}: {ends}. {advice}", "stages", number, "first_year")


def _branch_chances(parent: str, children: _Numbered) -> Iterator[Problem]:
    blank = [number for number, row in children if row.get("probability") is None]
    total = sum(row.get("probability") or 0 for _, row in children)
    if blank and len(children) > 1:
        cause = f"is missing: {len(children)} stages may follow {parent!r}, and each needs its chance"
        yield from (Problem(cause, "stages", number, "probability") for number in blank)
    elif children and not blank and abs(total - 1) > _rounding(len(children)):
        cause = f"the chances of the stages that follow {parent!r} sum to {total:.6g}, not 1"
        yield Problem(cause, "stages", children[0][0], "probability")


def _rounding(count: int) -> float:
    """How far from 1 the sum of so many chances may be, since each may have only three decimals."""
    return min(0.0005 * count, 0.01) + 1e-9


def _probabilities(shares: list[float], stage: str | None) -> Iterator[Problem]:
    total, rounding = sum(shares), _rounding(len(shares))
    if abs(total - 1) > rounding:
        within = "" if stage is None else f" in the stage {stage!r}"
        whole = stage is None and total > 1 and abs(total - round(total)) <= rounding
        hint = "; if they are those of several stages, add the table stages" if whole and total < 10 else ""
        cause = f"the probabilities{within} sum to {total:.6g}, not 1{hint}"
        yield Problem(cause, "scenarios", column="probability")
