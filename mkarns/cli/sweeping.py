"""The command that solves a study at several values of one key."""

import re
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import mkarns
from mkarns.cli import keeping
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, progress
from mkarns.errors import InputError

if TYPE_CHECKING:
    from mkarns.analysis.varying import Variants
    from mkarns.network.study import Study

_LARGE = 10_000  # beside a value of this size, 434,184 is more likely one number than two


@command
def sweep(
    study: opt.StudyPath,
    budgets: Annotated[str | None, Option(help="With commas: 2M,4M,6M.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=V1,V2", help="Any key of --set: discount_rate=3%,7% or demand=x0.8,x1,x1.2."),
    ] = None,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
) -> None:
    """Solve at several budgets, or at several values of any setting, rate, price or demand."""
    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    if len(vary or ()) + (budgets is not None) != 1:
        raise InputError("a sweep varies one thing: give --budgets 2M,4M,6M, or one --vary KEY=V1,V2,V3")
    option = "--vary" if budgets is None else "--budgets"
    [(key, text)] = opt.pairs(option, vary) or [("budget", budgets or "")]
    if key == "budget" and budget is not None:
        raise InputError(f"--budget and {option} both give the budget; keep one of them")

    from mkarns.analysis.sweep import solve_each
    from mkarns.solvers.strategies.auto import as_strategy

    chosen = as_strategy(strategy, **limits)
    cases = _cases(opt.with_budget(mkarns.load(study), budget, changes), option, key, text, changes)
    keeping.require_room(out, cases.studies[0], sweep=True)
    with progress() as show:
        swept = solve_each(cases, chosen, None, show)
    keeping.finish(swept, as_json, out)


def _cases(study: "Study", option: str, key: str, text: str, changes: list[str] | None) -> "Variants":
    """`--set` applies together with each value, as a discount rate needs an asset life."""
    from mkarns.analysis.varying import variants
    from mkarns.network.edits.changes import read_changes

    given = opt.pairs("--set", changes)
    with opt.blaming("--set"):
        fixed = read_changes(study, given)
    if _has_thousands(study, key, text):
        raise InputError(
            f"{option}: {text!r} is ambiguous, since commas part the values; write 2M or 2000000"
        )
    values: list[Any] = text.split(",")
    if option == "--budgets":
        values = [opt.amount(option, part) for part in values]
    with opt.blaming(option) if option == "--vary" else nullcontext():
        cases = variants(opt.renamed(study, given), key, values, None, fixed)
    opt.tell(study, fixed)
    return cases


def _has_thousands(study: "Study", key: str, text: str) -> bool:
    """Whether a comma may be within a number. A penalty of 50,100 is two values, and a price of 434,184 is one."""
    from mkarns.network.edits.changes import present_values
    from mkarns.network.edits.keys import find

    if not re.search(r"(^|,)\s*\$?\d{1,3},\d{3}\s*(,|$)", re.sub(r"(^|,)0,", r"\1", text)):
        return False
    try:
        target = find(study, key)
    except ValueError:
        return False  # the key's own fault is told next
    large = any(
        (value or 0) >= _LARGE for value in present_values(study, target) if not isinstance(value, str)
    )
    return large or target.field in ("budget", "opening_cost") or bool(re.search(r",0\d\d|\$\d+,\d", text))
