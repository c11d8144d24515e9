"""Load a study from a folder, a workbook or the package."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError, Problem, note
from mkarns.files.delimited import read_csv
from mkarns.files.drafts import Draft, column_rules, draft_table, restore_zeros
from mkarns.files.settings import SETTINGS_FILE, Settings, attempt, sheet_settings, toml_settings
from mkarns.files.sheets import Sheet, header_match, plain
from mkarns.files.workbooks import is_workbook, read_workbook
from mkarns.network.checks import find_problems
from mkarns.network.study import Study
from mkarns.network.tables import TABLES, is_required

BUNDLED = Path(__file__).parent.parent / "data"
_TELLING_COLUMNS = 3

SheetReader = Callable[[Sequence[str]], Sheet]


def load(study: AnyPath) -> Study:
    """Read a study from a folder, an `.xlsx` workbook, or the name of a bundled one (`"illinois"`, `"arkansas"`).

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


def draft_folder(folder: Path, modes: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
    """Whichever tables a folder has, with each cell checked, but not against the other tables.

    `modes` are known beside those of the folder's own table.
    """
    readers, problems = _match_tables(*_folder_files(folder), 1, ".csv")
    drafts = _draft_tables(readers, problems, modes)
    if problems := problems + [problem for draft in drafts.values() for problem in draft.problems]:
        raise InputError(problems)
    return {name: draft.rows for name, draft in drafts.items()}


def _folder_files(folder: Path) -> tuple[dict[str, SheetReader], list[str]]:
    files = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
    tables = {path.name: path for path in files if path.suffix.lower() == ".csv"}
    # links.xlsx or links.txt is a table that its owner believes to be in use.
    strays = [path.name for path in files if path.name not in tables and plain(path.stem) in TABLES]
    return {name: partial(read_csv, path) for name, path in tables.items()}, strays


def _load_folder(folder: Path) -> Study:
    tables, strays = _folder_files(folder)
    if not tables and not (folder / SETTINGS_FILE).exists():
        raise refuse(folder, f"is not a study: it has no {SETTINGS_FILE} and no CSV tables")
    settings = attempt(lambda: toml_settings(folder / SETTINGS_FILE))
    return _assemble(settings, *_match_tables(tables, strays, settings.format, ".csv"), "{}.csv")


def _load_workbook(path: Path) -> Study:
    sheets = {title: sheet for title, sheet in read_workbook(path).items() if sheet.rows}
    front = next((sheets.pop(title) for title in list(sheets) if plain(title) == "study"), None)

    def read_settings() -> Settings:
        if front is None:
            raise refuse(path.name, "has no sheet named study, with the columns key and value")
        return sheet_settings(front)

    def reader(title: str) -> SheetReader:
        return lambda _known: sheets[title]

    settings, given = attempt(read_settings), {title: reader(title) for title in sheets}
    readers, problems = _match_tables(given, [], settings.format, "", f"{path.name}, sheet ")
    return _assemble(settings, readers, problems, path.name.replace("{}", "") + ", sheet {}")


def _match_tables(
    given: Mapping[str, SheetReader], strays: Iterable[str], version: int, suffix: str, prefix: str = ""
) -> tuple[dict[str, SheetReader], list[Problem]]:
    """The file or sheet that holds each table. One that is nearly named like a missing table is a fault."""
    found: dict[str, str] = {}
    others, problems = list(strays), []
    for name, reader in given.items():
        table = plain(name[: len(name) - len(suffix)])
        if not is_table(reader, table, version):
            others.append(name)
        elif found.setdefault(table, name) != name:
            problems.append(Problem(f"is the same table as {found[table]}", prefix + name))
    for name in others:
        close = get_close_matches(plain(name.split(".")[0]), TABLES.keys() - found.keys(), n=1, cutoff=0.7)
        if close and TABLES[close[0]].format <= version:
            problems.append(Problem(f"unknown table; did you mean {close[0] + suffix!r}?", prefix + name))
        else:
            hint = ""
            if close:
                columns = ", ".join(TABLES[close[0]].required_columns)
                hint = f"; the table {close[0] + suffix} has the columns {columns}"
            note(f"{prefix}{name} is not one of a study's tables, and was not read{hint}")
    return {table: given[name] for table, name in found.items()}, problems


def is_table(reader: SheetReader, table: str, version: int) -> bool:
    """A study may keep notes under a name that only a later format gave to a table. Then the columns must fit too."""
    if table not in TABLES or TABLES[table].format <= version:
        return table in TABLES
    columns = TABLES[table].required_columns
    try:
        return header_match(reader(columns), columns)[0] >= _TELLING_COLUMNS
    except InputError:
        return table == "shipments"  # freight that cannot be read must not be passed over


def _draft_tables(
    readers: Mapping[str, SheetReader],
    problems: list[Problem],
    known_modes: Sequence[str] = (),
    periods: int | None = None,
) -> dict[str, Draft]:
    """A table that cannot be read is left out, and its faults join `problems`."""
    drafts: dict[str, Draft] = {}
    modes = list(known_modes) or None
    for name in sorted(readers, key=lambda name: name != "modes"):
        try:
            sheet = readers[name](list(column_rules(TABLES[name], modes or ())))
            drafts[name] = draft_table(TABLES[name], sheet, modes, periods)
        except InputError as error:
            problems += error.problems
        if name == "modes" and name in drafts:
            modes = list(
                dict.fromkeys([*known_modes, *(row["id"] for row in drafts[name].rows if "id" in row)])
            )
    restore_zeros(drafts)
    return drafts


def _assemble(
    settings: Settings,
    readers: Mapping[str, SheetReader],
    problems: list[Problem],
    naming: str,
) -> Study:
    drafts = _draft_tables(readers, problems, periods=settings.draft.rows[0].get("periods"))
    for table in TABLES.values():
        if table.name in readers:
            continue
        if is_required(table, has_shipments="shipments" in readers):
            problems.append(Problem("this table is missing", naming.format(table.name)))
        else:
            drafts[table.name] = Draft(naming.format(table.name))
    sources = drafts | {"settings": settings.draft}
    problems += [problem for draft in sources.values() for problem in draft.problems]
    rows = {name: draft.rows for name, draft in drafts.items()}
    for problem in find_problems(settings.draft.rows[0], rows):
        draft = sources[str(problem.source)]
        problems.append(
            attrs.evolve(problem, source=draft.source, row=problem.row and draft.numbers[problem.row - 1])
        )
    if problems:
        raise InputError(sorted(problems, key=lambda problem: (problem.source or "", problem.row or 0)))
    return build_study(settings.draft.rows[0], rows)


def build_study(settings: Mapping[str, Any], tables: Mapping[str, Iterable[Mapping[str, Any]]]) -> Study:
    parts: dict[str, Any] = {
        name: [TABLES[name].kind(**row) for row in rows] for name, rows in tables.items()
    }
    return Study(**settings, **parts)
