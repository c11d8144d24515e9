"""Ids of 1,000 characters, the most that a study may have, work wherever ids are made from them or written."""

import pyscipopt
import pytest

import mkarns as mk
from tests.studies import staged_corridor


@pytest.fixture(scope="module")
def study():
    short = staged_corridor().add(mk.Limit("cap", "tons", 1e6, "barge", scenario="fat"))
    ids = {
        name: name.rjust(1000, "x") for name in ("up", "down", "crane", "now", "later", "lean", "fat", "cap")
    }
    return mk.Study.from_tables({name: table.replace(ids) for name, table in short.tables().items()})


def test_scenarios_are_averaged_and_sampled(study):
    assert mk.value_of_uncertainty(study).result.objective == pytest.approx(17_500)
    assert len({row.id for row in mk.sample_scenarios(study, 3).scenarios}) == 6


def test_a_graph_needs_no_study_behind_it(study):
    graph = study.graph()
    del graph.graph["study"]
    assert mk.solve(graph).objective == pytest.approx(17_500)


@pytest.mark.parametrize("kind", ["mps", "smps"])
def test_scip_reads_the_exports(study, tmp_path, kind):
    (scip := pyscipopt.Model()).hideOutput()
    scip.readProblem(str(getattr(mk, f"export_{kind}")(study, tmp_path / f"model.{kind}")))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(17_500)
