"""The workbook that `mkarns new` writes."""

import json
import os
import re
import shutil
import subprocess

import openpyxl
import pytest

import mkarns as mk
from mkarns.fields.rules import Choice, Flag, Key, Number, cells
from mkarns.files.guide.book import save_with_guide
from mkarns.network.tables import TABLES
from tests.files.test_loading import problems
from tests.studies import CASES, NASTY, case, corridor, nasty_study, running_study

pytestmark = pytest.mark.filterwarnings("error")

SOFFICE = shutil.which("soffice")
STUDIES = {
    "nasty": nasty_study,
    "stages": lambda: case("stages"),
    "limits": lambda: case("limits"),
    "every addition": lambda: running_study(2),
    "only shipments": lambda: case("shipments").replace(supply=[], demand=[]),
    "modes named like columns": lambda: corridor().add(
        mk.Mode("zone", "land", 1), mk.Mode("opening_cost", "land", 1)
    ),
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return save_with_guide(corridor(), tmp_path_factory.mktemp("guide") / "mine.xlsx")


@pytest.fixture
def book(written):
    return openpyxl.load_workbook(written)


def saved(book, folder, name="edited.xlsx"):
    book.save(folder / name)
    return folder / name


def headers(sheet):
    return {cell.value.split(" (")[0]: cell for cell in sheet[1]}


def fill(sheet, row=None, **values):
    row = row or sheet.max_row + 1
    for title, value in values.items():
        sheet.cell(row, headers(sheet)[title].column, value)


def set_settings(book, **values):
    for key, value, *_ in book["study"].iter_rows():
        value.value = values.get(key.value, value.value)


def list_at(sheet, title, row=5000):
    spot = f"{headers(sheet)[title].column_letter}{row}"
    return next((rule.formula1 for rule in sheet.data_validations.dataValidation if spot in rule.sqref), None)


def test_the_small_study_is_quiet_and_buys_something(cli):
    cli("new", "x.xlsx")
    cli("new", "folder")
    assert mk.load("x.xlsx") == mk.load("folder")
    checked, solved = cli("check", "x.xlsx"), cli("solve", "x.xlsx", "--json")
    assert "is sound" in checked.stdout and "Note" not in checked.stderr + solved.stderr
    assert json.loads(solved.stdout)["plan"]


@pytest.mark.parametrize("name", ["x", "x.xlsx"])
def test_a_copy_takes_changes(cli, name):
    cli("new", name, "--from", CASES / "stages", "--set", "budget=3M")
    assert mk.load(name) == case("stages").replace(budget=3e6)


@pytest.mark.parametrize("name", STUDIES)
def test_it_loads_as_the_study_that_was_written(tmp_path, name):
    study = STUDIES[name]()
    assert mk.load(save_with_guide(study, tmp_path / "x.xlsx")) == study


def test_save_still_writes_only_the_study_in_the_lowest_format(tmp_path):
    plain = openpyxl.load_workbook(mk.save(case("tiny"), tmp_path / "x.xlsx"))
    assert plain.sheetnames[0] == "study" and "stages" not in plain
    assert dict(plain["study"].values)["format"] == 1


def test_every_table_column_and_setting_has_a_note_and_a_unit(book):
    assert book.sheetnames[0] == book.active.title == "instructions"
    linked = {cell.value for cell in book["instructions"]["A"] if cell.hyperlink}
    assert linked == {"study", *TABLES}
    noted = [(cell, {key.value: key for key in book["study"]["A"]}[cell.name]) for cell in cells(mk.Study)]
    for name, table in TABLES.items():
        shown, fields = headers(book[name]), [cell for cell in cells(table.kind) if cell.name != "modes"]
        assert all(cell.comment for cell in shown.values()) and book[name].freeze_panes == "A2"
        noted += [(cell, shown[table.column(cell.name)]) for cell in fields]
    for field, cell in noted:
        meaning, unit, need = cell.comment.text.split("\n")
        assert meaning.endswith(".") and re.fullmatch(r"Unit: \w.*\.", unit)
        assert not (isinstance(field.rule, Number) and "none" in unit)
        assert (
            need == "Required." if field.required else re.fullmatch(r"Optional\. Default: (?!None).+", need)
        )
    upkeep = headers(book["equipment"])["upkeep"]
    assert upkeep.value == "upkeep (dollars per unit and year)" and "Default: 0." in upkeep.comment.text


def test_ids_are_text_and_have_lists_down_the_whole_sheet(book):
    for name, table in TABLES.items():
        for cell in cells(table.kind):
            sheet, title = book[name], table.column(cell.name)
            if isinstance(cell.rule, Key):
                assert sheet.column_dimensions[headers(sheet)[title].column_letter].number_format == "@"
            if isinstance(cell.rule, Choice | Flag) or cell.refers:
                assert list_at(sheet, title, 2) == list_at(sheet, title, 1_048_576) is not None
    assert book["counties"]["A2"].number_format == "@"
    assert list_at(book["ports"], "barge") == '"yes,no"' and list_at(book["modes"], "kind") == '"land,water"'


def test_projects_and_stages_have_lists_of_their_own_ids(book):
    assert list_at(book["projects"], "needs") == list_at(book["effects"], "project") == "project_ids"
    assert list_at(book["effects"], "target") == "port_or_lock_or_limit_ids"
    assert list_at(book["stages"], "parent") == "stage_ids"
    assert list_at(book["congestion"], "place") == "port_or_lock_ids"


def test_the_lists_keep_within_excels_limits(book):
    rules = [rule for sheet in book for rule in sheet.data_validations.dataValidation]
    assert max(len(rule.formula1) for rule in rules) <= 255
    assert max(len(rule.errorTitle) for rule in rules) <= 32
    assert max(len(rule.error or "") for rule in rules) <= 224
    assert {rule.formula1 for rule in rules if rule.formula1[0] != '"'} == set(book.defined_names)
    assert not any(rule.showDropDown for rule in rules)  # which would hide the arrow


def test_users_text_is_in_no_formula(tmp_path):
    book = openpyxl.load_workbook(save_with_guide(nasty_study(), tmp_path / "x.xlsx"))
    formulas = [cell for sheet in book for row in sheet for cell in row if cell.data_type in "fe"]
    assert {cell.parent.title for cell in formulas} == {"lists"}
    assert not any(name in cell.value for cell in formulas for name in ("=mode", "@home", "script"))


def test_whatever_is_filled_in_takes_effect(book, tmp_path):
    study = corridor()
    county, other, port, last = (row.id for row in (*study.counties[:2], *study.ports[:2]))
    good, crane = study.commodities[0].id, study.equipment[0].id
    rows = {
        "stages": mk.Stage("now", 2027, 2030, 5e5),
        "storage": mk.Storage("shed", 9, 8, 7),
        "locks": mk.Lock("L1", 5, capacity=100),
        "links": mk.Link(port, last, "barge", 12, 3, True, 4, {"L1"}),
        "factors": mk.Factor(demand=2, county=other),
        "ratios": mk.Ratio("shed", crane, 0.5),
        "disruptions": mk.Disruption(port, 0.5),
        "shipments": mk.Shipment(county, other, good, 10),
        "limits": mk.Limit("cap", "tons", 99, "barge"),
        "observed": mk.Observation("north", "south", 5),
        "assumptions": mk.Assumption("Rates", "assumed", "A guess."),
    }
    for name, row in rows.items():
        values = {TABLES[name].column(cell.name): getattr(row, cell.name) for cell in cells(type(row))}
        fill(book[name], **values | ({"locks": "L1", "one_way": "yes"} if name == "links" else {}))
    reaches = [mk.Reach(port, "L1", 5), mk.Reach("L1", last, 7)]
    for reach in reaches:
        fill(book["waterways"], origin=reach.origin, destination=reach.destination, miles=reach.miles)
    fill(book["ports"], 2, opening_cost=70)
    fill(book["equipment"], 2, upkeep=30)
    fill(book["counties"], 2, zone="north")
    for number in range(len(study.scenarios)):
        fill(book["scenarios"], number + 2, stage="now")
    set_settings(book, discount_rate="7%", asset_life_years=25, risk_weight=0.5)

    study = study.change(port, opening_cost=70).change(crane, upkeep=30).change(county, zone="north")
    expected = study.replace(
        discount_rate=0.07,
        asset_life_years=25,
        risk_weight=0.5,
        waterways=reaches,
        scenarios=[mk.Scenario(row.id, row.probability, "now") for row in study.scenarios],
        **{name: [*getattr(study, name), row] for name, row in rows.items()},
    )
    loaded = mk.load(saved(book, tmp_path))
    assert loaded == expected and loaded.assumptions == expected.assumptions


def test_a_scenarios_stage_is_not_passed_over_while_stages_is_unfilled(book, tmp_path):
    fill(book["scenarios"], 2, stage="now")
    assert "unknown id 'now': it is not in stages" in problems(saved(book, tmp_path))[0]


@pytest.mark.parametrize("name", ["demand", "capacities"])
def test_a_sheet_that_lost_its_rows_is_still_doubted(tmp_path, name):
    book = openpyxl.load_workbook(save_with_guide(case("tiny"), tmp_path / "x.xlsx"))
    book[name].delete_rows(2, 1000)
    with pytest.warns(mk.InputWarning, match=rf"only a header in edited\.xlsx, sheet {name}\. "):
        mk.load(saved(book, tmp_path))


@pytest.mark.parametrize("name", ["instructions", "lists"])
def test_a_users_own_sheet_is_not_taken_for_an_aid(book, tmp_path, name):
    book[name].title = "moved"
    assert mk.load(saved(book, tmp_path)) == corridor()
    book.create_sheet(name).append(["Ask Ann about the rates"])
    with pytest.warns(mk.InputWarning, match=f"sheet {name} is not one of a study's tables"):
        assert mk.load(saved(book, tmp_path)) == corridor()


@pytest.fixture(scope="module")
def resaved(tmp_path_factory):
    """Workbooks after LibreOffice has opened, calculated and saved them. In `probed`, cells show what lists hold."""
    if SOFFICE is None and not os.environ.get("CI"):
        pytest.skip("LibreOffice is not on the PATH")
    folder = tmp_path_factory.mktemp("office")
    paths = [save_with_guide(STUDIES[name](), folder / f"{name}.xlsx") for name in ("nasty", "stages")]
    book = openpyxl.load_workbook(paths[0])
    fill(book["counties"], book["counties"].max_row + 3, county="05007")
    fill(book["ports"], port="new port")
    fill(book["stages"], stage="now")
    del book["locks"]
    probe = book.create_sheet("probe")
    for table, title in (
        ("demand", "county"),
        ("limits", "origin"),
        ("disruptions", "place"),
        ("scenarios", "stage"),
    ):
        name = list_at(book[table], title)
        probe.append([title, *(f'=IF({n}<=ROWS({name}),INDEX({name},{n})&"","")' for n in range(1, 30))])
    paths.append(saved(book, folder, "probed.xlsx"))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out", *paths]
    subprocess.run(command, check=True, capture_output=True)
    return folder / "out"


@pytest.mark.parametrize("name", ["nasty", "stages"])
@pytest.mark.slow
def test_it_is_the_same_after_libreoffice_has_saved_it(resaved, name):
    assert mk.load(resaved / f"{name}.xlsx") == STUDIES[name]()
    book = openpyxl.load_workbook(resaved / f"{name}.xlsx")
    assert list_at(book["limits"], "origin", 500) in book.defined_names and book["limits"]["A1"].comment


@pytest.mark.slow
def test_the_lists_follow_new_ids_past_blank_rows_and_outlive_a_deleted_sheet(resaved):
    probe = openpyxl.load_workbook(resaved / "probed.xlsx", data_only=True)["probe"]
    lists = {title: [name for name in names if name] for title, *names in probe.values}
    counties = [*(row.id for row in corridor().counties), "05007"]
    ports = [*(row.id for row in corridor().ports), *NASTY, "new port"]
    assert lists == {"county": counties, "origin": counties + ports, "place": ports, "stage": ["now"]}
