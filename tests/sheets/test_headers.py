"""Units in a header, and columns that are not the table's."""

import shutil

import pytest

import mkarns as mk
from mkarns.fields.columns import units_of
from mkarns.fields.rules import Number, cells
from mkarns.network.tables import TABLES
from mkarns.sheets.headers import match, unit_fault
from tests.files.test_loading import edited_workbook, problems, replace
from tests.studies import CASES, case, corridor


def add_column(path, title, value):
    top, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{top},{title}", *(f"{row},{value}" for row in rows)]))


@pytest.mark.parametrize(
    ("table", "column", "title"),
    [
        *(
            ("demand", "tons", title)
            for title in (
                "Tons (short)",
                "Short tons",
                "tons [US short tons]",
                "tons_per_period",
                "Tons (ST)",
            )
        ),
        ("demand", "county", "County (FIPS)"),
        ("equipment", "cost", "Cost ($)"),
        ("equipment", "cost", "cost_usd"),
        ("equipment", "capacity", "Capacity (tons/period)"),
        ("storage", "capacity", "Capacity in tons"),
        ("commodities", "holding_cost", "Holding cost ($/ton/period)"),
        ("modes", "cost_per_ton_mile", "Cost per ton-mile (US$)"),
        ("ports", "latitude", "Latitude (°N)"),
        ("ports", "river_mile", "River mile (mi)"),
        ("ports", "rail", "Rail (yes/no)"),
        ("scenarios", "probability", "Probability (0-1)"),
    ],
)
def test_our_own_unit_is_read(folder, table, column, title):
    replace(folder / f"{table}.csv", column, title)
    assert mk.load(folder) == case("tiny")


@pytest.mark.parametrize(
    ("table", "column", "title", "ours"),
    [
        *(
            ("demand", "tons", title, "short tons per period")
            for title in (
                *("Tons (metric)", "tonnes", "Metric tons", "tons (t)", "tons (000s)", "ktons"),
                *("tons per year", "Tons (per month)", "tons (long)"),
            )
        ),
        ("equipment", "cost", "cost ($1000)", "dollars"),
        ("equipment", "cost", "cost (€)", "dollars"),
        ("equipment", "cost", "Cost $M", "dollars"),
        ("counties", "local_miles", "local_km", "miles"),
        ("counties", "local_miles", "km", "miles"),
        ("counties", "longitude", "longitude (°W)", "degrees east"),
        ("modes", "cost_per_ton", "cost_per_tonne", "dollars per short ton"),
        ("modes", "cost_per_ton_mile", "cost_per_ton_mile (¢)", "dollars per short ton and mile"),
        ("scenarios", "probability", "probability (%)", "shares of 1"),
        ("factors", "demand", "demand %", "multiples of 1"),
    ],
)
def test_another_unit_is_refused_by_name(folder, table, column, title, ours):
    replace(folder / f"{table}.csv", column, title)
    (problem,) = problems(folder)
    assert problem.startswith(f"{table}.csv, row 1, column {title}: ")
    assert f"must be in {ours}" in problem


def test_a_month_is_the_period_of_a_year_of_twelve(folder):
    replace(folder / "demand.csv", "tons", "Tons per month")
    replace(folder / "study.toml", "periods = 3", "periods = 12")
    assert mk.load(folder) == case("tiny").replace(periods=12)


def test_a_percent_header_is_right_over_values_that_show_the_sign(tmp_path):
    def edit(book):
        book["scenarios"]["B1"] = "Probability (%)"
        for cell in book["scenarios"]["B"][1:]:
            cell.number_format = "0.0%"

    assert mk.load(edited_workbook(tmp_path, edit)) == case("tiny")


def test_a_settings_key_may_have_only_our_unit(tmp_path):
    assert mk.load(edited_workbook(tmp_path, lambda book: book["study"].cell(6, 1, "Budget ($)"))) == case(
        "tiny"
    )
    path = edited_workbook(tmp_path / "other", lambda book: book["study"].append(["Risk weight (%)", 0.5]))
    assert "risk_weight must be in shares of 1, not '%'" in problems(path)[0]


def test_every_number_has_a_unit_that_reads_back():
    for kind in (mk.Study, *(table.kind for table in TABLES.values())):
        units, columns = units_of(cells(kind)), [cell.name for cell in cells(kind)]
        for column in (cell.name for cell in cells(kind) if isinstance(cell.rule, Number)):
            found = match(title := f"{column} ({units[column].name})", columns, units)
            assert (found.name, unit_fault(title, found, units, False)) == (column, None)


@pytest.mark.parametrize(
    ("table", "title"),
    [
        *(("demand", title) for title in ("County name", "Entered by", "Tons (metric)", "tons_2019", "Unit")),
        *(("counties", title) for title in ("State", "Country", "Population", "Phone")),
        ("capacities", "Owner"),
    ],
)
def test_an_extra_column_is_passed_over_with_a_note(folder, table, title):
    add_column(folder / f"{table}.csv", title, "short tons")
    with pytest.warns(mk.InputWarning, match=f"{table}.csv: passed over") as notes:
        assert mk.load(folder) == case("tiny")
    assert title in str(notes[0].message)


@pytest.mark.parametrize(
    ("table", "title", "meant"),
    [
        ("demand", "scenaro", "scenario"),
        ("demand", "Month", "period"),
        ("capacities", "max", "max_new"),
        ("capacities", "Max new cranes", "max_new"),
        ("capacities", "Unit cost", "cost"),
        ("capacities", "Price ($)", "cost"),
        ("commodities", "Penalty ($/ton)", "shortage_penalty"),
        ("ports", "Trucks", "truck"),
    ],
)
def test_a_column_that_may_be_meant_as_a_missing_one_is_refused(folder, table, title, meant):
    add_column(folder / f"{table}.csv", title, 1)
    (problem,) = problems(folder)
    assert f"column {title}: unknown column; did you mean {meant!r}?" in problem
    replace(folder / f"{table}.csv", f",{title}", f",#{title}")
    assert mk.load(folder) == case("tiny")


def test_a_column_of_units_may_name_no_other(folder):
    add_column(folder / "demand.csv", "Unit", "metric tons")
    with pytest.warns(mk.InputWarning):
        (problem,) = problems(folder)
    assert problem.startswith("demand.csv, row 2, column Unit: 'metric tons' is not a unit of this table")


def test_a_known_column_is_read_despite_a_hash_and_that_is_said(folder):
    replace(folder / "factors.csv", "scenario", "# scenario")
    with pytest.warns(mk.InputWarning, match="'# scenario' was read as scenario"):
        assert mk.load(folder) == case("tiny")


def test_a_title_that_names_another_unit_gets_a_note(folder):
    replace(folder / "demand.csv", "county", "Demand in thousands of tonnes\ncounty")
    with pytest.warns(
        mk.InputWarning, match="demand.csv, row 1: 'Demand in thousands of tonnes' seems to name"
    ):
        assert mk.load(folder) == case("tiny")


def test_a_setting_with_no_key_is_named(tmp_path):
    path = edited_workbook(tmp_path, lambda book: book["study"].append([None, 5]))
    assert problems(path) == ["study.xlsx, sheet study, row 7, column key: is missing"]


def staged(tmp_path, table, old, new):
    folder = shutil.copytree(CASES / "stages", tmp_path / "stages")
    replace(folder / f"{table}.csv", old, new)
    return folder


@pytest.mark.parametrize(
    ("table", "old", "new"),
    [
        ("stages", "2027", '"2,027"'),
        ("stages", "first_year,last_year,budget", "First year,Last year,Budget ($)"),
        ("equipment", "upkeep", "Upkeep ($/yr)"),
        ("ports", "opening_cost", "Opening cost ($)"),
    ],
)
def test_stages_and_their_costs_are_read_as_people_type_them(tmp_path, table, old, new):
    assert mk.load(staged(tmp_path, table, old, new)) == case("stages")


@pytest.mark.parametrize(
    ("table", "old", "new", "cause"),
    [
        ("stages", "2027", "2.027", "is not a whole number"),
        ("stages", "budget", "Budget ($/yr)", "must be in dollars"),
        ("stages", "1500000", "25%", "column budget: is a percentage"),
        ("equipment", ",9000", ",2%", "column upkeep: is a percentage"),
        ("equipment", "upkeep", "Upkeep (%)", "not '%'; convert the values"),
        ("equipment", "upkeep", "Upkeep ($/month)", "must be in dollars per unit and year"),
        ("ports", "700000", "5%", "column opening_cost: is a percentage"),
    ],
)
def test_stages_and_their_costs_are_refused_in_another_unit(tmp_path, table, old, new, cause):
    (problem,) = problems(staged(tmp_path, table, old, new))
    assert cause in problem


@pytest.mark.parametrize("title", ["units", "tons_unit"])
@pytest.mark.parametrize(
    ("unit", "is_ours"), [("kgal", False), ("railcars", False), ("tons/week", False), ("Tons", True)]
)
def test_a_unit_that_is_not_known_is_not_ours(tmp_path, title, unit, is_ours):
    (mk.save(corridor(), tmp_path) / "supply.csv").write_text(
        f"county,commodity,tons,{title}\nfarm,grain,1000,{unit}\n"
    )
    with pytest.warns(mk.InputWarning, match="passed over"):
        assert (
            mk.load(tmp_path) == corridor()
            if is_ours
            else "is not a unit of this table" in problems(tmp_path)[0]
        )
