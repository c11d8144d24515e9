"""What the terminal says: names, not ids; no stand-in for "no limit"; and what a run is waiting for."""

import json
import re

import openpyxl
import pytest

import mkarns as mk
from tests.studies import corridor


@pytest.fixture
def named(tmp_path):
    """A study with ids that no reader should meet, and slips that are worth a word."""
    ids = {"up": "P01", "down": "P02", "farm": "C01", "crane": "bulk_line"}
    study = mk.Study.from_tables({name: table.replace(ids) for name, table in corridor().tables().items()})
    study = study.change("P01", name="Fort Smith", opening_cost=1).change("P02", name="Pine Bluff")
    return mk.save(study.change("C01", name="Benton", longitude=94), tmp_path / "named")


@pytest.mark.filterwarnings("always::mkarns.InputWarning")
def test_places_and_assets_go_by_their_names(cli, named, tmp_path):
    (tmp_path / "plan.csv").write_text("port,asset,units\nP01,bulk_line,2\n")
    said = "".join(
        cli(*command).output
        for command in (
            ["solve", named],
            ["ports", named],
            ["sweep", named, "--budgets", "0,2000"],
            ["evaluate", named, "plan.csv", "--set", "P01.bulk_line.max_new=1"],
        )
    )
    assert re.findall(r"\b[PC]0\d\b|bulk_line", re.sub(r"P01\.bulk_line\.max_new", "", said)) == []
    for words in (
        "county 'Benton'",
        "without Pine Bluff",
        "max_new of Bulk line at Fort Smith (2 against 1)",
    ):
        assert words in said


def test_no_limit_is_never_shown_as_a_number(cli, tmp_path):
    """One port is a gateway, and the other only has room for everything in one of its stores."""
    study = corridor(storage=[mk.Storage("yard", 5, 1e12)]).add(
        mk.Capacity("down", "crane", 1e12, max_new=0),
        mk.Capacity("up", "crane", 30),
        mk.Capacity("up", "yard", 1e12),
    )
    mk.save(study, tmp_path / "study")
    said = cli("check", "study", "--set", "capacities.capacity=x0.8").output
    assert "without the 1 gateway" in said and "0, and unlimited at 1 port" in said
    said += cli("solve", "study", "--set", "down.crane.capacity=x0.8", "--out", "run").output
    said += study._repr_html_() + mk.load_result("run").report("page.html").read_text().split("<body")[1]
    assert re.findall(r"\d(?:,\d{3}){3,}|1e\+12", re.sub(r"(?s)<script.*?</script>", "", said)) == []
    header, *rows = openpyxl.load_workbook("run/result.xlsx")["utilisation"].values
    assert {row[header.index("capacity")] for row in rows} == {None, 30 + 3 * 200}


def test_past_the_usual_gap_progress_says_what_it_waits_for(cli, tmp_path):
    """A cost that no plan changes makes 0.01% more than all that can be saved."""
    study = corridor().add(mk.Commodity("gold", 0, 1e6), mk.Demand("mill", "gold", 1000))
    steps = []
    mk.solve(study, "benders", progress=steps.append)
    waiting = [step for step in steps if step.slack_to_reach is not None]
    assert waiting == [step for step in steps[:-1] if step.gap <= 1e-4] != []
    assert all(step.upper_bound - step.lower_bound > step.slack_to_reach for step in waiting)
    said = cli("solve", mk.save(study, tmp_path / "study"), "--strategy", "benders").stderr
    assert re.search(r"\$[\d,]+ may yet be saved; going on until that is \$5\n", said)


def test_a_sweep_shows_the_tons_that_go_unmet(cli, tmp_path):
    """The mill needs 200 tons on average. With 10,000 truck ton-miles and no crane, it gets 100 in each year."""
    mk.save(corridor(budget=0).add(mk.Limit("cap", "ton_miles", 1e6, "truck")), tmp_path / "study")
    sweep = ["sweep", "study", "--vary", "cap.at_most=10000,30000"]
    assert [row["unmet_tons"] for row in json.loads(cli(*sweep, "--json", "--out", "run").stdout)] == [100, 0]
    assert mk.load_result("run").table["unmet_tons"].tolist() == [100, 0]
    assert re.search(r"total cost +unmet tons.*\$12,000 +100 .*\$4,000 +0 ", cli(*sweep).stdout, re.DOTALL)


def test_a_files_name_cannot_command_the_terminal(cli, folder):
    (folder / "\x1b[2Jnotes.csv").write_text("a,b\n")
    (folder / "links\x1b.csv.txt").write_text("a,b\n")
    said = cli("check", folder, code=2).output
    assert "\x1b" not in said and said.count("\\x1b") == 2
