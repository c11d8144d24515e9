"""SCIP reads the files, and must reach the optimum of the literal model."""

import json
import math
import re
from pathlib import Path

import cvxpy as cp
import pyscipopt
import pytest

import mkarns as mk
from tests.literal import Literal
from tests.studies import (
    case,
    corridor,
    expected,
    limited_study,
    nasty_study,
    random_study,
    shipping_study,
    staged_corridor,
    staged_study,
)
from tests.tiers import seeds

SUFFIXES = (".cor", ".smps", ".sto", ".tim")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.smps"


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    for effort in (model.setHeuristics, model.setSeparating):  # they only take time here
        effort(pyscipopt.SCIP_PARAMSETTING.OFF)
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    model.setParam("branching/pscost/priority", 10**6)
    model.optimize()
    return model


def optimum(study, path, **options):
    model = scip(mk.export_smps(study, path, **options))
    assert model.getStatus() == "optimal"
    return model.getObjVal()


def legend(path):
    comments = path.read_text(encoding="ascii").replace("\n*+", "")
    return {name: json.loads(ids) for name, ids in re.findall(r"^\* (buy_\d+|s\d+) is (.*)", comments, re.M)}


def entries(path):
    """The column, row and value of each change in the stoch file."""
    lines = path.with_suffix(".sto").read_text().splitlines()
    return [line.split() for line in lines if line.startswith("    ")]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("name", ["tiny", "limits", "shipments"])
@pytest.mark.slow
def test_a_case_reaches_its_optimum_to_the_cent(name, path):
    assert optimum(case(name), path) == pytest.approx(expected(name)[0], abs=0.01)


@pytest.mark.filterwarnings("ignore:the plan breaks")  # the one by which limited_study sizes its limits
@pytest.mark.parametrize("seed", seeds(4, quick=1))
@pytest.mark.parametrize("make", [random_study, shipping_study, limited_study])
def test_a_random_study_reaches_the_literal_optimum(make, seed, path):
    assert optimum(make(seed), path) == pytest.approx(Literal(make(seed)).optimum(), rel=1e-8)


ONLY_SHIPPED = corridor(supply=[], demand=[]).add(mk.Shipment("farm", "mill", "grain", 100, scenario="fat"))
EDGES = {
    "no budget": corridor(),
    "no money": corridor(budget=0),
    "nothing to buy": corridor(equipment=[], compatibility=[]),
    "no port": corridor().remove("up", "down"),
    "no demand": corridor(demand=[]),
    "only usual routes": ONLY_SHIPPED.remove("up", "down"),
    "only usual routes, with risk": ONLY_SHIPPED.remove("up", "down").replace(risk_weight=0.5),
    "only the tail": ONLY_SHIPPED.replace(risk_weight=1),
    "one scenario": corridor(scenarios=[mk.Scenario("only", 1)], demand=[mk.Demand("mill", "grain", 300)]),
    "an impossible scenario": corridor(scenarios=[mk.Scenario("fat", 0), mk.Scenario("lean", 1)]),
    "a free crane": corridor(budget=100).change("crane", cost=0),
    "forced and capped": corridor().add(
        mk.Capacity("up", "crane", 0, min_new=2), mk.Capacity("down", "crane", 0, min_new=1, max_new=1)
    ),
    "a port that is shut in the first scenario": corridor().add(mk.Disruption("up", 0, "fat")),
    "a port that is always shut": corridor().add(mk.Disruption("up", 0)),
    "a limit in one scenario": corridor().add(mk.Limit("cap", "ton_miles", 500, scenario="lean")),
    "a limit that nothing could reach": corridor().add(mk.Limit("cap", "tons", 1e12)),
}


@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_reaches_the_literal_optimum(edge, path):
    assert optimum(EDGES[edge], path) == pytest.approx(Literal(EDGES[edge]).optimum(), rel=1e-9)


def pairs(buy, **kind):
    """The cranes come in twos."""
    return [buy.units("up") == 2 * cp.Variable(**kind), buy.units("up") >= 1]


@pytest.mark.parametrize(
    ("constraints", "dollars"),
    [
        (lambda buy: buy.units() == 0, 4000),
        (lambda buy: [buy.units() <= math.inf], 3400),
        (lambda buy: pairs(buy, integer=True), 3900),
        (lambda buy: pairs(buy, boolean=True), 3900),
        (lambda buy: pairs(buy, bounds=[1.5, None]), 4400),
        (lambda buy: [buy.units("up") == -cp.Variable(integer=True)], 3400),
        (lambda buy: [buy.units("up") == -cp.Variable(bounds=[None, -2])], 3900),
        (lambda buy: [0 * cp.Variable() <= 1, cp.abs(buy.units("up") - 4) <= 1], 4400),
    ],
)
def test_custom_constraints_hold_with_variables_of_their_own(constraints, dollars, path):
    """With one crane downstream, each beyond the first upstream costs $500 and saves nothing."""
    study = corridor(budget=1e4).add(mk.Capacity("down", "crane", 0, max_new=1))
    assert optimum(study, path, constraints=constraints) == pytest.approx(dollars)


def test_constraints_that_no_plan_meets_are_infeasible(path):
    mk.export_smps(corridor(), path, constraints=lambda buy: [0 * buy.units() >= 1])
    assert scip(path).getStatus() == "infeasible"


def test_a_parameter_needs_its_value(path):
    with pytest.raises(mk.InputError, match="has no value"):
        mk.export_smps(corridor(), path, constraints=lambda buy: [buy.units() <= cp.Parameter()])


def test_the_matrix_varies_only_where_a_disruption_scales_new_capacity(path):
    assert {column for column, _, _ in entries(mk.export_smps(case("tiny"), path))} == {"RHS1"}
    mk.export_smps(corridor().add(mk.Disruption("up", 0.5, "fat")), path)
    assert {column for column, _, _ in entries(path)} == {"RHS1", "buy_1"}


def test_every_purchase_has_a_finite_bound_for_a_benders_master(path):
    model = scip(mk.export_smps(corridor(), path))
    bounds = [column.getUbOriginal() for column in model.getVars() if column.name.startswith("buy_")]
    assert bounds == [6, 6]  # cranes enough to handle all 300 tons four times


def test_numbers_keep_every_digit(path):
    mk.export_smps(corridor().change("crane", cost=1000 / 3), path)
    assert ["buy_0", "OBJ", repr(1000 / 3)] in map(
        str.split, path.with_suffix(".cor").read_text().splitlines()
    )


def test_the_legends_name_purchases_and_scenarios_whatever_their_ids(path):
    long = "河 \u2028 ENDATA" * 10
    study = nasty_study().replace(name="河\nROWS\n" * 140)
    study = study.replace(
        scenarios=[mk.Scenario(long, 0.25), mk.Scenario("fat", 0.75), mk.Scenario("lean", 0)]
    )
    model = scip(mk.export_smps(study, path))
    assert model.getObjVal() == pytest.approx(Literal(study).optimum())
    assert legend(path.with_suffix(".sto")) == {"s0": "fat", "s1": long}
    sites = legend(path.with_suffix(".cor"))
    bought = {
        tuple(sites[column.name]): round(model.getVal(column))
        for column in model.getVars()
        if column.name in sites
    }
    assert set(bought) == {(port.id, "crane") for port in study.ports}
    assert Literal(study, bought).optimum() == pytest.approx(model.getObjVal())
    assert max(len(line) for text in contents(path.parent).values() for line in text.splitlines()) < 80


def test_an_export_replaces_an_earlier_one_and_can_be_moved(tmp_path):
    mk.export_smps(case("tiny"), path := tmp_path / "new folder" / "Zoë.v2.SMPS")
    assert mk.export_smps(corridor(), str(path)) == path
    assert sorted(contents(path.parent)) == ["Zoë.v2.SMPS", "Zoë.v2.cor", "Zoë.v2.sto", "Zoë.v2.tim"]
    assert scip(path.parent.rename(tmp_path / "moved away") / path.name).getObjVal() == pytest.approx(3400)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_another_persons_file_stops_the_whole_export(suffix, path):
    path.with_suffix(suffix).write_text("mine")
    with pytest.raises(mk.InputError, match=f"model{suffix}: exists, and mkarns did not write it"):
        mk.export_smps(corridor(), path)
    assert contents(path.parent) == {f"model{suffix}": b"mine"}


def test_a_failed_export_leaves_the_earlier_one_whole(path, monkeypatch):
    before, replace = contents(mk.export_smps(corridor(), path).parent), Path.replace

    def held(source, target):
        if target == path:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    with pytest.raises(mk.InputError, match="cannot be written"):
        mk.export_smps(corridor(budget=500), path)
    assert contents(path.parent) == before


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("model.cor", "must end in .smps"),
        ("", "must end in .smps"),
        ("my model.smps", "has a space"),
        ("two\nlines.smps", "has a space"),
        ("*.smps", "starts with"),
        ("file/model.smps", "not a folder"),
        ("folder.smps", "cannot be written"),
    ],
)
def test_a_bad_path_is_refused(name, message, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "folder.smps").mkdir()
    with pytest.raises(mk.InputError, match=message):
        mk.export_smps(corridor(), tmp_path / name)
    assert len(list(tmp_path.rglob("*"))) == 2


@pytest.mark.parametrize("seed", seeds(4, quick=1))
def test_stages_upkeep_and_opening_costs_are_exported(seed, path):
    assert optimum(staged_study(seed), path) == pytest.approx(Literal(staged_study(seed)).optimum(), rel=1e-6)


def test_the_schedule_is_the_same_in_mps_and_smps(path):
    assert optimum(staged_corridor(), path) == pytest.approx(17_500)
    assert legend(path.with_suffix(".cor"))["buy_2"] == ["down", "crane", "later"]
    assert scip(mk.export_mps(staged_corridor(), path.with_suffix(".mps"))).getObjVal() == pytest.approx(
        17_500
    )


def test_no_line_of_data_starts_with_the_name_of_a_section(tmp_path):
    """mpi-sppy takes such a line for the section's header, however far it is indented."""
    path = mk.export_smps(corridor(), tmp_path / "model.smps")
    lines = [
        line for suffix in (".cor", ".sto") for line in path.with_suffix(suffix).read_text().splitlines()
    ]
    firsts = {line.split()[0] for line in lines if line.startswith(" ")}
    assert "RHS1" in firsts and firsts.isdisjoint({"ROWS", "COLUMNS", "RHS", "BOUNDS", "RANGES"})
