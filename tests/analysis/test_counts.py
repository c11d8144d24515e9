"""The backcast at locks, on a river that can be worked out on paper."""

import datetime
import json
import random

import attrs
import openpyxl
import pytest

import mkarns as mk
from mkarns.analysis.counts import targets_of
from mkarns.sources.fitting import calibrate, scaled
from tests.studies import corridor, counted_river, staged_corridor


def fitted(study):
    found = calibrate(study)
    return study.replace(shipments=scaled(study.shipments, found.scales)), found


def column(found, name):
    return found.locks[name].tolist()


def test_each_lock_is_predicted_without_its_own_count():
    """The estimate is 100,000 tons from each farm. The counts say 60,000 from the lowest, then 40,000 and 20,000."""
    study, fit = fitted(counted_river(120_000, 60_000, 20_000))
    found = mk.backcast(study)
    assert [row.tons for row in study.shipments] == pytest.approx([60_000, 40_000, 20_000], rel=0.005)
    assert (fit.added, fit.removed) == (0, pytest.approx(180_000, rel=0.005))
    assert column(found, "modelled_tons") == pytest.approx([120_000, 60_000, 20_000], rel=0.005)
    # Without the lowest lock, its farm is scaled as the other two are. Without another, two farms share their tons.
    assert column(found, "predicted_tons") == pytest.approx([90_000, 70_000, 30_000], rel=0.005)
    assert column(found, "neighbours_tons") == [60_000, 70_000, 60_000]
    assert (found.lock_error, found.neighbour_error) == pytest.approx((50 / 200, 110 / 200), abs=0.002)
    assert (found.fit, found.fits, found.notes) == ("poor", False, [])
    assert "error of 0.25, against 0.55" in found.verdict


@pytest.mark.parametrize("seed", range(4))
def test_a_locks_own_count_never_reaches_its_prediction(seed):
    r = random.Random(seed)
    counts, lock = sorted((r.uniform(1e4, 4e5) for _ in range(3)), reverse=True), r.randrange(3)
    other = [tons * (1.02 if number == lock else 1) for number, tons in enumerate(counts)]
    one, two = (mk.backcast(fitted(counted_river(*tons))[0]) for tons in (counts, other))
    assert column(one, "predicted_tons")[lock] == pytest.approx(column(two, "predicted_tons")[lock], rel=1e-6)
    assert column(one, "modelled_tons")[lock] != pytest.approx(column(two, "modelled_tons")[lock], rel=0.01)


def test_a_fair_study_turns_poor_when_its_model_no_longer_gives_the_counts():
    study, _ = fitted(counted_river(150_000, 100_000, 50_000))
    assert mk.backcast(study).verdict.startswith("Fair fit. 3 of 3 locks are counted.")
    assert mk.backcast(study.scale(demand=3)).summary() == mk.backcast(study).summary()
    dear = mk.backcast(study.change("barge", cost_per_ton=500))
    assert (dear.fit, dear.calibrated_error) == ("poor", 1)
    full = mk.backcast(study.change("lock_1", capacity=30_000))
    assert (full.fit, column(full, "modelled_tons")[0]) == ("poor", pytest.approx(30_000))
    assert "is not met" in full.notes[0]


def test_a_study_that_was_not_calibrated_is_compared_as_it_stands():
    study = counted_river(300_000, 200_000, 130_000)
    found = mk.backcast(
        study.replace(shipments=[attrs.evolve(row, uncalibrated_tons=None) for row in study.shipments])
    )
    assert found.lock_error == found.calibrated_error == pytest.approx(30 / 630)
    assert "misses their tons by 5%" in found.verdict


def test_too_few_counts_are_untested_and_every_lock_has_a_row():
    study = counted_river(300_000, 200_000)
    found = mk.backcast(study)
    assert (found.fit, found.fits) == ("untested", False)
    assert found.verdict.startswith("Untested. The study has counts at 2 locks")
    rows = json.loads(json.dumps(found.summary(), allow_nan=False))["locks"]
    assert [(row["lock"], row["river_mile"], row["modelled_tons"], row["observed_tons"]) for row in rows] == [
        ("lock_1", 50, 300_000, 300_000),
        ("lock_2", 150, 200_000, 200_000),
        ("lock_3", 250, 100_000, None),
    ]


def test_counts_of_a_minor_commodity_do_not_make_a_study_fair():
    study = counted_river(300_000, 200_000, 100_000)
    coal = (
        mk.Commodity("coal", 0),
        mk.Compatibility("crane", "coal"),
        mk.Shipment("farm_3", "mill", "coal", 9e5),
    )
    assert mk.backcast(study).fits
    assert "make only 18% of its tons" in mk.backcast(study.add(*coal)).verdict


def test_a_count_takes_in_only_its_direction_its_commodity_and_its_share():
    study = counted_river().add(
        mk.Shipment("mill", "farm_3", "grain", 7_000),
        *(
            mk.Commodity("coal", 0),
            mk.Compatibility("crane", "coal"),
            mk.Shipment("farm_3", "mill", "coal", 500),
        ),
        mk.Count("lock_1", 2020, 1, "grain", towards="sea", share=0.9),
        mk.Count("lock_2", 2020, 1, towards="port_3"),
        mk.Count("lock_3", 2020, 1),
        mk.Count("lock_3", 2020, 1, "coal"),
        mk.Count("port_3", 2020, 1, "grain"),
    )
    found = mk.backcast(study)
    assert column(found, "modelled_tons") == pytest.approx([270_000, 7_000, 107_500])
    assert column(found, "all_tons") == pytest.approx([307_500, 207_500, 107_500])
    assert found.counts.set_index("place")["modelled_tons"]["port_3"] == pytest.approx(107_000)


def test_a_target_is_the_mean_of_the_three_latest_whole_years():
    def target(*rows):
        (found,), notes = targets_of([mk.Count("a", *row) for row in rows])
        return found.first_year, found.year, found.tons, " ".join(notes)

    years = [(2016, 9e6), (2017, 3e6), (2018, 4e6), (2019, 5e6)]
    assert target(*years) == (2017, 2019, 4e6, "")
    assert target((2019, 4e6, None, 2017), (2020, 7e6), (2019, 1e7)) == (2018, 2020, 7e6, "")
    assert target(*years, (2020, 1e6))[:3] == (2017, 2019, 4e6)
    assert "for 2020 was passed over as a part year: it has 1,000,000 tons" in target(*years, (2020, 1e6))[3]
    assert "it is not over" in target(*years, (datetime.date.today().year + 1, 4e6))[3]


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ((300_000, 200_000, 9e7), "90,000,000 tons of grain at Lock 3 was not used: it is over 50 times"),
        ((300_000, 900_000, 100_000), "was not used: it contradicts the"),
        ((300, 200, 100), "as if they were in thousands of tons"),
    ],
)
def test_a_count_that_no_freight_explains_is_reported_and_not_forced(counts, cause):
    study, fit = fitted(counted_river(*counts))
    assert cause in " ".join(fit.notes)
    assert max(row.tons for row in study.shipments) < 9e5
    assert (mk.backcast(study).fit, mk.backcast(study).notes) == ("poor", fit.notes)


def test_a_count_is_never_said_to_contradict_one_that_was_not_used():
    """The same freight passes all five locks."""
    tons = {"a": 900_000, "b": 950_000, "c": 200_000, "d": 200_000, "e": 200_000}
    study = counted_river(300_000, 200_000, 100_000).add(
        *(mk.Lock(lock, 160 + mile) for mile, lock in enumerate(tons)),
        *(mk.Count(lock, 2020, tons[lock], "grain") for lock in tons),
    )
    causes = [note.partition(" was not used: ")[2] for note in fitted(study)[1].notes]
    assert [cause[:31] for cause in causes] == ["it contradicts the 200,000 tons"] * 2


def test_a_count_where_nothing_goes_and_one_that_looks_like_thousands_are_named():
    idle = mk.Port("idle", 35, -90, 20), mk.Count("idle", 2020, 50_000), mk.Count("port_3", 2020, 90)
    idle, small = fitted(counted_river().add(*idle))[1].notes
    assert "at idle was not used: no freight that can be scaled goes by water there" in idle
    assert "not in thousands or in bushels" in small


def test_a_ports_count_may_be_far_above_its_estimate():
    study = counted_river().add(mk.Count("port_3", 2020, 90_000))
    study, fit = fitted(study.change(study.shipments[2], tons=900, uncalibrated_tons=900))
    assert [row.tons for row in study.shipments] == pytest.approx([1e5, 1e5, 90_000], rel=0.01)
    assert "was used, but the estimate was 900" in fit.notes[0]


def test_calibration_allows_for_what_a_full_port_turns_away():
    """The top port takes 30,000 tons, and the rest of its farm's go to the next one."""
    study = counted_river(240_000, 160_000).add(mk.Link("farm_3", "port_2", "truck", 60))
    study, fit = fitted(study.set({"port_3.crane.capacity": 60_000, "lock_2.capacity": 1e6}))
    assert column(mk.backcast(study), "modelled_tons") == pytest.approx([240_000, 160_000, 30_000], rel=0.005)
    assert fit.peak_use({"grain": 1}, [])["port_2", "crane"] == pytest.approx(2 * 130_000, rel=0.005)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("lock_9,2020,5,", "row 2, column place: unknown id 'lock_9': it is not in ports or locks"),
        ("lock_1,2020,5,\nlock_1,2020,6,", "row 3, column place: duplicate"),
        ("lock_1,2020,5,\nlock_1,2020,9,grain", "row 3, column tons: the counts contradict each other"),
        ("lock_1,2020.5,5,", "not a whole number"),
    ],
)
def test_faulty_counts_are_refused(tmp_path, rows, cause):
    folder = mk.save(counted_river(), tmp_path / "study")
    (folder / "counts.csv").write_text(f"place,year,tons,commodity\n{rows}\n")
    with pytest.raises(mk.InputError, match=cause):
        mk.load(folder)


@pytest.mark.parametrize("title", ["tonnes", "tons (thousands)", "tons per month", "tons (bushels)"])
def test_counts_in_another_unit_are_refused(tmp_path, title):
    folder = mk.save(counted_river(), tmp_path / "study")
    (folder / "counts.csv").write_text(f"place,year,{title}\nlock_1,2020,5\n")
    with pytest.raises(mk.InputError, match="must be in short tons per year"):
        mk.load(folder)


def test_counts_go_with_their_places_through_edits_and_graphs():
    study = counted_river(3, 2, 1).add(mk.Count("port_1", 2020, 5))
    assert mk.backcast(study.graph()).summary() == mk.backcast(study).summary()
    assert [row.place for row in study.remove("lock_2", "port_1").counts] == ["lock_1", "lock_3"]
    with pytest.raises(mk.InputError, match="only a count at a lock has a direction"):
        study.add(mk.Count("port_2", 2020, 5, towards="sea"))


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [((150_000, 100_000, 50_000), "Fair fit."), ((300_000, 60_000, 50_000), "Poor fit."), ((), "Untested.")],
)
@pytest.mark.slow
def test_the_verdict_goes_with_every_output(cli, tmp_path, counts, verdict):
    study = fitted(counted_river(*counts))[0].set({"port_3.crane.capacity": 1e5}).scale(demand=4)
    mk.save(study.replace(discount_rate=0.07, asset_life_years=25), "study")
    line = f"Backcast: {verdict}"
    assert line in cli("solve", "study", "--out", "run").stdout
    for command in (
        ["evaluate", "study", "run"],
        ["appraise", "run"],
        ["diff", "run", "run"],
        ["value", "study"],
    ):
        assert line in cli(*command).stdout
        said = json.loads(cli(*command, "--json").stdout)
        assert (said["backcast_fit"], said["backcast"][: len(verdict)]) == (
            verdict[:-1].split()[0].lower(),
            verdict,
        )
    assert line in cli("sweep", "study", "--budgets", "0,1M").stdout
    assert line in cli("sensitivity", "run", "--inputs", "prices").stdout
    said = cli("appraise", "run", "--out", "run", "--report", "run").stdout
    assert ("The plan pays" in said) == (verdict != "Poor fit.")
    assert line in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    first = openpyxl.load_workbook(tmp_path / "run" / "appraisal.xlsx").worksheets[0]
    assert any(str(cell.value).startswith(line) for cell in first["A"][:5])
    assert verdict in (tmp_path / "run" / "summary.csv").read_text(encoding="utf-8")


def test_the_plot_shows_the_tons_along_the_river():
    modelled, counted, predicted = mk.backcast(counted_river(300_000, None, 100_000)).plot().data
    assert (list(modelled.x), list(modelled.y)) == ([50, 150, 250], [300_000, 200_000, 100_000])
    assert (list(counted.x), list(counted.y), predicted.name) == (
        [50, 250],
        [3e5, 1e5],
        "Predicted when left out",
    )


@pytest.mark.parametrize("make", [corridor, staged_corridor])
def test_pooled_freight_is_held_against_counts_too(make):
    """The mill needs 200 tons in a mean year, or 100 in the first stage. The cranes can put 150 on the water."""
    study = make(capacities=[mk.Capacity(port, "crane", 300) for port in ("up", "down")])
    found = mk.backcast(study.add(mk.Lock("gate", 50), mk.Count("gate", 2020, 120)))
    assert column(found, "modelled_tons") == pytest.approx([100 if study.stages else 150])
    assert (found.summary()["pair_error"], found.fit) == (None, "untested")
    assert mk.Backcast(found.pairs).summary()["locks"] == []
