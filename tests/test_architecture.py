import ast
import re
from functools import cache

import networkx as nx

import mkarns as mk
from tests.studies import ROOT

# From top to bottom. A file imports only from its own room and those before it.
ROOMS = """
errors disk gazetteer fields sheets network plausibility model results
solvers.backend solvers.recourse solvers.parallel solvers.search solvers.master solvers.restart solvers.run
solvers.strategies solvers.problems solvers.session
analysis files sources proposal report cli __main__
""".split()  # noqa: SIM905

# Every name here has been offered to users, and must stay.
PUBLIC = """
Auto Benders BendersKI BendersKIPO Capacity Commodity Comparison Compatibility County Demand Difference Disruption
Equipment Extensive Factor GapEstimate Guided InputError InputWarning Iteration Link Lock MkarnsError Mode Model
PAPER_SIZES Port Purchases Ratio Reach Result Run Scenario SolveError Storage Strategy Study Supply Sweep Value
compare estimate_gap evaluate export_geojson export_mps figure generate import_history import_locks import_ports
import_tonnage load load_plan load_result port_dependence reduce_scenarios sample_scenarios save save_result
shadow_prices solve sweep value_of_uncertainty write_report
Assumption Backcast Observation Shipment backcast build_river
BendersLB BendersMDC Cut Evaluation KnapsackInequality Limit LocalBranching MaximumDensityCuts ParetoCuts Part
export_smps Stage Appraisal appraise save_appraisal Sensitivity sensitivity
Count Flows Carry Congestion Effect Project Rate lock_congestion
PortCase propose weigh
"""


@cache
def modules():
    """Each module's syntax tree, by its name below mkarns."""
    paths = {
        path.relative_to(ROOT / "mkarns").with_suffix("").parts: path
        for path in (ROOT / "mkarns").rglob("*.py")
    }
    return {
        ".".join(parts).removesuffix("__init__").rstrip("."): ast.parse(path.read_text(encoding="utf-8"))
        for parts, path in paths.items()
    }


@cache
def imports():
    """Every import within the package, also those in functions and for type checkers."""
    graph = nx.DiGraph()
    for module, tree in modules().items():
        for node in ast.walk(tree):
            names = (
                [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
            )
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = [f"{node.module}.{name}" for name in names]
            for package, _, name in (name.partition(".") for name in names):
                if package == "mkarns":
                    graph.add_edge(module, name if name in modules() else name.rpartition(".")[0])
    return graph


def within(module, room):
    return f"{module}.".startswith(f"{room}.")


def nodes_in(room, kind):
    trees = [tree for module, tree in modules().items() if within(module, room)]
    assert trees
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def test_the_public_surface_is_deliberate():
    assert sorted(mk.__all__) == sorted(PUBLIC.split())


def test_every_member_of_a_run_is_documented():
    """Its docstrings are the manual of a strategy's author."""
    members = [name for name in dir(mk.Run) if not name.startswith("_")]
    assert [name for name in members if not getattr(mk.Run, name).__doc__] == []


def test_the_architecture_page_has_the_rooms_in_their_order():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"^ {4,6}(\w+)(?:/|\.py)", page, re.MULTILINE)
    assert [name for name in listed if name != "solvers"] == [room.split(".")[-1] for room in ROOMS[1:-1]]


def test_no_files_import_in_a_circle():
    assert imports().number_of_edges() > len(modules())
    assert [circle for circle in nx.strongly_connected_components(imports()) if len(circle) > 1] == []


def test_a_room_imports_only_from_those_above_it():
    def floor(module):
        (number,) = (number for number, room in enumerate(ROOMS) if within(module, room))
        return number

    assert [(user, used) for user, used in imports().edges if used and floor(used) > floor(user)] == []


def test_only_what_a_result_offers_is_reached_through_the_package():
    users = [module for module in imports().predecessors("") if not within(module, "cli")]
    attributes = [node for module in users for node in nodes_in(module, ast.Attribute)]
    assert {node.attr for node in attributes if ast.unparse(node.value) == "mkarns"} == {
        "write_report",
        "figure",
        "backcast",
        "evaluate",
    }


def test_strategies_know_only_the_public_run():
    used = {used for user, used in imports().edges if within(user, "solvers.strategies")}
    inner = {
        module for module in used if within(module, "solvers") and not within(module, "solvers.strategies")
    }
    assert inner == {
        "solvers.run.interface",
        "solvers.run.evaluation",
        "solvers.search.options",
        "solvers.backend.machine",
    }
    private = {
        node.attr for node in nodes_in("solvers.strategies", ast.Attribute) if node.attr.startswith("_")
    }
    own = {node.name for node in nodes_in("solvers.strategies", ast.FunctionDef)}
    assert {name for name in private - own if not name.startswith("__")} == set()


def test_the_engine_names_no_block():
    rules = mk.Model(mk.load(ROOT / "tests" / "cases" / "limits")).extensive_form().constraints
    names = {rule.label for rule in rules}
    assert {"flow_limit", "equipment_capacity"} <= names
    assert names.isdisjoint(node.value for node in nodes_in("solvers.recourse", ast.Constant))


def test_the_tests_mirror_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / "mkarns" / folder).is_dir()} == {
        "docs",
        "scenarios",
    }
    rooms = {path.parent.name for path in (ROOT / "mkarns").glob("*/__init__.py")}
    assert rooms <= set(map(str, folders))


def test_a_part_fits_in_a_hundred_lines():
    paths = (ROOT / "mkarns" / "solvers" / "strategies" / "parts").glob("*.py")
    assert max(path.read_text(encoding="utf-8").count("\n") for path in paths) < 100
