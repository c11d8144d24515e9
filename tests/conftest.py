import shutil

import pytest
from typer.testing import CliRunner

from mkarns.cli.commands import app
from tests.studies import CASES


@pytest.fixture
def folder(tmp_path):
    """A copy of the tiny study, to edit."""
    return shutil.copytree(CASES / "tiny", tmp_path / "tiny")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "140")

    def run(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
