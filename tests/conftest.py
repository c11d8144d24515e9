import shutil
import warnings

import pytest
from typer.testing import CliRunner

import mkarns as mk
from mkarns.cli.commands import app
from tests.public import write_folder
from tests.studies import CASES, case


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


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A river, built from made-up files in the public layouts."""
    with warnings.catch_warnings(action="ignore", category=mk.InputWarning):
        return mk.build_river("Illinois River", write_folder(tmp_path_factory.mktemp("data")))


@pytest.fixture(scope="session")
def stand_ins(tmp_path_factory, built):
    bundled = tmp_path_factory.mktemp("bundled")
    small = case("tiny").remove("manufacturing", "05003", "05035", "05055", "05093")
    mk.save(
        small.add(mk.load("arkansas").locks), bundled / "arkansas"
    )  # no example may give a port a lock's id
    mk.save(built, bundled / "illinois")
    return bundled


@pytest.fixture
def small_studies(stand_ins, monkeypatch):
    """`arkansas` stands for a part of the tiny study, and `illinois` for the made-up river."""
    monkeypatch.setattr("mkarns.files.loading.BUNDLED", stand_ins)
