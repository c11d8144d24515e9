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


@pytest.mark.slow
def test_the_number_of_threads_changes_no_figure():
    one, three = (mk.value_of_uncertainty(case("tiny"), "guided", workers=count) for count in (1, 3))
    assert one.scenarios.equals(three.scenarios)


def ended_by(error):
    def progress(iteration):
        if "(1 of" in iteration.task:
            raise error

    try:
        return mk.value_of_uncertainty(case("tiny"), "guided", progress=progress, workers=2)
    finally:
        assert not [thread for thread in threading.enumerate() if thread.name.startswith("mkarns")]


def test_an_error_in_one_future_ends_them_all():
    with pytest.raises(ZeroDivisionError):
        ended_by(ZeroDivisionError)


def test_so_does_ctrl_c_which_keeps_what_is_proven():
    value = ended_by(KeyboardInterrupt)
    assert (value.result.status, "scenario 2016" in value.unfinished) == ("optimal", True)
    assert value.wait_and_see.low <= expected("tiny", "wait_and_see")[0] <= value.wait_and_see.high
