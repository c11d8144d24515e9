import threading

import pytest

import mkarns as mk
from mkarns.analysis import foresight
from tests.studies import case, expected


@pytest.mark.parametrize("easy_iterations", [1, 4, 40])
def test_shared_slack_leaves_the_mean_within_the_gap(easy_iterations, monkeypatch):
    monkeypatch.setattr(foresight, "_EASY_ITERATIONS", easy_iterations)
    value = mk.value_of_uncertainty(case("tiny"), "guided", gap=3e-4)
    (low, high), truth = value.wait_and_see, expected("tiny", "wait_and_see")[0]
    assert value.unfinished == ()
    assert low - 0.01 <= truth <= high + 0.01
    assert high - low <= 3e-4 * value.stochastic.high


def test_the_number_of_threads_changes_no_figure():
    one, three = (mk.value_of_uncertainty(case("tiny"), "guided", workers=count) for count in (1, 3))
    assert one.scenarios.equals(three.scenarios)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_whatever_ends_one_future_ends_them_all(error):
    def progress(iteration):
        if "(1 of" in iteration.task:
            raise error

    with pytest.raises(error):
        mk.value_of_uncertainty(case("tiny"), "guided", progress=progress, workers=2)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mkarns")]
