"""The arguments that commands share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mkarns
from mkarns.cli.terminal import say
from mkarns.errors import InputError, Problem, note

if TYPE_CHECKING:
    from mkarns.network.edits.changes import Change
    from mkarns.network.study import Study

STRATEGIES = "auto, extensive, guided, benders, benders-ki, benders-ki-po, benders-mdc and benders-lb"

StudyPath = Annotated[
    str,
    Argument(
        metavar="STUDY",
        help="A folder, a workbook, or a bundled study: illinois, mcclellan-kerr or arkansas.",
    ),
]
StrategyName = Annotated[str, Option(help=f"One of {STRATEGIES}.")]
Gap = Annotated[
    str | None,
    Option(help="Stop at this proven gap: 0.0001 or 0.01%. Default: 0.01%, and within 1% of the saving."),
]
Budget = Annotated[str | None, Option(help="Replaces the study's budget: 6M or 6000000.")]
TimeLimit = Annotated[float | None, Option(help="Seconds for each solve; then the best plan so far is kept.")]
MaxIterations = Annotated[int | None, Option(help="Iterations for each solve.")]
Workers = Annotated[int | None, Option(help="Threads that solve scenarios. Default: all cores.")]
Solver = Annotated[str, Option(help="HIGHS, or any other MILP solver that cvxpy has installed.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Solve scenarios on this Dask scheduler.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write CSV tables, a workbook and result.json here.")]
Json = Annotated[bool, Option("--json", help="Print one JSON value, and nothing else.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a setting, rate, price or demand: discount_rate=7%, equipment.cost=x1.2, demand=x0.9. "
        "May be repeated.",
    ),
]
MileRange = Annotated[str | None, Option(metavar="LOW-HIGH", help="Only these river miles.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace tables that are already there.")]


def amount(option: str, text: str) -> float:
    from mkarns.sheets.values import parse_amount

    try:
        return parse_amount(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def span(option: str, text: str | None) -> Any:
    if text is not None and len(ends := re.split("[-:]", text)) != 2:
        raise InputError(f"{option}: {text!r} is not a range, such as 10-200")
    return None if text is None else tuple(amount(option, end) for end in ends)


def load(study: str, budget: str | None = None, changes: list[str] | None = None) -> "Study":
    return changed(with_budget(mkarns.load(study), budget, changes), changes)


def with_budget(study: "Study", budget: str | None, changes: list[str] | None) -> "Study":
    """The study with `--budget`, which `--set` may not give as well."""
    if budget is not None and "budget" in dict(pairs("--set", changes)):
        raise InputError("--budget and --set budget both give the budget; keep one of them")
    return study if budget is None else study.replace(budget=amount("--budget", budget))


def pairs(option: str, texts: list[str] | None) -> list[tuple[str, str]]:
    """Each KEY=VALUE, split. An id may hold an equals sign, and so may the study's name, but no number does."""
    found, problems = [], []
    for text in texts or ():
        key, _, value = text.partition("=") if text.startswith("name=") else text.rpartition("=")
        if not key.strip():
            lack = "key" if "=" in text else "equals sign"
            problems.append(Problem(f"{text!r} has no {lack}; write KEY=VALUE, such as budget=4M", option))
        found.append((key.strip(), value.strip()))
    if problems:
        raise InputError(problems)
    return found


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Put an option's name before each problem with its keys."""
    try:
        yield
    except InputError as error:
        raise InputError(Problem(f"{option} {problem}") for problem in error.problems) from None


def changed(study: "Study", changes: list[str] | None) -> "Study":
    """The study with all of `--set` applied. Standard error says what changed, and so does the study's name."""
    if not changes:
        return study
    from mkarns.network.edits.changes import apply, read_changes

    given = pairs("--set", changes)
    with blaming("--set"):
        read = read_changes(study, given)
        edited, notes = apply(renamed(study, given), read)
    tell(study, read)
    for message in notes:
        note(message)
    return edited


def tell(study: "Study", changes: "list[Change]") -> None:
    from mkarns.network.edits.changes import describe

    for change in changes:
        say(f"Set {describe(study, change)}.", "dim", error=True)


def renamed(study: "Study", given: list[tuple[str, str]]) -> "Study":
    """So that a saved what-if, and its report, cannot pass for the study itself."""
    from mkarns.fields.rules import LONGEST_TEXT
    from mkarns.network.edits.changes import in_words, read_changes

    what = ", ".join(map(in_words, read_changes(study, given)))
    name = f"{study.name or 'The study'}, with {what}"[:LONGEST_TEXT]
    return study.replace(name=name) if given else study


def limits(
    gap: str | None,
    time_limit: float | None,
    max_iterations: int | None,
    workers: int | None,
    solver: str,
    scheduler: str | None,
) -> dict[str, Any]:
    """The options that every strategy takes."""
    stops = {"time_limit": time_limit, "max_iterations": max_iterations}
    stops |= {} if gap is None else {"gap": amount("--gap", gap)}
    return stops | {"workers": workers, "solver": solver, "scheduler": scheduler}
