"""The command that asks whether a plan pays."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, progress, say
from mkarns.errors import InputError, Problem

if TYPE_CHECKING:
    from mkarns.network.study import Study
    from mkarns.results.appraisal import Appraisal
    from mkarns.results.result import Result

_FLAGS = {"discount_rate": "--discount-rate", "asset_life_years": "--asset-life-years"}


@command
def appraise(
    result: Annotated[
        Path, Argument(metavar="RESULT", help="A folder written by --out, or its result.json.")
    ],
    discount_rate: Annotated[
        str | None, Option(metavar="RATE", help="7% or 0.07. Needed if the study has none.")
    ] = None,
    asset_life_years: Annotated[
        str | None, Option(metavar="YEARS", help="Needed if the study has none.")
    ] = None,
    truck_payload_tons: Annotated[float, Option(metavar="TONS", help="The assumed load of one truck.")] = 25,
    truck_mode: Annotated[
        list[str] | None,
        Option(
            metavar="MODE", help="A mode that is a truck. May be repeated. Default: those named like one."
        ),
    ] = None,
    pick: Annotated[int | None, Option(metavar="N", help="Of a sweep: which result, from 1.")] = None,
    changes: opt.Set = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a workbook: FILE.xlsx, or appraisal.xlsx in a folder."),
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write the report, with the appraisal.")
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Find whether a saved plan pays: net present value, benefit-cost ratio, payback, and who gains."""
    from attrs import evolve

    from mkarns.analysis.appraise import checked_terms
    from mkarns.report import page
    from mkarns.report.workbook import saving
    from mkarns.solvers.session import score

    stored = _picked(mkarns.load_result(result), pick)
    given, others = _terms(
        stored.study, changes, discount_rate=discount_rate, asset_life_years=asset_life_years
    )
    terms: dict[str, Any] = given | {
        "truck_payload_tons": truck_payload_tons,
        "truck_modes": truck_mode or None,
    }
    checked_terms(stored.study, **terms)
    report = report / "report.html" if report is not None and report.is_dir() else report
    for path, require_room in ((out, saving.require_room), (report, page.require_room)):
        if path is not None:
            require_room(path)
    study = opt.changed(stored.study, others)
    with progress("scoring the plan"):
        found = mkarns.appraise(
            score(study, stored, operations=stored._terms()) if others else stored, **terms
        )
    found = evolve(found, changes=tuple(others))
    if as_json:
        print(json.dumps(found.summary(), allow_nan=False))
    else:
        _show(found)
    if out is not None:
        say(f"Wrote {saving.save_appraisal(found, out)}", error=True)
    if report is not None:
        say(f"Wrote {found.report(report)}", error=True)


def _picked(loaded: Any, pick: int | None) -> "Result":
    results: tuple[Result, ...] = loaded.results if isinstance(loaded, mkarns.Sweep) else (loaded,)
    if 1 <= (number := pick if pick is not None else int(len(results) == 1)) <= len(results):
        return results[number - 1]
    if not isinstance(loaded, mkarns.Sweep):
        raise InputError("--pick chooses among a sweep's results, and this is a single result")
    values = (
        f"{value:,.10g}" if isinstance(value, int | float) else value or "none" for value in loaded.values
    )
    choices = "; ".join(f"{number} for {loaded.key}={value}" for number, value in enumerate(values, 1))
    raise InputError(f"this is a sweep, so choose one of its results with --pick: {choices}")


def _terms(
    study: "Study", changes: list[str] | None, **flags: str | None
) -> tuple[dict[str, float | None], list[str]]:
    """The rate and the life, from their flags or from `--set`; and the rest of `--set`."""
    from mkarns.network.edits.amounts import Times
    from mkarns.network.edits.changes import read_changes

    terms = {name: None if text is None else opt.amount(_FLAGS[name], text) for name, text in flags.items()}
    pairs, others = opt.pairs("--set", changes), []
    with opt.blaming("--set"):
        for text, (key, target, amount) in zip(changes or (), read_changes(study, pairs), strict=True):
            if target.table or target.field not in terms:
                others.append(text)
                continue
            if isinstance(amount, Times):
                own = getattr(study, target.field)
                amount = None if own is None else amount.of(own)
            if amount is None:
                raise InputError([Problem("an appraisal needs a number for it", key)])
            if terms[target.field] is not None:
                raise InputError([Problem(f"{_FLAGS[target.field]} gives it too; keep one of them", key)])
            terms[target.field] = amount
    return terms, others


def _show(found: "Appraisal") -> None:
    import pandas as pd

    from mkarns.cli.display import _table, say_verdict
    from mkarns.network.legacy import caveat_of
    from mkarns.report import appraisal_words as said
    from mkarns.report import words

    def table(rows: pd.DataFrame) -> None:
        _table(rows, {name: "{}" if place else "" for place, name in enumerate(rows.columns)})

    study = found.result.study
    say(said.verdict(found), "bold")
    say_verdict(found.result)
    for warning in filter(None, (caveat_of(study), *found._warnings)):
        say(warning, "bold red")
    if found.result.plan.empty:
        return
    table(said.account(found))
    if spread := said.spread(found):
        say(spread)
        table(said.paths(found))
    for line in filter(None, (said.ratios(found), said.payback(found), said.shortfall(found))):
        say(line)
    table(said.stages(found))
    say(said.effects(found))
    table(said.gains(found, "county"))
    if len(receivers := said.receivers(found)):
        say(said.RECEIVERS)
        table(receivers)
    table(said.gains(found, "commodity"))
    for line in (said.GAINS, *found._basis, *([words.standing(study)] if study.assumptions else [])):
        say(line, "dim")
    say("--out writes a workbook with the cash flow, year by year.", "dim")
