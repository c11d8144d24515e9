"""Load a study from a folder, a workbook or the package."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from mkarns.disk import AnyPath, refuse
from mkarns.disk.folders import reading, settle
from mkarns.errors import InputError, Problem
from mkarns.files.names import folder_files, match_tables, stray_settings
from mkarns.files.settings import SETTINGS_FILE, toml_settings
from mkarns.files.spreadsheets.workbooks import is_workbook, read_workbook
from mkarns.network.study import Study
from mkarns.network.tables import SETTINGS_SHEET, STUDY_FORMAT, TABLES, is_required
from mkarns.network.tabular.drafts import MAY_STAY_EMPTY, Draft
from mkarns.network.tabular.marks import is_aid
from mkarns.network.tabular.reading import SheetReader, as_objects, checked_drafts, draft_tables
from mkarns.network.tabular.settings import Settings, attempt, sheet_settings
from mkarns.plausibility import warn_implausible
from mkarns.sheets.sheets import plain

BUNDLED = Path(__file__).parent.parent / "data"


def load(study: AnyPath) -> Study:
    """Read a study from a folder, an `.xlsx` workbook, or a bundled one: illinois, mcclellan-kerr or arkansas.

    Raises `InputError` with every fault at once. A choice made in reading gives an `InputWarning`.
    """
    path = Path(study)
    settle(path.parent if path.name == SETTINGS_FILE else path)
    bundled = [folder.name for folder in BUNDLED.iterdir() if (folder / SETTINGS_FILE).exists()]
    if str(study) in bundled and not (path / SETTINGS_FILE).exists():
        path = BUNDLED / path
    if path.name == SETTINGS_FILE and path.is_file():
        path = path.parent
    if path.is_dir():
        with reading(path):
            return _load_folder(path)
    if is_workbook(path):
        return _load_workbook(path)
    cause = "is neither a study folder nor an .xlsx workbook" if path.exists() else "does not exist"
    raise refuse(study, f"{cause}; the bundled studies are: {', '.join(bundled)}")


def draft_folder(folder: Path, modes: Sequence[str], staged: bool = False) -> dict[str, list[dict[str, Any]]]:
    """Whichever tables a folder has, with each cell checked, but not against the other tables.

    `modes` are known beside those of the folder's own table. If `staged`, its scenarios may name stages that it lacks.
    """
    tables, strays = folder_files(folder)
    readers, problems = match_tables(tables, strays, 1, ".csv")
    problems += stray_settings(folder, strays)
    settings = attempt(lambda: toml_settings(folder / SETTINGS_FILE), SETTINGS_FILE)
    drafts = draft_tables(readers, settings, problems, modes, staged)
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
    settings = attempt(lambda: toml_settings(folder / SETTINGS_FILE), SETTINGS_FILE)
    readers, problems = match_tables(tables, strays, settings.format, ".csv")
    return _assemble(settings, readers, problems + stray_settings(folder, strays), "{}.csv")


def _load_workbook(path: Path) -> Study:
    book = read_workbook(path)
    sheets = {
        title: sheet for title, sheet in book.items() if sheet.rows and not is_aid(title, sheet.rows[0][1][0])
    }
    front = next((sheets.pop(title) for title in list(sheets) if plain(title) == SETTINGS_SHEET), None)

    def read_settings() -> Settings:
        if front is None:
            raise refuse(path.name, "has no sheet named study, with the columns key and value")
        return sheet_settings(front, STUDY_FORMAT)  # `Study.tables` gives no format

    def reader(title: str) -> SheetReader:
        return lambda _known: sheets[title]

    settings, given = attempt(read_settings, SETTINGS_FILE), {title: reader(title) for title in sheets}
    readers, problems = match_tables(given, [], settings.format, "", f"{path.name}, sheet ")
    return _assemble(settings, readers, problems, path.name.replace("{}", "") + ", sheet {}")


def _assemble(
    settings: Settings, readers: Mapping[str, SheetReader], problems: list[Problem], naming: str
) -> Study:
    drafts = checked_drafts(settings, readers, problems, naming)
    if message := _lost_rows({name: drafts[name] for name in readers}):
        warn_implausible(message)
    return build_study(settings.draft.rows[0], {name: draft.rows for name, draft in drafts.items()})


def _lost_rows(drafts: Mapping[str, Draft]) -> str | None:
    """A table with only a header may have lost its rows, unless it is optional and marked.

    `Study.tables` gives every table, even if empty, and marks none.
    """
    has_shipments = "shipments" in drafts and bool(drafts["shipments"].rows)
    optional = {name for name in drafts if not is_required(TABLES[name], has_shipments=has_shipments)}
    is_whole_set = drafts.keys() == TABLES.keys() and not any(
        draft.may_stay_empty for draft in drafts.values()
    )
    marked = {name for name in optional if drafts[name].may_stay_empty or is_whole_set}
    if not (empty := [name for name, draft in drafts.items() if not draft.rows and name not in marked]):
        return None
    sources = " and ".join(drafts[name].source for name in empty)
    advice = f" If that is meant, add the header {MAY_STAY_EMPTY!r}." if optional.issuperset(empty) else ""
    return f"there is only a header in {sources}. The study is solved as if it had no such rows.{advice}"


def build_study(settings: Mapping[str, Any], tables: Mapping[str, Iterable[Mapping[str, Any]]]) -> Study:
    return Study(**settings, **as_objects(tables))
