"""The study must give the tons that the planner says the port moves today."""

import random

import pytest
from pytest import approx

import mkarns as mk
from mkarns.network.labels import port_labels
from mkarns.proposal.today import this_year
from tests.proposal.books import SPOUT, best, contents, fill, proposed, river, weighed
from tests.tiers import seeds

ROOMY = [{"equipment": "Spout", "capacity": 2000, "handles": "Grain; Sand"}]


def today(case):
    return case.calibration.set_index("cargo")


@pytest.mark.parametrize("tons", [250, 1500])
def test_shipments_through_the_port_are_scaled(tmp_path, tons):
    case = weighed(tmp_path, equipment=ROOMY, today=[{"cargo": "Grain", "tons": tons}])
    assert list(today(case).loc["Grain"]) == approx([tons, 1000, tons, 0, False], rel=0.01)
    assert best(case)["tons"] == 0


def test_pooled_freight_that_does_not_come_today_is_not_won_by_more_room(tmp_path):
    study = river(
        shipments=[], supply=[mk.Supply("farm", "grain", 900)], demand=[mk.Demand("mill", "grain", 250)]
    )
    assert best(weighed(tmp_path, study))["tons"] == approx(300)  # the port is full, so more may be waiting
    case = weighed(tmp_path, study, today=[{"cargo": "Grain", "tons": 100}])
    row = today(case).loc["Grain"]
    assert (row["modelled"], row["held"], row["capped"]) == (approx(100), 0, True)
    assert best(case)["tons"] == 0
    grown = study.replace(scenarios=[mk.Scenario("usual", 0.5), mk.Scenario("boom", 0.5)]).scale(
        demand=3, scenario="boom"
    )
    case = weighed(tmp_path, grown, today=[{"cargo": "Grain", "tons": 200}])
    assert best(case)["tons"] == approx((3 * 200 - 400) / 2)


def test_cargo_that_the_study_lacks_takes_up_room_and_never_shifts(tmp_path):
    tons = [{"cargo": "Grain", "tons": 1000}, {"cargo": "sand", "tons": 900}]
    grain = {"cargo": "Grain", "origin": "Mill", "destination": "Farm", "tons": 250}
    case = weighed(tmp_path, equipment=ROOMY, today=tons, cargo=[grain])
    assert list(today(case)["held"]) == [0, 900]
    assert list(case.port_tons.set_index("port").loc["up", ["before", "after"]]) == approx([2000, 2150])


def test_a_tariff_that_would_drive_todays_cargo_away_still_leaves_todays_tons(tmp_path):
    row = today(weighed(tmp_path, port={"tariff": 12})).loc["Grain"]
    assert list(row[["believed", "modelled", "held"]]) == [0, 0, 400]


def some_study(seed):
    """Pooled freight and shipments together, with room for some of it."""
    draw, study = random.Random(seed), mk.generate(4, 7, 3, 2, 2, seed=seed)
    goods, counties = [row.id for row in study.commodities], [row.id for row in study.counties]
    for county, port in zip(counties, study.ports, strict=False):  # so that the river is of use
        study = study.change(county, latitude=port.latitude + 0.1, longitude=port.longitude)
    lanes = [
        mk.Shipment(*draw.sample(counties, 2), draw.choice(goods), draw.uniform(500, 9000)) for _ in range(40)
    ]
    supply = [mk.Supply(county, good, draw.uniform(1e5, 1e6)) for county in counties[:1] for good in goods]
    room = [
        mk.Capacity(port.id, row.id, draw.randint(2000, 40_000))
        for port in study.ports
        for row in study.equipment
    ]
    study = study.replace(
        capacities=room, supply=supply, shipments=lanes * (seed % 3 > 0), shortage_penalty=500
    )
    study = study.replace(supply=[], demand=[]) if seed % 3 == 2 else study
    use = mk.evaluate(this_year(study), {}).utilisation
    port, asset = (
        use[use["asset"].isin([row.id for row in study.equipment])]
        .groupby(["port", "asset"])["used"]
        .sum()
        .idxmax()
    )
    return draw, study, port, asset


@pytest.mark.parametrize("seed", seeds(3))
def test_an_unchanged_workbook_gives_the_studys_own_saving(tmp_path, seed):
    _, study, port, asset = some_study(seed)
    unit = study[asset].capacity * study.periods / 2
    case = weighed(
        tmp_path, study, port_labels(study)[port], project=[SPOUT | {"equipment": asset, "adds": unit}]
    )
    own = mk.evaluate(study.replace(budget=None, ratios=[]), {(port, asset): 1})
    assert not case.calibration[["held", "capped"]].any(axis=None)
    assert best(case)["yearly_saving"] == approx(own.shifts["saving"].sum(), rel=1e-6, abs=0.01)


@pytest.mark.parametrize("seed", seeds(3))
def test_any_tons_that_fit_are_met(tmp_path, seed):
    draw, study, port, asset = some_study(seed)
    path = proposed(
        tmp_path, study, port, project=[SPOUT | {"equipment": asset}], port={"tariff": draw.uniform(0, 2)}
    )
    tons = [row | {"tons": row["tons"] * draw.uniform(0, 2)} for row in contents(path, "today")]
    fill(
        path,
        today=tons,
        equipment=[row | {"capacity": 4 * row["capacity"]} for row in contents(path, "equipment")],
    )
    table = mk.weigh(path, study, what_ifs=False).calibration
    assert len(table) >= len(tons) > 0
    assert list(table["modelled"] + table["held"]) == approx(list(table["today"]), rel=0.02, abs=1)
