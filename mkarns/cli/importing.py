"""The `import` commands. Each writes tables into a study's folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import mkarns
from mkarns.cli.options import MileRange, Overwrite, span
from mkarns.cli.terminal import command, say
from mkarns.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Make a study's tables from public or exported data.")

Into = Annotated[Path, Option("--out", metavar="DIR", help="The study's folder.")]


def _refuse(changes: list[str] | None) -> None:
    if changes:
        raise typer.BadParameter("import writes tables, and reads no study; give --set to solve or check")


NoSet = Annotated[list[str] | None, Option("--set", hidden=True, callback=_refuse)]


def _pairs(option: str, texts: list[str] | None) -> dict[str, list[str]]:
    """Repeated KEY=VALUE options, by key."""
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        key, found, value = text.partition("=")
        if not found:
            raise InputError(f"{option}: {text!r} needs an equals sign")
        pairs.setdefault(key.strip(), []).append(value.strip())
    return pairs


def _write(tables: Mapping[str, Sequence[Any]], out: Path, overwrite: bool) -> None:
    from mkarns.files.saving import save_tables

    for path, rows in zip(save_tables(tables, out, overwrite=overwrite), tables.values(), strict=True):
        say(f"Wrote {len(rows):,} rows to {path}")


@app.command()
@command
def ports(
    file: Annotated[Path, Argument(help="The Corps's navigation-units workbook.")],
    waterway: Annotated[list[str], Option(help="Its name, or a part that fits only one. May be repeated.")],
    out: Into,
    miles: MileRange = None,
    overwrite: Overwrite = False,
    _: NoSet = None,
) -> None:
    """The open docks on some waterways."""
    _write({"ports": mkarns.import_ports(file, waterway, miles=span("--miles", miles))}, out, overwrite)


@app.command()
@command
def locks(
    file: Annotated[Path, Argument(help="The Corps's locks, as GeoJSON or a table.")],
    river: Annotated[list[str], Option(help="Its name, or a part that fits only one. May be repeated.")],
    out: Into,
    miles: MileRange = None,
    overwrite: Overwrite = False,
    closed: Annotated[bool, Option("--closed", help="Keep the locks that are not in service too.")] = False,
    _: NoSet = None,
) -> None:
    """The locks in service on some rivers."""
    found = mkarns.import_locks(file, river, miles=span("--miles", miles), closed=closed)
    _write({"locks": found}, out, overwrite)


@app.command()
@command
def history(
    file: Annotated[Path, Argument(help="A dated traffic history, such as USDA's weekly barge counts.")],
    out: Into,
    date: Annotated[str, Option(help="The column of dates.")] = "Date",
    value: Annotated[str, Option(help="The column of traffic.")] = "Barge Count",
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows. May be repeated.")
    ] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="The column that --commodity speaks of.")] = None,
    commodity: Annotated[list[str] | None, Option(metavar="VALUE=COMMODITY", help="May be repeated.")] = None,
    years: Annotated[str | None, Option(metavar="FIRST-LAST", help="Use only these years.")] = None,
    growth: Annotated[
        list[str] | None, Option(metavar="NAME=MULTIPLIER:PROBABILITY", help="May be repeated.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    overwrite: Overwrite = False,
    _: NoSet = None,
) -> None:
    """A scenario for each whole year, with monthly factors and recency weights."""
    from mkarns.files.importers.stages import require_no_stages

    require_no_stages(out)
    tables = mkarns.import_history(
        file,
        date=date,
        value=value,
        where=_pairs("--where", where),
        by=by,
        commodities=_pairs("--commodity", commodity) or None,
        years=span("--years", years),
        growth={name: span("--growth", texts[-1]) for name, texts in _pairs("--growth", growth).items()},
        day_first=day_first,
    )
    _write(tables, out, overwrite)


@app.command()
@command
def tonnage(
    file: Annotated[Path, Argument(help="A table of origin, destination, commodity and tons.")],
    out: Into,
    periods: Annotated[int, Option(help="The periods that the file's tons are spread over.")] = 12,
    groups: Annotated[Path | None, Option(metavar="FILE", help="A table of commodity and group.")] = None,
    counties: Annotated[
        Path | None, Option(metavar="FILE", help="Keep flows within this counties table.")
    ] = None,
    column: Annotated[list[str] | None, Option(metavar="OURS=YOURS", help="Such as tons=TONS_2030.")] = None,
    overwrite: Overwrite = False,
    pairs: Annotated[bool, Option("--pairs", help="Keep each flow's two ends: write shipments.")] = False,
    _: NoSet = None,
) -> None:
    """Supply and demand, or shipments, from county-to-county tons."""
    from mkarns.fields.rules import Key
    from mkarns.files.spreadsheets.typed import read_typed

    known = (
        None
        if counties is None
        else list(read_typed(counties, {"county": Key()}, title="counties")["county"])
    )
    columns = {ours: yours[-1] for ours, yours in _pairs("--column", column).items()}
    _write(
        mkarns.import_tonnage(
            file, periods=periods, groups=groups, counties=known, columns=columns, pairs=pairs
        ),
        out,
        overwrite,
    )
