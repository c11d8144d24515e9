"""The river and the freight on a map."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

import networkx as nx
import numpy as np

from mkarns.gazetteer.waterways import path_to, waterways
from mkarns.network.labels import county_labels, labels, port_labels
from mkarns.network.rivers import river_graph
from mkarns.network.study import Study
from mkarns.report.facts import each_year
from mkarns.report.maps.marks import Point, lines, markers
from mkarns.report.style import mode_colours, text
from mkarns.results.result import Result

_LINKS_PER_MODE = 50
_ON_WATER_MILES = 8


class Course:
    """The way by water between ports. It follows the real river if they all lie on one, or else the study's reaches.

    `where` has the position of every stop on such a way.
    """

    def __init__(self, study: Study, places: Mapping[str, Point]) -> None:
        self._reaches, ports = river_graph(study), [port.id for port in study.ports]
        self.where: dict[Any, Point] = dict(places)
        _place_junctions(self._reaches, self.where)
        nodes, away = waterways().nearest(np.reshape([places[port] for port in ports], (-1, 2)))
        is_real = len(set(waterways().system[nodes])) == 1 and away.max() <= _ON_WATER_MILES
        self._nodes = dict(zip(ports, nodes.tolist(), strict=True)) if is_real else {}
        self._searched: tuple[str, Any] = ("", None)

    def between(self, origin: str, destination: str) -> list[Any]:
        if self._nodes:
            if self._searched[0] != origin:
                self._searched = origin, waterways().search(np.array([self._nodes[origin]]))[1][0]
            stops = path_to(self._nodes[destination], self._searched[1])
            self.where |= zip(stops, map(tuple, waterways().points[stops].tolist()), strict=True)
            return stops
        reaches = self._reaches
        if origin in reaches and destination in reaches and nx.has_path(reaches, origin, destination):
            return [
                stop for stop in nx.shortest_path(reaches, origin, destination, "miles") if stop in self.where
            ]
        return [origin, destination]

    def river(self, ports: Collection[str]) -> list[list[Point]]:
        """The water that joins some ports."""
        if not self._nodes:
            edges = self._reaches.edges
            return [[self.where[a], self.where[b]] for a, b in edges if a in self.where and b in self.where]
        ways = [self.between(min(ports), port) for port in sorted(ports)]
        return [[self.where[stop] for stop in run] for _, run in _runs(ways, Counter())]


def flows(result: Result, course: Course, feeding: Collection[str] | None) -> Iterator[Any]:
    """Water traffic summed along its way, and each land mode's largest links, both directions together.

    With `feeding`, only the land links that end at one of those ports.
    """
    study, colours = result.study, mode_colours(result.study)
    names, modes, when = county_labels(study) | port_labels(study), labels(colours), each_year(study)
    ways: dict[str, list[list[Any]]] = {}
    loads: dict[str, Counter[frozenset[Hashable]]] = {}
    for mode in sorted(study.modes, key=lambda mode: mode.kind):
        links: Counter[tuple[str, str]] = Counter()
        used = result.link_tons[result.link_tons["mode"] == mode.id]
        for one, other, tons in used[["origin", "destination", "tons"]].itertuples(index=False):
            if one != other and (
                mode.kind == "water" or feeding is None or one in feeding or other in feeding
            ):
                links[min(one, other), max(one, other)] += tons
        ways[mode.id], loads[mode.id] = [], Counter()
        for link, tons in sorted(links.most_common(None if mode.kind == "water" else _LINKS_PER_MODE)):
            ways[mode.id].append(course.between(*link) if mode.kind == "water" else list(link))
            for step in pairwise(ways[mode.id][-1]):
                loads[mode.id][frozenset(step)] += tons
    largest = max((tons for load in loads.values() for tons in load.values()), default=1)
    water = {mode.id for mode in study.modes if mode.kind == "water"}
    for name, load in loads.items():
        runs = list(_runs(ways[name], load))
        widths = [max(round(14 * math.sqrt(tons / largest)) / 2, 0.5) for tons, _ in runs]
        style = {"legendgroup": name, "opacity": 0.95 if name in water else 0.5}
        for number, width in enumerate(sorted(set(widths), reverse=True)):
            parts = [
                [course.where[stop] for stop in run]
                for (_, run), own in zip(runs, widths, strict=True)
                if own == width
            ]
            yield lines(parts, text(modes[name]), colours[name], width, showlegend=not number, **style)
        middles, tips = {}, {}
        for number, (tons, run) in enumerate(runs):
            x, y = np.mean([course.where[run[(len(run) - side) // 2]] for side in (0, 1)], axis=0)
            ends = f", {names[run[0]]} and {names[run[-1]]}" if run[0] in names and run[-1] in names else ""
            middles[str(number)], tips[str(number)] = (x, y), f"{modes[name]}{ends}:\n{tons:,.0f} tons {when}"
        yield markers(middles, tips, text(modes[name]), size=6, opacity=0).update(
            showlegend=False, legendgroup=name
        )


def port_tons(result: Result) -> dict[str, float]:
    """The expected tons through each port in use, the largest first. A ton both arrives and leaves, and counts once."""
    links = result.link_tons
    arriving, leaving = (links.groupby(end)["tons"].sum().to_dict() for end in ("destination", "origin"))
    tons = {port.id: max(arriving.get(port.id, 0), leaving.get(port.id, 0)) for port in result.study.ports}
    return {port: tons[port] for port in sorted(tons, key=lambda port: -tons[port]) if tons[port] >= 0.5}


def _runs(
    ways: list[list[Any]], load: Mapping[frozenset[Hashable], float]
) -> Iterator[tuple[float, list[Any]]]:
    """The ways, cut into stretches that each carry one load. No step comes twice."""
    drawn: set[frozenset[Hashable]] = set()
    for way in ways:
        for tons, steps in groupby(
            pairwise(way), lambda s: None if frozenset(s) in drawn else load[frozenset(s)]
        ):
            if tons is not None:
                run = list(steps)
                yield tons, [run[0][0], *(end for _, end in run)]
        drawn.update(map(frozenset, pairwise(way)))


def _place_junctions(river: "nx.Graph[str]", where: dict[str, Point]) -> None:
    """A junction or lock with no position is drawn between its neighbours."""
    unplaced = [stop for stop in river if stop not in where]
    for _ in range(30):
        for stop in unplaced:
            if near := [other for other in river[stop] if other in where]:
                weights = [1 / (river[stop][other]["miles"] + 0.1) for other in near]
                x, y = np.average([where[other] for other in near], axis=0, weights=weights)
                where[stop] = (float(x), float(y))
