"""The commands that build a study of a real river, and test it against the traffic that was observed."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, progress, say
from mkarns.errors import InputError, Problem, note

if TYPE_CHECKING:
    from mkarns.network.study import Study


@command
def river(
    waterways: Annotated[
        list[str],
        Argument(
            metavar="WATERWAY", help='As in the Corps\'s docks file, such as "Illinois River"; or MKARNS.'
        ),
    ],
    data: Annotated[Path, Option(metavar="FOLDER", help="Holds the freight, docks and locks files.")],
    out: Annotated[Path, Option(metavar="DIR", help="The study's folder.")],
    miles: opt.MileRange = None,
    reach: Annotated[float, Option(help="Counties within this many miles of a port stand alone.")] = 50,
    most_ports: Annotated[
        int | None,
        Option(help="The most port sites. Default: 30, and any that a counted lock parts from them."),
    ] = None,
    headroom: Annotated[str, Option(help="Existing capacity beyond the base year's peak month.")] = "10%",
    year: Annotated[
        int | None, Option(help="The base year. Default: 2017, or else the freight's latest.")
    ] = None,
    groups: Annotated[
        Path | None, Option(metavar="FILE", help="A table of sctg, group and equipment.")
    ] = None,
    history: Annotated[
        Path | None, Option(metavar="FILE", help="Barge counts by date, of any river.")
    ] = None,
    own: Annotated[
        Path | None, Option(metavar="DIR", help="Your own tables, such as capacities.csv.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Build again, and keep your edits in DIR.")
    ] = False,
    stages: Annotated[
        bool,
        Option("--stages", help="Plan over the forecast's years, in a tree where growth comes or does not."),
    ] = False,
    first_year: Annotated[
        int | None,
        Option(metavar="YEAR", help="When the stages start. Default: 2026, for forecasts of 2030 and 2040."),
    ] = None,
    changes: opt.Set = None,
    shift: Annotated[
        str, Option(help="The share of land freight that may go by water in a future with growth.")
    ] = "5%",
) -> None:
    """Build a study of a real river from public freight data, calibrated to the tons at its locks."""
    from mkarns.cli.display import FIT_STYLES
    from mkarns.network.gateways import gateways
    from mkarns.results.verdict import verdict_of

    opt.pairs("--set", changes)  # a malformed --set is refused before the long build
    with progress("reading the public files, and building the study"):
        study = mkarns.build_river(
            waterways,
            data,
            miles=opt.span("--miles", miles),
            reach=reach,
            most_ports=most_ports,
            headroom=opt.amount("--headroom", headroom),
            year=year,
            groups=groups,
            history=history,
            own=own,
            out=out,
            overwrite=overwrite,
            stages=stages,
            first_year=first_year,
            shift=opt.amount("--shift", shift),
        )
        if changes:
            study = _change(study, changes, out)
        verdict = verdict_of(study)
    beyond = len(gateways(study))
    say(
        f"Wrote {out}: {len(study.ports) - beyond} ports, {beyond} gateways, {len(study.locks)} locks, "
        f"{len(study.counties):,} places, {len(study.shipments):,} shipments and {len(study.scenarios)} scenarios.",
        "bold",
    )
    if study.stages:
        say(_stages(study))
    say(
        f"Tons and capacities are per {'year' if study.periods == 1 else 'month' if study.periods == 12 else 'period'}."
    )
    say(f"{out / 'assumptions.csv'} says what is published and what is estimated.")
    for row in study.assumptions:
        if row.part in ("Calibration", "Shift to water"):
            say(f"{row.part}: {row.source}")
    say(verdict.line, FIT_STYLES[verdict.fit])
    if verdict.fit == "untested":
        say(
            f"To test it, give three locks' counts in {out / 'counts.csv'} (place, year, tons), and build again."
        )
    say(f"Next: mkarns solve {shlex.quote(str(out))}")


def _change(study: "Study", changes: list[str], out: Path) -> "Study":
    """The keys name the built study's parts, so it is saved before they can be checked."""
    from mkarns.sources.changes import write_changed

    try:
        changed = opt.changed(study, changes)
    except InputError as error:
        kept = "holds the study as built, with no --set applied; edit it, or run again with --overwrite"
        raise InputError([*error.problems, Problem(kept, str(out))]) from None
    return write_changed(study, changed, changes, out)


def _stages(study: "Study") -> str:
    from mkarns.network.stages import in_time_order

    stages = in_time_order(study)
    line = f"Stages from {stages[0].first_year} to {stages[-1].last_year}: {', '.join(row.id for row in stages)}."
    return line if study.budget is None else f"{line} The budget of ${study.budget:,.0f} is for all of them."


@command
def backcast(
    study: opt.StudyPath,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Write a page with the plot.")] = None,
    as_json: opt.Json = False,
    changes: opt.Set = None,
) -> None:
    """Would this model have predicted the tons that were counted at the locks?"""
    from mkarns.cli.display import show

    given = opt.load(study)
    loaded = opt.changed(given, changes)
    if loaded.factors != given.factors:
        note("a backcast is of the base year's tons, so a change of demand or supply does not count in it")
    if plot is not None:
        from mkarns.report.page import require_room

        require_room(plot)
    with progress("routing the base year's shipments"):
        found = mkarns.backcast(loaded)
    show(found, as_json)
    if plot is not None:
        say(f"Wrote {mkarns.write_report(found, plot)}", error=True)
