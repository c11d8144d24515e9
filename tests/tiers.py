"""Which cases of a test are quick, and which run only with --slow or --long. See docs/architecture.md."""

import os

import pytest


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def quick_for(values, *quick):
    """The values, of which all but these are slow."""
    assert set(quick) <= set(values)
    return [value if value in quick else slow(value)[0] for value in values]


def seed_range(count):
    """`MKARNS_TEST_SEEDS`, which --long sets, gives another count, or a range such as 500-1000."""
    return range(*map(int, os.environ.get("MKARNS_TEST_SEEDS", str(count)).split("-")))


def seeds(count, quick=2):
    """Those after the first few are slow."""
    if "MKARNS_TEST_SEEDS" in os.environ:
        return list(seed_range(count))
    return [*range(min(count, quick)), *slow(*range(quick, count))]
