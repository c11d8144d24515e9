"""Which file or sheet holds each table, and what to say of those that are not read."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from mkarns.errors import InputError, Problem, note
from mkarns.files.manifest import Manifest
from mkarns.files.settings import SETTINGS_FILE
from mkarns.files.spreadsheets.delimited import read_csv
from mkarns.network.tables import TABLES
from mkarns.network.tabular.reading import SheetReader
from mkarns.sheets.sheets import header_match, plain

_TELLING_COLUMNS = 3
_TABLE_SUFFIXES = {"csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xlsb", "xls", "ods", "numbers", "zip", "gz"}
_COPY = re.compile(r"^copy( \(\d+\))? of |[ _-]+copy\b.*| ?\(\d+\)$", re.IGNORECASE)
_LIKENESS, _GREAT_LIKENESS = 0.7, 0.85


def folder_files(folder: Path) -> tuple[dict[str, SheetReader], list[str]]:
    """A reader for each CSV file, and the names of the others.

    Hidden files and Excel's locks are neither, nor are the files of a result that was saved there.
    """
    manifest = Manifest(folder)
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    paths = [path for path in paths if path.stem in TABLES or not manifest.has_name(path.name)]
    tables = {path.name: path for path in paths if path.suffix.lower() == ".csv" and path.name[0] != "~"}
    others = [path.name for path in paths if path.name not in (*tables, SETTINGS_FILE) and not path.is_dir()]
    return {name: partial(read_csv, path) for name, path in tables.items()}, others


def match_tables(
    given: Mapping[str, SheetReader], strays: Iterable[str], version: int, suffix: str, prefix: str = ""
) -> tuple[dict[str, SheetReader], list[Problem]]:
    """The file or sheet that holds each table. One that is nearly named like a missing table is a fault.

    `strays` are a folder's files of other kinds. Nothing is said of those that are named like no table.
    """
    found: dict[str, str] = {}
    others, problems = [], []
    tables = tables_among(given, version, suffix)
    for name in given:
        if (table := tables.get(name)) is None:
            others.append(name)
        elif found.setdefault(table, name) != name:
            problems.append(Problem(f"is the same table as {found[table]}", prefix + name))
    missing = TABLES.keys() - found.keys()
    for name in [*others, *strays]:
        meant, is_sure = _meant(name, missing) if name in given else _meant_by_stray(name, missing)
        if meant is None and name not in given:
            continue
        if meant in missing and is_sure and TABLES[meant].since <= version:
            advice = "" if name in given else " A folder's tables are CSV files, with .csv last in the name"
            problems.append(
                Problem(f"unknown table; did you mean {meant + suffix!r}?{advice}", prefix + name)
            )
            continue
        hint = f"; {found[meant]} was" if meant in found else ""
        if meant in missing and TABLES[meant].since > version:
            columns = dict.fromkeys([*TABLES[meant].required_columns, *TABLES[meant].telling])
            hint = f"; the table {meant + suffix} has the columns {', '.join(columns)}"
            hint += f", and needs effects{suffix}" * (meant == "projects")
        elif meant in missing:
            hint = f"; if it is the study's {meant}, name it {meant + suffix}"
        note(f"{prefix}{name} is not one of a study's tables, and was not read{hint}")
    return {table: given[name] for table, name in found.items()}, problems


def stray_settings(folder: Path, strays: Iterable[str]) -> list[Problem]:
    """A file such as study.toml.txt is a fault if it stands in for the settings, and gets a note if not."""
    problems = []
    for name in strays:
        stem, *suffixes = name.casefold().split(".")
        if name[0] == "~" or not get_close_matches(_bare(stem), ["study"], cutoff=_GREAT_LIKENESS):
            continue
        if set(suffixes) <= {"toml", "txt"} and not (folder / SETTINGS_FILE).exists():
            problems.append(Problem(f"is not read; did you mean {SETTINGS_FILE!r}?", name))
        elif {"toml", *_TABLE_SUFFIXES} & set(suffixes):
            note(f"{name} was not read; a folder's study is its {SETTINGS_FILE} and its CSV files")
    return problems


def tables_among(given: Mapping[str, SheetReader], version: int, suffix: str) -> dict[str, str]:
    """The table that each file or sheet holds, if any. In an earlier format, projects with no effects are notes."""
    named = {name: plain(name[: len(name) - len(suffix)]) for name in given}
    tables = {name: table for name, table in named.items() if is_table(given[name], table, version)}
    if version < TABLES["projects"].since and "effects" not in tables.values():
        return {name: table for name, table in tables.items() if table != "projects"}
    return tables


def is_table(reader: SheetReader, table: str, version: int) -> bool:
    """A study may keep notes under a name that only a later format gave to a table. Then the columns must fit too."""
    if table not in TABLES or TABLES[table].since <= version:
        return table in TABLES
    telling = TABLES[table].telling
    columns, enough = (telling, 2) if telling else (TABLES[table].required_columns, _TELLING_COLUMNS)
    try:
        return header_match(reader(columns), columns)[0] >= enough
    except InputError:
        return table in (
            "shipments",
            "limits",
            "carries",
            "effects",
        )  # passing these over would change the answer


def _bare(stem: str) -> str:
    """A name without what Windows, macOS or a browser adds to a copy."""
    return plain(_COPY.sub("", stem))


def _mentioned(name: str) -> str | None:
    return next((word for word in re.findall("[a-z]+", name.casefold()) if word in TABLES), None)


def _meant(name: str, missing: Collection[str]) -> tuple[str | None, bool]:
    """The table that a CSV file or a sheet may be meant as, and whether its name leaves little doubt."""
    if (bare := _bare(name.split(".")[0])) in TABLES:
        return bare, True
    close = get_close_matches(bare, missing, n=1, cutoff=_LIKENESS)
    return (close[0], True) if close else (_mentioned(name), False)


def _meant_by_stray(name: str, missing: Collection[str]) -> tuple[str | None, bool]:
    """The same for any other file. `links.csv.bak` and `~links.csv` were put aside on purpose."""
    stem, *suffixes = name.casefold().strip().split(".")
    holds_table = _TABLE_SUFFIXES.issuperset(suffixes)
    if name[0] == "~":
        return (plain(stem) if plain(stem) in missing else None), False
    if plain(stem) in TABLES and len(suffixes) < 2:
        return plain(stem), True
    if not holds_table and "csv" not in suffixes:
        return None, False
    close = get_close_matches(_bare(stem), TABLES, n=1, cutoff=_GREAT_LIKENESS)
    return (close[0], holds_table) if close else (_mentioned(name), False)
