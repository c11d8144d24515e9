"""The command that writes a saved result's page, with any further sections."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli import subjects
from mkarns.cli.terminal import command, finish_uninterrupted, progress, say
from mkarns.errors import InputError, SolveError, note, suggestion

if TYPE_CHECKING:
    from mkarns.results.result import Result

_SECTIONS = ("appraisal", "sensitivity", "ports", "value")


@command
def report(
    result: Annotated[Path, Argument(metavar="RESULT", help=subjects.SAVED)],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Default: report.html beside the result.")
    ] = None,
    outlines: Annotated[
        Path | None, Option(metavar="GEOJSON", help="Polygons to draw under the map.")
    ] = None,
    versus: Annotated[
        Path | None, Option(metavar="OTHER", help="Compare with this saved result, which --set leaves alone.")
    ] = None,
    sections: Annotated[
        list[str] | None,
        Option("--with", metavar="SECTIONS", help=f"With commas, any of {', '.join(_SECTIONS)}."),
    ] = None,
    discount_rate: Annotated[str | None, Option(help="For the appraisal: 7% or 0.07.")] = None,
    asset_life_years: Annotated[float | None, Option(help="For the appraisal.")] = None,
    changes: opt.Set = None,
    strategy: opt.StrategyName = "auto",
    gap: opt.Gap = None,
    time_limit: opt.TimeLimit = None,
    max_iterations: opt.MaxIterations = None,
    workers: opt.Workers = None,
    solver: opt.Solver = "HIGHS",
    scheduler: opt.Scheduler = None,
) -> None:
    """Write one HTML page with the recommendation, a map and charts. --set scores the stored plan again."""
    asked = _asked(sections)
    if "appraisal" not in asked and (discount_rate, asset_life_years) != (None, None):
        raise InputError("--discount-rate and --asset-life-years are for the appraisal; add --with appraisal")
    rate = None if discount_rate is None else opt.amount("--discount-rate", discount_rate)
    limits = opt.limits(gap, time_limit, max_iterations, workers, solver, scheduler)
    page = out or (result if result.is_dir() else result.parent)
    page = page / "report.html" if page.is_dir() else page
    found: dict[str, Any] = {} if versus is None else {"versus": subjects.one_result(versus)}
    if asked or changes:
        stored = subjects.one_result(result)
        subjects.require_room(page)
        if outlines is not None:  # a bad file must not wait for the solves
            mkarns.figure(stored.study, "map", outlines=outlines)
        shown: Any = subjects.rescored(stored, changes, limits)
        if "appraisal" in asked:
            found["appraisal"] = mkarns.appraise(shown, discount_rate=rate, asset_life_years=asset_life_years)
        found |= _solved(shown, [name for name in asked if name != "appraisal"], strategy, limits)
        finish_uninterrupted()
    else:
        shown = mkarns.load_result(result)
    say(f"Wrote {mkarns.write_report(shown, page, outlines=outlines, **found)}")


def _asked(sections: list[str] | None) -> list[str]:
    names = [name.strip() for text in sections or () for name in text.split(",")]
    for name in names:
        if name not in _SECTIONS:
            raise InputError(f"--with: there is no section {name!r}{suggestion(name, _SECTIONS)}")
    return [name for name in _SECTIONS if name in names]


def _solved(result: "Result", asked: list[str], strategy: str, limits: dict[str, Any]) -> dict[str, Any]:
    """By the keywords of `write_report`. What is finished outlasts Ctrl-C, or a later solve that fails."""
    found: dict[str, Any] = {}
    try:
        with progress() as show:
            options = {"progress": show, **limits}
            if "sensitivity" in asked:
                found["sensitivity"] = mkarns.sensitivity(result, strategy, **options)
                if found["sensitivity"].not_run:
                    raise KeyboardInterrupt
            if "ports" in asked:
                groups = subjects.ports_of(result)
                found["dependence"] = mkarns.port_dependence(result.study, strategy, groups=groups, **options)
                if found["dependence"].attrs["not_run"]:
                    raise KeyboardInterrupt
            if "value" in asked:
                found["value"] = mkarns.value_of_uncertainty(result.study, strategy, **options)
    except (KeyboardInterrupt, SolveError) as stop:
        if not found:
            raise
        if missing := asked[len(found) :]:
            note(f"the page lacks {' and '.join(missing)}: {str(stop) or 'the run was interrupted'}")
    return found
