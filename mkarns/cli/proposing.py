"""The two commands for one port and its project."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli import subjects
from mkarns.cli.terminal import command, finish_uninterrupted, say


@command
def propose(
    study: opt.StudyPath,
    port: Annotated[str, Argument(metavar="PORT", help="A port's name. With --river-mile, a new site's.")],
    workbook: Annotated[Path, Argument(metavar="WORKBOOK", help="A new file, such as my-port.xlsx.")],
    river_mile: Annotated[float | None, Option(metavar="MILE", help="Where a new site lies.")] = None,
) -> None:
    """Write one port's workbook, filled with what the study believes, to describe a project in."""
    written = mkarns.propose(study, port, workbook, river_mile=river_mile)
    say(f"Wrote {written}. Fill in its yellow cells, then run: mkarns weigh {written}")


@command
def weigh(
    workbook: Annotated[Path, Argument(metavar="WORKBOOK", help="What mkarns propose wrote, filled in.")],
    study: Annotated[
        str | None, Option("--study", metavar="STUDY", help="Default: the one that it names.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="For the page and the workbook. Default: WORKBOOK's name, and -case."),
    ] = None,
    shut_lock: Annotated[
        str, Option(metavar="[LOCK=]WEEKS", help="What if a lock is shut. Default lock: the port's main one.")
    ] = "6",
    low_water: Annotated[
        float, Option(metavar="TIMES", help="What if barges cost so many times more each autumn.")
    ] = 2,
    rate_war: Annotated[str, Option(metavar="CUT", help="What if rail rates fall by this share.")] = "20%",
    neighbour: Annotated[
        str | None, Option(metavar="PORT", help="What if this port builds the same. Default: the nearest.")
    ] = None,
    wait: Annotated[int, Option(metavar="YEARS", help="What if the project is put off.")] = 5,
    what_ifs: Annotated[bool, Option(help="Without them it takes half as long.")] = True,
    as_json: opt.Json = False,
) -> None:
    """Weigh a port's project and its alternatives against doing nothing. Writes a page and a workbook."""
    from mkarns.cli.answers import show_blocks
    from mkarns.files.stamps import APPRAISAL_FILE, REPORT_FILE
    from mkarns.report.case.page import in_brief
    from mkarns.report.workbook.saving import require_room

    folder = out or workbook.parent / f"{workbook.stem}-case"
    subjects.require_room(folder / REPORT_FILE)
    require_room(folder / APPRAISAL_FILE)
    lock, _, weeks = shut_lock.rpartition("=")
    case = mkarns.weigh(
        workbook,
        study,
        what_ifs=what_ifs,
        shut_lock=(lock, opt.amount("--shut-lock", weeks)),
        low_water=low_water,
        rate_war=opt.amount("--rate-war", rate_war),
        neighbour=neighbour,
        wait=wait,
        progress=lambda step: say(f"{step[:1].upper()}{step[1:]}...", "dim", error=True),
    )
    finish_uninterrupted()
    if as_json:
        print(json.dumps(case.summary(), allow_nan=False))
    else:
        show_blocks(in_brief(case))
    say(f"Wrote {case.report(folder / REPORT_FILE)}", error=True)
    say(f"Wrote {mkarns.save_appraisal(case, folder / APPRAISAL_FILE)}", error=True)
