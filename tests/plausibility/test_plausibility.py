import warnings
from itertools import product

import attrs
import numpy as np
import pytest

import mkarns as mk
from mkarns.plausibility.hauls import Hauls
from mkarns.plausibility.review import check_plausibility
from tests.studies import CASES, case, corridor, random_study


def doubts(study):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_plausibility(study)
    assert all(issubclass(warning.category, mk.InputWarning) for warning in caught)
    return [str(warning.message) for warning in caught]


def moved(study, tables=("counties", "ports"), *, times=1, east=0, north=0):
    def move(place):
        return attrs.evolve(place, longitude=place.longitude * times + east, latitude=place.latitude + north)

    return study.replace(**{table: map(move, getattr(study, table)) for table in tables})


def without(study, table, **fields):
    kept = [row for row in getattr(study, table) if any(getattr(row, k) != v for k, v in fields.items())]
    return study.replace(**{table: kept})


def shipments_only():
    return case("shipments").replace(supply=[], demand=[])


def gateway(study):
    ample = [mk.Capacity("gulf", row.id, 1e12, max_new=0) for row in study.equipment]
    return study.add(mk.Port("gulf", 29.9, -90.1, 0), *ample)


SPOILT = {
    "every minus": (lambda s: moved(s, times=-1), ["18 of 18 longitudes", "and 13 more", "same in a mirror"]),
    "the counties' minus": (
        lambda s: moved(s, ["counties"], times=-1),
        ["12 of 18", "county 'Ashley' (91.768)"],
    ),
    "one minus": (
        lambda s: s.change("P05", longitude=91.94),
        ["1 of 18", "port 'Pine Bluff 5' (91.94)", "thousands"],
    ),
    "a lock's minus": (lambda s: s.add(mk.Lock("L", 50, 34.2, 91.7)), ["1 of 19", "Lock L (91.7)"]),
    "a minus in Brazil": (
        lambda s: moved(s, east=40, north=-55).change("P05", longitude=51.94),
        ["1 of 18", "port 'Pine Bluff 5'"],
    ),
    "latitude": (
        lambda s: s.change("P05", latitude=43.26),
        ["1 place far", "port 'Pine Bluff 5' (at 43.26, -91.94, 494"],
    ),
    "a position among the counties": (
        lambda s: s.change("P05", latitude=36.26, longitude=-89.94),
        ["1 place far", "port 'Pine Bluff 5' (4 miles by water from port 'Pine Bluff 12'"],
    ),
    "river mile": (
        lambda s: s.change("P27", river_mile=2990),
        ["1 place far", "'Van Buren 27' (2,817 miles by water"],
    ),
    "a mile too low": (
        lambda s: s.change("P27", river_mile=29.9),
        ["1 place far", "'Van Buren 27' (8 miles by water"],
    ),
    "two ports": (
        lambda s: s.change("P05", latitude=43.26).change("P12", latitude=43.29),
        ["2 places far", "'Pine Bluff 5'", "'Pine Bluff 12'"],
    ),
    "a lock's position": (lambda s: s.add(mk.Lock("L", 50, 44, -91)), ["1 place far", "Lock L (21 miles"]),
    "a lock's mile": (lambda s: s.add(mk.Lock("L", 1500)), ["Lock L (at mile 1500", "from 22 to 299"]),
    "no compatibility": (
        lambda s: without(s, "compatibility", asset="crane_forklift"),
        ["no equipment handles 'manufacturing' (401,567 tons)"],
    ),
    "equipment of no size": (
        lambda s: without(s, "capacities", asset="crane_forklift").change("crane_forklift", capacity=0),
        ["no equipment handles 'manufacturing'"],
    ),
    "yearly demand": (
        lambda s: s.scale(demand=12, commodity="manufacturing"),
        ["'manufacturing' (4,818,801 tons against 748,038)", "4,070,763 tons", "$244,245,7"],
    ),
    "no supply": (lambda s: without(s, "supply", commodity="manufacturing"), ["(401,567 tons against 0)"]),
    "no demand": (lambda s: s.replace(demand=[]), ["there is no demand"]),
    "penalty": (
        lambda s: s.replace(shortage_penalty=6),
        ["below the cost of hauling 'agriculture_food' ($6.00"],
    ),
    "one penalty": (
        lambda s: s.change("manufacturing", shortage_penalty=0.6),
        ["hauling 'manufacturing' ($0.60 a ton, for about 401,567 of 401,567 tons)."],
    ),
    "the shipments' penalty": (lambda _: shipments_only().replace(shortage_penalty=6), ["below the cost"]),
    "no capacities": (
        lambda s: s.replace(capacities=[]),
        ["no existing equipment at any port ('Little Rock 14', "],
    ),
    "only a gateway's": (lambda s: gateway(s.replace(capacities=[])), ["no existing equipment", "1 more)"]),
    "capacities of 0": (
        lambda s: s.replace(capacities=[attrs.evolve(row, capacity=0) for row in s.capacities]),
        ["no existing equipment"],
    ),
}

SOUND = {
    **{path.name: lambda _, name=path.name: case(name) for path in sorted(CASES.iterdir()) if path.is_dir()},
    "arkansas": lambda _: mk.load("arkansas"),
    "illinois": lambda _: mk.load("illinois"),
    "generated": lambda _: mk.generate(30, 150, 11, 3, 2),
    "shipments only": lambda _: shipments_only(),
    "in Europe": lambda s: moved(s, east=110),
    "across Greenwich": lambda s: moved(s, east=92),
    "a market in Europe": lambda s: s.add(mk.County("rotterdam", 51.9, 4.5)),
    "a gateway": gateway,
    "a lock just below the ports": lambda s: s.add(mk.Lock("L", 10)),
    "a commodity with no freight": lambda s: s.add(mk.Commodity("ore", 1)),
    "a small import": lambda s: s.add(mk.Commodity("ore", 1), mk.Demand("05003", "ore", 1000)),
    "local freight": lambda s: s.add(mk.Commodity("ore", 1), mk.Shipment("05003", "05003", "ore", 1000)),
    "meant for land": lambda s: without(s, "compatibility", asset="crane_forklift").add(
        mk.Assumption("Goods", "assumed", "No equipment takes mail or manufacturing.")
    ),
}


@pytest.mark.parametrize("name", SPOILT)
def test_one_slip_gives_one_doubt_that_names_it(name):
    spoil, parts = SPOILT[name]
    (message,) = doubts(spoil(case("tiny")))
    assert [part for part in parts if part not in message] == [], message


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_study_is_quiet(name):
    assert doubts(SOUND[name](case("tiny"))) == []


def test_a_river_studys_exceptions_hide_no_slip():
    study = mk.load("illinois").replace(compatibility=[]).change("ottawa_il", latitude=31.3)
    far, unhandled = doubts(study)
    assert "1 place far from the rest: port 'Ottawa, IL'" in far
    assert "handles 'grain_feed' (53,132,247 tons)." in unhandled


def test_a_small_import_counts_by_its_penalty():
    study = case("tiny").add(mk.Commodity("turbines", 1, 1e6), mk.Demand("05003", "turbines", 5))
    assert "'turbines' (15 tons against 0)" in doubts(study)[0]


def test_with_no_road_the_penalty_is_held_against_the_way_by_water():
    study = corridor().remove(mk.Link("farm", "mill", "truck", 100)).add(mk.Capacity("up", "crane", 10))
    study = study.change("up", river_mile=200)  # a ton costs 1 + 4 + 1 dollars
    assert doubts(study.replace(shortage_penalty=6.1)) == []
    assert "for about 200 of 200 tons" in doubts(study.replace(shortage_penalty=5.9))[0]


def test_a_study_of_almost_nothing_is_looked_over():
    tables = {"counties": [mk.County("a", 0, 0)], "commodities": [mk.Commodity("ore", 0)]}
    study = mk.Study(periods=1, shortage_penalty=0, scenarios=[mk.Scenario("only", 1)], **tables)
    assert len(doubts(study)) == 1
    assert doubts(study.add(mk.Supply("a", "ore", 1), mk.Demand("a", "ore", 1), mk.Lock("L", 5, 0, 0))) == []


@pytest.mark.parametrize("seed", range(6))
def test_the_hauls_cost_what_the_graph_says(seed):
    study = random_study(seed).add(mk.Link("p2", "c3", "belt", 9, 0.5), mk.Link("c3", "p2", "belt", 30))
    graph, hauls = study.graph(), Hauls(study)

    def cost(origin, destination, mode=None):
        links = graph.get_edge_data(origin, destination, default={}).items()
        dollars = (
            e["cost_per_ton"] + study.carbon_price * e["co2_grams_per_ton"] / 1e6
            for m, e in links
            if mode in (m, None)
        )
        return min(dollars, default=np.inf)

    ports = [port.id for port in study.ports]
    for (one, other), mode in product(product(["c0", "c1", "c2", "c3"], repeat=2), [None, "rail", "belt"]):
        by_water = min(cost(one, a) + cost(a, b) + cost(b, other) for a, b in product(ports, ports))
        direct = cost(one, other, mode)
        found = hauls.between(hauls.index[one], hauls.index[other], mode)
        assert found == pytest.approx(direct if direct < np.inf else by_water)


@pytest.mark.parametrize(
    ("capacity", "available", "count"), [(None, 0.6, 1), (None, 0, 0), (None, 1, 0), (50, 0.6, 0)]
)
def test_a_share_of_a_lock_with_no_capacity_is_doubted(capacity, available, count):
    study = corridor().add(mk.Lock("terry", 50, capacity=capacity), mk.Disruption("terry", available))
    with pytest.warns(mk.InputWarning) as notes:
        check_plausibility(study)
    assert sum("at Lock Terry, but no capacity is given" in str(note.message) for note in notes) == count
