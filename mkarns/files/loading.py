"""Load a study from a folder, a workbook or the package."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError, Problem
from mkarns.files.names import SheetReader, folder_files, match_tables, stray_settings
from mkarns.files.settings import SETTINGS_FILE, Settings, attempt, sheet_settings, toml_settings
from mkarns.files.workbooks import is_workbook, read_workbook
from mkarns.network.checks import find_problems
from mkarns.network.doubts import doubt
from mkarns.network.study import Study
from mkarns.network.tables import TABLES, is_required
from mkarns.network.tabular.drafts import Draft, column_rules, draft_table, restore_zeros
from mkarns.network.tabular.sheets import plain

BUNDLED = Path(__file__).parent.parent / "data"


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
    tables, strays = folder_files(folder)
    readers, problems = match_tables(tables, strays, 1, ".csv")
    problems += stray_settings(folder, strays)
    periods = attempt(lambda: toml_settings(folder / SETTINGS_FILE)).draft.rows[0].get("periods")
    drafts = _draft_tables(readers, problems, modes, periods)
    if problems := problems + [problem for draft in drafts.values() for problem in draft.problems]:
        raise InputError(problems)
    return {name: draft.rows for name, draft in drafts.items()}


def _load_folder(folder: Path) -> Study:
    tables, strays = folder_files(folder)
    if not tables and not (folder / SETTINGS_FILE).exists():
        books = [folder / name for name in strays if is_workbook(Path(name))]
        hint = f"; for a workbook, give its own path, such as {books[0]}" if books else ""
        hint = hint or "".join(f"; {name} does not end in .csv" for name in strays if ".csv." in name.lower())
        raise refuse(folder, f"is not a study: it has no {SETTINGS_FILE} and no CSV tables{hint}")
    settings = attempt(lambda: toml_settings(folder / SETTINGS_FILE))
    readers, problems = match_tables(tables, strays, settings.format, ".csv")
    return _assemble(settings, readers, problems + stray_settings(folder, strays), "{}.csv")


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
    readers, problems = match_tables(given, [], settings.format, "", f"{path.name}, sheet ")
    return _assemble(settings, readers, problems, path.name.replace("{}", "") + ", sheet {}")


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
    if empty := " and ".join(drafts[name].source for name in readers if not drafts[name].rows):
        doubt(f"there is only a header in {empty}. The study is solved as if it had no such rows.")
    return build_study(settings.draft.rows[0], rows)


def build_study(settings: Mapping[str, Any], tables: Mapping[str, Iterable[Mapping[str, Any]]]) -> Study:
    parts: dict[str, Any] = {
        name: [TABLES[name].kind(**row) for row in rows] for name, rows in tables.items()
    }
    return Study(**settings, **parts)
