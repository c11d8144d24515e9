import json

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


def test_it_is_of_the_base_year_whatever_the_stages():
    study = observed_corridor().replace(
        discount_rate=0.05,
        asset_life_years=20,
        stages=[mk.Stage("soon", 2030, 2034), mk.Stage("later", 2035, 2049, budget=0)],
        scenarios=[mk.Scenario("2032", 1, "soon"), mk.Scenario("2042", 1, "later")],
        factors=[mk.Factor("2042", demand=3)],
    )
    new_plant = mk.Shipment("farm", "mill", "grain", 500, scenario="2042")
    assert mk.backcast(study.add(new_plant)).modelled_tons == pytest.approx(80)
    with pytest.raises(mk.InputError, match="each of these shipments is of one stage's scenario"):
        mk.backcast(study.replace(shipments=[new_plant]))


def test_the_command_takes_changes_and_says_that_demand_does_not_count(cli, tmp_path):
    study = mk.save(observed_corridor(), tmp_path / "study")
    dear = cli("backcast", study, "--json", "--set", "modes.barge.cost_per_ton=17")
    assert json.loads(dear.stdout)["modelled_tons"] == 0
    grown = cli("backcast", study, "--json", "--set", "demand=x2")
    assert json.loads(grown.stdout)["modelled_tons"] == pytest.approx(80)
    assert "does not count" in grown.stderr
    assert "barj" in cli("backcast", study, "--set", "modes.barj.cost_per_ton=1", code=2).stderr


def test_zone_pairs_alone_leave_a_study_untested():
    exact = mk.backcast(observed_corridor(80))
    assert (exact.pair_error, exact.fits) == (pytest.approx(10 / 90), False)
    assert exact.verdict.startswith("Untested.")
    dear = mk.backcast(observed_corridor(80).change("barge", cost_per_ton=17))
    assert (dear.modelled_tons, dear.pair_error, dear.fits) == (0, 1, False)


def test_a_study_that_cannot_be_tested_is_refused():
    with pytest.raises(mk.InputError, match="observed table"):
        mk.backcast(corridor())
    with pytest.raises(mk.InputError, match="no county is in the zone '223'"):
        mk.backcast(observed_corridor().change("mill", zone="other"))
