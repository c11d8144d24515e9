"""The examples in the docs, on small studies. The acceptance cases check the figures that they quote of real rivers."""

import shutil

import pytest

import mkarns as mk
from tests.examples import examples, run_page
from tests.public import add_docks, write_folder, write_forecast
from tests.studies import CASES, ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("small_studies")]

RIVERS = {"docs/river.md": 5, "docs/planner.md": 8}
ELSEWHERE = ("docs/importing.md", "docs/port.md")  # run by the acceptance cases, and by test_port.py
PAGES = [
    page.relative_to(ROOT).as_posix()
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if examples(page)
]


@pytest.mark.parametrize("page", [page for page in PAGES if page not in (*RIVERS, *ELSEWHERE)])
def test_a_pages_examples_run(page, cli, tmp_path):
    shutil.copytree(CASES, tmp_path / "tests" / "cases")
    assert run_page(ROOT / page, cli) > 0


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize(("page", "count"), RIVERS.items())
def test_so_do_those_that_build_a_river(page, count, cli, tmp_path):
    canal = "Chicago Sanitary and Ship Canal", 300, 41.67, -88.01, "R CO., LEMONT DOCK"
    add_docks(write_forecast(write_folder(tmp_path / "public")), [canal])
    assert run_page(ROOT / page, cli) >= count
    assert mk.load_result("run").status == "optimal"
    assert (tmp_path / "run" / "report.html").exists()
