import json
import os
import subprocess
import sys

import pytest

from tests.studies import CASES, ROOT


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
