import json
import os
import shutil
import subprocess
import sys
import tomllib
import venv

import pytest
from packaging.requirements import Requirement

from tests.studies import CASES, ROOT

# A sample that uses every dependency, in each way that has differed between their versions.
SAMPLE = [
    "tests/cli/test_help.py",
    "tests/cli/test_commands.py",
    "tests/files/test_loading.py::test_a_windows_code_page_is_read_and_named",
    "tests/files/spreadsheets/test_plain_sheets.py",
    "tests/files/test_results.py::test_a_result_loads_back_whole",
    "tests/files/test_results.py::test_files_stored_in_format_1_still_open",
    "tests/files/test_smps.py::test_stages_upkeep_and_opening_costs_are_exported",
    "tests/files/test_trips.py",
    "tests/files/spreadsheets/test_workbooks.py",
    "tests/model/test_limits.py::test_the_known_case",
    "tests/model/test_shipments.py::test_the_known_case",
    "tests/network/from_graph/test_tidying.py",
    "tests/network/tabular/test_frames.py",
    "tests/report/maps",
    "tests/report/workbook/test_workbook.py",
    "tests/solvers/backend",
    "tests/solvers/parallel/test_cluster_waits.py::test_a_paused_workers_scenarios_go_to_the_others[2]",
    "tests/solvers/parallel/test_cluster_waits.py::test_an_adaptive_cluster_starts_from_no_workers",
    "tests/solvers/test_problems.py::test_scip_proves_the_same_optimum",
    "tests/solvers/test_problems.py::test_a_bad_constraint_is_named",
    "tests/solvers/test_problems.py::test_the_engine_agrees_with_the_plain_cvxpy_path",
    "tests/sources/test_counts.py::test_months_and_years_come_from_the_rivers_own_weeks_and_set_the_capacity",
    "tests/sources/test_rebuilding.py::test_from_public_files_to_a_report",
    "tests/analysis/test_counts.py::test_each_lock_is_predicted_without_its_own_count",
]
# cvxpy 1.9.0 finds the shape of a sum by summing uninitialised memory, which now and then holds a NaN.
NOISE = "-Wignore:invalid value encountered in reduce:RuntimeWarning"


def test_an_installed_copy_works_outside_the_checkout(tmp_path):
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

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*") if "__pycache__" not in path.parts}

    run("-m", "pip", "wheel", "--no-deps", ROOT)
    for folder, source in (("site", next(tmp_path.glob("*.whl"))), ("from-git", f"git+{ROOT.as_uri()}")):
        run("-m", "pip", "install", "--no-deps", "--no-compile", "--target", folder, source)
    package, command = tmp_path / "site" / "mkarns", tmp_path / "site" / "bin" / "mkarns"
    assert files(package) == files(tmp_path / "from-git" / "mkarns") == files(ROOT / "mkarns")
    assert (tmp_path / "from-git" / "bin" / "mkarns").read_bytes() == command.read_bytes()
    # Compiled code goes by the source's contents, so the copy can use it.
    for compiled in (ROOT / "mkarns").rglob("*.nb[ic]"):
        (place := package / compiled.parent.relative_to(ROOT / "mkarns")).mkdir(exist_ok=True)
        shutil.copy(compiled, place)
    assert run("-c", "import mkarns; print(mkarns.__file__)").startswith(str(tmp_path))
    found = json.loads(run(command, "solve", "arkansas", "--max-iterations", "1", "--json"))
    assert found["status"] == "iteration_limit"
    assert json.loads(run(command, "backcast", "illinois", "--json"))["fits"]
    run(command, "solve", CASES / "tiny", "--out", "run")
    assert "report.html" in run(command, "report", "run")


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    return list(map(Requirement, [*project["dependencies"], *extras["dask"], *extras["scip"]]))


@pytest.mark.parametrize(("machine", "is_capped"), [("x86_64", True), ("arm64", False)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel(machine, is_capped):
    mac = {"sys_platform": "darwin", "platform_machine": machine}
    numba = [
        one for one in requirements() if one.name == "numba" and (not one.marker or one.marker.evaluate(mac))
    ]
    assert all("0.62.1" in one.specifier for one in numba)
    assert all("0.63.0" in one.specifier for one in numba) != is_capped


def test_the_lowest_declared_versions_work(tmp_path):
    """Each direct dependency is at its floor, and what they need in turn is the newest that fits."""
    declared = [str(requirement) for requirement in requirements() if not requirement.marker]
    assert [requirement for requirement in declared if ">=" not in requirement] == []
    pins = [requirement.replace(">=", "==") for requirement in declared]
    venv.create(tmp_path, with_pip=True)
    python = tmp_path / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": ""}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "compiled")  # or two numbas would take turns at one cache
    for arguments in (
        ["pip", "install", "--quiet", "--no-compile", ROOT, "pytest", *pins],
        [
            "pytest",
            "--quiet",
            "-p",
            "no:cacheprovider",
            f"--basetemp={tmp_path / 'tests'}",
            NOISE,
            *SAMPLE,
        ],
    ):
        assert subprocess.call([python, "-m", *arguments], cwd=ROOT, env=environment) == 0
