"""The port that a workbook is about: one of the study's, or a new site on its river."""

from collections.abc import Iterator
from itertools import pairwise

import attrs
import networkx as nx
import numpy as np

from mkarns.gazetteer.waterways import path_to, waterways
from mkarns.network.labels import place_labels, port_labels
from mkarns.network.objects import Lock, Port, Reach
from mkarns.network.rivers import river_graph
from mkarns.network.study import Study
from mkarns.proposal.names import pick, same, unused

_ON_THE_RIVER = 3.0  # miles; a stop farther from any real waterway is on a made-up one
_SLACK_MILES, _SLACK_SHARE = 5.0, 0.2  # by which a course's length may differ from its river miles


def own_port(study: Study, name: str) -> str:
    """The id of a port on the study's river."""
    names = port_labels(study)
    own = {port.id: names[port.id] for port in study.ports if not port.gateway}
    if (id := same(name, names)) is not None and id not in own:
        raise ValueError(f"{names[id]} lies beyond this study's river; build a study of its own river")
    return pick(name, own, "a port of the study")


def with_site(
    study: Study, name: str, mile: float, position: tuple[float, float] | None = None
) -> tuple[Study, str]:
    """The study with a new port at a river mile, and its id. `position` is its latitude and longitude."""
    for kind in ("land", "water"):
        if not any(mode.kind == kind and mode.links == "all" for mode in study.modes):
            raise ValueError(
                f"the study lists each of its links by {kind}, so add the new site to the study itself"
            )
    low, high = _between(study, mile)
    share = (mile - low.river_mile) / ((high.river_mile - low.river_mile) or 1)
    id = unused(name, set(place_labels(study)) | set(river_graph(study)))
    port = Port(id, *(position or _position(study, low, high, share)), mile, name)
    reaches = _split(study, low.id, high.id, share, id) if study.waterways else ()
    return study.replace(ports=[*study.ports, port], waterways=reaches), id


def _between(study: Study, mile: float) -> tuple[Port | Lock, Port | Lock]:
    """The stops on either side of a mile. Where the study has several rivers, their miles may overlap."""
    stops: list[Port | Lock] = [*(port for port in study.ports if not port.gateway), *study.locks]
    if not stops:
        raise ValueError("the study has no port of its own, so its river miles are not known")
    stops.sort(key=lambda stop: stop.river_mile)
    pairs = [pair for pair in _neighbours(study, stops) if pair[0].river_mile <= mile <= pair[1].river_mile]
    if not pairs:
        first, last = stops[0].river_mile, stops[-1].river_mile
        raise ValueError(
            f"mile {mile:g} is not between two of the study's ports or locks, from mile {first:g} to {last:g}"
        )
    river = nx.Graph((low.id, high.id) for low, high in pairs)
    if (
        not nx.is_connected(river)
        or len([1 for low, high in pairs if low.river_mile < mile < high.river_mile]) > 1
    ):
        raise ValueError(
            f"mile {mile:g} is on several of the study's rivers, so add the new site to the study itself"
        )
    return pairs[-1]


def _neighbours(study: Study, stops: list[Port | Lock]) -> Iterator[tuple[Port | Lock, Port | Lock]]:
    """Each stop with the next one up its own river: the first that is as far by water as their river miles say."""
    if not study.waterways:
        yield from pairwise(stops)
        return
    river = river_graph(study)
    for number, low in enumerate(stops):
        miles = (
            nx.single_source_dijkstra_path_length(river, low.id, weight="miles") if low.id in river else {}
        )
        for high in stops[number + 1 :]:
            apart = high.river_mile - low.river_mile
            if abs(miles.get(high.id, np.inf) - apart) <= _SLACK_MILES + _SLACK_SHARE * apart:
                yield low, high
                break


def _split(study: Study, low: str, high: str, share: float, site: str) -> list[Reach]:
    """The reaches, with the one cut in two that lies this share of the way from `low` to `high`."""
    river = river_graph(study)
    steps = list(pairwise(nx.shortest_path(river, low, high, weight="miles")))
    reached = np.cumsum([river.edges[step]["miles"] for step in steps])
    number = min(int(np.searchsorted(reached, share * reached[-1])), len(steps) - 1)
    start, end = steps[number]
    (cut,) = (reach for reach in study.waterways if {reach.origin, reach.destination} == {start, end})
    beyond = min(max(float(reached[number] - share * reached[-1]), 0.0), cut.miles)
    halves = [Reach(start, site, cut.miles - beyond, cut.cost_per_ton), Reach(site, end, beyond)]
    return [*(reach for reach in study.waterways if reach is not cut), *halves]


def _position(study: Study, low: Port | Lock, high: Port | Lock, share: float) -> tuple[float, float]:
    """An estimate: on the real river's course between the two stops, or else on the straight line."""
    ends = np.array([_where(study, stop) for stop in (low, high)])
    point, water = ends[0] + share * (ends[1] - ends[0]), waterways()
    nodes, away = water.nearest(ends)
    if away.max() <= _ON_THE_RIVER:
        miles, before = water.search(nodes[:1])
        length, apart = miles[0, nodes[1]], high.river_mile - low.river_mile
        if abs(length - apart) <= _SLACK_MILES + _SLACK_SHARE * apart:
            course = path_to(int(nodes[1]), before[0])
            point = water.points[course[int(np.abs(miles[0, course] - share * length).argmin())]]
    return round(float(point[1]), 4), round(float(point[0]), 4)


def _where(study: Study, stop: Port | Lock) -> tuple[float, float]:
    """A lock with no position of its own lies between the ports, by its river mile."""
    if stop.longitude is not None and stop.latitude is not None:
        return stop.longitude, stop.latitude
    miles, *axes = np.array(
        sorted((row.river_mile, row.longitude, row.latitude) for row in study.ports if not row.gateway)
    ).T
    return float(np.interp(stop.river_mile, miles, axes[0])), float(
        np.interp(stop.river_mile, miles, axes[1])
    )


def served_by(study: Study, port: str, land_modes: set[str]) -> Study:
    """The study with only these land modes at a port."""
    kept = land_modes | {mode.id for mode in study.modes if mode.kind == "water"}
    ports = [
        attrs.evolve(row, modes=land_modes | (kept & (row.modes or set()))) if row.id == port else row
        for row in study.ports
    ]
    links = [row for row in study.links if row.mode in kept or port not in (row.origin, row.destination)]
    return study.replace(ports=ports, links=links)
