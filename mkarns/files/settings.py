"""A study's settings, from `study.toml`."""

import tomllib
from pathlib import Path

from mkarns.disk import refuse
from mkarns.files.spreadsheets.delimited import read_text
from mkarns.network.tabular.settings import Settings, draft_settings

SETTINGS_FILE = "study.toml"


def toml_settings(path: Path) -> Settings:
    try:
        text = read_text(path)
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise refuse(path.name, f"is not valid TOML: {error}") from None
    lines = {line.split("=")[0].strip(): number for number, line in enumerate(text.splitlines(), 1)}
    return draft_settings(path.name, [(lines.get(key), key, value) for key, value in given.items()])
