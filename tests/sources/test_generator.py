import pytest

import mkarns as mk

SUGGESTED = 6, 12, 3, 3, 3


def test_a_released_seed_gives_the_same_study():
    assert (
        mk.generate(*SUGGESTED, seed=1).fingerprint
        == "bd63a592c0dc8f857a3b6a870bb91999df1dad0def46675be699fbdc55ee11f8"
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_buying_matters_in_a_tight_study(seed):
    result = mk.solve(mk.generate(*SUGGESTED, seed=seed, tight=True), gap=1e-3)
    assert result.savings > 0.01 * result.empty_plan_cost
