"""Places by name, and a new site by its river mile."""

import pytest
from pytest import approx

import mkarns as mk
from mkarns.network.links import great_circle_miles
from mkarns.network.rivers import water_routes
from mkarns.proposal.names import place
from mkarns.proposal.site import own_port, with_site
from tests.proposal.books import SPOUT, best, contents, river, weighed


@pytest.fixture(scope="module")
def kerr():
    return mk.load("mcclellan-kerr")


@pytest.mark.parametrize(
    ("text", "name", "latitude"),
    [
        ("little rock ar", "Little Rock, AR", 34.75),
        ("Saint Louis, MO", "St. Louis, MO", 38.63),
        ("Houston, TX", "Houston, TX", 29.76),
        ("Houston County, TX", "Houston County, TX", 31.3),
        ("Van Buren, AR", "Van Buren, AR", 35.44),
        ("Van Buren County, AR", "Van Buren County, AR", 35.58),
        ("Austin, TX", "Austin, TX", 30.3),
        ("Dallas, TX", "Dallas, TX", 32.8),
        ("Orleans Parish", "Orleans Parish, LA", 30.0),
        ("Iowa", "Iowa", 42.0),
    ],
)
def test_a_place_is_found_by_its_name(kerr, text, name, latitude):
    county, understood = place(kerr, text)
    assert (understood, county.latitude) == (name, approx(latitude, abs=0.15))


def test_a_county_of_the_study_is_the_studys_own(kerr):
    assert place(kerr, "Pulaski County, AR")[0] == place(kerr, "05119")[0] == kerr["05119"]


def test_a_bare_name_is_not_taken_for_the_studys_county_of_that_name():
    with pytest.raises(ValueError, match="'Dallas' is ambiguous"):
        place(mk.load("arkansas"), "Dallas")
    with pytest.raises(ValueError, match="did you mean 'Pine Bluff, AR'"):
        place(river(), "Pine Buff, AR")


def test_a_port_is_found_by_the_start_of_its_name(kerr):
    assert (own_port(kerr, "little rock"), own_port(kerr, "Conway")) == ("little_rock_ar", "near_conway_ar")
    with pytest.raises(ValueError, match="ambiguous: it fits 'Little Rock 13' and 'Little Rock 14'"):
        own_port(mk.load("arkansas"), "Little Rock")


@pytest.mark.parametrize("mile", [0.5, 15, 116.2, 130, 330, 445.2])
def test_a_new_site_lies_at_its_mile_and_changes_no_other_route(kerr, mile):
    study, site = with_site(kerr, "New dock", mile)
    before, after = (water_routes(one, one["barge"]) for one in (kerr, study))
    assert [(after[ends].miles, after[ends].charge) for ends in before] == [
        approx((one.miles, one.charge)) for one in before.values()
    ]
    assert after[site, "pea_ridge_ar"].miles == approx(abs(mile - 21.6), abs=3 + 0.03 * mile)
    passed = {
        lock.id for lock in kerr.locks if 21.6 < lock.river_mile < mile or mile < lock.river_mile < 21.6
    }
    assert set(after[site, "pea_ridge_ar"].locks) - {"lock_montgomery_point"} == passed
    nearest = min(
        (port for port in kerr.ports if not port.gateway), key=lambda port: abs(port.river_mile - mile)
    )
    assert great_circle_miles(study[site], nearest) <= abs(nearest.river_mile - mile) + 2


def test_a_new_site_is_weighed_like_any_port(tmp_path):
    study = river(links=[]).change("truck", links="all").remove("rail")
    case = weighed(tmp_path, study, "Newport", 90, project=[SPOUT])
    assert (
        dict(contents(tmp_path / "port-0.xlsx", "port")).items()
        >= {"river_mile": 90, "latitude": 34.92}.items()
    )
    by_hand = study.add(mk.Port("new", 34.92, -93.64, 90)).change("spout", capacity=150)
    assert best(case)["yearly_saving"] == approx(
        mk.evaluate(by_hand, {("new", "spout"): 1}).shifts["saving"].sum()
    )
    assert (case.port, best(case)["tons"]) == ("Newport", approx(300))


def test_a_site_that_cannot_be_placed_is_refused(kerr, tmp_path):
    with pytest.raises(
        mk.InputError, match=r"river_mile: mile 500 is not between .* from mile 0\.5 to 445\.2"
    ):
        mk.propose(kerr, "New", tmp_path / "new.xlsx", river_mile=500)
    with pytest.raises(mk.InputError, match="lists each of its links by land"):
        mk.propose(river(), "New", tmp_path / "new.xlsx", river_mile=70)
    reaches = [
        ("sea", "narrows", 20),
        ("narrows", "mid", 30),
        ("mid", "up", 50),
        ("up", "a", 300),
        ("a", "b", 40),
    ]
    forked = (
        river().change("truck", links="all").add(mk.Port("a", 36, -95, 55), mk.Port("b", 36.2, -95.5, 95))
    )
    with pytest.raises(mk.InputError, match="mile 70 is on several of the study's rivers"):
        mk.propose(forked.add(mk.Reach(*row) for row in reaches), "New", tmp_path / "new.xlsx", river_mile=70)
