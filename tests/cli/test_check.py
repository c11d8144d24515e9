import re
import subprocess
import sys

import pytest

import mkarns as mk
from tests.studies import NASTY, case, corridor, nasty_study


def has_row(text, *cells):
    return re.search(" +".join(map(re.escape, cells)) + " *\n", text) is not None


def test_check_shows_what_it_understood(cli):
    study = corridor(periods=2, budget=2500, discount_rate=0.1, asset_life_years=1, carbon_price=50)
    study = study.change("up", river_mile=200)
    stock = mk.Storage("silo", 1200, 70), mk.Capacity("up", "crane", 150), mk.Capacity("down", "crane", 50)
    mk.save(study.add(*stock, mk.Shipment("farm", "mill", "grain", 7)).scale(supply=2), "mine")
    found = cli("check", "mine")
    assert found.stderr == ""
    assert has_row(found.stdout, "grain", "4,000", "400", "14", "$100.00", "$1.00")
    assert has_row(found.stdout, "crane", "200", "2", "200", "$500.00")
    assert has_row(found.stdout, "silo", "0", "0", "70", "$1,200")
    assert has_row(found.stdout, "barge (water)", "$0.00", "$0.02")
    for part in (
        "Budget: $2,500",
        "110.00% of their price",
        "$50.00 a metric tonne",
        "short tons",
        "is sound",
    ):
        assert part in found.stdout


def test_a_study_with_doubts_is_not_called_sound(cli):
    mk.save(case("tiny").replace(capacities=[]).change("P05", longitude=91.94), "mine")
    found = cli("check", "mine")
    assert "has 2 doubts" in found.stdout and "sound" not in found.stdout
    assert found.stderr.count("Note: ") == 2 and "port 'Pine Bluff 5' (91.94)" in found.stderr


def test_the_notes_from_reading_are_shown_even_beside_an_error(cli, folder):
    (folder / "zebra.csv").write_text("a,b\n1,2\n")
    assert "zebra.csv is not one of" in cli("check", folder).stderr
    (folder / "ports.csv").unlink()
    assert "zebra.csv is not one of" in cli("check", folder, code=2).stderr


@pytest.mark.slow
def test_gateways_do_not_count_as_capacity(cli):
    found = cli("check", "illinois")
    assert "without the 84 gateways" in found.stdout and "is sound" in found.stdout
    assert has_row(found.stdout, "bulk_line", "6,734,174", "21", "30,000", "$434,184")


def test_names_are_shown_as_they_are(cli):
    mk.save(nasty_study(), "mine")
    shown = cli("check", "mine").stdout
    assert [name for name in NASTY if name not in shown] == []


@pytest.mark.slow
def test_a_check_without_limits_loads_no_solver(folder):
    command = [sys.executable, "-X", "importtime", "-m", "mkarns", "check", folder]
    found = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "is sound" in found.stdout and "cvxpy" not in found.stderr
