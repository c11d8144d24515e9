"""A solve reads the links from a table, and a user's graph has them as edges. The two must agree to the last bit."""

import pandas as pd
import pytest

from mkarns.model.second_stage.activities import list_links, shuttles
from mkarns.network.graph import build_graph
from tests.studies import corridor, running_study
from tests.tiers import seeds


@pytest.mark.parametrize("seed", [None, *seeds(3)])
def test_the_table_has_just_what_the_edges_have(seed):
    study = corridor() if seed is None else running_study(seed, "rates")
    whole, lean = study.graph(), build_graph(study, edges=False)
    pd.testing.assert_frame_equal(list_links(lean), list_links(whole), check_exact=True)
    assert (len(list_links(lean)), shuttles(lean)) == (whole.number_of_edges(), shuttles(whole))
