"""The scripts in scenarios/, and the examples in the docs. `arkansas` stands for a part of the tiny study here."""

import runpy
import shutil

import pytest

import mkarns as mk
from tests.examples import run_page
from tests.studies import ROOT, case

ARKANSAS = mk.load("arkansas")


@pytest.fixture(autouse=True)
def small_arkansas(tmp_path_factory, monkeypatch):
    bundled = tmp_path_factory.mktemp("bundled")
    small = case("tiny").remove("manufacturing", "05003", "05035", "05055", "05093")
    mk.save(small.add(ARKANSAS.locks), bundled / "arkansas")  # no example may give a port a lock's id
    shutil.copytree(ROOT / "mkarns" / "data" / "illinois", bundled / "illinois")
    monkeypatch.setattr("mkarns.files.loading.BUNDLED", bundled)
    assert len(mk.load("arkansas").ports) == 6


@pytest.mark.parametrize("script", sorted(path.name for path in (ROOT / "scenarios").glob("*.py")))
def test_a_script_runs_and_prints_its_findings(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(str(ROOT / "scenarios" / script))
    assert capsys.readouterr().out.count("\n") >= 3


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(
            f"docs/{name}.md"
            for name in (
                "python",
                "analyses",
                "command-line",
                "results",
                "exports",
                "tables-and-graphs",
                "strategies",
                "scaling",
                "checking",
                "stages",
                "researcher",
                "appraisal",
                "what-ifs",
                "calibration",
            )
        ),
    ],
)
def test_a_pages_examples_run(page, cli):
    assert run_page(ROOT / page, cli) > 0
