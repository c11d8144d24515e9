"""How a cluster's workers share the scenarios, on a clock of our own."""

from collections import Counter

import pytest

from mkarns.solvers.parallel.placement import choose_worker


def first_round(seconds, threads):
    """Each scenario's worker, and the time that the round takes."""
    homes, ends, now, free_at = {}, {}, 0, {worker: [0] * count for worker, count in threads.items()}
    for scenario, took in enumerate(seconds):
        while True:
            sent = [other for other, end in ends.items() if end > now]
            if home := choose_worker(scenario, homes, threads, sent, len(seconds)):
                break
            now = min(ends[other] for other in sent)
        free_at[home].sort()
        homes[scenario] = home
        ends[scenario] = free_at[home][0] = max(free_at[home][0], now) + took
    return homes, max(ends.values())


def test_hard_scenarios_that_alternate_with_easy_ones_are_shared():
    _, took = first_round([4, 1] * 5, {"a": 1, "b": 1})
    assert took <= 14  # 20 if they went to each worker in turn


@pytest.mark.parametrize("count", [1, 2, 3, 12, 200])
def test_equal_scenarios_go_by_threads(count):
    homes, _ = first_round([1] * count, {"a": 1, "b": 3})
    assert abs(Counter(homes.values())["b"] - 0.75 * count) < 1 + 0.02 * count


def test_a_worker_that_is_slow_to_start_still_gets_a_share():
    homes, _ = first_round([1000] + [1] * 15, {"a": 1, "b": 1})
    assert Counter(homes.values()) == {"a": 6, "b": 10}


def test_a_scenario_moves_only_from_a_lost_worker_or_to_an_idle_one():
    homes = {0: "a", 1: "a", 2: "a", 3: "b"}
    assert choose_worker(0, homes, {"a": 1, "b": 1}, [1, 2], 4) == "a"
    assert choose_worker(0, homes, {"b": 1}, [3], 4) == "b"
    assert choose_worker(0, homes, {"a": 1, "b": 1, "c": 1}, [], 4) == "c"
