"""A graph, edited or not, as a study. The model of the graph itself is the judge."""

import random

import networkx as nx
import numpy as np
import pytest

import mkarns as mk
from mkarns.network.study import as_study, stored_format
from tests.literal import Literal
from tests.network.from_graph.edits import EDITS, edge
from tests.studies import case, corridor, limited_study, nasty_study, random_study, shipping_study
from tests.tiers import seeds

# The plan is the one that limited_study scores. Without its study, a graph cannot tell that the silo was removed.
pytestmark = pytest.mark.filterwarnings("ignore:the plan breaks", "ignore:the graph has no asset 'silo'")


def optimum(source):
    return mk.Model(source).extensive_form().solve(solver="HIGHS", mip_rel_gap=1e-9)


def edited(seed, count):
    r = random.Random(seed)
    graph = (random_study, shipping_study, limited_study)[seed % 3](seed // 3 % 8).graph()
    for edit in [EDITS[seed % len(EDITS)], *r.sample(EDITS, count)]:
        edit(graph, r)
    # The model refuses a limit that has lost all its links, or the CO2 of one.
    for name in list(graph.graph["limits"]):
        limit = graph.graph["limits"][name]
        matched = [
            link
            for *ends, link in graph.edges(keys=True, data=True)
            if all(
                limit.get(key) in (None, end)
                for key, end in zip(("origin", "destination", "mode"), ends, strict=True)
            )
        ]
        if not matched or any(link["co2_grams_per_ton"] is None for link in matched):
            del graph.graph["limits"][name]
    return graph


@pytest.mark.parametrize("seed", seeds(6))
def test_an_unedited_graph_gives_an_equal_study(seed):
    study = (random_study, shipping_study, limited_study)[seed % 3](seed)
    assert as_study(study) is study
    assert as_study(study.graph()) == as_study(study.graph().copy()) == study


def test_what_the_graph_does_not_hold_comes_from_its_study():
    noted = nasty_study().add(mk.Assumption("Rates", "assumed", "A guess")).change("farm", zone="050")
    for study in (noted, case("every-rule"), case("shipments")):
        back = as_study(study.graph())
        assert (back, back.assumptions, back.fingerprint) == (study, study.assumptions, study.fingerprint)


@pytest.mark.parametrize("seed", seeds(len(EDITS)))
def test_an_edited_graph_and_its_study_have_one_optimum(seed):
    graph = edited(seed, seed % 5)
    if seed % 4 == 3:
        del graph.graph["study"], graph.graph["river"]
    study, wanted = as_study(graph), optimum(graph)
    assert optimum(study) == pytest.approx(wanted, rel=1e-7)
    assert as_study(study.graph()) == study == mk.Study.from_tables(study.tables())
    if seed % 3 == 0:
        assert Literal(study).optimum() == pytest.approx(wanted, rel=1e-7)


def test_an_edit_changes_only_its_own_rows():
    study = case("tiny")
    graph = study.graph()
    graph.edges["P12", "P05", "barge"]["cost_per_ton"] = 9
    graph.nodes["05003"]["demand"] *= 2
    back = as_study(graph)
    assert [(link.origin, link.cost_per_ton) for link in back.links] == [("P05", None), ("P12", 9)]
    assert back.replace(links=[], demand=study.demand) == study
    assert {row.county for row in set(back.demand) ^ set(study.demand)} == {"05003"}
    assert stored_format(back) == 1


def test_a_subgraph_view_is_the_study_without_the_rest():
    graph = case("tiny").graph()
    assert as_study(graph.subgraph(set(graph) - {"P05", "05003"})) == case("tiny").remove("P05", "05003")


def test_tons_can_be_put_where_a_factor_left_none():
    graph = corridor().scale(demand=0, scenario="fat").graph()
    graph.nodes["mill"]["demand"][0] = 300
    assert optimum(as_study(graph)) == pytest.approx(3400)


def by_hand():
    """The corridor, with its scenarios out of order, its edges one-way, and no keys."""
    graph = nx.MultiDiGraph(
        periods=1,
        budget=None,
        capital_charge=1,
        carbon_price=0,
        risk_weight=0,
        risk_level=0.9,
        scenarios={"lean": 0.5, "fat": 0.5},
        commodities={"grain": {"holding_cost": 1, "shortage_penalty": 100}},
        assets={"crane": {"kind": "equipment", "unit_capacity": 200, "factors": {"grain": 1}}},
        ratios=[],
    )
    none, where = np.zeros((2, 1, 1)), {"latitude": 35, "longitude": -94}
    graph.add_node("farm", kind="county", supply=none + np.inf, demand=none, **where)
    graph.add_node("mill", kind="county", supply=none, demand=np.array([[[100]], [[300]]]), **where)
    site = {"existing": 0, "price": 500, "min_new": 0, "max_new": np.inf}
    graph.add_nodes_from(
        ["up", "down"], kind="port", assets={"crane": site}, available=np.ones((2, 1)), **where
    )
    graph.add_node("a remark", kind="label")
    for origin, destination, cost in (
        ("farm", "mill", 20),
        ("farm", "up", 1),
        ("up", "down", 2),
        ("down", "mill", 1),
    ):
        graph.add_edge(origin, destination, **edge(cost, grams=None))
    return graph


def test_a_graph_built_by_hand_is_solved_saved_and_reported(tmp_path):
    result = mk.solve(as_study(by_hand()))
    assert result.objective == pytest.approx(3400) == optimum(by_hand())
    assert result.scenario_costs.set_index("scenario")["total"].to_dict() == {"lean": 400, "fat": 4400}
    assert result.totals["water_tons"] == 100
    assert mk.load_result(mk.save_result(result, tmp_path / "run")).study == result.study
    assert result.report(tmp_path / "report.html").stat().st_size


def test_freight_may_change_trucks_at_one_port():
    graph = by_hand()
    graph.remove_node("down")
    graph.add_edge("up", "up", "forklift", **edge(2))
    graph.add_edge("up", "mill", **edge(1))
    for strategy in ("extensive", "guided"):
        assert mk.solve(as_study(graph), strategy).objective == pytest.approx(3400) == optimum(graph)


def test_purchases_may_be_free_of_charge():
    graph = corridor(budget=2000).graph()
    graph.graph["capital_charge"] = 0
    assert mk.solve(as_study(graph)).objective == pytest.approx(optimum(graph))


def test_a_misspelt_lock_gets_a_note_and_a_removed_one_none():
    graph = corridor(locks=[mk.Lock("dam", 50, capacity=0)]).graph()
    graph.remove_node("dam")
    assert as_study(graph) == corridor()
    graph.edges["up", "down", "barge"]["locks"] = ("dma",)
    with pytest.warns(mk.InputWarning, match="no lock 'dma'"):
        assert as_study(graph) == corridor()


ANALYSES = {
    "sweep": lambda source: mk.sweep(source, [0, 2000]).table["objective"].tolist(),
    "value": lambda source: mk.value_of_uncertainty(source).table.to_dict(),
    "compare": lambda source: mk.compare(source, ["auto"]).table["objective"].tolist(),
    "dependence": lambda source: mk.port_dependence(source).to_dict(),
    "gap": lambda source: mk.estimate_gap(source, {}, samples=3, replications=2).mean,
    "sample": lambda source: mk.sample_scenarios(source, 3),
    "reduce": lambda source: mk.reduce_scenarios(source, 1),
    "backcast": lambda source: mk.backcast(source).summary(),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_each_analysis_takes_a_graph(name):
    study = corridor().add(mk.Shipment("farm", "mill", "grain", 10), mk.Observation("farm", "mill", 8))
    graph = study.graph()
    graph.graph["assets"]["crane"]["unit_capacity"] = 300
    assert ANALYSES[name](graph) == ANALYSES[name](study.change("crane", capacity=300))
