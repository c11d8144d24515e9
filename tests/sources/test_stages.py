"""A river's stages. Against 2017, food is forecast at 1.26, 1.5 and 2 times, and grain at 1.13, 1.2 and 1.3."""

import shutil

import pytest

import mkarns as mk
from mkarns.analysis.inputs import inputs_of
from mkarns.network.tonnage import demanded
from mkarns.sources.stages import forecast_stages
from tests.public import edit, write_csv, write_forecast, write_history

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")

STAGE = ["stage", "first_year", "last_year", "budget"]
TREE = ["2026-2035", "2036-2045", "2036-2045_no_growth", "2046-2055", "2046-2055_no_growth"]


@pytest.fixture
def build(data, tmp_path):
    """Builds into `il`, over what is there."""
    write_forecast(data)

    def run(**options):
        study = mk.build_river("Illinois River", data, out=tmp_path / "il", overwrite=True, **options)
        assert mk.load(tmp_path / "il") == study
        return study

    return run


def food(study):
    return {row.scenario: row.demand for row in study.factors if row.commodity == "food"}


def budgets(study):
    return {row.id: row.budget for row in study.stages}


def words(study):
    return {row.part: f"{row.standing}: {row.source}" for row in study.assumptions}


@pytest.mark.parametrize(
    ("forecast", "first_year", "ids"),
    [
        ([2030, 2040, 2050], None, "2026-2035 2036-2045 2046-2055"),
        ([2030, 2040, 2050], 2017, "2017-2035 2036-2045 2046-2055"),
        ([2030, 2040, 2050], 2035, "2035 2036-2045 2046-2055"),
        ([2030, 2040, 2050], 2036, "2036-2045 2046-2055"),
        ([2030, 2040, 2050], 2050, "2050-2055"),
        ([2030, 2035], None, "2028-2032 2033-2037"),
        ([2020, 2050], None, "2018-2035 2036-2065"),
        ([2018, 2019], None, "2018 2019"),
        ([2030], None, "2024-2036"),
    ],
)
def test_each_forecast_has_the_years_nearest_to_it(forecast, first_year, ids):
    stages = forecast_stages(2017, forecast, first_year)
    assert [(row.id, row.first_year, row.last_year) for row in stages] == [
        (name, int(name[:4]), int(name[-4:])) for name in ids.split()
    ]


def test_a_stage_has_its_forecasts_tons_in_a_lean_a_usual_and_a_busy_year(build):
    plain, study = build(), build(stages=True)
    expected = {
        (f"{year}{future}_{kind}", stage, chance * share): growth * level
        for year, future, stage, share, growth in (
            (2030, "", "2026-2035", 0.5, 1.26),
            (2030, "_no_growth", "2026-2035", 0.5, 1),
            (2040, "", "2036-2045", 1, 1.5),
            (2040, "_no_growth", "2036-2045_no_growth", 1, 1),
            (2050, "", "2046-2055", 1, 2),
            (2050, "_no_growth", "2046-2055_no_growth", 1, 1),
        )
        for kind, chance, level in (("lean", 0.25, 0.9), ("usual", 0.5, 1), ("busy", 0.25, 1.1))
    }
    found = {(row.id, row.stage, row.probability): food(study)[row.id] for row in study.scenarios}
    assert found == pytest.approx(expected)
    assert [(row.id, row.parent, row.probability) for row in study.stages] == list(
        zip(TREE, [None, TREE[0], TREE[0], TREE[1], TREE[2]], [None, 0.5, 0.5, None, None], strict=True)
    )
    assert words(study)["Branches"].startswith("assumed")
    assert study.replace(stages=[], scenarios=plain.scenarios, factors=plain.factors) == plain
    assert mk.backcast(study).modelled_tons == pytest.approx(mk.backcast(plain).modelled_tons)
    said = words(study)
    assert said["Stages"].startswith(
        "assumed: Each has the years that are nearest to one forecast year, 2026 to"
    )
    assert "middle year: 2030, 2040, 2050." in said["Tons in each stage"]
    assert "10% fewer or more tons" in said["Months and bad years"]


def test_a_history_gives_each_stage_its_months_and_bad_years(build, tmp_path):
    study = build(stages=True, history=write_history(tmp_path / "h.csv", "x"))
    factors = {(row.scenario, row.commodity, row.period): row.demand for row in study.factors}
    assert (study.periods, len(study.scenarios)) == (12, 24)
    assert factors["2040_busy", "grain_feed", None] == pytest.approx(1.2 * 6 / 4.75, abs=1e-3)
    assert factors["2040_busy", "grain_feed", 10] == pytest.approx(30 / (140 / 12), abs=1e-3)
    assert factors["2050_lean", "food", None] == pytest.approx(2 * 3 / 4.75, abs=1e-3)
    grown = demanded(inputs_of(study)["growth"].move(2)).sum(axis=1)[:, 0] / demanded(study).sum(axis=1)[:, 0]
    moved = dict(zip(sorted(study.probabilities), grown, strict=True))
    assert (moved["2050_usual"], moved["2050_no_growth_usual"]) == pytest.approx((3 / 2, 1), abs=1e-3)
    assert words(study)["Months and bad years"].startswith("derived")


def test_stages_need_a_forecast_that_reaches_their_first_year(data, tmp_path):
    with pytest.raises(mk.InputError, match="the files have none after 2017"):
        mk.build_river("Illinois River", data, stages=True, out=tmp_path / "il")
    write_forecast(data)
    for year, cause in (
        (2051, "past the last forecast, 2050"),
        (2016, "before the base year"),
        (2030.5, "whole"),
    ):
        with pytest.raises(mk.InputError, match=cause):
            mk.build_river("Illinois River", data, first_year=year, out=tmp_path / "il")
    assert not (tmp_path / "il").exists()


@pytest.mark.slow
def test_typed_budgets_and_costs_outlast_rebuilds_and_another_first_year(build, tmp_path):
    out = tmp_path / "il"
    study = build(stages=True).change("2026-2035", budget=1e6).change("bulk_line", upkeep=9)
    mk.save(study.change("peoria_il", opening_cost=5), out, overwrite=True)
    study = build(first_year=2032)
    assert budgets(study) == {"2032-2035": 1e6} | dict.fromkeys(TREE[1:])
    assert food(study)["2033_usual"] == pytest.approx(1.26 + 0.3 * (1.5 - 1.26))
    assert study.equipment[0].upkeep == 9
    assert {port.id: port.opening_cost for port in study.ports if port.opening_cost} == {"peoria_il": 5}
    with pytest.raises(mk.InputError, match=r"\$1,000,000 is for the stage 2032-2035"):
        build(first_year=2040)
    assert mk.load(out) == study
    (out / "stages.csv").unlink()
    assert budgets(build(stages=True)) == dict.fromkeys(TREE)


@pytest.mark.slow
def test_work_on_either_kind_of_study_waits_while_the_other_is_built(build, tmp_path):
    out = tmp_path / "il"
    plain = build().remove(mk.Factor("2030", "food", demand=1.26)).add(mk.Disruption("peoria_il", 0.5))
    plain = plain.change("bulk_line", upkeep=9).add(mk.Disruption("ottawa_il", 0, "2017"))
    mk.save(plain, out, overwrite=True)
    with pytest.warns(mk.InputWarning, match="factors and disruptions were for the study without stages"):
        staged = build(stages=True)
    assert (staged.disruptions, staged.equipment[0].upkeep) == ((mk.Disruption("peoria_il", 0.5),), 9)
    staged = staged.change("2036-2045", budget=7).add(mk.Disruption("havana_il", 0, "2040_lean"))
    mk.save(staged, out, overwrite=True)
    with pytest.warns(mk.InputWarning, match="stages and disruptions were for the study with stages"):
        assert build().fingerprint == plain.fingerprint
    assert not (out / "stages.csv").exists()
    assert build().fingerprint == plain.fingerprint
    assert build(stages=True).fingerprint == staged.fingerprint


@pytest.mark.slow
def test_edited_years_make_the_stages_the_users_own(build, tmp_path):
    build(stages=True)
    write_csv(
        tmp_path / "il" / "stages.csv", STAGE, [["2026-2035", 2026, 2035, ""], ["later", 2036, 2090, ""]]
    )
    study = build(stages=True)
    assert list(budgets(study)) == ["2026-2035", "later"]
    assert food(study)["2063_usual"] == 2
    assert "stops in 2050" in words(study)["Tons in each stage"]
    assert not build().stages
    assert build(stages=True) == study
    with pytest.raises(mk.InputError, match="your own stages start in 2026"):
        build(first_year=2030)


@pytest.mark.slow
def test_edits_of_one_branch_stay_on_it(build, tmp_path):
    out = tmp_path / "il"
    study = build(stages=True).change("2036-2045_no_growth", budget=7).change("2040_usual", shift=0.5)
    mk.save(study, out, overwrite=True)
    build()
    assert build(stages=True) == study
    edit(out / "stages.csv", "2036-2045,", "2036-2045,2036,2045,,2026-2035,0.8")
    edit(out / "stages.csv", "2036-2045_no_growth,", "2036-2045_no_growth,2036,2045,7,2026-2035,0.2")
    edited = mk.load(out)
    assert (again := build(stages=True)).fingerprint == edited.fingerprint
    assert "You gave their chances" in words(again)["Branches"]


@pytest.mark.slow
def test_a_chain_of_an_earlier_release_branches_unless_its_later_scenarios_were_edited(
    build, tmp_path, monkeypatch
):
    def chain():
        with monkeypatch.context() as patch:
            patch.setattr("mkarns.sources.stages.branched", list)
            return build(stages=True)

    mk.save(chain().change("2036-2045", budget=7), out := tmp_path / "il", overwrite=True)
    assert budgets(build(stages=True)) == dict(zip(TREE, [None, 7, 7, None, None], strict=True))
    shutil.rmtree(out)
    mk.save(study := chain().change("2040_usual", shift=0.5), out, overwrite=True)
    for _ in range(2):
        with pytest.warns(mk.InputWarning, match="the stages do not branch"):
            assert build(stages=True) == study


def test_each_stage_of_the_users_own_tree_gets_both_futures(build, tmp_path):
    (own := tmp_path / "own").mkdir()
    rows = [
        ["now", 2026, 2035, "", "", ""],
        ["a", 2036, 2045, "", "now", 0.3],
        ["b", 2036, 2045, "", "now", 0.7],
    ]
    write_csv(own / "stages.csv", [*STAGE, "parent", "probability"], rows)
    study = build(own=own)
    assert [row.probability for row in study.stages] == [None, 0.3, 0.7]
    usual = {row.id: (row.stage, food(study)[row.id]) for row in study.scenarios[6:] if "usual" in row.id}
    assert usual == {
        "2040_usual": ("a", 1.5),
        "2040_no_growth_usual": ("a", 1),
        "2040_3_usual": ("b", 1.5),
        "2040_3_no_growth_usual": ("b", 1),
    }


@pytest.mark.slow
def test_own_stages_and_scenarios_take_the_place_of_the_estimates(build, tmp_path):
    (own := tmp_path / "own").mkdir()
    write_csv(own / "stages.csv", STAGE, [["soon", 2022, 2026, 2e6], ["later", 2027, 2043, ""]])
    rows = [["2035_usual", 0.5, "later"], ["2050", 0.3, "later"], ["flood", 0.2, "later"]]
    write_csv(own / "scenarios.csv", ["scenario", "probability", "stage"], rows)
    with pytest.warns(mk.InputWarning, match="scenarios flood, so they have 2017's tons"):
        study = build(own=own)
    assert budgets(study) == {"soon": 2e6, "later": None}
    soon = {"2024_lean": 0.9 * 1.14, "2024_usual": 1.14, "2024_busy": 1.1 * 1.14}
    soon |= {"2024_no_growth_lean": 0.9, "2024_no_growth_usual": 1, "2024_no_growth_busy": 1.1}
    assert food(study) == pytest.approx(soon | {"2035_usual": 1.38, "2050": 2})
    assert build().fingerprint == study.fingerprint
    write_csv(own / "stages.csv", STAGE, [["soon", 2022, 2025, ""], ["later", 2027, 2043, ""]])
    with pytest.raises(mk.InputError, match="leave a gap"):
        build(own=own)


@pytest.mark.slow
def test_own_scenarios_may_name_the_forecasts_stages(build, tmp_path):
    (own := tmp_path / "own").mkdir()
    write_csv(own / "scenarios.csv", ["scenario", "probability"], [["2030_usual", 1]])
    with pytest.raises(mk.InputError, match="'2030_usual' names no stage, but the stages are 2026-2035, "):
        build(stages=True, own=own)
    write_csv(own / "scenarios.csv", ["scenario", "probability", "stage"], [["2030_usual", 1, "2026-2035"]])
    study = build(stages=True, own=own)
    assert [row.id for row in study.scenarios if row.stage == "2026-2035"] == ["2030_usual"]
    write_csv(own / "disruptions.csv", ["place", "available", "scenario"], [["peoria_il", 0, "2017"]])
    with pytest.raises(mk.InputError, match="disruptions: your rows name the scenario '2017'"):
        build(stages=True, own=own)


@pytest.mark.slow
def test_the_command_writes_a_changed_study_and_the_same_one_again(cli, data, tmp_path):
    river = [
        "river",
        "Illinois River",
        "--data",
        write_forecast(data),
        "--out",
        "il",
        "--stages",
        "--overwrite",
    ]
    assert "no equals sign" in cli(*river, "--set", "budget", code=2).stderr
    assert not (tmp_path / "il").exists()
    refusal = cli(*river, "--set", "budget=1M", "--set", "budgit=2M", code=2).stderr
    assert "budgit" in refusal
    assert "holds the study as built" in refusal
    assert (built := mk.load("il")).budget == 6e6
    changes = ["budget=x2", "demand=x1.2", "equipment.cost=x2", "stages.2026-2035.budget=1M"]
    options = [word for change in changes for word in ("--set", change)]
    assert "2046-2055_no_growth. The budget of $12,000,000 is for all" in cli(*river, *options).stdout
    study = mk.load("il")
    assert (study.equipment[0].cost, budgets(study)["2026-2035"]) == (2 * 434_184, 1e6)
    assert mk.Factor(demand=1.2) in study.factors
    assert "demand=x1.2" in words(study)["Changed after the build"]
    cli(*river, *options)
    assert (mk.load("il"), mk.load("il").assumptions) == (study, study.assumptions)
    mk.save(study.change("bulk_line", upkeep=9), "il", overwrite=True)
    assert "applies only as far as it is given again" in cli(*river).stderr
    assert mk.load("il") == built.change("bulk_line", upkeep=9)
