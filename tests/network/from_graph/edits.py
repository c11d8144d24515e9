"""Random edits of a graph. Each leaves one that the model can take."""

import copy

import numpy as np

EDITS = []


def edit(function):
    EDITS.append(function)
    return function


def edge(cost, miles=10, grams=500, locks=()):
    return {"miles": miles, "cost_per_ton": cost, "co2_grams_per_ton": grams, "locks": locks}


def nodes(graph, *kinds):
    return [name for name, kind in graph.nodes(data="kind") if kind in kinds]


def some_edges(graph, r, share):
    return [ends for ends in graph.edges(keys=True) if r.random() < share]


def forget(graph, gone):
    terms = graph.graph
    terms["shipments"] = {lane: tons for lane, tons in terms["shipments"].items() if gone not in lane}
    terms["limits"] = {name: limit for name, limit in terms["limits"].items() if gone not in limit.values()}


def take(graph, places, axis):
    """Pick along the axis of scenarios, periods or commodities, in every array."""
    for holder in (*graph.nodes.values(), graph.graph["shipments"]):
        for key, value in holder.items():
            if isinstance(value, np.ndarray) and axis < value.ndim:
                holder[key] = value.take(places, axis)


@edit
def remove_edges(graph, r):
    graph.remove_edges_from(some_edges(graph, r, 0.3))


@edit
def change_edges(graph, r):
    for ends in some_edges(graph, r, 0.3):
        link = graph.edges[ends]
        name = r.choice(["miles", "cost_per_ton", "co2_grams_per_ton"])
        link[name] = (link[name] or 0) * r.uniform(0, 2)


@edit
def forget_emissions(graph, r):
    for ends in some_edges(graph, r, 0.05):
        graph.edges[ends]["co2_grams_per_ton"] = None


@edit
def add_edges(graph, r):
    ports = nodes(graph, "port")
    for _ in range(6):
        ends = r.choices(nodes(graph, "county", "port"), k=2)
        keys = ["barge", "hovercraft"] if set(ends) <= set(ports) else ["rail", "belt", "drone"]
        graph.add_edge(*ends, r.choice(keys), **edge(r.uniform(0, 6)))


@edit
def add_a_lock(graph, r):
    times, ports = graph.nodes[nodes(graph, "port")[0]]["available"].shape, nodes(graph, "port")
    graph.add_node("new lock", kind="lock", capacity=r.uniform(0, 50), available=np.ones(times))
    for origin, destination, link in graph.edges(data=True):
        if origin in ports and destination in ports and r.random() < 0.7:
            link["locks"] = (*link["locks"][1:], "new lock")


@edit
def remove_a_place(graph, r):
    graph.remove_node(gone := r.choice(nodes(graph, "county", "port")))
    forget(graph, gone)


@edit
def remove_a_lock(graph, r):
    graph.remove_nodes_from(gone := nodes(graph, "lock")[:1])
    for *_, link in graph.edges(data=True):
        link["locks"] = tuple(lock for lock in link["locks"] if lock not in gone)


@edit
def add_a_place(graph, r):
    twin, name = r.choice(nodes(graph, "county", "port")), f"a{r.randrange(10**6)}"
    graph.add_node(name, **{k: copy.deepcopy(v) for k, v in graph.nodes[twin].items() if k != "river_mile"})
    for origin, destination, key, link in list(graph.edges(keys=True, data=True)):
        if twin in (origin, destination):
            ends = [name if end == twin else end for end in (origin, destination)]
            graph.add_edge(*ends, key, **link | {"cost_per_ton": link["cost_per_ton"] * 0.8})


@edit
def move_a_place(graph, r):
    graph.nodes[r.choice(nodes(graph, "county"))]["latitude"] += 0.3
    graph.nodes[r.choice(nodes(graph, "port"))]["river_mile"] = 60


@edit
def change_tons(graph, r):
    for county in nodes(graph, "county")[::2]:
        tons = graph.nodes[county][r.choice(["supply", "demand"])]
        tons[r.randrange(len(tons))] += r.uniform(0, 200)
        tons[:, -1] *= 0.5


@edit
def change_availability(graph, r):
    for place in nodes(graph, "port", "lock")[::2]:
        graph.nodes[place]["available"][:, 0] = r.choice([0, 0.3, 1])


@edit
def change_assets(graph, r):
    assets = graph.graph["assets"]
    assets["crane"]["unit_capacity"] *= 1.5
    assets["loader"]["factors"] = dict.fromkeys(graph.graph["commodities"], 0.7)
    assets["barrow"] = {"kind": "equipment", "unit_capacity": 90, "factors": assets["loader"]["factors"]}
    assets.pop("silo", None)
    for port in nodes(graph, "port"):
        sites = graph.nodes[port]["assets"]
        sites["barrow"] = {"existing": 5, "price": r.choice([40, 70]), "min_new": 0.5, "max_new": 2.5}
        sites["crane"] |= {"existing": r.choice([0, 80, 1e20]), "price": r.uniform(100, 900)}


@edit
def change_settings(graph, r):
    graph.graph.update(budget=r.choice([None, 5000]), carbon_price=r.choice([0, 900]), risk_weight=r.random())


@edit
def change_the_charge_and_ratios(graph, r):
    graph.graph["capital_charge"] = r.choice([0.1, 1, 1.3])
    graph.graph["ratios"] += [("yard", "crane", 1), ("yard", "crane", 0.2)]


@edit
def change_scenarios(graph, r):
    first, second, *rest = graph.graph["scenarios"]
    graph.graph["scenarios"] = {second: 0.5, f"extra {r.random()}": 0.2, first: 0.3}
    take(graph, [1, 0, 0], 0)
    for gone in rest:
        forget(graph, gone)


@edit
def change_periods(graph, r):
    periods = r.choice([1, 3])
    take(graph, [r.randrange(graph.graph["periods"]) for _ in range(periods)], 1)
    graph.graph["periods"] = periods
    for limit in graph.graph["limits"].values():
        limit["period"] = limit.get("period") and 1


@edit
def change_commodities(graph, r):
    commodities = graph.graph["commodities"]
    take(graph, [*range(len(commodities))[::-1], 0], 2)
    new = {f"a{r.randrange(999)}": {"holding_cost": 1, "shortage_penalty": 33}}
    graph.graph["commodities"] = dict(reversed(commodities.items())) | new
    commodities["ore"]["shortage_penalty"] = r.uniform(20, 90)


@edit
def change_shipments(graph, r):
    terms = graph.graph
    terms["shipments"] = {
        lane: tons * r.choice([0, 1, 1.4]) for lane, tons in list(terms["shipments"].items())[1:]
    }
    for mode in (None, "rail", "mule"):
        lane = (*r.choices(nodes(graph, "county"), k=2), "ore", mode)
        terms["shipments"][lane] = np.full((len(terms["scenarios"]), terms["periods"]), r.uniform(0, 99))


@edit
def change_limits(graph, r):
    limits = graph.graph["limits"]
    for limit in limits.values():
        limit["at_most"] *= 0.8
    limits["roads"] = {"measure": "ton_miles", "at_most": r.uniform(0, 3e4), "mode": "truck"}
    limits["air"] = {"measure": "co2_tonnes", "at_most": r.uniform(0, 5), "period": 1}
