from itertools import combinations

import pytest

import mkarns as mk
from tests.studies import NASTY, corridor, counted_river, nasty_study, observed_corridor, solved


def traces(page, figure):
    return page.evaluate("id => document.getElementById(id).data", figure)


@pytest.mark.slow
def test_the_page_matches_the_result(show):
    result = solved()
    page = show(result)
    assert page.inner_text("h1").startswith(f"Invest ${result.investment_cost:,.0f} in equipment at ")
    assert f"saves ${result.savings:,.0f}" in page.inner_text(".lead")
    assert page.locator("#plan tbody tr").count() == len(result.plan)
    assert page.locator(".figure .main-svg:first-child").count() == 8
    assert sum(traces(page, "costs")[0]["x"]) == pytest.approx(result.objective)
    assert sum(sum(trace["x"]) for trace in traces(page, "modal_split")) == pytest.approx(
        result.modal_split["ton_miles"].sum()
    )
    assert traces(page, "scenarios")[0]["y"] == result.scenario_costs["total"].tolist()
    assert traces(page, "convergence")[0]["y"][-1] == pytest.approx(max(100 * result.gap, 1e-6))
    layers = {trace["name"]: trace for trace in traces(page, "map")}
    assert sum(layers["Investment (by area)"]["customdata"]) == result.investment_cost
    assert layers["Outlines"]["x"].count(None) >= 75
    assert {"River", "Barge", "Truck"} <= layers.keys()


@pytest.mark.slow
def test_a_sweeps_page_has_the_papers_figures(show):
    page = show(mk.sweep(corridor(), [0, 1000, 2000]))
    assert "budget of $1,000" in page.inner_text("header")
    assert traces(page, "budget_cost")[0]["y"] == pytest.approx([4000, 3400, 3400])
    assert traces(page, "cost_per_ton")[0]["y"] == pytest.approx([20, 17, 17])
    assert traces(page, "water_tons")[0]["y"] == pytest.approx([0, 100, 100])
    assert traces(page, "water_ton_miles")[0]["y"] == pytest.approx([0, 10_000, 10_000])
    assert traces(page, "port_investment")[0]["z"] == [[None, 500, 500]] * 2


@pytest.mark.slow
def test_names_stay_text(show):
    page = show(mk.solve(nasty_study().replace(name="</title><img src=x onerror=alert(1)>")))
    assert NASTY[1] in page.inner_text("#plan")
    assert NASTY[1] in page.text_content("#utilisation")
    assert page.title().endswith("<img src=x onerror=alert(1)>")


@pytest.mark.slow
def test_a_result_with_nothing_in_it_still_has_a_page(show):
    assert show(mk.evaluate(corridor(demand=[]).remove("up", "down"), {})).inner_text("h1") == "Buy nothing."


def test_a_map_takes_a_studys_own_outlines():
    square = {
        "type": "Feature",
        "geometry": {"type": "MultiPolygon", "coordinates": [[[[0, 0], [1, 0], [1, 1], [0, 0]]]]},
    }
    assert mk.figure(corridor(), "map", outlines=square).data[0].x == (0, 1, 1, 0, None)
    with pytest.raises(mk.InputError, match="not GeoJSON"):
        mk.figure(corridor(), "map", outlines={"features": 1})
    with pytest.raises(mk.InputError, match="did you mean 'costs'"):
        mk.figure(solved(), "cost")


def test_notebooks_get_escaped_html():
    result = mk.solve(nasty_study().replace(name="<script>"))
    for shown in (result, result.study, result.versus(mk.solve(corridor()))):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert "<script>" not in shown._repr_html_()


@pytest.mark.parametrize("width", [390, 560, 700, 1000])
@pytest.mark.slow
def test_no_two_labels_of_a_map_collide(show, width):
    crowd = [
        mk.Port(f"p{n}", 34.7 + n / 900, -92.2 - n / 50, 10 + n, f"Wide Mill Dock {n}") for n in range(12)
    ]
    plan = {(port.id, "crane"): 1 + n for n, port in enumerate(crowd[:8])}
    page = show(mk.evaluate(corridor().add(*crowd), plan), width)
    labels = page.locator("#map .annotation-text")
    assert sum("$" in words for words in labels.all_text_contents()) >= (8 if width > 640 else 4)
    for one, other in combinations([label.bounding_box() for label in labels.all()], 2):
        assert any(
            one[at] + one[size] <= other[at] or other[at] + other[size] <= one[at]
            for at, size in (("x", "width"), ("y", "height"))
        )


@pytest.mark.slow
def test_a_poor_backcast_is_on_the_first_screen_and_the_assumptions_stay_text(show):
    study = counted_river(300_000, 90_000, 10_000).add(mk.Assumption(NASTY[0], "estimated", NASTY[1]))
    page = show(mk.solve(study.add(mk.Lock(NASTY[0], 400))))
    assert "Poor fit" in page.inner_text("header .doubt")
    assert NASTY[1] in page.inner_text("#assumptions")
    assert "300,000" in page.inner_text("#shipments")
    assert NASTY[0] in page.inner_text("#lock_use") and NASTY[0] in page.inner_text("#counts")
    assert traces(page, "lock_tons")[1]["y"] == [300_000, 90_000, 10_000]
    assert "Poor fit" in show(mk.backcast(study)).inner_text(".verdict")


@pytest.mark.slow
def test_a_study_with_only_zone_pairs_is_untested_on_the_first_screen(show):
    page = show(mk.solve(observed_corridor(500)))
    assert "Untested" in page.inner_text("header .doubt")
    assert traces(page, "zone_pairs")[0]["x"] == [500, 10]


@pytest.mark.slow
def test_unmet_demand_is_on_the_first_screen_and_limits_stay_text(show):
    study = corridor().add(mk.Limit(NASTY[1], "tons", 150, destination="mill"))
    page = show(mk.solve(study))
    assert f"“{NASTY[1]}” is met by leaving demand unmet" in page.inner_text("header .doubt")
    assert page.inner_text("#meanings") == f"{NASTY[1]}: At most 150 tons to mill, in each scenario."
    cells = page.locator("#limit_use td").all_inner_texts()
    assert cells == [NASTY[1], "150 tons", "100.0%", "50%", "$40.00 a ton", "75"]
    page = show(mk.sweep(study, [0, 1000]))
    assert "$0 or $1,000, the limits are met by leaving demand unmet" in page.inner_text("header")
    assert page.locator("#limits_by_budget td:nth-child(2)").all_inner_texts() == ["$0", "$1,000"]


@pytest.mark.slow
def test_a_strategys_own_columns_are_listed_as_text(show):
    class Noting(mk.Strategy):
        def search(self, run):
            for number, _ in enumerate(run.iterations()):
                run.record(**({NASTY[1]: NASTY[1], "items": 3} if number == 0 else {}))
                run.evaluate(run.solve_master())

    page = show(mk.solve(corridor(), Noting()))
    cells = page.locator("#recorded :is(th, td)").all_text_contents()
    assert cells[:9] == ["Iteration", NASTY[1], "items", "1", NASTY[1], "3", "2", "", ""]
    assert page.locator("#limits, .verdict").count() == 0
