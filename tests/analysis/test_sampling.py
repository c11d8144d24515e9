import numpy as np
import pytest

import mkarns as mk
from mkarns.network.tonnage import tonnage
from tests.literal import Literal
from tests.studies import case, corridor


def years(demands, chances=None):
    names = [f"y{number:02}" for number in range(len(demands))]
    return corridor(
        scenarios=[
            mk.Scenario(name, p)
            for name, p in zip(names, chances or [1 / len(names)] * len(names), strict=True)
        ],
        demand=[
            mk.Demand("mill", "grain", tons, scenario=name) for name, tons in zip(names, demands, strict=True)
        ],
    )


def test_sampling_is_seeded():
    assert (
        mk.sample_scenarios(case("tiny"), 3, seed=1)
        == mk.sample_scenarios(case("tiny"), 3, seed=1)
        != mk.sample_scenarios(case("tiny"), 3)
    )


def test_samples_keep_the_means_and_the_correlations_of_commodities_and_months():
    def moments(study):
        totals = np.hstack(
            [
                tonnage(study, side).sum(axis=0).reshape(len(study.scenarios), -1)
                for side in ("supply", "demand")
            ]
        )
        weights = [share for _, share in sorted(study.probabilities.items())]
        covariance = np.cov(totals.T, aweights=weights, ddof=0)
        spread = np.sqrt(np.diag(covariance))
        return (
            np.average(totals, axis=0, weights=weights),
            spread,
            covariance / np.outer(spread, spread),
            totals,
        )

    mean, spread, correlation, _ = moments(case("tiny"))
    sample_mean, sample_spread, sample_correlation, totals = moments(mk.sample_scenarios(case("tiny"), 600))
    assert len(np.unique(totals, axis=0)) == 600
    assert (abs(sample_mean - mean) < 0.15 * spread).all()
    assert sample_spread == pytest.approx(spread, rel=0.1)
    assert sample_correlation == pytest.approx(correlation, abs=0.15)


def test_a_sample_keeps_its_parents_disruptions():
    sample = mk.sample_scenarios(corridor().add(mk.Disruption("up", 0, "fat")), 20, spread=0)
    assert (
        {row.scenario for row in sample.disruptions}
        == {row.scenario for row in sample.demand if row.tons == 300}
        != set()
    )


def test_fast_forward_selection_on_paper():
    """It first takes the median, 120, and then the point that serves the far pair best, 900."""
    reduced = mk.reduce_scenarios(years([100, 110, 120, 900, 950], [0.2, 0.2, 0.2, 0.3, 0.1]), 2)
    assert reduced.probabilities == pytest.approx({"y02": 0.6, "y03": 0.4})
    assert [row.tons for row in reduced.demand] == [120, 900]


def test_identical_scenarios_can_all_be_kept():
    assert mk.reduce_scenarios(years([100, 100]), 2).probabilities == {"y00": 0.5, "y01": 0.5}


@pytest.mark.slow
def test_the_confidence_interval_covers_the_true_gap():
    study, plan = years(list(range(20, 620, 30))), {("up", "crane"): 1, ("down", "crane"): 1}
    true_gap = Literal(study, plan).optimum() - Literal(study).optimum()
    assert true_gap > 100
    estimates = [
        mk.estimate_gap(study, plan, samples=6, replications=4, confidence=0.9, seed=seed)
        for seed in range(20)
    ]
    assert sum(estimate.high >= true_gap for estimate in estimates) >= 18
    assert np.median([estimate.high for estimate in estimates]) < 5 * true_gap
