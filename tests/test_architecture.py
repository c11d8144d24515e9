import ast

import mkarns as mk
from tests.studies import ROOT

LAYERS = [
    "errors",
    "disk",
    "gazetteer",
    "network",
    "model",
    "results",
    "solvers",
    "analysis",
    "files",
    "sources",
    "report",
    "cli",
    "__main__",
]

# Every name here has been offered to users, and must stay.
PUBLIC = """
Auto Benders BendersKI BendersKIPO Capacity Commodity Comparison Compatibility County Demand Difference Disruption
Equipment Extensive Factor GapEstimate Guided InputError InputWarning Iteration Link Lock MkarnsError Mode Model
PAPER_SIZES Port Purchases Ratio Reach Result Run Scenario SolveError Storage Strategy Study Supply Sweep Value
compare estimate_gap evaluate export_geojson export_mps figure generate import_history import_locks import_ports
import_tonnage load load_plan load_result port_dependence reduce_scenarios sample_scenarios save save_result
shadow_prices solve sweep value_of_uncertainty write_report
Assumption Backcast Observation Shipment backcast build_river
Limit
export_smps
"""


def test_the_public_surface_is_deliberate_and_documented():
    assert sorted(mk.__all__) == sorted(PUBLIC.split())
    docs = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in mk.__all__ if getattr(mk, name) and name not in docs] == []


def test_a_layer_imports_only_from_those_above_it():
    for path in (ROOT / "mkarns").rglob("*.py"):
        layer = path.relative_to(ROOT / "mkarns").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mkarns."):
                assert LAYERS.index(node.module.split(".")[1]) <= LAYERS.index(layer), path
