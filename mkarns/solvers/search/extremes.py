"""Names the numbers of a study that lie farthest apart, for when floating point cannot hold them together."""

from collections.abc import Iterator

from mkarns.model.second_stage.activities import Graph, nodes
from mkarns.network.graph import links_of
from mkarns.solvers.backend.stopping import Stopped, TooFarApart

Named = Iterator[tuple[float, str]]

_WORTH_NAMING = 1e4


def explained(stop: Stopped, graph: "Graph[str]") -> str:
    return f"{stop}; {far_apart(graph)}" if isinstance(stop, TooFarApart) else str(stop)


def far_apart(graph: "Graph[str]") -> str:
    """The two ends of each kind of number that spans a wide range, or of the widest if none does."""
    spans = []
    for kind, form, numbers in (
        ("tons", "{:,.9g}", _tons(graph)),
        ("costs per ton", "${:,.9g}", _rates(graph)),
        ("prices", "${:,.9g}", _prices(graph)),
    ):
        if positive := [number for number in numbers if number[0] > 0]:
            ends = min(positive), max(positive)
            low, high = (f"{form.format(size)} ({name})" for size, name in ends)
            spans.append((ends[1][0] / ends[0][0], f"{kind} run from {low} to {high}"))
    spans.sort(reverse=True)
    named = [text for rank, (ratio, text) in enumerate(spans) if not rank or ratio >= _WORTH_NAMING]
    return f"the study's numbers may be too far apart: {', and '.join(named)}"


def _name(graph: "Graph[str]", place: str) -> str:
    return str(graph.nodes[place].get("name") or place)


def _tons(graph: "Graph[str]") -> Named:
    for county in nodes(graph, "county"):
        for commodity, tons in zip(graph.graph["commodities"], graph.nodes[county]["demand"].T, strict=True):
            for size in (tons.max(), tons.min(initial=tons.max(), where=tons > 0)):
                yield size, f"the demand for {commodity} in {_name(graph, county)}"
    for (origin, destination, commodity, _), tons in graph.graph.get("shipments", {}).items():
        yield (
            tons.max(),
            f"the shipment of {commodity} from {_name(graph, origin)} to {_name(graph, destination)}",
        )
    for name, asset in graph.graph["assets"].items():
        yield asset["unit_capacity"], f"the capacity of one {name}"


def _rates(graph: "Graph[str]") -> Named:
    links = links_of(graph)[["origin", "destination", "mode", "cost_per_ton"]]
    for origin, destination, mode, cost in links.itertuples(index=False):
        yield cost, f"{mode} from {_name(graph, origin)} to {_name(graph, destination)}"
    for name, terms in graph.graph["commodities"].items():
        yield terms["holding_cost"], f"holding {name}"
        yield terms["shortage_penalty"], f"the shortage penalty of {name}"


def _prices(graph: "Graph[str]") -> Named:
    for port in nodes(graph, "port"):
        for name, site in graph.nodes[port]["assets"].items():
            yield site["price"], f"one {name} at {_name(graph, port)}"
