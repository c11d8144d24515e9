"""Lines, dots and the frame of a map. A point is a longitude and a latitude."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from attrs import frozen
from numpy.typing import NDArray

from mkarns.gazetteer.places import Points
from mkarns.report.style import text

Point = tuple[float, float]


class Room(NamedTuple):
    """In pixels: a plot's usual width, others at which its labels must not collide, and its range of heights."""

    width: int
    others: tuple[int, ...]
    heights: tuple[int, int]


PAGE = Room(862, (610, 730, 1200, 1800), (380, 660))
# For fit.js, which takes the first that there is room for.
OTHER_ROOMS = {
    "narrow": [
        Room(500, (420, 610), (320, 520)),
        Room(362, (355, 420), (300, 440)),
        Room(325, (260, 355), (280, 400)),
    ],
    "paper": [Room(862, (), (320, height)) for height in (560, 480, 400, 320)],
}
_LEAST_SPAN = 0.5  # degrees


@frozen(eq=False)
class Frame:
    """The part of the world that a map must show. A plot of another shape shows more."""

    low: Points
    high: Points
    room: Room = PAGE

    @classmethod
    def around(cls, points: Iterable[Point], margin: float = 0.08) -> "Frame":
        where = np.array(list(points))
        low, high = where.min(axis=0), where.max(axis=0)
        room = np.maximum((high - low) * margin, (_LEAST_SPAN - high + low) / 2)
        return cls(low - room, high + room)

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is than one of longitude."""
        return 1 / max(math.cos(math.radians((self.low[1] + self.high[1]) / 2)), 0.1)

    @property
    def height(self) -> int:
        east, north = self.high - self.low
        return int(np.clip(self.room.width * north * self.stretch / east, *self.room.heights))

    def pixels(self, points: Points, width: int) -> Points:
        """From the middle of a plot this wide, rightwards and upwards."""
        sizes = np.array([1, self.stretch])
        scale = (np.array([width, self.height]) / ((self.high - self.low) * sizes)).min()
        return np.asarray((points - (self.low + self.high) / 2) * sizes * scale)

    def in_view(self, points: Points, spare: float) -> NDArray[np.bool_]:
        """Which points are on a full page's plot, or within `spare` of its size beyond an edge."""
        reach = np.array([self.room.width, self.height]) * (0.5 + spare)
        return np.asarray((np.abs(self.pixels(points, self.room.width)) <= reach).all(axis=1))

    def shown(self, shapes: Sequence[Points], spare: float) -> list[Points]:
        """Those with a point in view. There may be thousands, so they are tested together."""
        if not shapes:
            return []
        starts = np.cumsum([0, *map(len, shapes[:-1])])
        return list(
            compress(shapes, np.logical_or.reduceat(self.in_view(np.concatenate(shapes), spare), starts))
        )


def lines(parts: Iterable[Any], name: str, colour: str, width: float, **more: Any) -> Any:
    rounded = [np.round(part, 4).T.tolist() for part in parts]
    x, y = ([value for part in rounded for value in (*part[axis], None)] for axis in (0, 1))
    return go.Scatter(
        x=x, y=y, mode="lines", name=name, line={"color": colour, "width": width}, hoverinfo="skip", **more
    )


def markers(where: Mapping[str, Point], labels: Mapping[str, str], name: str, **marker: Any) -> Any:
    shown = [place for place in labels if place in where]
    x, y = ([where[place][axis] for place in shown] for axis in (0, 1))
    hover = [text(labels[place]).replace("\n", "<br>") for place in shown]
    return go.Scatter(x=x, y=y, mode="markers", name=name, marker=marker, hovertext=hover, hoverinfo="text")
