"""The commands."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import mkarns
from mkarns.cli import (
    appraising,
    checking,
    importing,
    keeping,
    proposing,
    questions,
    rivers,
    starting,
    subjects,
    sweeping,
)
from mkarns.cli import options as opt
from mkarns.cli.flags import PlainFlags
from mkarns.cli.terminal import command, progress, say
from mkarns.errors import InputError

app = typer.Typer(cls=PlainFlags, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.add_typer(importing.app, name="import")
app.command()(rivers.river)
app.command()(rivers.backcast)
app.command()(proposing.propose)
app.command()(proposing.weigh)


def _version(asked: bool) -> None:
    if asked:
        say(f"mkarns {mkarns.__version__}")
        raise typer.Exit


@app.callback()
def top(
    _: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan inland port investments under uncertain freight demand. Try: mkarns solve illinois"""


@app.command()
@command
def solve(
    study: opt.StudyPath,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save after each iteration, and resume.")
    ] = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
    start: Annotated[
        Path | None, Option(metavar="FOLDER", help="Start from a saved result, of this study or one like it.")
    ] = None,
) -> None:
    """Find the best plan, and prove its gap. Ctrl-C keeps the best plan so far."""
    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    loaded = opt.load(study, budget, changes)
    keeping.require_room(out, loaded)
    earlier = None if start is None else subjects.one_result(start)
    with progress() as show:
        result = mkarns.solve(loaded, strategy, progress=show, start=earlier, checkpoint=checkpoint, **limits)
    keeping.finish(result, as_json, out)


app.command()(checking.check)
app.command()(starting.new)


@app.command()
@command
def compare(
    study: opt.StudyPath,
    strategies: Annotated[
        str, Option(help=f"With commas, any of {opt.STRATEGIES}.")
    ] = "auto,extensive,benders,benders-ki,benders-ki-po",
    gap: opt.Gap = None,
    budget: opt.Budget = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Write a page with the convergence plot.")
    ] = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
) -> None:
    """Run several strategies, and set their time, gap, iterations and objective side by side."""
    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    loaded, names = opt.load(study, budget, changes), [name.strip() for name in strategies.split(",")]
    if plot is not None:
        from mkarns.report.page import require_room

        require_room(plot)
    with progress() as show:
        comparison = mkarns.compare(loaded, names, progress=show, **limits)
    keeping.finish(comparison, as_json)
    if plot is not None:
        say(f"Wrote {mkarns.write_report(comparison, plot)}", error=True)


app.command()(sweeping.sweep)


@app.command()
@command
def evaluate(
    study: opt.StudyPath,
    plan: Annotated[
        Path,
        Argument(
            metavar="PLAN", help="A table of port, asset and units, or a saved result. A project has no port."
        ),
    ],
    budget: opt.Budget = None,
    workers: opt.Workers = None,
    scheduler: opt.Scheduler = None,
    out: opt.Out = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
) -> None:
    """Score a given plan on a study's scenarios."""
    loaded, given = opt.load(study, budget, changes), mkarns.load_plan(plan)
    keeping.require_room(out, loaded)
    with progress():
        result = mkarns.evaluate(loaded, given, workers=workers, scheduler=scheduler)
    keeping.finish(result, as_json, out)


app.command()(appraising.appraise)
for question in questions.COMMANDS:
    app.command()(question)


@app.command()
@command
def export(
    study: opt.StudyPath,
    file: Annotated[Path, Argument(help="Ends in .geojson, .mps or .smps.")],
    changes: opt.Set = None,
) -> None:
    """Write a study's network as GeoJSON, its extensive form as MPS, or its two stages as SMPS."""
    if (suffix := file.suffix.lower()) not in (".geojson", ".mps", ".smps"):
        raise InputError(f"{file}: the name must end in .geojson, .mps or .smps")
    written = getattr(mkarns, f"export_{suffix[1:]}")(opt.load(study, None, changes), file)
    say(f"Wrote {written}{', with its .cor, .tim and .sto files' if suffix == '.smps' else ''}")
