"""A graph that came through a script, and one with attributes that the model does not read."""

import json
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mkarns as mk
from mkarns.network.study import as_study
from tests.studies import corridor, staged_corridor, staged_study
from tests.tiers import seeds

ROAD = "farm", "mill", "truck"


def through_json(graph):
    terms = {name: value for name, value in graph.graph.items() if name not in ("study", "river")}
    terms["shipments"] = list(terms["shipments"].items())
    parts = terms, list(graph.nodes(data=True)), list(graph.edges(keys=True, data=True))
    terms, nodes, edges = json.loads(json.dumps(parts, default=np.ndarray.tolist))
    back = nx.MultiDiGraph(**terms, study=graph.graph["study"])
    back.add_nodes_from(map(tuple, nodes))
    back.add_edges_from(map(tuple, edges))
    return back


def through_pandas(graph):
    edges = nx.to_pandas_edgelist(graph, edge_key="mode")
    back = nx.from_pandas_edgelist(edges, edge_attr=True, edge_key="mode", create_using=nx.MultiDiGraph)
    back.add_nodes_from(pd.DataFrame(dict(graph.nodes(data=True))).to_dict().items())
    back.graph |= graph.graph
    for port in (node for _, node in back.nodes(data=True) if node["kind"] == "port"):
        port["assets"] = pd.DataFrame.from_dict(port["assets"], orient="index").to_dict("index")
    return back


@pytest.mark.parametrize("trip", [through_json, through_pandas])
@pytest.mark.parametrize("seed", seeds(6))
def test_it_is_the_same_study(seed, trip):
    study = (
        staged_study(3 * seed + seed % 2).replace(carbon_price=0).change("belt", co2_grams_per_ton_mile=None)
    )
    study = study.change("p0", name="Zero").add(mk.Limit("cap", "tons", 500, "barge"))
    assert as_study(trip(study.graph())) == study


@pytest.mark.parametrize("trip", [through_json, through_pandas])
def test_the_model_takes_it_too_and_leaves_it_alone(trip):
    graph = trip(corridor().add(mk.Shipment("farm", "mill", "grain", 0)).graph())
    graph.graph["budget"] = math.nan
    assert mk.Model(graph).extensive_form().solve(solver="HIGHS") == pytest.approx(3400)
    assert math.isnan(graph.graph["budget"])


@pytest.mark.parametrize(
    ("holder", "name", "advice"),
    [
        (lambda g: g.edges[ROAD], "capacity", "cap an edge with an entry in graph.graph['limits']"),
        (lambda g: g.edges[ROAD], "weight", "an edge has miles, cost_per_ton"),
        (lambda g: g.nodes["up"], "opening_costs", "did you mean 'opening_cost'?"),
        (lambda g: g.nodes["farm"], "opening_cost", "it belongs on a port"),
        (lambda g: g.graph, "shortage_penalty", "it belongs on a commodity"),
        (lambda g: g.graph["assets"]["crane"], "upkep", "did you mean 'upkeep'?"),
        (lambda g: g.graph["stages"]["now"], "Budget", "did you mean 'budget'?"),
        (lambda g: g.nodes["up"]["assets"]["crane"], "prize", "did you mean 'price'?"),
    ],
)
def test_an_attribute_that_is_not_read_gets_a_note_with_the_nearest_name(holder, name, advice):
    graph = staged_corridor().graph()
    holder(graph).update({name: 5, "_mine": 5, "color": "red"})
    for read in (as_study, mk.Model):
        with pytest.warns(mk.InputWarning) as notes:
            read(graph)
        (note,) = (str(one.message) for one in notes)
        assert note.startswith(f"{name!r} on ") and advice in note


def test_so_does_a_rate_without_stages_and_an_asset_that_only_a_port_has():
    graph = corridor().graph()
    graph.graph["discount_rate"] = 0.07
    graph.nodes["up"]["assets"]["crain"] = graph.nodes["up"]["assets"]["crane"]
    with pytest.warns(mk.InputWarning) as notes:
        assert as_study(graph) == corridor()
    assert "only with 'stages'" in str(notes[0].message) and "no asset 'crain'" in str(notes[1].message)
