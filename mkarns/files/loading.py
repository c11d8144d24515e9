"""Load a study from a folder, a workbook or the package."""

import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError, Problem, note, suggestion
from mkarns.files.delimited import read_csv, read_text
from mkarns.files.drafts import Draft, column_rules, draft_table, restore_zeros
from mkarns.files.sheets import Sheet, plain, read_records
from mkarns.files.values import parse_amount, parse_text
from mkarns.files.workbooks import is_workbook, read_workbook
from mkarns.network.cells import Number, cells, clean_cells
from mkarns.network.checks import find_problems
from mkarns.network.study import Study
from mkarns.network.tables import TABLES

STUDY_FORMAT = 1
SETTINGS_FILE = "study.toml"
BUNDLED = Path(__file__).parent.parent / "data"

SheetReader = Callable[[Sequence[str]], Sheet]


def load(study: AnyPath) -> Study:
    """Read a study from a folder, an `.xlsx` workbook, or the name of a bundled one (`"arkansas"`).

    Raises `InputError` with every fault at once. A choice made in reading gives an `InputWarning`.
    """
    path = Path(study)
    bundled = [folder.name for folder in BUNDLED.iterdir() if (folder / SETTINGS_FILE).exists()]
    if str(study) in bundled and not (path / SETTINGS_FILE).exists():
        path = BUNDLED / path
    if path.name == SETTINGS_FILE and path.is_file():
        path = path.parent
    if path.is_dir():
        return _load_folder(path)
    if is_workbook(path):
        return _load_workbook(path)
    cause = "is neither a study folder nor an .xlsx workbook" if path.exists() else "does not exist"
    raise refuse(study, f"{cause}; the bundled studies are: {', '.join(bundled)}")


def _load_folder(folder: Path) -> Study:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
    tables = {path.name: path for path in files if path.suffix.lower() == ".csv"}
    # links.xlsx or links.txt is a table that its owner believes to be in use.
    strays = [path.name for path in files if path.name not in tables and plain(path.stem) in TABLES]
    if not tables and not (folder / SETTINGS_FILE).exists():
        raise refuse(folder, f"is not a study: it has no {SETTINGS_FILE} and no CSV tables")
    found, problems = _match_tables(tables, strays, ".csv")
    readers = {table: partial(read_csv, tables[name]) for table, name in found.items()}
    return _assemble(lambda: _toml_settings(folder / SETTINGS_FILE), readers, problems, "{}.csv")


def _load_workbook(path: Path) -> Study:
    sheets = {title: sheet for title, sheet in read_workbook(path).items() if sheet.rows}
    settings = next((sheets.pop(title) for title in list(sheets) if plain(title) == "study"), None)
    found, problems = _match_tables(sheets, [], "", f"{path.name}, sheet ")

    def read_settings() -> Draft:
        if settings is None:
            raise refuse(path.name, "has no sheet named study, with the columns key and value")
        return _sheet_settings(settings)

    def reader(title: str) -> SheetReader:
        return lambda _known: sheets[title]

    readers = {table: reader(title) for table, title in found.items()}
    return _assemble(read_settings, readers, problems, path.name.replace("{}", "") + ", sheet {}")


def _match_tables(
    names: Iterable[str], strays: Iterable[str], suffix: str, prefix: str = ""
) -> tuple[dict[str, str], list[Problem]]:
    """Which file or sheet holds each table. One that is nearly named like a missing table is a fault."""
    found: dict[str, str] = {}
    others, problems = list(strays), []
    for name in names:
        if (table := plain(name[: len(name) - len(suffix)])) not in TABLES:
            others.append(name)
        elif found.setdefault(table, name) != name:
            problems.append(Problem(f"is the same table as {found[table]}", prefix + name))
    for name in others:
        if close := get_close_matches(
            plain(name.split(".")[0]), TABLES.keys() - found.keys(), n=1, cutoff=0.7
        ):
            problems.append(Problem(f"unknown table; did you mean {close[0] + suffix!r}?", prefix + name))
        else:
            note(f"{prefix}{name} is not one of a study's tables, and was not read")
    return found, problems


def _toml_settings(path: Path) -> Draft:
    try:
        text = read_text(path)
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise refuse(path.name, f"is not valid TOML: {error}") from None
    lines = {line.split("=")[0].strip(): number for number, line in enumerate(text.splitlines(), 1)}
    return _draft_settings(path.name, [(lines.get(key), key, value) for key, value in given.items()])


def _sheet_settings(sheet: Sheet) -> Draft:
    records = read_records(sheet, ["key", "value"])
    draft = _draft_settings(sheet.source, [(n, str(row["key"]), row["value"]) for n, row in records.rows])
    draft.problems += records.problems
    return draft


def _draft_settings(source: str, entries: Sequence[tuple[int | None, str, Any]]) -> Draft:
    rules = {"format": Number(whole=True)} | {cell.name: cell.rule for cell in cells(Study)}
    keys = {plain(key): key for key in rules}
    given: dict[str, Any] = {}
    rows: dict[str | None, int | None] = {}
    faults = []
    for number, spelt, value in entries:
        key = keys.get(plain(spelt), spelt)
        try:
            if key not in rules or key in rows:
                raise ValueError("is given twice" if key in rows else f"unknown key{suggestion(key, rules)}")
            if value is not None and not isinstance(rules[key], Number):
                given[key] = parse_text(value)
            elif value is not None:
                given[key] = parse_amount(value) if isinstance(value, str) else value
        except ValueError as error:
            faults.append(Problem(str(error), column=key))
        rows[key] = number
    unread = {fault.column for fault in faults}
    if (version := given.get("format")) is None:
        faults.append(Problem(f"is missing; add format = {STUDY_FORMAT}", column="format"))
    elif version != STUDY_FORMAT or version is True:
        raise refuse(
            source, f"has format {version}, and this mkarns reads format {STUDY_FORMAT}; upgrade mkarns"
        )
    settings, invalid = clean_cells(Study, given)
    faults += [fault for fault in invalid if fault.column not in unread]
    problems = [Problem(f"{fault.column}: {fault.cause}", source, rows.get(fault.column)) for fault in faults]
    return Draft(source, [{key: value for key, value in settings.items() if key not in unread}], [], problems)


def _assemble(
    read_settings: Callable[[], Draft],
    readers: Mapping[str, SheetReader],
    problems: list[Problem],
    naming: str,
) -> Study:
    try:
        settings = read_settings()
    except InputError as error:
        settings = Draft(SETTINGS_FILE, [{}], [], list(error.problems))
    drafts: dict[str, Draft] = {}
    for table in sorted(TABLES.values(), key=lambda table: table.name != "modes"):
        modes = [row["id"] for row in drafts["modes"].rows if "id" in row] if "modes" in drafts else None
        try:
            sheet = (
                readers[table.name](list(column_rules(table, modes or ()))) if table.name in readers else None
            )
            if sheet is not None:
                drafts[table.name] = draft_table(table, sheet, modes)
            elif table.optional:
                drafts[table.name] = Draft(naming.format(table.name))
            else:
                problems.append(Problem("this table is missing", naming.format(table.name)))
        except InputError as error:
            problems += error.problems
    restore_zeros(drafts)

    sources = drafts | {"settings": settings}
    problems += [problem for draft in sources.values() for problem in draft.problems]
    rows = {name: draft.rows for name, draft in drafts.items()}
    for problem in find_problems(settings.rows[0], rows):
        draft = sources[str(problem.source)]
        problems.append(
            attrs.evolve(problem, source=draft.source, row=problem.row and draft.numbers[problem.row - 1])
        )
    if problems:
        raise InputError(sorted(problems, key=lambda problem: (problem.source or "", problem.row or 0)))
    return build_study(settings.rows[0], rows)


def build_study(settings: Mapping[str, Any], tables: Mapping[str, Iterable[Mapping[str, Any]]]) -> Study:
    parts: dict[str, Any] = {
        name: [TABLES[name].kind(**row) for row in rows] for name, rows in tables.items()
    }
    return Study(**settings, **parts)
