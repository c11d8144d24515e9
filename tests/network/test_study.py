import attrs
import pytest

import mkarns as mk
from tests.studies import case, corridor


def test_an_object_reports_every_bad_field_at_once():
    with pytest.raises(mk.InputError) as error:
        mk.Port("x", latitude=91, longitude=float("nan"), river_mile=-1, modes="truck")
    assert [problem.cause.split(":")[0] for problem in error.value.problems] == [
        "latitude",
        "longitude",
        "river_mile",
        "modes",
    ]


def test_a_study_is_frozen():
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        corridor().budget = 1


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([mk.Port("farm", 0, 0, 0)], "already an id in counties"),
        ([mk.Storage("crane", 1, 1)], "already an id in equipment"),
        ([mk.Commodity("grain", 1)], "duplicate id"),
        ([mk.Compatibility("crane", "grain", 2)], "duplicate"),
        ([mk.Supply("farms", "grain", 1)], "did you mean 'farm'"),
        ([mk.Supply("farm", "grain", 1, period=1, scenario="fat")], "duplicate"),
        ([mk.Demand("mill", "grain", 1, period=1)], "duplicate"),
        ([mk.Factor(period=2)], "out of range"),
        ([mk.Scenario("third", 0.01)], "sum to 1.01"),
        ([mk.Link("up", "up", "truck", 1)], "to a county, or to another port"),
        ([mk.Link("farm", "up", "barge", 1)], "two different ports"),
        ([mk.Port("dry", 0, 0, 0, modes={"truck"}), mk.Link("dry", "up", "barge", 1)], "lacks the mode"),
        ([mk.Port("odd", 0, 0, 0, modes={"trucks"})], "unknown mode"),
        ([mk.Reach("up", "dwon", 1)], "'down' is on no reach of waterways; did you mean 'dwon'"),
        ([mk.Capacity("up", "crane", 0, max_new=1, min_new=2)], "above max_new"),
        ([mk.Disruption("farm", 0)], "not in ports or locks"),
    ],
)
def test_a_fault_across_tables_is_named(rows, message):
    with pytest.raises(mk.InputError, match=message):
        corridor().add(*rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"periods": 10**9}, "above the limit"),
        ({"discount_rate": 0.05}, "needs asset_life_years"),
        ({"risk_level": 1}, "risk_level"),
        ({"budjet": 1}, "did you mean 'budget'"),
        ({"ports": [mk.Commodity("x", 1)]}, "Port objects"),
        ({"periods": 10_000, "counties": [mk.County(f"c{n}", 0, 0) for n in range(11_000)]}, "too large"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(mk.InputError, match=message):
        corridor(**changes)


def test_a_carbon_price_needs_every_modes_emissions():
    with pytest.raises(mk.InputError, match="carbon has a price"):
        corridor(carbon_price=50).add(mk.Mode("belt", "land", 0.01))


def test_rounded_probabilities_are_rescaled():
    thirds = corridor(demand=[], scenarios=[mk.Scenario(name, 0.333) for name in "abc"])
    assert list(thirds.probabilities.values()) == pytest.approx([1 / 3] * 3)


def test_removing_takes_the_rows_that_refer_to_it():
    study = corridor()
    assert [link.destination for link in study.remove("up").links] == ["mill", "mill"]
    assert study.remove("barge").ports[0].modes == {"truck"}
    assert study.remove("fat").probabilities == {"lean": 1}
    assert study.remove(study.links[0]).links == study.links[1:]
    assert study.add(mk.Commodity("salt", 1), mk.Supply("farm", "salt", 1)).remove("salt") == study
    assert study == corridor()


def test_a_new_mode_serves_every_place_until_told_otherwise():
    study = corridor().add(mk.Mode("rail", "land", 0.01))
    assert study.graph().has_edge("farm", "down", "rail")
    assert not study.serve("rail", ["farm", "mill"]).graph().has_edge("farm", "down", "rail")


@pytest.mark.parametrize(
    ("edit", "optimum"),
    [
        (lambda study: study, 3400),
        (lambda study: study.change("crane", cost=100), 600 + 800),
        (lambda study: study.scale(demand=3, scenario="lean"), 3000 + 1200),
        (lambda study: study.scale(demand=0, county="mill", commodity="grain"), 0),
        (lambda study: study.scale(supply=0.1), 1000 + 400 + 10_000),
        (lambda study: study.forbid("up"), 4000),
        (lambda study: study.force("up", "crane", 2), 2000 + (400 + 2800) / 2),
        (lambda study: study.remove(study.links[0]), 3000 + 800),
    ],
)
def test_an_edit_gives_the_optimum_worked_out_on_paper(edit, optimum):
    assert mk.solve(edit(corridor())).objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda study: study.remove("upp"), "did you mean 'up'"),
        (lambda study: study.change("truck", rate=1), "no field 'rate'"),
        (lambda study: study.forbid("farm"), "not in ports"),
        (lambda study: study.scale(demand=-1), "negative"),
        (lambda study: study.add("up"), "not a part of a study"),
        (lambda study: study.add(mk.Commodity("truck", 1)).remove("truck"), "pass the object"),
    ],
)
def test_a_bad_edit_is_named(edit, message):
    with pytest.raises(mk.InputError, match=message):
        edit(corridor())


def test_the_fingerprint_follows_the_contents_and_not_the_name():
    assert corridor(name="other").fingerprint == corridor().fingerprint != corridor(budget=0).fingerprint


def test_the_graph_has_the_links_that_the_format_describes():
    graph = case("every-rule").graph()
    assert graph["05003"]["05003"]["truck"]["miles"] == 15.8
    assert "belt" not in graph["05003"]["05003"]
    assert (graph["05003"]["05063"]["truck"]["miles"], graph["05063"]["05003"]["truck"]["miles"]) == (20, 300)
    assert graph["P20"]["P01"]["barge"]["cost_per_ton"] == 0.1
    assert graph["P01"]["P05"]["barge"]["miles"] == pytest.approx(49.6)
    assert not graph.has_edge("P01", "P05", "express_tow")


def test_a_route_passes_a_lock_at_its_upper_mile_but_not_at_its_lower():
    graph = corridor(locks=[mk.Lock("at_down", 0), mk.Lock("at_up", 100)]).graph()
    assert graph["up"]["down"]["barge"]["locks"] == ("at_up",)


def test_generated_studies_are_seeded_and_of_the_size_asked():
    study = mk.generate(*mk.PAPER_SIZES[1], seed=3)
    assert study == mk.generate(15, 45, 5, 6, 4, seed=3) != mk.generate(15, 45, 5, 6, 4)
    assert [
        len(study.ports),
        len(study.counties),
        len(study.commodities),
        study.periods,
        len(study.scenarios),
    ] == [15, 45, 5, 6, 4]
    assert mk.PAPER_SIZES[13] == (30, 75, 11, 12, 10)
    with pytest.raises(mk.InputError, match="too large"):
        mk.generate(10**5, 10**5, 1, 1, 1)


def test_any_row_is_found_by_its_id():
    study = corridor()
    assert (study["up"], study["crane"]) == (study.ports[0], study.equipment[0])
    assert "grain" in study and "oats" not in study
    with pytest.raises(TypeError, match="not iterable"):
        list(study)


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ("cranes", "the study has no 'cranes'; did you mean 'crane'"),
        ("up", "'up' is an id in ports and commodities; take it from its table"),
        (0, "expected an id, as text"),
    ],
)
def test_an_id_that_names_no_one_row_is_refused(wanted, cause):
    with pytest.raises(mk.InputError, match=cause):
        corridor().add(mk.Commodity("up", 0))[wanted]
