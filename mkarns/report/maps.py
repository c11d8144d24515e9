"""The map. It is drawn on plain axes, so it needs no tiles and works offline."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import plotly.graph_objects as go

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError
from mkarns.files.delimited import read_text
from mkarns.network.rivers import river_graph
from mkarns.network.study import Study
from mkarns.report.style import ACCENT, INK, MUTED, chart, mode_colours, text
from mkarns.report.words import money, port_labels
from mkarns.solvers.result import Result

Outlines = AnyPath | Mapping[str, Any] | None
Point = tuple[float, float]

_ARKANSAS = Path(__file__).with_name("arkansas_counties.geojson")
_LINKS_PER_MODE = 50


def draw_map(source: Study | Result, outlines: Outlines = None) -> Any:
    study, result = (source, None) if isinstance(source, Study) else (source.study, source)
    places: list[Any] = [*study.counties, *study.ports, *study.locks]
    where = {
        p.id: (p.longitude, p.latitude) for p in places if p.latitude is not None and p.longitude is not None
    }
    river = river_graph(study)
    _place_junctions(river, where)
    reaches = [[where[a], where[b]] for a, b in river.edges if a in where and b in where]
    county_names = {county.id: county.name or county.id for county in study.counties}
    lock_names = {lock.id: f"Lock {lock.id}, mile {lock.river_mile:g}" for lock in study.locks}
    traces = [
        _lines(
            _rings(study, outlines),
            "Outlines",
            "#c9cfc6",
            0.8,
            fill="toself",
            fillcolor="#f4f5ef",
            showlegend=False,
        ),
        _markers(where, county_names, "Counties", size=4, color="#a9b1a6"),
        _lines(reaches, "River", "#a9d3f0", 5),
        *(_flows(result, river, where) if result else ()),
        _markers(where, lock_names, "Locks", size=8, color=INK, symbol="line-ns-open", line={"width": 2}),
        *_ports(study, result, where),
    ]
    latitude = np.mean([y for _, y in where.values()])
    return chart(
        traces,
        "Purchases, and the main expected flows" if result else "The network",
        height=720,
        xaxis={"visible": False},
        yaxis={
            "visible": False,
            "scaleanchor": "x",
            "scaleratio": 1 / max(math.cos(math.radians(latitude)), 0.1),
        },
        legend={"orientation": "h", "y": 0, "x": 0.5, "xanchor": "center", "itemsizing": "constant"},
        hovermode="closest",
        dragmode="pan",
    )


def _lines(lines: list[list[Point]], name: str, colour: str, width: float, **more: Any) -> Any:
    x, y = (
        [value for line in lines for value in (*(point[axis] for point in line), None)] for axis in (0, 1)
    )
    return go.Scatter(
        x=x, y=y, mode="lines", name=name, line={"color": colour, "width": width}, hoverinfo="skip", **more
    )


def _markers(where: Mapping[str, Point], labels: Mapping[str, str], name: str, **marker: Any) -> Any:
    shown = [place for place in labels if place in where]
    x, y = ([where[place][axis] for place in shown] for axis in (0, 1))
    hover = [text(labels[place]).replace("\n", "<br>") for place in shown]
    return go.Scatter(x=x, y=y, mode="markers", name=name, marker=marker, hovertext=hover, hoverinfo="text")


def _ports(study: Study, result: Result | None, where: Mapping[str, Point]) -> Iterator[Any]:
    labels = port_labels(study)
    invested = result.plan.groupby("port")["cost"].sum().sort_values(ascending=False) if result else None
    others = {port: label for port, label in labels.items() if invested is None or port not in invested}
    yield _markers(where, others, "Ports", size=7, color="white", line={"color": MUTED, "width": 1.5})
    if result is None or invested is None or invested.empty:
        return
    chosen = {}
    for port, dollars in invested.items():
        bought = result.plan[result.plan["port"] == port]
        items = (
            f"{units} \u00d7 {asset}" for units, asset in zip(bought["units"], bought["asset"], strict=True)
        )
        chosen[str(port)] = "\n".join([f"{labels[str(port)]}: {money(dollars)}", *items])
    sizes = np.maximum(38 * np.sqrt(invested / (invested.max() or 1)), 8).tolist()
    marker = {"size": sizes, "color": ACCENT, "opacity": 0.85, "line": {"color": "white", "width": 1.5}}
    trace = _markers(where, chosen, "Investment (by area)", **marker)
    # Docks in one town overlap, so each label gives the sum of those around the largest.
    span = max(np.ptp(np.array(list(where.values())), axis=0).max(), 1e-9)
    towns: dict[str, list[str]] = {}
    for port in chosen:
        near = next((town for town in towns if math.dist(where[town], where[port]) < span / 20), port)
        towns.setdefault(near, []).append(port)
    names = {port.id: port.name or port.id for port in study.ports}
    captions = dict.fromkeys(chosen, "")
    for port, town in towns.items():
        nearby = f" +{len(town) - 1} nearby" if len(town) > 1 else ""
        captions[port] = f"<b>{text(names[port])}{nearby}<br>{text(money(invested[town].sum()))}</b>"
    font = {"color": INK, "size": 12, "shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"}
    yield trace.update(
        mode="markers+text",
        text=list(captions.values()),
        textposition="top center",
        textfont=font,
        customdata=invested.tolist(),
    )


def _flows(result: Result, river: "nx.Graph[str]", where: Mapping[str, Point]) -> Iterator[Any]:
    """Each mode's largest links, both directions together. Water traffic is summed on each reach."""
    kinds, ends = (
        {mode.id: mode.kind for mode in result.study.modes},
        ["origin", "destination", "mode", "tons"],
    )
    loads: dict[str, dict[tuple[str, str], float]] = {
        mode: {} for mode in sorted(kinds, key=lambda mode: kinds[mode])
    }
    for origin, destination, mode, tons in result.link_tons[ends].itertuples(index=False):
        stops = [origin, destination]
        if kinds[mode] == "water" and origin in river and destination in river and nx.has_path(river, *stops):
            stops = [
                stop for stop in nx.shortest_path(river, origin, destination, weight="miles") if stop in where
            ]
        for one, other in pairwise(stops) if origin != destination else ():
            link = (min(one, other), max(one, other))
            loads[mode][link] = loads[mode].get(link, 0) + tons
    largest = max((tons for links in loads.values() for tons in links.values()), default=1)
    for mode, links in loads.items():
        shown = sorted(links, key=lambda link: -links[link])[
            : None if kinds[mode] == "water" else _LINKS_PER_MODE
        ]
        widths = {link: max(round(14 * math.sqrt(links[link] / largest)) / 2, 0.5) for link in shown}
        style = {"legendgroup": mode, "opacity": 0.95 if kinds[mode] == "water" else 0.5}
        for number, width in enumerate(sorted(set(widths.values()), reverse=True)):
            lines = [[where[a], where[b]] for a, b in shown if widths[a, b] == width]
            yield _lines(
                lines, text(mode), mode_colours(result.study)[mode], width, showlegend=not number, **style
            )
        middles = {
            str(n): ((where[a][0] + where[b][0]) / 2, (where[a][1] + where[b][1]) / 2)
            for n, (a, b) in enumerate(shown)
        }
        tips = {str(n): f"{mode}, {a} and {b}: {links[a, b]:,.0f} tons" for n, (a, b) in enumerate(shown)}
        yield _markers(middles, tips, text(mode), size=6, opacity=0).update(
            showlegend=False, legendgroup=mode
        )


def _place_junctions(river: "nx.Graph[str]", where: dict[str, Point]) -> None:
    """A junction or lock with no position is drawn between its neighbours."""
    unplaced = [stop for stop in river if stop not in where]
    for _ in range(30):
        for stop in unplaced:
            if near := [other for other in river[stop] if other in where]:
                weights = [1 / (river[stop][other]["miles"] + 0.1) for other in near]
                x, y = np.average([where[other] for other in near], axis=0, weights=weights)
                where[stop] = (float(x), float(y))


def _rings(study: Study, outlines: Outlines) -> list[list[Point]]:
    """The outer rings of the given GeoJSON; or Arkansas's counties, if the study has any of them."""
    if outlines is None:
        arkansas = json.loads(_ARKANSAS.read_bytes())
        ours = {county.id for county in study.counties} & {feature["id"] for feature in arkansas["features"]}
        return list(_shapes(arkansas)) if ours else []
    try:
        rings = list(
            _shapes(outlines if isinstance(outlines, Mapping) else json.loads(read_text(Path(outlines))))
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise refuse("outlines", f"is not GeoJSON ({error!r})") from None
    if not rings or any(abs(x) > 180 or abs(y) > 90 for ring in rings for x, y in ring):
        raise refuse("outlines", "needs polygons in degrees of longitude and latitude")
    return rings


def _shapes(shape: Mapping[str, Any] | None) -> Iterator[list[Point]]:
    if shape is None:
        return
    if shape["type"] in ("Polygon", "MultiPolygon"):
        for polygon in [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]:
            yield [(round(float(point[0]), 4), round(float(point[1]), 4)) for point in polygon[0]]
    for part in (*shape.get("features", ()), *shape.get("geometries", ()), shape.get("geometry")):
        yield from _shapes(part)
