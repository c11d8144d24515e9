"""The importers, on made-up files in the publishers' layouts."""

import datetime
import json

import openpyxl
import pytest

import mkarns as mk

COLUMNS = "NAV_UNIT_ID NAV_UNIT_NAME FACILITY_TYPE LATITUDE LONGITUDE SERVICE_TERMINATION_DATE MILE WTWY_NAME"


@pytest.fixture
def docks(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        COLUMNS.split(),
        ["A2", "Upper dock", "Dock", 35.5, -90, None, 50, "Blue River, AR"],
        ["A1", "Grain dock", "Dock", 35, -90, None, 10, "Blue River, AR"],
        ["A3", "Its old name", "Dock", 35.00001, -90, None, 10, "Blue River, AR"],
        ["A4", "GRAIN DOCK.", "Dock", 35.003, -90, None, 10.2, "Blue River, AR"],
        ["A5", "Closed", "Dock", 35.2, -90, datetime.datetime(2001, 1, 1), 20, "Blue River, AR"],
        ["A6", "Nowhere", "Dock", None, None, None, 30, "Blue River, AR"],
        ["A7", "Marker", "Milepoint", 35.3, -90, None, 31, "Blue River, AR"],
        ["A8", "Far", "Dock", 36, -90, None, 200, "Blue River, AR"],
        ["B1", "Other", "Dock", 34, -91, None, 10, "Little Blue River, AR"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "docks.xlsx")
    return tmp_path / "docks.xlsx"


def test_ports_leave_out_closed_and_duplicate_docks(docks):
    with pytest.warns(mk.InputWarning, match="1 closed and 2 duplicate docks, and rows 7"):
        ports = mk.import_ports(docks, "blue river, ar", miles=(0, 100))
    assert ports == [mk.Port("A1", 35, -90, 10, "Grain dock"), mk.Port("A2", 35.5, -90, 50, "Upper dock")]


@pytest.mark.parametrize(
    ("name", "message"), [("Blue", "fits several"), ("Bleu River, AR", "did you mean 'Blue River, AR'")]
)
def test_a_waterway_must_be_clear(docks, name, message):
    with pytest.raises(mk.InputError, match=message):
        mk.import_ports(docks, name)


def test_locks_merge_their_chambers(tmp_path):
    rows = [("BLUE", "NO. 2", 40), ("BLUE", "NO. 2", 40), ("BLUE", "OLD MILL LOCK", 5), ("GREY", "1", 5)]
    features = [
        {
            "properties": {"RIVER": river, "NAVSTR": name, "RIVERMI": mile},
            "geometry": {"coordinates": [-90, 35]},
        }
        for river, name, mile in rows
    ]
    (tmp_path / "locks.geojson").write_text(json.dumps({"features": features}))
    assert mk.import_locks(tmp_path / "locks.geojson", "blue") == [
        mk.Lock("old_mill_lock", 5, 35, -90),
        mk.Lock("lock_no_2", 40, 35, -90),
    ]


@pytest.fixture
def history(tmp_path):
    """Grain runs at 10 a week in 2020 and 30 in 2021, with one blank. 2022 has only its first months."""
    lines = ["Date,Type,Barge Count"]
    for week in reversed(range(113)):
        day = datetime.date(2020, 1, 4) + datetime.timedelta(weeks=week)
        grain = "" if week == 20 else 10 if day.year == 2020 else 30
        lines += [f"{day:%m/%d/%Y},Grain,{grain}", f"{day:%m/%d/%Y},Empty,99"]
    (tmp_path / "history.csv").write_text("\n".join(lines))
    return tmp_path / "history.csv"


def test_a_history_gives_a_scenario_for_each_whole_year(history):
    with pytest.warns(mk.InputWarning) as notes:
        tables = mk.import_history(
            history, by="Type", commodities={"Grain": "corn"}, growth={"later": (1.5, 0.2)}
        )
    assert ["are blank" in str(notes[0].message), "2022 is a part year" in str(notes[1].message)] == [
        True,
        True,
    ]
    assert tables["scenarios"] == [
        mk.Scenario("2020", 0.3975),
        mk.Scenario("2021", 0.4025),
        mk.Scenario("later", 0.2),
    ]
    levels = {"2020": 0.5, "2021": 1.5, "later": 1.5}
    assert tables["factors"] == [
        mk.Factor(name, "corn", month, level, level)
        for name, level in levels.items()
        for month in range(1, 13)
    ]


def test_dates_that_read_both_ways_are_refused(tmp_path):
    (file := tmp_path / "history.csv").write_text(
        "Date,Barge Count\n" + "".join(f"01/{month:02}/2020,5\n" for month in range(1, 13))
    )
    with pytest.raises(mk.InputError, match="row 3, column Date: '01/02/2020' is ambiguous"):
        mk.import_history(file)
    assert mk.import_history(file, day_first=True)["scenarios"] == [mk.Scenario("2020", 1)]


def test_tonnage_becomes_supply_and_demand(tmp_path):
    (file := tmp_path / "od.csv").write_text(
        "Origin;Destination;SCTG;Tons\n5001;5003;2;120\n5001;5001;3;240\n5003;5001;10;1 200\n5001;48001;2;60\n"
    )
    (groups := tmp_path / "groups.csv").write_text("commodity,group\n02,farm\n03,farm\n10,stone\n")
    options = {"counties": ["05001", "05003"], "columns": {"commodity": "SCTG"}}
    with pytest.warns(mk.InputWarning) as notes:
        tables = mk.import_tonnage(file, groups=groups, **options)
    assert any("left out 1 rows (60 tons)" in str(note.message) for note in notes)
    assert tables["supply"] == [mk.Supply("05001", "farm", 30), mk.Supply("05003", "stone", 100)]
    assert tables["demand"] == [
        mk.Demand("05001", "farm", 20),
        mk.Demand("05001", "stone", 100),
        mk.Demand("05003", "farm", 10),
    ]
    with pytest.raises(mk.InputError, match="row 4, column commodity: '10' is in no group"):
        mk.import_tonnage(file, groups={"2": "farm", "3": "farm"}, columns={"commodity": "SCTG"})


def test_the_commands_write_tables_and_spare_existing_ones(cli, docks, history, tmp_path):
    cli("import", "ports", docks, "--waterway", "Little Blue", "--out", "river")
    assert (
        tmp_path / "river/ports.csv"
    ).read_text() == "port,latitude,longitude,river_mile,name\nB1,34,-91,10,Other\n"
    assert (
        "already exists"
        in cli("import", "ports", docks, "--waterway", "Little Blue", "--out", "river", code=2).stderr
    )
    output = cli(
        "import", "history", history, "--where", "Type=Grain", "--growth", "up=1.2:0.5", "--out", "river"
    )
    assert "part year" in output.stderr
    assert (tmp_path / "river/scenarios.csv").read_text().endswith("up,0.5\n")
