"""A built river's rates by month, its low water and its closures."""

import datetime
import json

import pandas as pd
import pytest

import mkarns as mk
from mkarns.sources.conditions import Conditions, closures_of
from mkarns.sources.seasons import fit_seasons, river_seasons
from mkarns.sources.stoppages import Shut, read_stoppages, shut_locks
from tests.public import stoppage, write_counted, write_csv, write_history, write_stoppages

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")

# The lock below Ottawa is shut each October, and the lowest one was for two months of 2022.
STOPS = [stoppage("IL 06", f"10/01/{year}", f"10/31/{year}") for year in (2021, 2022, 2023)]
STOPS += [stoppage("IL 08", "06/01/2022", "07/31/2022")]


@pytest.fixture
def build(data, tmp_path):
    write_history(write_counted(data) / "traffic.csv", "Near Peoria")
    write_stoppages(data / "stops.json", STOPS)
    return lambda **options: mk.build_river(
        "Illinois River", data, out=tmp_path / "il", overwrite=True, **options
    )


def words(study, part):
    return next(f"{row.standing}: {row.source}" for row in study.assumptions if row.part == part)


def quotes(inflation=1.0):
    """Twenty years in which October is twice as dear as any other month. In 2010 it is six times."""
    rows = [
        (
            year,
            month,
            "hardin",
            10 * inflation ** (year - 2000) * ((6 if year == 2010 else 2) if month == 10 else 1),
        )
        for year in range(2000, 2020)
        for month in range(1, 13)
    ]
    return pd.DataFrame(rows, columns=["year", "month", "stretch", "price"])


@pytest.mark.parametrize("inflation", [1, 1.1])
def test_inflation_makes_no_season_and_no_low_water(inflation):
    (found,) = fit_seasons(quotes(inflation))
    assert (found.river, found.low_years, found.low_chance) == ("Illinois", [2010], 1 / 20)
    assert found.ordinary == pytest.approx([12 / 13] * 9 + [24 / 13] + [12 / 13] * 2, abs=1e-3)
    # With inflation, 2010's own dear mean lifts the median to 2011's.
    assert found.low[9] == pytest.approx(6 * 12 / 13 / inflation, abs=1e-3)


def test_the_bundled_rates_serve_the_quoted_rivers_alone():
    short = quotes().query("year > 2012")
    found = river_seasons([short], ["Chicago Sanitary and Ship Canal, IL", "Illinois River, IL"])
    assert (found.river, found.low_years, found.low_chance, max(found.low)) == (
        "Illinois",
        [2022],
        1 / 22,
        4.268,
    )
    assert river_seasons([], ["Mississippi River, Upper"]).river == "Mississippi"
    assert river_seasons([], ["Arkansas River, AR"]) is None


def test_only_long_stops_of_all_chambers_shut_a_lock(tmp_path):
    nights = [
        stoppage("A 1", f"03/{day:02}/2021", f"03/{day + 1:02}/2021", scheduled="Yes") for day in range(1, 31)
    ]
    stops = [
        *nights,
        *[stoppage("A 2", "03/01/2021", "03/10/2021")] * 2,
        stoppage("A 3", "03/01/0021", "03/30/2021"),
        stoppage("A 3", "03/01/2012", "03/30/2021"),
        stoppage("A 3", "03/01/2021", ""),
        stoppage("A 3", "03/01/2021", "03/30/2021", reason="Fog"),
        stoppage("A 3", "03/01/2021", "03/30/2021", stopped="N"),
        stoppage("A 4", "03/01/2021", "03/30/2021"),
        stoppage("B 1", "03/01/2021", "06/30/2021"),
        stoppage("B 1", "05/01/2021", "08/30/2021", chamber="4"),
        stoppage("B 2", "12/10/2021", "02/10/2022", scheduled="Yes", stopped="N"),
    ]
    two_chambers = [({"RIVERCD": "A", "LOCKCD": "04", "NOCHMB": 2}, None)]
    paths = [write_stoppages(tmp_path / name, stops) for name in ("a.json", "b.json")]
    assert [row for row in read_stoppages(paths, two_chambers) if any(row.months.values())] == [
        Shut("B", "01", {"2021": [5, 6], "2022": [], "2023": []}),
        Shut("B", "02", {"2021": [12], "2022": [1], "2023": []}),
    ]


def test_a_short_record_is_passed_over_and_a_damaged_one_refused(tmp_path):
    path = write_stoppages(tmp_path / "a.json", [], years=[2024])
    with pytest.warns(mk.InputWarning, match="fewer than 3 whole years"):
        shut = shut_locks([path], [])
    found = closures_of({lock: row for (river, lock), row in shut.items() if river == "IL"})
    assert (found.regular, found.worst_year) == ([], "2023")
    assert found.rare == [(lock, month) for lock in ("03", "05") for month in (6, 7, 8, 9)]
    assert Conditions(closures=found).kinds() == pytest.approx(
        {"lean": 1 / 4, "usual": 1 / 6, "busy": 1 / 4, "closure": 1 / 3}
    )
    for text, cause in (
        (path.read_text()[:-9], "cut short"),
        (json.dumps([{"beginStopDate": 1}]), "riverCode"),
    ):
        path.write_text(text)
        with pytest.raises(mk.InputError, match=cause):
            shut_locks([path], [])


def test_a_study_with_no_months_says_that_it_has_none_of_them(built):
    assert not (built.rates or built.disruptions or built.congestion)
    for part in ("Seasons and low water", "Closures"):
        assert words(built, part).startswith("assumed: None, since the study has no months")
    assert words(built, "Congestion").startswith("assumed: None.")


@pytest.mark.slow
def test_the_files_give_the_rates_the_closures_and_their_chances(build, data):
    rows = [
        (datetime.date(year, month, 9), stretch, price)
        for year, month, stretch, price in quotes().itertuples(index=False)
    ]
    write_csv(data / "rates.csv", ["DATE", "River System Location", "Price Per Ton"], rows)
    study = build()
    chances = {
        "lean": 1 / 4,
        "usual": 1 / 2 - 1 / 20 - 1 / 3,
        "busy": 1 / 4,
        "low_water": 1 / 20,
        "closure": 1 / 3,
    }
    assert study.probabilities == pytest.approx({f"2017_{kind}": chance for kind, chance in chances.items()})
    assert set(study.disruptions) == {
        mk.Disruption("lock_upstream", 0, None, 10),
        *(mk.Disruption("lock_downstream", 0, "2017_closure", month) for month in (6, 7)),
    }
    # On the mean haul, the $14 of handling stays, and the rest follows the quotes.
    edges, ports = study.graph().edges, ("beardstown_il", "havana_il", "peoria_il", "ottawa_il")
    cost = sum(edges[port, "new_orleans_la", "barge"]["cost_per_ton"] for port in ports) / 4
    october = {row.scenario: row.factor for row in study.rates if row.period == 10}
    assert cost * october[None] == pytest.approx(14 + (cost - 14) * 24 / 13, rel=0.01)
    assert cost * october[None] * october["2017_low_water"] == pytest.approx(
        14 + (cost - 14) * 72 / 13, rel=0.01
    )
    assert "Of the 20 from 2000 to 2019, that is 2010" in words(study, "Low water")
    assert "the worst, 2022: Lock Downstream, in months 6 to 7" in words(study, "Closures")
    # The ports below a lock that shuts each year already handle what it turns away.
    use = mk.evaluate(study.set({"barge.cost_per_ton": 0}), {}).lock_use.set_index(
        ["lock", "scenario", "period"]
    )
    assert use["tons"].get(("lock_upstream", "2017_usual", 10), 0) == 0
    capacity = {row.port: row.capacity for row in study.capacities}
    write_stoppages(data / "stops.json", [])
    assert capacity["peoria_il"] > 1.1 * next(
        row.capacity for row in build().capacities if row.port == "peoria_il"
    )


@pytest.mark.slow
def test_own_rows_in_the_new_tables_outlast_a_rebuild(build, tmp_path):
    study = build()
    rates = [
        row for row in study.rates if row.period != 1 and (row.period, row.scenario) != (2, "2017_low_water")
    ]
    study = study.replace(rates=rates, disruptions=study.disruptions[:-1]).add(
        mk.Rate("barge", period=1, factor=1.5),
        mk.Rate("rail", extra=2),
        mk.Carry("rail", "food"),
        mk.Congestion("peoria_il", 0.8, 1),
        mk.Congestion("peoria_il", 0.9, 2),
        mk.Project("wharf", 1e6),
        mk.Effect("wharf", "peoria_il", 5000, "bulk_line"),
    )
    mk.save(study, tmp_path / "il", overwrite=True)
    again = build()
    for table in ("rates", "disruptions", "carries", "congestion", "projects", "effects"):
        assert set(getattr(again, table)) == set(getattr(study, table))


@pytest.mark.slow
def test_chances_that_were_typed_for_three_kinds_of_year_still_sum_to_one(build, tmp_path):
    (own := tmp_path / "own").mkdir()
    write_csv(own / "scenarios.csv", ["scenario", "probability"], [["2017_lean", 0.1], ["2017_usual", 0.65]])
    with pytest.warns(mk.InputWarning, match="low water and closures were left out"):
        study = build(own=own)
    assert study.probabilities == pytest.approx({"2017_lean": 0.1, "2017_usual": 0.65, "2017_busy": 0.25})
    assert {row.scenario for row in (*study.rates, *study.disruptions)} == {None}
    assert words(study, "Low water").endswith("Your scenarios have no such year.")
