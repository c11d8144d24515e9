"""Ctrl-C and a full disk lose no finished work, and give no traceback."""

import json
import os
import signal
import subprocess
import sys

import pytest

import mkarns as mk
from mkarns.solvers.session import Session
from tests.studies import corridor


@pytest.fixture
def study(tmp_path):
    return mk.save(corridor(), tmp_path / "corridor")


def press_ctrl_c_in(monkeypatch, owner, name, when=lambda *_, **__: True):
    def pressed(*arguments, **options):
        if when(*arguments, **options):
            signal.raise_signal(signal.SIGINT)
        return real(*arguments, **options)

    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, pressed)


@pytest.mark.parametrize("command", [["solve"], ["sweep", "--budgets", "1000"]])
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_ctrl_c_during_a_save_waits_for_it(cli, study, monkeypatch, command, step):
    press_ctrl_c_in(monkeypatch, os, step)
    said = cli(*command, study, "--out", "run").stderr
    assert said.count("The work is done") == 1 and "Saved in run" in said
    assert "3400" in repr(mk.load_result("run")).replace(",", "")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_script_gets_its_ctrl_c_when_all_is_saved(tmp_path, monkeypatch):
    result = mk.evaluate(corridor(), {})
    press_ctrl_c_in(monkeypatch, os, "fsync")
    for save, thing in ((mk.save_result, result), (mk.save, result.study)):
        with pytest.raises(KeyboardInterrupt):
            save(thing, tmp_path)
    assert mk.load_result(tmp_path).study == mk.load(tmp_path) == corridor()


def test_ctrl_c_in_ports_keeps_the_rows_so_far(cli, study, monkeypatch):
    press_ctrl_c_in(monkeypatch, Session, "search", lambda *_, task: task == "without up")
    found = json.loads(cli("ports", study, "--json").stdout)
    assert (found["objective"], found["not_run"]) == (3400, ["up"])
    assert [(row["group"], row["extra_cost"]) for row in found["groups"]] == [("down", 600)]
    assert "stopped before it had a figure for up" in cli("ports", study, "--group", "up=up").stdout


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it sets ulimit")
def test_with_no_file_to_be_written_each_command_exits_with_2(study, tmp_path):
    script = """
import resource, sys
from mkarns.cli.commands import app
resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
for line in sys.argv[1:]:
    print("exit", app(line.split(), standalone_mode=False))
"""
    lines = [
        "solve corridor --out run",
        "new a",
        "new a.xlsx",
        "export corridor a.mps",
        "export corridor a.smps",
    ]
    run = subprocess.run([sys.executable, "-c", script, *lines], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout.count("exit 2"), run.stderr.count("cannot be written")) == (5, 5), run.stderr
    assert "Invest $1,000" in run.stdout and "Traceback" not in run.stderr
