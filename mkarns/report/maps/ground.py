"""What lies under a map: counties, states and waterways."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mkarns.disk import AnyPath, refuse
from mkarns.errors import InputError
from mkarns.files.spreadsheets.delimited import read_text
from mkarns.gazetteer import places
from mkarns.gazetteer.waterways import waterways
from mkarns.network.study import Study
from mkarns.report.maps.labels import Label
from mkarns.report.maps.marks import Frame, Point, lines

Outlines = AnyPath | Mapping[str, Any] | None

_SPARE = 0.5  # room to drag the map
_MOST_COUNTIES = 1500
_BORDER, _LAND, _WITHIN = "#d5dad2", "#f7f8f3", "#ebefe1"


def ground(study: Study, frame: Frame, outlines: Outlines, *, with_counties: bool) -> Iterator[Any]:
    """The study's states are tinted, and its own counties more so. A user's `outlines` replace all of that."""
    filled = {"fill": "toself", "showlegend": False}
    if outlines is not None:
        yield lines(_rings(outlines), "Outlines", _BORDER, 0.8, fillcolor=_LAND, **filled)
    else:
        shapes = places.outlines("counties")
        ours = {county.id for county in study.counties} & shapes.keys()
        states = {code[:2] for code in ours}
        if with_counties:
            tinted = [ring for code in shapes if code[:2] in states for ring in shapes[code]]
            others = [ring for code in shapes if code[:2] not in states for ring in shapes[code]]
            others = frame.shown(others, _SPARE)
            yield lines(_near(tinted, frame), "Outlines", _BORDER, 0.6, fillcolor=_LAND, **filled)
            yield lines(
                others if len(others) < _MOST_COUNTIES else [],
                "Other counties",
                "#e6e9e4",
                0.6,
                showlegend=False,
            )
        own = [ring for code in sorted(ours) for ring in shapes[code]]
        yield lines(_near(own, frame), "Own counties", _BORDER, 0.6, fillcolor=_WITHIN, **filled)
        borders = [ring for rings in places.outlines("states").values() for ring in rings]
        yield lines(_near(borders, frame), "States", "#9aa49b", 1.1, showlegend=False)
    courses = frame.shown(waterways().courses, _SPARE if with_counties else 0)
    yield lines(courses, "Waterways", "#b5d8f1", 2 if with_counties else 1, showlegend=False)


def state_labels(frame: Frame) -> list[Label]:
    """Each state's code, amid those of its counties that are in view."""
    labels = []
    for state, members in places.counties().groupby("state"):
        centres = places.points(members)
        if len(seen := centres[frame.in_view(centres, -0.04)]) > 2:
            x, y = np.median(seen, axis=0)
            labels.append(Label((x, y), [str(state)], "state"))
    return labels


def _near(rings: list[places.Points], frame: Frame) -> list[places.Points]:
    """The rings that may show. One that crosses the date line would be drawn right across the map."""
    low, high = frame.low - 3 * (frame.high - frame.low), frame.high + 3 * (frame.high - frame.low)
    return [
        ring
        for ring in rings
        if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all() and np.ptp(ring[:, 0]) < 180
    ]


def _rings(outlines: AnyPath | Mapping[str, Any]) -> list[list[Point]]:
    """The outer rings of some GeoJSON."""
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
