import re

import pytest
from typer.main import get_command

from mkarns.cli.commands import app


def commands(command, *path):
    yield path
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, *path, name)


@pytest.mark.parametrize("path", list(commands(get_command(app))), ids=" ".join)
def test_no_flag_shows_a_type(cli, path):
    shown = cli(*path, "--help").stdout
    assert re.search(r"--help +Show this message", shown)
    assert "<bool" not in shown and "BOOL" not in shown


def test_a_missing_argument_is_named(cli):
    assert "Missing argument 'STUDY'" in cli("solve", code=2).stderr


@pytest.mark.parametrize("name", ["solve", "sweep", "value", "compare"])
def test_the_help_names_the_strategies(cli, name):
    shown = cli(name, "--help").stdout
    assert "benders-mdc" in shown and "benders-lb" in shown
