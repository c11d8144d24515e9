"""What the tests and the acceptance cases share: their tiers, and a process that is set up for many small solves."""

import gc
import os

import pytest

# Each core has a pytest worker of its own, so further threads in NumPy only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption(
        "--slow", action="store_true", help="Run the tests that are marked slow, and not the quick ones."
    )
    parser.addoption(
        "--long", action="store_true", help="Run all tests, and each seeded one with many more seeds."
    )


def pytest_configure(config):
    if config.getoption("long"):
        os.environ.setdefault("MKARNS_TEST_SEEDS", "40")


def pytest_collection_modifyitems(config, items):
    """The acceptance cases have no tier: they run whenever they are named."""

    def is_wanted(item):
        is_slow = item.get_closest_marker("slow") is not None
        return (
            config.getoption("long")
            or item.nodeid.startswith("acceptance")
            or is_slow == config.getoption("slow")
        )

    config.hook.pytest_deselected(items=[item for item in items if not is_wanted(item)])
    items[:] = filter(is_wanted, items)


@pytest.hookimpl(trylast=True)
def pytest_collection_finish():
    """Python's collector would take a quarter of the time of a river's build, in looking at objects that stay."""
    gc.freeze()
    gc.set_threshold(100_000, 10, 10)
