"""Building a river that agrees with its counts."""

import datetime
import shutil
from collections import Counter

import openpyxl
import pytest

import mkarns as mk
from mkarns.network.gateways import gateways
from tests.public import (
    COUNT_HEADER,
    FLOW_HEADER,
    ILLINOIS,
    LOWER,
    add_docks,
    count_rows,
    edit,
    ordinary_years,
    write_counted,
    write_csv,
    write_folder,
    write_forecast,
    write_weeks,
)
from tests.studies import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")

MEANS = {"lock_downstream": 1_200_000, "lock_near_peoria": 700_000, "lock_upstream": 300_000}


@pytest.fixture
def build(data, tmp_path):
    write_counted(data)
    return lambda river="Illinois River", **options: mk.build_river(
        river, data, out=tmp_path / "il", overwrite=True, **options
    )


def base_tons(study):
    """By lock, from a real solve with nothing bought: the mean of the ordinary years with no growth."""
    return mk.evaluate(ordinary_years(study), {}).locks.set_index("lock")["tons"].to_dict()


def words(study, part):
    return next(row.source for row in study.assumptions if row.part == part)


def counts(study):
    return {row.place: row.tons for row in study.counts}


def test_the_real_model_gives_the_mean_of_the_three_latest_years(build):
    study = build(headroom=0)
    assert counts(study) == MEANS
    assert {(row.first_year, row.year, row.commodity) for row in study.counts} == {(2021, 2023, "grain_feed")}
    assert base_tons(study) == pytest.approx(MEANS, rel=0.01)
    rows = [row for row in study.shipments if row.uncalibrated_tons]
    changes = [study.periods * (row.tons - row.uncalibrated_tons) for row in rows]
    said = words(study, "Calibration").replace(",", "").replace(".", "").split()
    added, removed = (float(said[said.index(verb) + 1]) for verb in ("added", "removed"))
    assert (added, removed) == pytest.approx(
        (sum(c for c in changes if c > 0), -sum(c for c in changes if c < 0)), abs=99
    )
    assert added + removed > 1e5


def test_a_count_is_met_where_the_freight_file_has_nothing_by_water(build, data, tmp_path):
    def seeded(study):
        own = {row.id for row in study.counties if row.zone == "179"}
        rows = [row for row in study.shipments if row.origin in own and row.commodity == "grain_feed"]
        return study.periods * sum(row.uncalibrated_tons or row.tons for row in rows)

    by_water, by_land = ["", 171, 223, 3, 2, 1, 4000, 0], ["", 179, 223, 2, 2, 1, 9000, 0]
    write_csv(data / "three.csv", FLOW_HEADER, [by_water, by_land])
    wanted = {"DOWNSTREAM": 450_000, "NEAR PEORIA": 350_000, "UPSTREAM": 300_000}
    write_csv(data / "counts.csv", COUNT_HEADER, [[*row[:4], wanted[row[2]]] for row in count_rows()[:12]])
    study = build()
    assert base_tons(study) == pytest.approx(dict(zip(MEANS, wanted.values(), strict=True)), rel=0.01)
    assert seeded(study) == pytest.approx(20_000)
    assert words(study, "Freight that FAF lacks").endswith("next to none: Rest of IL.")
    shutil.copy(data / "three.csv", uncounted := write_folder(tmp_path / "uncounted"))
    assert seeded(mk.build_river("Illinois River", uncounted)) == 0


def test_months_and_years_come_from_the_rivers_own_weeks_and_set_the_capacity(build, data):
    write_weeks(data / "weeks.xlsx")
    with pytest.warns(mk.InputWarning, match="lock_downstream: 2024 is a part year.*it has 3 weeks"):
        study = build(headroom=0.25)
    assert counts(study) == MEANS  # USDA's part of La Grange's freight is no second count
    assert "2020 (lean), 2022 (usual), 2023 (busy)" in words(study, "Months and bad years")
    assert base_tons(study) == pytest.approx(MEANS, rel=0.01)
    use = mk.evaluate(study, {}).utilisation
    use = use[~use["port"].isin(gateways(study))]
    assert use.groupby("port")["utilisation"].max().tolist() == pytest.approx([0.8] * 4, abs=0.002)
    assert use.loc[use["utilisation"].idxmax(), ["scenario", "period"]].tolist() == ["2017_busy", 10]


def test_usdas_count_is_of_downbound_grain_alone(build, data):
    write_csv(data / "counts.csv", COUNT_HEADER, [row for row in count_rows() if row[1] == "07"])
    rows = [
        ["", 179, 223, 3, 2, 1, 900, 900],
        ["", 179, 223, 3, 4, 1, 100, 100],
        ["", 223, 179, 3, 2, 1, 1000, 900],
    ]
    write_csv(data / "three.csv", (data / "three.csv").read_text().split()[0].split(","), rows)
    write_weeks(data / "weeks.xlsx")
    study = build()
    (count,) = (row for row in study.counts if row.towards)
    assert (count.place, count.towards, count.share) == ("lock_downstream", "st_louis_mo", 0.95)
    flows = mk.evaluate(ordinary_years(study), {}).link_tons
    own = {port.id for port in study.ports} - gateways(study)
    down = flows[flows["origin"].isin(own) & (flows["destination"] == "new_orleans_la")]["tons"].sum()
    assert 0.95 * down == pytest.approx(count.tons, rel=0.01)
    assert mk.backcast(study).locks["all_tons"][0] > 1.1 * down


def test_growth_starts_from_the_counted_years_and_no_growth_is_a_future(build, data):
    write_forecast(data)
    study = build(shift=0.3)
    level = Counter()
    for row in study.factors:
        level[row.scenario[:4], row.commodity] += (
            row.demand * study.probabilities[row.scenario] * (not row.period)
        )
    assert level["2017", "grain_feed"] == pytest.approx(0.5, abs=1e-4)
    assert 6 * level["2050", "grain_feed"] == pytest.approx(
        1.3 / 1.05, abs=1e-3
    )  # the counts are of about 2022
    assert 6 * level["2050", "grain_feed_by_land"] == pytest.approx(1.3, abs=1e-3)
    assert {(row.id[:4], row.shift) for row in study.scenarios} == {
        ("2017", 0),
        *((year, 0.3) for year in ("2030", "2040", "2050")),
    }
    assert "30% of them are free to go by water" in words(study, "Shift to water")


@pytest.mark.slow
def test_the_counts_may_be_in_several_files_and_forms(build, data):
    usual, rows = build(), count_rows()
    write_csv(
        data / "counts.csv", COUNT_HEADER, [[a, int(b), *rest] for a, b, *rest in rows[:7]], delimiter=";"
    )
    book = openpyxl.Workbook()
    for sheet, part in ((book.active, rows[5:9]), (book.create_sheet(), rows[9:])):
        for row in (["Farm tons"], [name.title() for name in COUNT_HEADER], *part):
            sheet.append(row)
    book.save(data / "more.xlsx")
    assert build() == usual


def test_the_bundled_counts_stand_in_for_a_river_that_the_files_lack(build, data):
    (data / "counts.csv").unlink()
    study = build()
    assert (counts(study)["lock_downstream"], study.periods) == (10_979_155, 12)
    assert "US Army Corps of Engineers" in words(study, "Counts")


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        (
            COUNT_HEADER,
            ["IL", "08", "X", 2023, 5],
            "contradict each other: IL 08 has 5 tons in 2023, but 1,320,000 in",
        ),
        (COUNT_HEADER, ["IL", "08", "X", 2010, 9e9], "it must be in short tons"),
        ([*COUNT_HEADER[:4], "tonnes"], ["IL", "08", "X", 2010, 5], "must be in short tons"),
        ([*COUNT_HEADER[:4], "tons (thousands)"], ["IL", "08", "X", 2010, 5], "must be in short tons"),
        ([*COUNT_HEADER, "unit"], ["IL", "08", "X", 2010, 5, "bushels"], "not a unit of this table"),
    ],
)
def test_a_faulty_file_of_counts_is_refused(build, data, header, row, cause):
    write_csv(data / "more.csv", header, [row])
    with pytest.raises(mk.InputError, match=cause):
        build()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["IL", "44", "NOWHERE", 2023, 5], "IL 44 NOWHERE was passed over: it is at an unknown lock"),
        (["ILL", "06", "UPSTREAM", 2023, 5], "its river is unknown; did you mean 'IL'"),
        (["IL", "08", "X", 2024, 200_000], "2024 is a part year, and was passed over: it has 200,000 tons"),
        (["IL", "08", "X", datetime.date.today().year + 1, 2e6], "it is not over"),
    ],
)
def test_a_count_that_cannot_be_used_is_named(build, data, row, cause):
    write_csv(data / "more.csv", COUNT_HEADER, [row])
    with pytest.warns(mk.InputWarning, match=cause):
        assert counts(build()) == MEANS


@pytest.mark.slow
def test_a_planners_own_count_is_met_and_outlasts_rebuilds(build, tmp_path):
    build()
    with (tmp_path / "il" / "counts.csv").open("a") as file:
        file.write("havana_il,2022,450000,grain_feed,,\n")
    assert "is not met" in mk.backcast(mk.load(tmp_path / "il")).notes[0]
    study = build()
    assert build() == study
    assert mk.backcast(study).counts.set_index("place")["modelled_tons"]["havana_il"] == pytest.approx(
        450_000, rel=0.01
    )
    assert base_tons(study) == pytest.approx(MEANS, rel=0.01)


def test_docks_are_never_grouped_across_a_counted_lock(build, data):
    add_docks(data, [(ILLINOIS, 155, 40.60, -89.655, "R CO., DOCK")], each=1)
    study = build()
    (below,) = (port.id for port in study.ports if port.river_mile == 155)
    assert study.graph().edges["peoria_il", below, "barge"]["locks"] == ("lock_near_peoria",)
    assert len(build(most_ports=4).ports) == len(study.ports) - 1


def test_a_port_above_its_districts_total_is_named(build, data):
    rows = [["Ottawa Port District, IL", 146, 1000], ["Havana Regional Port, IL", 104, 9e6]]
    write_csv(data / "principal.csv", ["PORT_NAME", "RANK", "TOTAL"], rows)
    with pytest.warns(
        mk.InputWarning, match="Ottawa, IL would handle .* Ottawa Port District, IL, had 1,000 of all"
    ):
        study = build()
    assert "Havana" not in words(study, "Ports above their districts")


def test_the_barge_rate_is_fitted_to_usdas_workbook(build, data):
    """Each stretch's rate is $3, and 2 cents for each of its river miles from New Orleans."""
    stretches = {"Memphis": 640, "Yellowbend": 455, "Tiptonville": 775, "Linda": 815, "Birds Point": 875}
    stretches |= {"Friars Point": 560, "Heloise": 745, "Richardson": 705, "Desoto": 490, "Letsworth": 345}
    weeks = [datetime.date(2017, 1, 3) + datetime.timedelta(weeks=week) for week in range(30)]
    rows = [[week, f"{name} ", 3 + 0.02 * miles] for name, miles in stretches.items() for week in weeks]
    write_csv(
        data / "rates.csv",
        ["DATE", "River System Location", "Price Per Ton"],
        [*rows, [weeks[0], "Chicago", ""]],
    )
    study = build()
    barge = study.modes[-1]
    assert (barge.cost_per_ton, barge.cost_per_ton_mile) == (
        pytest.approx(17, abs=0.4),
        pytest.approx(0.02, rel=0.03),
    )
    assert {lock.cost_per_ton for lock in study.locks} == {
        0.24
    }  # no lock lies on these ways, so it is 12 miles' worth


def test_mkarns_is_the_whole_system_and_a_part_names_what_it_leaves_outside(data):
    arkansas, verdigris = "Arkansas River, AR", "Verdigris River, AR"
    docks = [(arkansas, 116, 34.745, -92.23, "S CO., DOCK"), (arkansas, 393, 35.78, -95.305, "T CO., DOCK")]
    add_docks(data, [*docks, (verdigris, 445, 36.23, -95.735, "U CO., CATOOSA DOCK")])
    write_csv(
        data / "more.csv", ["dms_orig", "dms_dest", "dms_mode", "sctg2", "tons_2017"], [[402, 223, 3, 2, 500]]
    )
    for name in ("MKARNS", "McClellan-Kerr"):
        study = mk.build_river(name, data)
        assert {port.id for port in study.ports} - gateways(study) == {
            "little_rock_ar",
            "muskogee_ok",
            "catoosa_ok",
        }
    with pytest.warns(
        mk.InputWarning, match=r"just outside the study.*Catoosa, OK \(5\d miles, on Verdigris River, AR\)"
    ):
        assert "catoosa_ok" in gateways(mk.build_river("Arkansas River", data))


def test_a_dock_with_a_side_creeks_mile_gets_the_rivers(data):
    add_docks(
        data,
        [(ILLINOIS, 0.5, 41.25, -89.35, "V CO., HENNEPIN CREEK DOCK"), (LOWER, 160, 30.02, -90.83, "W CO.")],
    )
    study = mk.build_river("Illinois River", data, miles=(150, 300))
    assert {port.id: port.river_mile for port in study.ports}["hennepin_il"] == pytest.approx(207, abs=3)


def test_a_study_built_and_edited_with_a_release_keeps_its_edits(build, data, tmp_path):
    """The folder has a build record of format 1, and is never regenerated. Its year has one period."""
    old = mk.load(shutil.copytree(ROOT / "tests" / "stored" / "build-1", tmp_path / "il"))
    write_forecast(data)
    with pytest.warns(mk.InputWarning, match="yearly tons of your own .* were divided by 12"):
        study = build()
    capacities = {row.port: row.capacity for row in study.capacities}
    assert (study.periods, study.budget, study.equipment) == (
        12,
        9e6,
        (mk.Equipment("bulk_line", 5e5, 30_000),),
    )
    assert (capacities["ottawa_il"], capacities["mine"], "havana_il" in capacities) == (200_000, 0, False)
    lock = next(lock for lock in study.locks if lock.id == "lock_near_peoria")
    assert (lock.capacity, lock.cost_per_ton) == (1e6, 0.22)
    assert {row.scenario for row in study.disruptions} == {
        "2030_lean",
        "2030_usual",
        "2030_busy",
        "2030_low_water",
    }
    chances = Counter()
    for name, chance in study.probabilities.items():
        chances[name[:4]] += chance
    assert chances == pytest.approx(old.probabilities)
    assert mk.Factor("2040_busy", "grain_feed", demand=1.6) in study.factors
    lane = [row for row in study.shipments if row.origin == "17099" and row.commodity.startswith("grain")]
    assert lane == [mk.Shipment("17099", "zone_223", "grain_feed", 1000)]
    assert build() == study


def test_a_build_record_of_format_2_still_tells_the_edits(build, data, tmp_path):
    """The folder is never regenerated."""
    shutil.copytree(ROOT / "tests" / "stored" / "build-2", tmp_path / "il")
    write_forecast(data)
    study = build()
    assert counts(study) == MEANS | {"havana_il": 450_000}
    assert [row.part for row in study.assumptions if "Your own" in row.part] == ["Your own rows of counts"]


@pytest.mark.slow
def test_own_tables_that_name_no_period_keep_the_study_yearly(build, tmp_path):
    (own := tmp_path / "own").mkdir()
    write_csv(own / "capacities.csv", ["port", "asset", "capacity"], [["havana_il", "bulk_line", 1200]])
    with pytest.warns(mk.InputWarning, match="months were left out"):
        yearly = build(own=own)
    assert (yearly.periods, build(own=own)) == (1, yearly)
    (own / "study.toml").write_text("format = 1\nperiods = 1\n")
    for _ in range(2):
        assert mk.Capacity("havana_il", "bulk_line", 100) in build(own=own).capacities


@pytest.mark.slow
def test_what_the_user_removed_takes_its_new_estimates_with_it(build, tmp_path):
    study = build()
    mk.save(study.remove("food", "17099", "lock_upstream"), tmp_path / "il", overwrite=True)
    edit(tmp_path / "il" / "study.toml", "budget", "budget = 1")
    again = build(reach=70)
    assert {"food", "17099"}.isdisjoint(
        name for row in again.shipments for name in (row.origin, row.commodity)
    )
    assert set(counts(again)) == {"lock_downstream", "lock_near_peoria"}
