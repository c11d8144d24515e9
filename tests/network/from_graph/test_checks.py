import re

import networkx as nx
import numpy as np
import pytest

import mkarns as mk
from mkarns.network.from_graph.checks import require_graph
from mkarns.network.study import as_study
from tests.studies import corridor

ROAD = "farm", "mill", "truck"


def graph():
    return corridor(locks=[mk.Lock("dam", 50)]).graph()


def limited(**fields):
    return lambda g: g.graph["limits"].update(cap={"measure": "tons", "at_most": 1} | fields)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda g: g.graph.pop("periods"), "graph.graph: periods: is missing"),
        (lambda g: g.graph.pop("ratios"), "graph.graph: ratios: is missing"),
        (lambda g: g.graph.update(budget="6M"), "budget: '6M' is not a number"),
        (
            lambda g: g.graph.update(periods=2),
            "node 'farm': supply: has the shape (2, 1, 1), and needs (2, 2, 1)",
        ),
        (lambda g: g.graph["scenarios"].update(fat=-1), "scenarios['fat']: -1 is negative"),
        (
            lambda g: g.graph["commodities"].update(grain=1),
            "commodities['grain']: must be a dict with holding",
        ),
        (lambda g: g.graph["assets"]["crane"].pop("factors"), "assets['crane']['factors']: is missing"),
        (
            lambda g: g.graph["ratios"].append(("shed", "crane", 1)),
            "storage: 'shed' is not one of the assets",
        ),
        (lambda g: g.graph["shipments"].update(lane=1), "the key 'lane' is not (origin,"),
        (lambda g: g.graph["shipments"].update({("up", "mill", "grain", None): 1}), "'up' is not a county"),
        (
            limited(mode="truk"),
            "limits['cap']['mode']: 'truk' is not the key of any edge; did you mean 'truck'",
        ),
        (limited(orign="farm"), "'orign' is not a field of a limit; did you mean 'origin'"),
        (limited(period=2), "limits['cap']['period']: 2 is not a period"),
        (lambda g: g.add_edge("farm", "silo"), "node 'silo': kind: is missing"),
        (
            lambda g: g.nodes["up"].update(kind="Port"),
            "node 'up': kind: 'Port' is not a kind; did you mean 'port'",
        ),
        (lambda g: g.add_node(5, **g.nodes["farm"]), "node 5: its id is not text"),
        (lambda g: g.nodes["mill"].update(demand=100), "node 'mill': demand: must be an array"),
        (lambda g: g.nodes["mill"]["demand"].fill(np.nan), "demand: nan at [0, 0, 0] is not a finite number"),
        (lambda g: g.nodes["dam"]["available"].fill(-1), "node 'dam': available: -1.0 at [0, 0] is negative"),
        (lambda g: g.nodes["up"]["assets"].clear(), "node 'up': assets['crane']: is missing"),
        (lambda g: g.edges[ROAD].pop("miles"), "edge ('farm', 'mill', 'truck'): miles: is missing"),
        (lambda g: g.edges[ROAD].update(cost_per_ton=-1), "cost_per_ton: -1 is negative"),
        (lambda g: g.edges[ROAD].update(locks="dam"), "locks: 'dam' is not a tuple"),
        (
            lambda g: g.add_edge("up", "dam", **g.edges[ROAD]),
            "edge ('up', 'dam', 0): must join counties or ports",
        ),
    ],
)
def test_a_fault_names_its_place_and_attribute(spoil, message):
    spoil(spoilt := graph())
    for check in (require_graph, as_study):
        with pytest.raises(mk.InputError, match=re.escape(message)):
            check(spoilt)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda g: g.graph["scenarios"].update(fat=0.4), "scenarios: the probabilities sum to 0.9, not 1"),
        (lambda g: g.nodes["up"]["available"].fill(2), "node 'up': available: 2 is above 1"),
        (lambda g: g.edges[ROAD].update(locks=("dam",)), "'truck'): locks: only an edge between ports"),
        (
            lambda g: g.graph["assets"]["crane"]["factors"].update(grain=0),
            "['factors']: factor: must be above 0",
        ),
        (
            lambda g: [g.graph.pop("study"), g.nodes["farm"].pop("latitude")],
            "node 'farm': latitude: is missing",
        ),
    ],
)
def test_what_no_study_can_say_is_left_to_the_model(edit, message):
    edit(odd := graph())
    require_graph(odd)
    with pytest.raises(mk.InputError, match=re.escape(message)):
        as_study(odd)


def test_what_the_model_does_not_need_may_be_missing():
    bare = graph()
    for name in ("shipments", "limits", "river"):
        del bare.graph[name]
    del bare.edges[ROAD]["kind"], bare.nodes["farm"]["latitude"]
    assert as_study(bare) == bare.graph["study"]


def test_a_graph_of_another_class_is_refused():
    with pytest.raises(mk.InputError, match=r"expected a MultiDiGraph.*not a DiGraph"):
        mk.sweep(nx.DiGraph(graph()), [0])


def test_a_fault_on_every_edge_is_cut_short():
    large = mk.generate(3, 8, 1, 1, 1).graph()
    nx.set_edge_attributes(large, None, "locks")
    with pytest.raises(mk.InputError, match=f"and {large.number_of_edges() - 30} more$"):
        require_graph(large)
