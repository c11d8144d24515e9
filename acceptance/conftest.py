"""Slower checks, on cases and public files that are not part of the project.

MKARNS_SHARED names the folder that holds them, in `cases/` and `public/`.
"""

import os
from pathlib import Path

import pytest

from tests.conftest import cli  # noqa: F401


@pytest.fixture(scope="session")
def shared():
    return Path(os.environ["MKARNS_SHARED"]).resolve()
