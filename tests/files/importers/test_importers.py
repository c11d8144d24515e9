"""The importers, on made-up files in the publishers' layouts."""

import datetime
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mkarns as mk
from mkarns.files.importers.stages import require_no_stages
from tests.public import write_csv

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


def test_a_folder_with_stages_is_no_place_for_a_history(folder):
    require_no_stages(folder / "new")
    write_csv(folder / "stages.csv", ["gauge", "feet"], [["Peoria", 18]])
    require_no_stages(folder)
    write_csv(folder / "stages.csv", ["stage", "first_year", "last_year"], [["soon", 2030, 2039]])
    with pytest.raises(mk.InputError, match=r"has stages, .* --stages --history FILE"):
        require_no_stages(folder)


LOCKS = [
    ["RIVER", "NAVSTR", "RIVERMI", "STATUS", "X", "Y"],
    ["BLUE", "UPPER LOCK", 25.4, 1, -90, 35],
    ["BLUE", "LOWER LOCK", 25.4, 2, -90, 35],
    ["BLUE", "OLD LOCK", 30, 5, -90, 36],
    ["BLUE", "NEW LOCK", 30, None, -90, 36],
    ["GREY", "SHUT LOCK", 5, 7, -91, 35],
]


def write_sheets(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture(params=["geojson", "xlsx", "csv"])
def locks(request, tmp_path):
    path = tmp_path / f"locks.{request.param}"
    if request.param == "geojson":
        features = [
            {"properties": dict(zip(LOCKS[0], row[:4], strict=False)), "geometry": {"coordinates": row[4:]}}
            for row in LOCKS[1:]
        ]
        path.write_text(json.dumps({"features": features}))
        return path
    return write_csv(path, LOCKS[0], LOCKS[1:]) if request.param == "csv" else write_sheets(path, one=LOCKS)


def test_locks_that_are_closed_or_merged_are_named(locks):
    with pytest.warns(mk.InputWarning) as notes:
        found = mk.import_locks(locks, "blue")
    assert found == [mk.Lock("upper_lock", 25.4, 35, -90), mk.Lock("new_lock", 30, 36, -90)]
    closed, merged = (str(note.message) for note in notes)
    assert "not in service (OLD LOCK)" in closed
    assert "UPPER LOCK and LOWER LOCK are both at mile 25.4" in merged


def test_a_river_with_only_closed_locks_keeps_them_with_a_note(cli, locks, tmp_path):
    arguments = ("import", "locks", locks, "--river", "grey", "--out", "river")
    assert "no lock on GREY is in service (SHUT LOCK)" in cli(*arguments).stderr
    assert "service" not in cli(*arguments, "--closed", "--overwrite").stderr
    assert (tmp_path / "river/locks.csv").read_text().split()[1:] == ["shut_lock,5,35,-91"]


def test_one_workbook_can_hold_every_table_of_a_tonnage(cli, tmp_path):
    header = ["Origin (FIPS)", "Destination (FIPS)", "Commodity", "Tons (short tons per year)"]
    book = write_sheets(
        tmp_path / "all.xlsx",
        supply=[["county"], ["05001"]],
        counties=[["county"], ["05001"], ["05003"]],
        groups=[["commodity", "group"], [2, "farm"]],
        early=[header, [5001, 5003, 2, 120]],
        late=[header, [5001, 5003, 2, 240]],
    )
    output = cli("import", "tonnage", book, "--groups", book, "--counties", book, "--out", "river")
    assert "read the sheet early, and not late" in output.stderr
    assert (tmp_path / "river/demand.csv").read_text().split()[1:] == ["05003,farm,10"]


@pytest.mark.parametrize(
    ("title", "columns"),
    [
        ("Tons (metric)", None),
        ("tonnes", None),
        ("tons per month", None),
        ("Tons (000)", {"tons": "Tons (000)"}),
    ],
)
def test_tonnage_in_another_unit_is_refused(tmp_path, title, columns):
    file = write_csv(tmp_path / "od.csv", ["origin", "destination", "commodity", title], [["a", "b", "c", 1]])
    with pytest.raises(mk.InputError, match=f"column {re.escape(title)}: .*short tons"):
        mk.import_tonnage(file, columns=columns)


def test_a_history_may_be_a_workbook_but_not_filter_on_an_error(tmp_path):
    rows = [["Date", "Lock", "Barge Count (loaded)"]]
    rows += [[datetime.date(2020, month, 1), 1, 14 if month == 1 else 1] for month in range(1, 13)]
    factors = mk.import_history(write_sheets(tmp_path / "a.xlsx", one=rows), where={"Lock": 1})["factors"]
    assert [factor.demand for factor in factors] == [6.72, *[0.48] * 11]
    rows.append([datetime.date(2020, 1, 8), "#N/A", 5])
    with pytest.raises(mk.InputError, match="row 14, column Lock: holds the error #N/A"):
        mk.import_history(write_sheets(tmp_path / "a.xlsx", one=rows), where={"Lock": 1})


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize("kind", [np.array, pd.Series, set])
def test_a_list_may_be_an_array_a_series_or_a_set(docks, history, tmp_path, kind):
    locks = write_csv(tmp_path / "locks.csv", LOCKS[0], LOCKS[1:])
    flows = write_csv(
        tmp_path / "od.csv",
        ["origin", "destination", "commodity", "tons"],
        [["05001", "05003", 2, 12], ["05001", "48001", 2, 24]],
    )

    def imported(make):
        return [
            mk.import_ports(docks, make(["Blue River, AR", "Little Blue"]), miles=make([7, 40])),
            mk.import_locks(locks, make(["blue", "grey"]), miles=make([1, 26])),
            mk.import_history(history, where={"Type": make(["Grain"])}, years=make([2015, 2021])),
            mk.import_history(history, by="Type", commodities={"Grain": make(["corn", "oats", "rye"])}),
            mk.import_tonnage(flows, counties=make(["05001", "05003"])),
        ]

    assert imported(kind) == imported(list)
    tables = mk.import_tonnage(flows, counties=kind([5001, 5003]), groups=pd.Series({2: "farm"}))
    assert tables["demand"] == [mk.Demand("5003", "farm", 1)]


@pytest.mark.parametrize(
    ("given", "message"), [(np.array([]), "at least one"), (pd.Series(["Little Blue", None]), "is missing")]
)
def test_a_list_of_waterways_must_name_some(docks, given, message):
    with pytest.raises(mk.InputError, match=message):
        mk.import_ports(docks, given)
