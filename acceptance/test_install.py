import json
import os
import subprocess
import sys
import tomllib
import venv

import pytest

from tests.studies import CASES, ROOT

# Between them these use every dependency.
QUICK_TESTS = [
    "tests/cli",
    "tests/files",
    "tests/model",
    "tests/network",
    "tests/report/maps/test_maps.py",
    "tests/report/workbook/test_workbook.py",
    "tests/solvers/engine/test_cluster_waits.py::test_a_paused_workers_scenarios_go_to_the_others",
    "tests/solvers/engine/test_cluster_waits.py::test_an_adaptive_cluster_starts_from_no_workers",
    "tests/sources/test_counts.py::test_months_and_years_come_from_the_rivers_own_weeks_and_set_the_capacity",
    "tests/analysis/test_counts.py::test_each_lock_is_predicted_without_its_own_count",
    "tests/sources/test_rebuilding.py::test_from_public_files_to_a_report",
]
# cvxpy 1.9.0 finds the shape of a sum by summing uninitialised memory, which now and then holds a NaN.
NOISE = "-Wignore:invalid value encountered in reduce:RuntimeWarning"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(route, tmp_path):
    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env=environment,
            check=True,
            capture_output=True,
            text=True,
        ).stdout

    if route == "wheel":
        run("-m", "pip", "wheel", "--no-deps", ROOT)
    source = next(tmp_path.glob("*.whl")) if route == "wheel" else f"git+{ROOT.as_uri()}"
    run("-m", "pip", "install", "--no-deps", "--target", "site", source)
    assert run("-c", "import mkarns; print(mkarns.__file__)").startswith(str(tmp_path))
    command = tmp_path / "site" / "bin" / "mkarns"
    assert (
        json.loads(run(command, "solve", "arkansas", "--max-iterations", "1", "--json"))["status"]
        == "iteration_limit"
    )
    assert json.loads(run(command, "backcast", "illinois", "--json"))["fits"]
    assert (tmp_path / "site" / "mkarns" / "sources" / "commodity_groups.csv").exists()
    run(command, "solve", CASES / "tiny", "--out", "run")
    assert "report.html" in run(command, "report", "run")


def test_the_lowest_declared_versions_work(tmp_path):
    """Each direct dependency is at its floor, and what they need in turn is the newest that fits."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["dask"], *extras["scip"]]
    assert [requirement for requirement in declared if ">=" not in requirement] == []
    pins = [requirement.replace(">=", "==") for requirement in declared]
    venv.create(tmp_path, with_pip=True)
    python = tmp_path / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
    for arguments in (
        ["pip", "install", "--quiet", "--no-compile", ROOT, "pytest", *pins],
        [
            "pytest",
            "--quiet",
            "-p",
            "no:cacheprovider",
            f"--basetemp={tmp_path / 'tests'}",
            NOISE,
            *QUICK_TESTS,
        ],
    ):
        assert subprocess.call([python, "-m", *arguments], cwd=ROOT, env=environment) == 0
