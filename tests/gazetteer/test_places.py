import pytest

from mkarns.gazetteer import places
from tests.studies import ROOT


def test_the_gazetteer_is_small_and_whole():
    assert sum(path.stat().st_size for path in (ROOT / "mkarns" / "gazetteer").glob("*.gz")) < 3e6
    counties = places.counties()
    assert set(counties["zone"]) == set(places.zone_names())
    assert (len(counties), len(places.zone_names())) == (3142, 132)
    assert counties["people"].sum() == pytest.approx(325e6, rel=0.01)
