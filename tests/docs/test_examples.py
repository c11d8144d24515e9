"""The examples in the docs, on small studies. The acceptance cases check the figures that they quote of real rivers."""

import pytest

import mkarns as mk
from tests.examples import run_page
from tests.public import add_docks, write_folder, write_forecast
from tests.studies import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("small_studies")]


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(
            f"docs/{name}.md"
            for name in (
                "python",
                "analyses",
                "command-line",
                "results",
                "exports",
                "tables-and-graphs",
                "strategies",
                "scaling",
                "checking",
                "stages",
                "researcher",
                "appraisal",
                "what-ifs",
                "calibration",
            )
        ),
    ],
)
def test_a_pages_examples_run(page, cli):
    assert run_page(ROOT / page, cli) > 0


@pytest.mark.filterwarnings("ignore::mkarns.InputWarning")
@pytest.mark.parametrize(("page", "count"), [("river.md", 6), ("planner.md", 8)])
def test_so_do_those_that_build_a_river(page, count, cli, tmp_path):
    canal = "Chicago Sanitary and Ship Canal", 300, 41.67, -88.01, "R CO., LEMONT DOCK"
    add_docks(write_forecast(write_folder(tmp_path / "public")), [canal])
    assert run_page(ROOT / "docs" / page, cli) >= count
    assert mk.load_result("run").status == "optimal"
    assert (tmp_path / "run" / "report.html").exists()
