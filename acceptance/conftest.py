"""Slower checks, on cases and public files that are not part of the project.

MKARNS_SHARED names the folder that holds them, in `cases/` and `public/`.
"""

import os
from pathlib import Path

import pytest

from mkarns.sources.tables import Table
from tests.conftest import cli  # noqa: F401

_SHEETS = {}


@pytest.fixture(autouse=True)
def sheets_read_once(monkeypatch):
    """Each river is built from the same large workbooks."""
    read = Table._sheet

    def sheet(table, first):
        if (key := (table.path.resolve(), table.sheet, first)) not in _SHEETS:
            _SHEETS[key] = list(read(table, first))
        return (part.copy() for part in _SHEETS[key])

    monkeypatch.setattr(Table, "_sheet", sheet)


@pytest.fixture(scope="session")
def shared():
    return Path(os.environ["MKARNS_SHARED"]).resolve()
