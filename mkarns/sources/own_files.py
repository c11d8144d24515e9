"""Read what a folder has of a study: an earlier build, or a few tables of the user's."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mkarns.disk import refuse, require_folder
from mkarns.disk.folders import settle
from mkarns.errors import InputError, InputWarning
from mkarns.files.loading import draft_folder
from mkarns.files.names import folder_files
from mkarns.files.settings import SETTINGS_FILE, toml_settings
from mkarns.network.tables import TABLES
from mkarns.network.tabular.drafts import column_rules, draft_table
from mkarns.sheets.sheets import plain


def given_tables(folder: Path | None, modes: Sequence[str], staged: bool) -> dict[str, list[dict[str, Any]]]:
    """A `staged` folder's scenarios may name stages that it leaves to the build."""
    if folder is None:
        return {}
    require_folder(folder)
    settle(folder)
    with warnings.catch_warnings():
        if staged:
            warnings.filterwarnings("ignore", r"(?i)scenarios\.csv: passed over 'stage';", InputWarning)
        tables = draft_folder(folder, modes)
    if not tables and not (folder / SETTINGS_FILE).exists():
        raise refuse(folder, "has none of a study's tables, such as capacities.csv or ports.csv")
    if staged and "scenarios" in tables and "stages" not in tables:
        table, readers = TABLES["scenarios"], folder_files(folder)[0]
        read = next(readers[name] for name in readers if plain(Path(name).stem) == table.name)
        if (draft := draft_table(table, read(list(column_rules(table, ()))), ())).problems:
            raise InputError(draft.problems)
        tables["scenarios"] = draft.rows
    return tables


def given_settings(folder: Path | None) -> dict[str, Any]:
    """Empty if the folder has none. The shortage penalty may be left to the build."""
    if folder is None or not (folder / SETTINGS_FILE).exists():
        return {}
    draft = toml_settings(folder / SETTINGS_FILE).draft
    if problems := [problem for problem in draft.problems if problem.cause != "shortage_penalty: is missing"]:
        raise InputError(problems)
    return draft.rows[0]
