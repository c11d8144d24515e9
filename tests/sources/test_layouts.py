"""The public files as they are downloaded today."""

import json
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest

import mkarns as mk
from tests.public import FLOW_HEADER, flow_rows, write_csv

pytestmark = pytest.mark.filterwarnings("ignore::mkarns.InputWarning")


def todays_docks(data, **columns):
    """Each keyword is a column, and maps a part of a dock's name to its cell."""
    file = data / "corps" / "one.csv"
    docks = pd.read_csv(file).rename(columns={"FACILITY_TYPE": "FAC_TYPE"})
    closed = docks.pop("SERVICE_TERMINATION_DATE").notna()
    docks = docks.assign(
        NAV_UNIT_ID=[f"D{n}" for n in docks.index],
        DATA_RECORD_STATUS=closed.map({True: "Inactive", False: "A"}),
    )
    for column, cells in columns.items():
        docks[column] = [
            next((cells[part] for part in cells if part in name), "") for name in docks["NAV_UNIT_NAME"]
        ]
    docks.to_csv(file, index=False)
    return file


def test_the_docks_layer_reads_as_the_older_file_does(data, built):
    file = todays_docks(data, COMMODITIES={}, PURPOSE={})
    with pytest.warns(mk.InputWarning, match="has no SERVICE_TERMINATION_DATE"):
        assert mk.build_river("Illinois River", data) == built
    assert [port.river_mile for port in mk.import_ports(file, "Illinois River", miles=(200, 300))] == [
        240,
        240,
    ]


def test_what_the_docks_say_they_handle_is_used(data):
    todays_docks(
        data,
        COMMODITIES={
            "HAVANA": "Coal,Lignite & Coal Coke",
            "OTTAWA": "Corn | Wheat",
            "FLEET MOORINGS": "Fertilizers",
        },
        PURPOSE={"BEARDSTOWN": "Not operated.", "PEORIA": "Receipt and shipment of general cargo."},
        RAILWAY_NOTE={"OTTAWA": "None."},
    )
    study = mk.build_river("Illinois River", data)
    has = {row.port: row.capacity > 0 for row in study.capacities if row.max_new is None}
    assert has == {"havana_il": False, "peoria_il": True, "lacon_il": False, "ottawa_il": True}
    assert [port.id for port in study.ports[:4] if "rail" not in port.modes] == ["ottawa_il"]


def test_the_locks_may_be_a_table(data, built):
    features = json.loads((file := data / "corps" / "two.json").read_text())["features"]
    rows = [[*feature["geometry"]["coordinates"], *feature["properties"].values()] for feature in features]
    write_csv(data / "locks.csv", ["X", "Y", *features[0]["properties"]], rows)
    assert mk.build_river("Illinois River", data) == built  # the GeoJSON comes first
    file.unlink()
    assert mk.build_river("Illinois River", data) == built


@pytest.mark.slow
def test_an_export_of_the_tabulation_tool_is_read_with_its_latest_past_year(data, built):
    header = ["dms_orig", "dms_dest", "sctg2", "dms_mode"]
    header += [f"thousand tons in {year}" for year in (2019, 2024, 2030, "2030_low")] + [
        "million ton-miles in 2024"
    ]
    rows = [
        [
            f"{a:03}-A zone",
            f"{b:03}-Another",
            f"{sctg:02}-Goods",
            f"{mode}-Way",
            1,
            tons,
            1.5 * tons,
            1,
            miles,
        ]
        for _, a, b, mode, sctg, _, tons, miles in flow_rows()
    ]
    write_csv(data / "export.csv", header, rows)
    with pytest.warns(mk.InputWarning, match="export.csv has no tons for the base year, 2017"):
        assert mk.build_river("Illinois River", data) == built
    (data / "three.csv").unlink()
    with pytest.warns(mk.InputWarning, match="so the base year is 2024"):
        study = mk.build_river("Illinois River", data)
    assert (study.observed, study.probabilities) == (built.observed, {"2024": 0.5, "2030": 0.5})
    assert set(mk.build_river("Illinois River", data, year=2019).probabilities) == {"2019", "2030"}


def test_estimates_of_past_years_are_no_forecast(data):
    header = [*FLOW_HEADER[:6], *(f"tons_{year}" for year in range(2018, 2025))]
    write_csv(data / "three.csv", header, [[*row[:6], *[row[6]] * 7] for row in flow_rows()])
    with pytest.raises(mk.InputError, match="stages need a forecast, and the files have none after 2022"):
        mk.build_river("Illinois River", data, year=2022, stages=True)
    assert [row.id for row in mk.build_river("Illinois River", data, year=2022).scenarios] == ["2022"]


@pytest.mark.parametrize("year", [None, 2017, 2022])
def test_faf6_is_named_with_what_to_fetch(data, year):
    rows = [[191 if cell == 190 else cell for cell in row] for row in flow_rows()]
    write_csv(data / "three.csv", [name.replace("2017", "2022") for name in FLOW_HEADER], rows)
    with pytest.raises(
        mk.InputError, match=r"three\.csv: is FAF6.* fetch the .*FAF5.* regional database.*bts\.gov/faf"
    ):
        mk.build_river("Illinois River", data, year=year)


def test_an_unrelated_workbook_with_slicers_is_passed_over_in_silence(data, built, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Lock", "Delay"])
    book.save(tmp_path / "plain.xlsx")
    slicer = b'<extLst><ext uri="{A8765BA9-456A-4dab-B4F3-ACF838C121DE}"/></extLst></worksheet>'
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(data / "delays.xlsx", "w") as sliced,
    ):
        for name in plain.namelist():
            sliced.writestr(name, plain.read(name).replace(b"</worksheet>", slicer))
    with pytest.warns(UserWarning, match="Slicer"):
        openpyxl.load_workbook(data / "delays.xlsx")
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", mk.InputWarning)
        assert mk.build_river("Illinois River", data) == built
