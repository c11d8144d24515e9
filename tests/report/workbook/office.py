import os
import shutil
import subprocess
from pathlib import Path

import pytest

from mkarns.disk.locks import locked


def recalculate(folder):
    """LibreOffice works out each workbook in a folder, and saves it in the folder `done` within."""
    if shutil.which("soffice") is None and not os.environ.get("CI"):
        pytest.skip("LibreOffice is not on the PATH")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done"]
    with locked(
        Path(__file__).parent
    ):  # of two that start at once, one may fail, though their profiles differ
        done = subprocess.run([*convert, *folder.glob("*.xlsx")], capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr
