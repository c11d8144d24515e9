"""Invented files in the publishers' layouts. The rivers are real, and every dock, lock and ton is made up."""

import csv
import datetime
import json
import random
from itertools import product

import attrs
import openpyxl

ILLINOIS, LOWER, UPPER = "Illinois River, IL", "Mississippi River, Lower", "Mississippi River, Upper"
# A dock's waterway, mile, latitude, longitude and name. Each stands for two, side by side.
DOCKS = [
    (ILLINOIS, 88, 40.02, -90.43, "A CO., BEARDSTOWN GRAIN DOCK"),
    (ILLINOIS, 120, 40.30, -90.07, "B CO., HAVANA DOCK"),
    (ILLINOIS, 162, 40.68, -89.60, "C FLEETING, PEORIA COAL DOCK"),
    (ILLINOIS, 240, 41.34, -88.84, "D CO., OTTAWA DOCK"),
    (ILLINOIS, 32, 39.30, -90.61, "KAMPSVILLE FERRY LANDING"),
    (ILLINOIS, 189, 41.02, -89.41, "E TOWING, FLEET MOORINGS"),
    (LOWER, 100, 29.92, -90.08, "F CO., ELEVATOR"),
    (LOWER, 230, 30.44, -91.19, "G CO., ELEVATOR"),
    (LOWER, 735, 35.12, -90.08, "H CO., WHARF"),
    (UPPER, 180, 38.62, -90.18, "I CO., WHARF"),
    (UPPER, 455, 41.42, -91.04, "J CO., WHARF"),
    (UPPER, 580, 42.49, -90.66, "K CO., WHARF"),
    (UPPER, 838, 44.94, -93.08, "L CO., WHARF"),
    ("Ohio River", 470, 39.09, -84.51, "M CO., WHARF"),
    ("Ohio River", 605, 38.26, -85.76, "N CO., WHARF"),
    ("Snake River, WA", 139, 46.43, -117.04, "O CO., WHARF"),
    ("Lake Far Out", 1, 43.5, -87.0, "P CO., WHARF"),
]
LOCKS = [
    ("ILLINOIS", "NEAR PEORIA", 157.7, 40.632, -89.625, "1"),
    ("ILLINOIS", "DISUSED", 231.0, 41.325, -88.986, "5"),
    ("ILLINOIS", "DOWNSTREAM", 80.2, 39.94, -90.533, "2"),
    ("MISSISSIPPI", "ELSEWHERE", 583.0, 42.54, -90.645, "1"),
]
OWN_ZONES = {171, 179}
ZONES = [171, 179, 190, 211, 212, 221, 223, 271, 292, 391, 471, 61]
FLOW_HEADER = [
    "fr_orig",
    "dms_orig",
    "dms_dest",
    "dms_mode",
    "sctg2",
    "trade_type",
    "tons_2017",
    "tmiles_2017",
]


def flow_rows():
    """Grain for Louisiana goes mostly by water. Thousands of tons, as the publisher has them."""
    r, rows = random.Random(0), []
    for origin, destination, sctg, mode in product(ZONES, ZONES, (2, 5), (1, 2, 3, 4)):
        south = destination in (221, 223) and origin not in (221, 223, 61) and sctg == 2
        if mode != 3 or south:
            tons = round(r.uniform(1, 20) * (100 if mode == 3 else 1), 3)
            rows += [
                ["", origin, destination, mode, sctg, trade, tons, round(tons * 0.4, 3)] for trade in (1, 3)
            ]
    return rows


def write_csv(path, header, rows, **dialect):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows([header, *rows])
    return path


def edit(path, start, new):
    """Replaces the lines that begin with `start`."""
    lines = path.read_text().splitlines()
    assert any(line.startswith(start) for line in lines)
    path.write_text("\n".join(new if line.startswith(start) else line for line in lines) + "\n")


def write_forecast(folder):
    """Replaces a folder's freight file with a short one that has forecast years."""
    growth = {2: (1.13, 1.2, 1.3), 5: (1.26, 1.5, 2)}
    rows = [[*row, *(row[6] * by for by in growth[row[4]])] for row in flow_rows() if row[1:3] == [171, 223]]
    write_csv(folder / "three.csv", [*FLOW_HEADER, "tons_2030", "tons_2040", "tons_2050"], rows)
    return folder


def write_history(path, lock):
    """Four years. Grain peaks in October, and 2021 is twice as busy as 2018."""
    rows = [
        [
            f"{year}-{month:02}-15",
            lock,
            kind,
            (year - 2015) * (30 if (kind, month) == ("Grain, Loaded", 10) else 10),
        ]
        for year, month, kind in product(
            range(2018, 2022), range(1, 13), ("Grain, Loaded", "Non-Grain, Loaded", "Empty")
        )
    ]
    return write_csv(path, ["Date", "Lock", "Type", "Barge Count"], rows)


def write_folder(folder):
    (folder / "corps").mkdir(parents=True)
    docks = [
        [f"{name} {side}", "Dock", latitude, longitude + side / 500, mile, waterway, ""]
        for (waterway, mile, latitude, longitude, name), side in product(DOCKS, (0, 1))
    ]
    docks += [
        ["Q CO., CLOSED DOCK", "Dock", 41.25, -89.35, 207, ILLINOIS, "1999-01-02"],
        ["MILE 207", "Milepoint", 41.25, -89.35, 207, ILLINOIS, ""],
    ]
    header = [
        "NAV_UNIT_NAME",
        "FACILITY_TYPE",
        "LATITUDE",
        "LONGITUDE",
        "MILE",
        "WTWY_NAME",
        "SERVICE_TERMINATION_DATE",
    ]
    write_csv(folder / "corps" / "one.csv", header, docks)
    features = [
        {
            "properties": {"RIVER": river, "NAVSTR": name, "RIVERMI": mile, "STATUS": status},
            "geometry": {"type": "Point", "coordinates": [longitude, latitude]},
        }
        for river, name, mile, latitude, longitude, status in LOCKS
    ]
    (folder / "corps" / "two.json").write_text(json.dumps({"features": features}))
    write_csv(folder / "three.csv", FLOW_HEADER, flow_rows())
    (folder / "notes.md").write_text("It has `dms_orig`, `dms_dest`, `dms_mode`, `sctg2`, and more.")
    (folder / "photo.jpg").write_bytes(random.Random(0).randbytes(5000))
    return folder


def add_docks(folder, docks, each=2):
    with (folder / "corps" / "one.csv").open("a", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [f"{name} {side}", "Dock", latitude, longitude + side / 500, mile, waterway, ""]
            for (waterway, mile, latitude, longitude, name), side in product(docks, range(each))
        )


COUNT_HEADER = ["river", "lock", "name", "year", "tons"]


def count_rows():
    """The means of 2021 to 2023 are 1,200,000, 700,000 and 300,000 tons. Another river has a lock too."""
    locks = [("IL", "08", "DOWNSTREAM", 12), ("IL", "07", "NEAR PEORIA", 7), ("IL", "06", "UPSTREAM", 3)]
    years = {2020: 200_000, 2021: 90_000, 2022: 100_000, 2023: 110_000}
    return [
        [*lock[:3], year, lock[3] * years[year]]
        for lock in (*locks, ("MI", "11", "ELSEWHERE", 1))
        for year in years
    ]


def write_counted(folder):
    """Gives a folder's locks the Corps's codes, opens a third one, and adds their counts."""
    features = json.loads((file := folder / "corps" / "two.json").read_text())["features"]
    for feature, code in zip(features, ("IL 07", "IL 06", "IL 08", "MI 11"), strict=True):
        feature["properties"] |= dict(zip(("RIVERCD", "LOCKCD"), code.split(), strict=True))
    features[1]["properties"] |= {"NAVSTR": "UPSTREAM", "STATUS": "1"}
    file.write_text(json.dumps({"features": features}))
    write_csv(folder / "counts.csv", COUNT_HEADER, count_rows())
    return folder


def ordinary_years(study):
    """A built river with no growth, low water or rare closure, which is what its counts are of."""
    chances = {"2017_lean": 0.25, "2017_usual": 0.5, "2017_busy": 0.25} if study.periods > 1 else {"2017": 1}
    kept = study.remove([row.id for row in study.scenarios if row.id not in chances])
    return kept.replace(scenarios=[attrs.evolve(row, probability=chances[row.id]) for row in kept.scenarios])


def stoppage(code, begin, end, chamber="1", scheduled="No", stopped="Y", reason="Repairing lock"):
    river, lock = code.split()
    return {
        "riverCode": river,
        "lockNumber": lock,
        "chamberNumber": chamber,
        "beginStopDate": f"{begin} 06:00:00 CDT",
        "endStopDate": f"{end} 18:00:00 CDT",
        "isScheduled": scheduled,
        "reasonCode": reason,
        "trafficStopped": stopped,
    }


def write_stoppages(path, stops, years=(2021, 2022, 2023)):
    """Each lock of the river also has a short stop in every month."""
    days = [f"{month:02}/09/{year}" for year in years for month in range(1, 13)]
    short = [stoppage(code, day, day) for code in ("IL 06", "IL 07", "IL 08") for day in days]
    path.write_text(json.dumps([*short, *stops]))
    return path


def write_weeks(path):
    """USDA's sheet with two header rows. Each year is busier than the one before, and October thrice as busy."""
    book, locks = openpyxl.Workbook(), ["Illinois River LaGrange Lock", "Mississippi River Lock 15"]
    book.active.append([None, None, "Corn Volumes (tons)", None, None, "Total Grain Volumes (tons)"])
    book.active.append(["Week ending", "Week", *locks, None, *locks])
    for week in range(212):
        day = datetime.datetime(2020, 1, 4) + datetime.timedelta(weeks=week)
        tons = 3000 * (day.year - 2017) * (3 if day.month == 10 else 1)
        book.active.append([day, week, 1, 1, None, tons, "-"])
    book.active.append(["Average", None, 1, 1, None, 9e9, 1])
    book.save(path)
    return path
