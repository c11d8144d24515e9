import warnings

import pytest

import mkarns as mk
from tests.public import write_folder


@pytest.fixture
def data(tmp_path):
    return write_folder(tmp_path / "data")


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    with warnings.catch_warnings(action="ignore", category=mk.InputWarning):
        return mk.build_river("Illinois River", write_folder(tmp_path_factory.mktemp("data")))
