"""What the page says, for studies that can be worked out on paper. See `corridor`."""

import html
import re

import attrs
import pytest

import mkarns as mk
from mkarns.analysis.scenarios import mean_study
from mkarns.files.runs import stamp_of
from mkarns.network.labels import label, labels, port_labels
from mkarns.network.legacy import caveat_of
from mkarns.report import appraisal_words, first_screen, page, words
from mkarns.report.sections import dependence
from tests.studies import ROOT, case, corridor, observed_corridor, with_a_rival

PAIR = {("up", "crane"): 1, ("down", "crane"): 1}


def read(source, folder):
    """The page's text, without its scripts."""
    body = (
        mk.write_report(source, folder / "report.html").read_text(encoding="utf-8").partition("<script>")[0]
    )
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body.partition("<body>")[2])).split())


def roadless(**changes):
    """With no road between them, a ton goes by water for $4 or is short. A pair of cranes delivers 100 tons."""
    return corridor(links=corridor().links[1:], **changes)


def staged():
    """One lean year, then three fat ones, undiscounted. A pair of cranes is bought, and then two more."""
    study = corridor(
        discount_rate=0,
        asset_life_years=10,
        stages=[mk.Stage("far_off", 2031, 2033), mk.Stage("soon", 2030, 2030, 1500)],
        scenarios=[mk.Scenario("fat", 1, "far_off"), mk.Scenario("lean", 1, "soon")],
    )
    return study.change("crane", upkeep=10).change("up", opening_cost=200, name="Upper Dock")


def test_names_are_readable_and_never_the_same():
    assert list(map(label, ["bulk_line", "LNG_tank", "eFuel", "2011", "_"])) == [
        *("Bulk line", "LNG tank", "eFuel", "2011", "_")
    ]
    assert labels(["a_b", "A b", "c_d"]) == {"a_b": "a_b", "A b": "A b", "c_d": "C d"}
    assert port_labels(corridor().change("up", name="Dock")) == {"up": "Dock", "down": "down"}
    twins = corridor().change("up", name="Dock").change("down", name="Dock")
    assert port_labels(twins) == {"up": "Dock (up)", "down": "Dock (down)"}


def test_commodities_with_one_label_keep_their_own_bars():
    study = corridor().add(
        mk.Commodity("Grain", 0), mk.Supply("farm", "Grain", 7), mk.Demand("mill", "Grain", 7)
    )
    (bar,) = mk.figure(mk.evaluate(study, {}), "modal_split").data
    assert dict(zip(bar.y, bar.x, strict=True)) == pytest.approx({"Grain": 700, "grain": 20_000})


def test_a_saving_on_freight_needs_no_warning():
    result = mk.evaluate(corridor(), PAIR)
    assert words.sources(result) == (
        "The gain is $1,800 less truck cost a year. Against that stand $1,000 of purchases and $200 more barge cost."
    )
    assert words.warnings(result) == []
    assert mk.figure(result, "saving_sources").data[0].x == pytest.approx([1800, -200, -1000, 600])
    ton_miles = mk.figure(result, "before_after").data[1]  # of trucks and barges
    assert ton_miles.x == pytest.approx([-9000, 10_000])
    _, before, after = zip(*ton_miles.customdata, strict=True)
    assert (*before, *after) == pytest.approx([20_000, 0, 11_000, 10_000])


@pytest.mark.parametrize("risk_weight", [0, 0.5])
def test_a_penalty_that_drives_the_answer_is_named_with_its_value(risk_weight):
    study = roadless(risk_weight=risk_weight).change("grain", shortage_penalty=70.5)
    penalty, trucks = words.warnings(mk.evaluate(study, PAIR))
    assert "assumed penalty of $70.50 a ton" in penalty
    assert "($7,050 a year), and the plan costs $1,400 more than buying nothing" in penalty
    assert trucks.startswith("Truck ton-miles rise from none to 1,000 a year")


@pytest.mark.parametrize(("price", "drives"), [(500, False), (790, True)])
def test_a_small_penalty_drives_the_answer_only_if_the_plan_needs_it(price, drives):
    """5 tons of salt have no road, and save 5 x (100 - 4). The other 95 save 95 x 16, so $1,500 is no penalty."""
    study = corridor().change("crane", cost=price)
    study = study.add(mk.County("mine", 35, -94), mk.Link("mine", "up", "truck", 5), mk.Commodity("salt", 0))
    study = study.add(
        mk.Supply("mine", "salt", 5), mk.Demand("mill", "salt", 5), mk.Compatibility("crane", "salt")
    )
    result = mk.evaluate(study, PAIR)
    assert result.savings == pytest.approx(2000 - 2 * price)
    assert any("the plan costs $80 more" in warning for warning in words.warnings(result)) == drives
    assert len(words.warnings(result)) == drives


def test_the_pages_one_ratio_is_the_appraisals_or_else_that_of_one_year():
    plain = mk.evaluate(corridor(), PAIR)
    assert first_screen.tiles(plain)[2] == (
        "1.60",
        "benefit-cost ratio: dollars saved in one year for each dollar spent",
    )
    assert first_screen.tiles(plain, mk.appraise(plain, discount_rate=0, asset_life_years=3))[2][0] == "4.80"
    kept = mk.evaluate(corridor(discount_rate=0, asset_life_years=10).change("crane", upkeep=100), PAIR)
    ratio = mk.appraise(kept, discount_rate=0).benefit_cost_ratio
    assert first_screen.tiles(kept)[2][0] == f"{ratio:.2f}" == "14.00"


@pytest.mark.parametrize("budget", [0, 1000])
def test_the_first_screen_is_in_a_boards_words(tmp_path, budget):
    result = mk.solve(corridor(discount_rate=0.07, asset_life_years=10, budget=budget))
    text = result.report(tmp_path / "page.html").read_text(encoding="utf-8")
    header = text.partition("<header>")[2].partition("</header>")[0]
    assert not re.search(r"\bunits?\b|expected cost|SCTG", header)
    assert (header.count("ratio"), header.count("The main doubt.")) == (bool(budget), 1)


def test_a_chosen_port_is_told_from_the_next_best():
    """`old` costs $2 a ton more than `up`: $1 on the truck, and $1 on the barge. Its cranes are $50 cheaper."""
    study = with_a_rival(0).add(mk.Shipment("farm", "mill", "grain", 100))
    study = study.change(study.capacities[0], cost=450)
    result, table = mk.solve(study), mk.port_dependence(study)
    assert table["causes"][0] == pytest.approx({"truck": 100, "barge": 100, "investment": -50})
    assert sum(table["causes"][0].values()) == pytest.approx(table["extra_cost"][0])
    assert (
        "Up beats the next best, which is investing more at old: it saves $100 of truck cost and $100 of barge cost, "
        "and adds only $50 of purchases."
    ) in [block.text for block in dependence.blocks(table, result)]


def test_stages_are_in_the_order_of_time_with_their_own_figures(tmp_path):
    result = mk.solve(staged())
    text = read(result, tmp_path)
    assert "Invest $1,200 in equipment at down and Upper Dock now (2030), then $2,000 in 2031." in text
    soon, later = (
        text.partition("Soon, 2030: pay $1,200 (budget $1,500)")[2].partition("Total")[0].split("Far off")
    )
    assert "Upper Dock Crane 1 $500 $10 Upper Dock Opening cost $200" in soon
    assert later.startswith(", 2031 to 2033: pay $2,000 (no stage budget)")
    assert "Upper Dock Crane 2 $1,000 $20" in later
    dots = mk.figure(result, "map").data[-1]
    assert list(dots.customdata) == [1700, 1500]
    assert "2 \u00d7 Crane in 2031: $1,000" in html.unescape(dots.hovertext[0])
    assert [line.y0 for line in mk.figure(result, "scenarios").layout.shapes] == pytest.approx([400, 1200])


def test_a_stages_share_of_the_years_weighs_its_use_of_capacity():
    study = staged().add(mk.Capacity("up", "crane", 600), mk.Capacity("down", "crane", 600))
    result = mk.evaluate(study, {})
    assert words.recommendation(result) == "Buy nothing."
    used = (200 + 3 * 600) / 4
    assert [row[0] for row in mk.figure(result, "utilisation").data[0].z] == pytest.approx([used / 600] * 2)


def test_a_plan_may_buy_nothing_now():
    result = mk.solve(staged().change("soon", budget=0))
    assert words.recommendation(result) == "Invest nothing now (2030), then $3,200 in 2031."


def test_an_old_result_is_scored_again_and_keeps_its_stamp(tmp_path):
    old = mk.load_result(ROOT / "tests" / "stored" / "format-1")
    assert words.sources(old) == ""
    assert "Where the saving comes from Dollars" in read(old, tmp_path)
    assert f'content="{stamp_of(old)}"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_page_is_written_even_if_that_fails(tmp_path, monkeypatch):
    def fail(result):
        raise mk.SolveError("no solver")

    monkeypatch.setattr(page, "with_ledger", fail)
    result = mk.evaluate(corridor(), PAIR)
    with pytest.warns(mk.InputWarning, match="where the saving comes from: no solver"):
        text = read(attrs.evolve(result, ledger=result.ledger[:0]), tmp_path)
    assert "saves $600" in text
    assert "Where the saving comes from is not known" in text


@pytest.mark.slow
def test_the_reconstruction_is_known_after_edits_and_no_other_study_is_taken_for_it(tmp_path):
    bundled = mk.load("arkansas")
    small = mk.reduce_scenarios(bundled.remove(row.id for row in bundled.commodities[1:]), 1)
    bare = small.replace(assumptions=[], name="Mine", budget=1)
    for study in (
        bundled,
        bare,
        small.remove(port.id for port in small.ports[2:]),
        mean_study(bare.replace(name=bundled.name)),
    ):
        assert "reconstruction" in caveat_of(study)
    own = bare.replace(supply=[], demand=[mk.Demand("05001", bare.commodities[0].id, 5)])
    for study in (own, corridor(name=bundled.name), case("harvest"), mk.generate(30, 75, 2, 1, 1)):
        assert caveat_of(study) == ""
    text = read(mk.evaluate(bare, {}), tmp_path)
    assert "This study is a reconstruction" in text[:300]
    assert "Model-inferred, since the paper gives only numbers" in text


def test_every_page_lists_what_it_rests_on(tmp_path):
    study = corridor(budget=1234, carbon_price=51, risk_weight=0.25, discount_rate=0.07, asset_life_years=25)
    text = read(mk.compare(study, ["extensive"]), tmp_path).partition("What the study rests on")[2]
    expected = [
        "not recorded",
        "$100 for each ton",
        "$1,234",
        "7% a year",
        "8.58%",
        "25% of the weight",
        "$51 a tonne",
    ]
    expected += ["Lean (50%)", "Truck $0.20 a ton-mile", "Crane A unit costs $500", "Costs are linear"]
    assert [part for part in expected if part not in text] == []


def test_a_backcast_lists_the_assumptions_of_the_study_that_it_keeps(tmp_path):
    study = observed_corridor().add(mk.Assumption("Rates", "assumed", "A guess"))
    text = read(mk.backcast(study), tmp_path)
    assert "Rates assumed A guess" in text
    assert "$100 for each ton" in text


def test_the_page_says_which_freight_shifts_and_who_loses_it(tmp_path):
    study = with_a_rival(30).add(mk.Shipment("farm", "mill", "grain", 80))
    text = read(mk.evaluate(study, {("up", "crane"): 1}), tmp_path)
    assert (
        "Grain from farm to mill Before: truck. After: truck to up, barge to down, truck. "
        "That is the largest of 2 changes. 80 $860 Total 80 $860"
    ) in text
    assert "From other ports up 0 80 +80 +30 down 30 80 +50 0 old 30 0 -30 -30" in text.replace(
        "\N{MINUS SIGN}", "-"
    )


def test_the_appraisal_shows_a_shipments_gain_at_its_other_end_too(tmp_path):
    study = corridor(demand=[], supply=[]).add(mk.Shipment("farm", "mill", "grain", 80))
    found = mk.appraise(mk.evaluate(study, PAIR), discount_rate=0, asset_life_years=1)
    shown = [appraisal_words.gains(found, "county"), appraisal_words.receivers(found)]
    assert [table.to_numpy().tolist() for table in shown] == [[["farm", "$1,280"]], [["mill", "$1,280"]]]
    assert appraisal_words.RECEIVERS in found.report(tmp_path / "report.html").read_text(encoding="utf-8")
