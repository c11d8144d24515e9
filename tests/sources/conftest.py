import pytest

from tests.public import write_folder


@pytest.fixture
def data(tmp_path):
    return write_folder(tmp_path / "data")
