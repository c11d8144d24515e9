"""What the page says of rates, congestion, projects and trees."""

import html
import re

import pytest
from pytest import approx

import mkarns as mk
from mkarns.network.descriptions import descriptions
from mkarns.report import congestion, facts, first_screen, inputs, limits, locks, projects, words
from mkarns.report.sections import sensitivity
from tests.report.plans import forked, scored
from tests.studies import NASTY, case, corridor


def text_of(source, folder, **sections):
    page = mk.write_report(source, folder / "report.html", **sections).read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.partition("<script>")[0])).split())


def test_a_plan_on_a_tree_reads_as_a_policy():
    assert scored("tree").policy.splitlines() == [
        "Buy 1 \u00d7 Bulk line at Van Buren 28 now (2027), for $684,184 with the opening costs.",
        "If Boom (40% chance), add 1 \u00d7 Bulk line at Little Rock 14 and 2 \u00d7 Bulk line at Van Buren 28 "
        "in 2032, for $1,302,552.",
        "If Boom, and then Boom fades (20% chance), buy nothing more.",
        "If Boom, and then Boom on (20% chance), add 3 \u00d7 Bulk line at Little Rock 14 and 2 \u00d7 Bulk line "
        "at Van Buren 28 in 2040, for $2,170,920.",
        "If Slump (60% chance), buy nothing more.",
    ]
    assert "now (2027), then up to $3.47M later" in words.recommendation(scored("tree"))
    paid, meaning = first_screen.tiles(scored("tree"))[0]
    assert paid == "$1.64M" and meaning.endswith("The dearest path pays $4.16M, of a $7.00M budget")


@pytest.mark.parametrize(
    ("stage", "lines"),
    [
        (None, ["Buy nothing now (2030), and nothing later."]),
        ("now", ["Buy 1 \u00d7 Crane at up now (2030), for $500, and nothing later."]),
        (
            "boom",
            [
                "Buy nothing now (2030).",
                "If Boom (25% chance), add 1 \u00d7 Crane at up in 2031, for $500.",
                "If Bust (75% chance), buy nothing more.",
            ],
        ),
    ],
)
def test_a_policy_stops_where_nothing_more_is_bought(stage, lines):
    assert mk.evaluate(forked(), {("up", "crane", stage): 1} if stage else {}).policy.splitlines() == lines


def test_a_policy_needs_no_stages():
    assert (
        scored("projects").policy == "Buy 3 projects, and equipment and storage at 4 ports, for $7,917,968."
    )


def test_a_limit_that_one_stage_lifts_shows_the_scenario_that_comes_nearest():
    study = forked(
        mk.Limit("cap", "tons", 50, "barge"), mk.Project("dredge", 1), mk.Effect("dredge", "cap", 950)
    )
    plan = {("up", "crane", "now"): 1, ("down", "crane", "now"): 1, ("", "dredge", "boom"): 1}
    result = mk.evaluate(study, plan)
    assert limits.use_table(result).loc[0, ["most_used", "of_limit"]].tolist() == ["50 tons", "100.0%"]
    assert limits.meanings(study)["cap"].endswith("The project Dredge, if built, adds 950.")
    assert projects.table(result)["built"].tolist() == ["in 2031 if Boom"]
    assert projects.where(study, "dredge") == "No one place"


def test_congestion_is_shown_where_it_arises():
    """Each year 100 tons pass, and are handled twice. So 100 tons of the 200 are beyond half of the crane."""
    study = corridor().add(mk.Congestion("up", 0.5, 2))
    result = mk.evaluate(study, {("up", "crane"): 1, ("down", "crane"): 1})
    assert congestion.table(result).to_numpy().tolist() == [["up: Crane", "$200", "100.0%", "100%"]]
    assert congestion.total(result) == "Under this plan congestion costs an expected $200 a year."
    assert congestion.table(idle := mk.evaluate(study, {})).empty and "no port or lock" in congestion.total(
        idle
    )
    assert "no congestion" not in " ".join(inputs.model(study))


def test_the_inputs_are_put_in_words():
    said = dict(descriptions(case("rates")))
    assert said["Rates: Truck"] == "For manufacturing, a leg has 1.2 times its usual cost, plus $2 a ton."
    assert said["Rates: Container tow"] == "Every leg has its usual cost, less $2 a ton."
    assert said["Carries: Container tow"] == "Only freight that ports handle by crane forklift."
    assert descriptions(case("congestion"))[-1][1] == (
        "At Lock Terry and Lock Murray, each ton beyond 30% of the working capacity costs $0.50, "
        "beyond 60% a further $1.50 and beyond 85% a further $4."
    )
    assert dict(descriptions(case("projects")))["Project: Second chamber"] == (
        "It costs $1,300,000, and adds 70,000 tons a period at Lock Murray. Upkeep is $5,000 a year. "
        "Its life is 50 years. It rules out Longer chamber."
    )
    monthly = corridor(periods=12).add(mk.Rate("barge", period=month, factor=month) for month in range(1, 13))
    assert descriptions(monthly) == [
        (
            "Rates: Barge",
            "12 rows, by period, multiply a leg's cost by 1 to 12. "
            "Where rows overlap, factors multiply and extras add.",
        )
    ]
    assert descriptions(case("stages")) == []


def test_projects_are_marked_where_they_are():
    result = scored("projects")
    assert projects.places(result.study, "rail_spur") == [("05119", "P13")]
    assert locks.use_table(result)["capacity"].tolist() == ["25,000, raised to 55,000"]
    layers = {trace.name: trace for trace in mk.figure(result, "map").data}
    port = next(port for port in result.study.ports if port.id == "P28")
    assert len(layers["Projects"].x) == 2 and layers["Projects"].x[1] == port.longitude
    assert sum(layers["Investment (by area)"].customdata) == result.investment_cost - 2_600_000


def test_a_shuttle_is_no_barge_traffic():
    study = corridor().add(
        mk.Mode("train", "land", 0, links="listed"), mk.Link("up", "down", "train", miles=1)
    )
    result = mk.evaluate(study, {("up", "crane"): 1, ("down", "crane"): 1})
    assert set(result.flows["leg"]) >= {"shuttle"} and " 0.0% go" in facts.water_share(result)
    assert dict(descriptions(study))["Shuttle: Train"].startswith("1 link between ports.")


@pytest.mark.slow
def test_every_section_of_a_tree_with_a_project(tmp_path):
    """A pair of cranes costs $1,000 a year, and saves $1,600 on 100 tons. A boom has 200 tons more.

    The two more pairs save $1,200 in a boom, or $300 on average. Bought in any case, they would lose money.
    """
    study = forked(mk.Project("pier", 400), mk.Effect("pier", "up", 200, "crane"))
    value = mk.value_of_uncertainty(study, gap=0)
    result, moved = value.result, mk.sensitivity(value.result, inputs=["demand"])
    sections = {
        "appraisal": mk.appraise(result, discount_rate=0),
        "dependence": mk.port_dependence(study),
        "sensitivity": moved,
    }
    page = text_of(result, tmp_path, value=value, versus=mk.evaluate(study, {}), **sections)
    for part in (
        "Invest $900 in 1 project, and equipment at down now (2030), then up to $2,000 later",
        "The value of waiting is $300 over 2030 to 2031",
        "the net present value runs from $1,400 to $2,600. No path loses money.",
        "Of the plan's 1 unit and 1 project in 2030, 2 are bought then",
        "Crane at up, in 2031 if Boom 0 2 +2",
        "Project: Pier $400 $200",
        "On average over the paths $1,400",
    ):
        assert part in page
    assert "whole schedule is decided now" not in page and "invests otherwise" not in page
    rows = next(block.rows for block in sensitivity.blocks(moved) if block.text == "survivors")
    assert [row[0] for row in rows if "Pier" in row[0]] == ["Project: Pier, owned by 2030"]


@pytest.mark.slow
@pytest.mark.parametrize("width", [360, 1200])
def test_the_tree_is_drawn_within_the_page(show, width):
    page = show(scored("tree"), width, appraisal=mk.appraise(scored("tree")))
    boxes = [stage.bounding_box() for stage in page.locator("#tree .stage").all()]
    assert len(boxes) == 6 and page.evaluate("document.documentElement.scrollWidth") == width
    assert max(box["x"] + box["width"] for box in boxes) <= width
    now, boom, fades, on, slump, _ = boxes
    assert now["x"] < boom["x"] == slump["x"] < fades["x"] == approx(on["x"])
    assert (boom["x"] > now["x"] + now["width"]) == (width == 1200)
    assert "20% chance, or 50% after Boom" in page.inner_text("#tree")
    assert page.locator("#policy li").count() == 5 and page.locator("#appraisal_paths tbody tr").count() == 3


@pytest.mark.slow
def test_the_names_of_projects_stay_text(show):
    rows = [row for name in NASTY for row in (mk.Project(name, 1), mk.Effect(name, "up", 1, "crane"))]
    page = show(mk.evaluate(forked(*rows), {("", NASTY[1], "boom"): 1}))
    assert all(NASTY[1] in page.inner_text(part) for part in ("#policy", "#tree", "#projects", "#inputs"))
