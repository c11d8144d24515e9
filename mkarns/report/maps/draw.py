"""The two maps: a study's own river, and the whole network that its barges use."""

from collections.abc import Collection, Mapping
from typing import Any

from attrs import evolve

from mkarns.gazetteer import places as gazetteer
from mkarns.network.gateways import GATEWAY_SUFFIX, gateways
from mkarns.network.labels import county_labels, lock_labels, port_labels
from mkarns.network.study import Study
from mkarns.report import facts, locks
from mkarns.report.maps.ground import Outlines, ground, state_labels
from mkarns.report.maps.labels import Label, annotations
from mkarns.report.maps.marks import OTHER_ROOMS, Frame, Point, lines, markers
from mkarns.report.maps.purchases import port_marks, project_marks
from mkarns.report.maps.traffic import Course, flows, port_tons
from mkarns.report.style import ACCENT, INK, MUTED, chart
from mkarns.results.result import Result

_MARGIN = {"l": 10, "r": 20, "t": 48, "b": 40, "autoexpand": False}
_RING = {"color": "white", "line": {"color": MUTED, "width": 1.5}}
_NAMED_GATEWAYS = 14
_LARGEST = 5  # ports that are named even if they buy nothing


def draw_map(source: Study | Result, outlines: Outlines = None) -> Any:
    """A study with gateways is framed on its own ports and counties, and shows only the land links of those ports."""
    study, result = (source, None) if isinstance(source, Study) else (source.study, source)
    where, beyond = _positions(study), gateways(study)
    own = [port.id for port in study.ports if port.id not in beyond]
    near = [county.id for county in study.counties if county.id in gazetteer.counties().index]
    frame = Frame.around(where[place] for place in (own + near if beyond and own else where))
    course, names = Course(study, where), port_labels(study)
    tips = locks.tips(study, result, facts.each_year(study))
    bought, labels = port_marks(result, where) if result else ([], {})
    built, works = project_marks(result, course.where) if result else ([], [])
    others = {port: names[port] for port in own if port not in labels}
    traces = [
        *ground(study, frame, outlines, with_counties=True),
        markers(where, county_labels(study), "Counties", size=4, color="#a9b1a6"),
        lines(course.river(own) if own else [], "River", "#a9d3f0", 5),
        *(flows(result, course, own if beyond else None) if result else ()),
        markers(course.where, tips, "Locks", size=8, color=INK, symbol="line-ns-open", line={"width": 2}),
        _gateways(where, names, beyond),
        markers(where, others, "Ports", size=7, **_RING),
        *bought,
        *built,
    ]
    busiest = list(port_tons(result)) if result else []
    largest = [port for port in busiest if port not in beyond][:_LARGEST]
    building = {label.point for label in works}  # a project's label names its port
    unbought = [
        port for port in dict.fromkeys((*busiest, *own)) if port in others and where[port] not in building
    ]
    ports = [_label(names[port], where[port], large=port in largest) for port in (*unbought, *sorted(beyond))]
    states = state_labels(frame) if outlines is None else []
    paid = "Purchases in all stages" if study.stages else "Purchases"
    paid = "The most that each port buys on any path" if result and result._branches else paid
    title = (
        f"{paid}, and the main flows in expected tons {facts.each_year(study)}" if result else "The network"
    )
    return _chart(
        traces, title, frame, [*labels.values(), *works, *_lock_labels(result, course.where), *ports, *states]
    )


def draw_network(source: Study | Result) -> Any:
    """Every port; for a result, those in use, with the barge traffic between them."""
    study, result = (source, None) if isinstance(source, Study) else (source.study, source)
    where, beyond, names = _positions(study), gateways(study), port_labels(study)
    tons = dict.fromkeys(names, 0.0)
    water = {mode.id for mode in study.modes if mode.kind == "water"}
    for link in result.link_tons.to_dict("records") if result else ():
        if link["mode"] in water:
            tons[link["origin"]] += link["tons"]
            tons[link["destination"]] += link["tons"]
    own = {port: names[port] for port in names if port not in beyond}
    shown = sorted(
        (port for port in beyond if tons[port] or not result), key=lambda port: (-tons[port], port)
    )
    frame = Frame.around([where[port] for port in (*own, *shown)] or where.values())
    traces = [
        *ground(study, frame, None, with_counties=False),
        *(flows(result, Course(study, where), ()) if result else ()),
        _gateways(where, names, shown),
        markers(where, own, "The study's own ports", size=6, color=ACCENT),
    ]
    largest = list(port_tons(result))[:_LARGEST] if result else []
    named = dict.fromkeys((*largest, *shown[:_NAMED_GATEWAYS]))
    labels = [
        _label(names[port], where[port], large=port in largest)
        for port in named
        if port in own or port in shown
    ]
    traffic = f"Barge traffic on the whole network, in expected tons {facts.each_year(study)}"
    title = traffic if result else "The ports and their gateways"
    return _chart(traces, title, frame, labels + state_labels(frame))


def _positions(study: Study) -> dict[str, Point]:
    places: list[Any] = [*study.counties, *study.ports, *study.locks]
    return {p.id: (p.longitude, p.latitude) for p in places if None not in (p.latitude, p.longitude)}


def _gateways(where: Mapping[str, Point], names: Mapping[str, str], ports: Collection[str]) -> Any:
    return markers(
        where, {port: names[port] for port in sorted(ports)}, "Gateways", size=6, symbol="square", **_RING
    )


def _lock_labels(result: Result | None, where: Mapping[str, Point]) -> list[Label]:
    """Each lock's tons, the busiest first, and how full it gets if it has a capacity."""
    if result is None:
        return []
    labels, names = [], lock_labels(result.study)
    for row in result.locks.sort_values("tons", ascending=False, kind="stable").to_dict("records"):
        full = f", {row['utilisation']:.0%} full" if row["utilisation"] >= 0 else ""
        if row["lock"] in where and row["tons"] >= 0.5:
            labels.append(
                _label(f"{names[row['lock']]}: {facts.amount(row['tons'])}{full}", where[row["lock"]])
            )
    return labels


def _label(name: str, point: Point, *, large: bool = False) -> Label:
    return Label(point, [name.removesuffix(GATEWAY_SUFFIX)], "large" if large else "minor", 4)


def _refitted(labels: list[Label], frame: Frame) -> dict[str, Any]:
    """The plot's least width, its height and its labels, for the page to use where it has other room."""
    least = min((frame.room.width, *frame.room.others))
    return {"least": least, "height": frame.height, "annotations": list(annotations(labels, frame))}


def _chart(traces: list[Any], title: str, frame: Frame, labels: list[Label]) -> Any:
    (west, south), (east, north) = frame.low.tolist(), frame.high.tolist()
    return chart(
        traces,
        title,
        height=frame.height + _MARGIN["t"] + _MARGIN["b"],
        margin=_MARGIN,
        xaxis={"visible": False, "range": [west, east]},
        yaxis={"visible": False, "range": [south, north], "scaleanchor": "x", "scaleratio": frame.stretch},
        annotations=list(annotations(labels, frame)),
        legend={
            "orientation": "h",
            "y": 0,
            "yanchor": "top",
            "x": 0.5,
            "xanchor": "center",
            "itemsizing": "constant",
        },
        meta={
            name: [_refitted(labels, evolve(frame, room=room)) for room in rooms]
            for name, rooms in OTHER_ROOMS.items()
        },
        hovermode="closest",
        dragmode="pan",
    )
