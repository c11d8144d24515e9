import pytest

import mkarns as mk
from tests.studies import corridor, observed_corridor


def test_it_ignores_capacity_growth_and_closures():
    study = observed_corridor().scale(demand=3).add(mk.Lock("gate", 50, capacity=1), mk.Disruption("up", 0))
    found = mk.backcast(study)
    assert (found.observed_tons, found.modelled_tons) == (110, pytest.approx(80))
    assert found.pair_error == pytest.approx((20 + 10) / 110)
    assert found.pairs["origin_name"].tolist() == ["Arkansas", "New Orleans LA"]
    assert list(found.plot().data[1].x) == pytest.approx([80, 0])


def test_the_verdict_is_plain():
    assert mk.backcast(observed_corridor(80)).verdict.startswith("Fair fit.")
    assert mk.backcast(observed_corridor(100)).verdict.startswith("Poor fit.")
    dear = mk.backcast(observed_corridor(80).change("barge", cost_per_ton=17))
    assert (dear.modelled_tons, dear.pair_error, dear.fits) == (0, 1, False)


def test_a_study_that_cannot_be_tested_is_refused():
    with pytest.raises(mk.InputError, match="observed table"):
        mk.backcast(corridor())
    with pytest.raises(mk.InputError, match="no county is in the zone '223'"):
        mk.backcast(observed_corridor().change("mill", zone="other"))
