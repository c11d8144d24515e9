"""A column is declared once, and all else follows from that."""

import inspect
import shutil
import subprocess
import sys

import pytest

import mkarns as mk
from mkarns.network.reference import ColumnEntry, reference
from mkarns.network.tables import TABLES
from tests.studies import ROOT

TRIAL = '    draft: float = column(units.MILES, "A trial.", default=1.0, since=99)\n'
TRIAL_TABLE = '''

@table("tolls", since=99)
class Toll(Row):
    """A trial."""

    mode: str = column(MODE, "Its mode.")
    place: str = column(COUNTY_OR_PORT, "Its place.")
    draft: float = column(units.MILES, "A trial.", default=1.0)
'''
SCRIPT = """
import openpyxl, mkarns as mk
from mkarns.cli.commands import app
from mkarns.network.objects.places import Toll
from mkarns.network.study import as_study, stored_format

plain = mk.generate(3, 3, 1, 1, 1).add(mk.Lock("dam", 50))
study = plain.set({"P01.draft": 2, "dam.draft": "x3", "barge.draft": 4, "draft": 5}).add(Toll("barge", "P03", 6))
assert (stored_format(plain), stored_format(plain.change("P01", draft=2)), stored_format(study)) == (1, 99, 99)
assert mk.load(mk.save(study, "folder")) == mk.load(mk.save(study, "plain.xlsx")) == study
assert mk.Study.from_tables(study.tables()) == as_study(study.graph()) == study
assert mk.load_result(mk.save_result(mk.evaluate(study, {}), "run")).study == study

graph = study.graph()
terms = graph.graph
holders = graph.nodes["P01"], graph.nodes["dam"], terms["modes_columns"]["barge"], terms, terms["tolls"][0]
assert [holder["draft"] for holder in holders] == [2, 3, 4, 5, 6]
for holder in holders:
    holder["draft"] = 7
back = as_study(graph)
assert {row.draft for row in (back["P01"], back["dam"], back["barge"], back, *back.tolls)} == {7}
graph.remove_node("P03")
assert as_study(graph).tolls == study.remove("P03").tolls == ()

app(["new", "guide.xlsx", "--from", "folder"], standalone_mode=False)
assert mk.load("guide.xlsx") == study
for sheet in ("ports", "locks", "modes", "tolls"):
    notes = {cell.value: cell.comment.text for cell in openpyxl.load_workbook("guide.xlsx")[sheet][1]}
    assert notes["draft (miles)"] == "A trial.\\nUnit: miles.\\nOptional. Default: 1."
"""


@pytest.mark.slow
def test_a_trial_column_takes_one_line_and_a_trial_table_one_class(tmp_path):
    source = shutil.copytree(ROOT / "mkarns", tmp_path / "mkarns") / "network"
    places, tables = (source / "objects" / "places.py").read_text(), (source / "tables.py").read_text()
    for following in ("locks", "modes", "links"):  # so at the ends of Port, Lock and Mode
        places = places.replace(f'\n\n@table("{following}"', f'{TRIAL}\n\n@table("{following}"')
    (source / "objects" / "places.py").write_text(places + TRIAL_TABLE)
    tolls = "    tolls: Sequence[objects.places.Toll] = ()\n"
    (source / "tables.py").write_text(tables.replace("    counties: ", f"{TRIAL}{tolls}    counties: "))
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_the_reference_has_every_table_and_explains_every_column():
    entries = {entry.name: entry for entry in reference()}
    assert list(entries) == ["study", *TABLES]
    assert (entries["ports"].kind, entries["ports"].need, entries["ports"].key) == (
        "Port",
        "Required",
        ("port",),
    )
    columns = [column for entry in entries.values() for column in entry.columns]
    assert all(column.meaning and column.required != bool(column.default) for column in columns)
    meaning = "Paid once, when the port first buys anything."
    assert ColumnEntry("opening_cost", meaning, "dollars", "a number from 0", "0", False, 4) in columns


def test_signatures_show_plain_types_and_help_explains_the_columns():
    shown = str(inspect.signature(mk.Port)).replace("'", "")
    assert shown.startswith("(id: str, latitude: float, longitude: float,")
    assert list(inspect.signature(mk.Port).parameters)[-2:] == ["opening_cost", "gateway"]
    assert "Annotated" not in str(inspect.signature(mk.Study))
    assert "river_mile: Its distance along the river. Unit: miles." in mk.Port.__doc__
