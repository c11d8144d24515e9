"""The command that writes a study to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mkarns
from mkarns.cli import options as opt
from mkarns.cli.terminal import command, say


@command
def new(
    path: Annotated[
        Path, Argument(metavar="DIR", help="A folder, or a name that ends in .xlsx for one workbook.")
    ],
    source: Annotated[
        str | None, Option("--from", metavar="STUDY", help="Copy this study, not a small one.")
    ] = None,
    changes: opt.Set = None,
) -> None:
    """Write a small study to edit. A workbook has instructions, notes and drop-down lists."""
    from mkarns.files.guide.book import save_with_guide
    from mkarns.files.spreadsheets.workbooks import is_workbook

    study = (
        mkarns.generate(4, 8, 3, 12, 2).replace(name="My study") if source is None else mkarns.load(source)
    )
    edited = opt.changed(study, changes)
    if changes and edited.name == opt.renamed(study, opt.pairs("--set", changes)).name:
        edited = edited.replace(name=study.name)  # a name that lists the changes would outlive later edits
    (save_with_guide if is_workbook(path) else mkarns.save)(edited, path)
    how = "Its first sheet says how to edit it. Then" if is_workbook(path) else "Edit it, then"
    say(f"Wrote {path}. {how} run: mkarns solve {path}")
