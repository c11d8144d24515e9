"""Read what a folder has of a study: an earlier build, or a few tables of the user's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mkarns.disk import refuse, require_folder
from mkarns.disk.folders import settle
from mkarns.errors import InputError
from mkarns.files.loading import draft_folder
from mkarns.files.settings import SETTINGS_FILE, toml_settings


def given_tables(folder: Path | None, modes: Sequence[str], staged: bool) -> dict[str, list[dict[str, Any]]]:
    """A `staged` folder's scenarios may name stages that it leaves to the build."""
    if folder is None:
        return {}
    require_folder(folder)
    settle(folder)
    tables = draft_folder(folder, modes, staged)
    if not tables and not (folder / SETTINGS_FILE).exists():
        raise refuse(folder, "has none of a study's tables, such as capacities.csv or ports.csv")
    return tables


def given_settings(folder: Path | None) -> dict[str, Any]:
    """Empty if the folder has none. The shortage penalty may be left to the build."""
    if folder is None or not (folder / SETTINGS_FILE).exists():
        return {}
    draft = toml_settings(folder / SETTINGS_FILE).draft
    if problems := [problem for problem in draft.problems if problem.cause != "shortage_penalty: is missing"]:
        raise InputError(problems)
    return draft.rows[0]
