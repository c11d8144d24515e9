"""The commands that ask more of a plan."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli import subjects
from mkarns.cli.reporting import report
from mkarns.cli.terminal import command, finish_uninterrupted, progress
from mkarns.errors import InputError


@command
def sensitivity(
    subject: subjects.Subject,
    change: Annotated[str, Option(help="How far each input moves, down and up: 20% or 0.2.")] = "20%",
    inputs: Annotated[
        list[str] | None,
        Option(
            metavar="NAMES",
            help="With commas, each perhaps with its own change: demand,truck_rates,prices=50%. "
            "Default: all that are not published.",
        ),
    ] = None,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
    page: subjects.Report = None,
) -> None:
    """Move each doubtful input down and up: does the plan still pay, and which purchases survive?"""
    from mkarns.cli import answers
    from mkarns.report.sections.sensitivity import blocks

    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    size, named = opt.amount("--change", change), _inputs(inputs)
    subjects.require_room(page)
    source = subjects.load(subject, budget, changes, limits)
    with progress() as show:
        found = mkarns.sensitivity(source, strategy, change=size, inputs=named, progress=show, **limits)
    finish_uninterrupted()
    answers.show(found.summary(), blocks(found), as_json, found.result)
    subjects.write(page, found.result, sensitivity=found)


def _inputs(texts: list[str] | None) -> dict[str, float | None] | None:
    parts = (part.partition("=") for text in texts or () for part in text.split(","))
    return {
        name.strip(): opt.amount("--inputs", size) if sign else None for name, sign, size in parts
    } or None


@command
def diff(
    base: Annotated[Path, Argument(metavar="BASE", help=subjects.SAVED)],
    other: Annotated[Path, Argument(metavar="OTHER", help="The result to set against it.")],
    as_json: opt.Json = False,
    changes: opt.Set = None,
    page: subjects.Report = None,
) -> None:
    """Compare two saved results: their inputs, plans, costs and freight. --set scores both plans again."""
    from mkarns.cli import answers
    from mkarns.report.sections.versus import blocks

    subjects.require_room(page)
    stored = [subjects.one_result(path) for path in (base, other)]
    before, after = (subjects.rescored(result, changes) for result in stored)
    found = after.versus(before)
    answers.show(found.summary(), blocks(found, before, after, ("First plan", "Second plan")), as_json, after)
    subjects.write(page, after, versus=before)


@command
def ports(
    subject: subjects.Subject,
    group: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=P1,P2",
            help="Ports or projects to leave out together. May be repeated. Default: each one in the plan.",
        ),
    ] = None,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
    page: subjects.Report = None,
) -> None:
    """Find how much more the best plan costs without investing at each port, or in each project."""
    from mkarns.analysis.ports import dependence
    from mkarns.cli import answers
    from mkarns.report.sections.dependence import blocks
    from mkarns.results.records import records
    from mkarns.solvers.strategies.auto import as_strategy

    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    method, groups = as_strategy(strategy, **limits), _groups(group)
    subjects.require_room(page)
    source = subjects.load(subject, budget, changes, limits)
    with progress() as show:
        if isinstance(source, mkarns.Result):
            best, found = dependence(source.study, method, groups or subjects.ports_of(source), progress=show)
        else:
            best, found = dependence(source, method, groups, progress=show)
    finish_uninterrupted()
    result = source if isinstance(source, mkarns.Result) else best
    summary = {name: getattr(best, name) for name in ("status", "objective", "lower_bound")}
    answers.show(
        summary | {"plan": records(best.plan), "groups": records(found), "not_run": found.attrs["not_run"]},
        blocks(found, result),
        as_json,
        result,
    )
    subjects.write(page, result, dependence=found)


def _groups(texts: list[str] | None) -> dict[str, list[str]] | None:
    groups: dict[str, list[str]] = {}
    for text in texts or ():
        name, _, members = (part.strip() for part in text.partition("="))
        if not (name and members):
            raise InputError(f"--group: {text!r} is not a name with its ports, such as Pine_Bluff=P05,P12")
        if name in groups:
            raise InputError(f"--group: {name!r} is given twice")
        groups[name] = [port.strip() for port in members.split(",")]
    return groups or None


@command
def value(
    study: opt.StudyPath,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
    page: subjects.Report = None,
) -> None:
    """Find the value of the stochastic solution (VSS), of perfect information (EVPI), and on a tree of waiting."""
    from mkarns.cli import display

    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    subjects.require_room(page)
    loaded = opt.load(study, budget, changes)
    with progress() as show:
        found = mkarns.value_of_uncertainty(loaded, strategy, progress=show, **limits)
    finish_uninterrupted()
    display.show(found, as_json)
    subjects.write(page, found.result, value=found)


COMMANDS = (sensitivity, diff, ports, value, report)
