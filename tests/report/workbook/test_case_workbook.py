"""A port's case as a workbook, whose formulas must give what `weigh` gives."""

import math

import openpyxl
import pytest
from pytest import approx

import mkarns as mk
from tests.proposal.books import CRANE, SPOUT, STEEL, WITH_CRANE, on_a_tree, weighed
from tests.report.workbook.office import recalculate

pytestmark = pytest.mark.slow

DOCK = {"project": "Crane", "item": "Dock", "year": 2028, "cost": 4000, "upkeep": 70, "lease": 300}
ITEMS = [SPOUT | {"cost": 1000}, DOCK, CRANE | {"life_years": 4}]
MONEY = {"discount_rate": 0.07, "ramp_up_years": 2, "grant_share": 0.5, "cash_share": 0.1, "loan_share": 0.4}
HARM = {"mode": "rail", "effect": "Crashes", "quantity": 2, "dollars": 5000}
# The cells that are changed, by their names, and the same changes to the port's own workbook.
TRIALS = {
    "as written": ({}, {}),
    "longer": (
        {
            "discount_rate": 0,
            "service_years": 31,
            "ramp_up_years": 0,
            "counts_residual": "yes",
            "interest_rate": 0,
        },
        {
            "money": {
                "discount_rate": 0,
                "service_years": 31,
                "ramp_up_years": 0,
                "residual": "yes",
                "interest_rate": 0,
            }
        },
    ),
    "shorter": (
        {"service_years": 3, "loan_years": 2, "grant_share": 0, "loan_share": 1, "lean_share": 0.2},
        {
            "money": {
                "service_years": 3,
                "loan_years": 2,
                "grant_share": 0,
                "cash_share": 0,
                "loan_share": 1,
                "lean_share": 0.2,
            }
        },
    ),
    "no loan": ({"loan_share": 0}, {"money": {"loan_share": 0, "cash_share": 0.5}}),
    "dearer": (
        {"item_cost_2": 4500, "item_life_2": 3, "Public!D9": 9000},
        {
            "project": [ITEMS[0], DOCK | {"cost": 4500, "life_years": 3}, ITEMS[2]],
            "public": [HARM | {"dollars": 9000}],
        },
    ),
}


def case_of(folder, money=None, **sheets):
    sheets = {
        "port": {"tariff": 2},
        "equipment": WITH_CRANE,
        "project": ITEMS,
        "cargo": [STEEL],
        "public": [HARM],
    } | sheets
    return weighed(folder, on_a_tree(), money=MONEY | (money or {}), **sheets)


def named(book, name):
    """The first cell of a name, or the cell at an address."""
    title, cells = name.split("!") if "!" in name else next(book.defined_names[name].destinations)
    return book[title][cells.replace("$", "").partition(":")[0]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    written = mk.save_appraisal(case_of(folder), folder / "written")
    for trial, (changes, _) in TRIALS.items():
        book = openpyxl.load_workbook(written)
        for name, value in changes.items():
            named(book, name).value = value
        book.save(folder / "written" / f"{trial}.xlsx")
    recalculate(folder / "written")
    return folder


@pytest.mark.parametrize("trial", TRIALS)
def test_the_formulas_give_what_weigh_gives(folder, trial):
    book = openpyxl.load_workbook(folder / "written" / "done" / f"{trial}.xlsx", data_only=True)
    table = case_of(folder, **TRIALS[trial][1]).alternatives.set_index("project")
    columns = [name for name in table if f"all_{name}_1" in book.defined_names]
    assert len(columns) == 17
    for number, project in enumerate(["Spout", "Crane"], 1):
        expected = {
            name: "none" if math.isnan(value) else value
            for name, value in table.loc[project, columns].items()
        }
        assert {name: named(book, f"all_{name}_{number}").value for name in columns} == approx(
            expected, abs=1e-6
        )


def test_the_values_for_viewers_that_do_not_calculate_are_right(folder):
    stored, worked_out = (
        {
            (sheet.title, cell.coordinate): cell.value or None
            for sheet in openpyxl.load_workbook(path, data_only=True)
            for row in sheet
            for cell in row
        }
        for path in (folder / "written" / "appraisal.xlsx", folder / "written" / "done" / "as written.xlsx")
    )
    filled = [key for key in stored if stored[key] is not None or worked_out.get(key) is not None]
    assert {key: stored[key] for key in filled} == approx(
        {key: worked_out.get(key) for key in filled}, abs=1e-6
    )
