"""Labels that do not collide: each takes the nearest free place around its point, or gives way."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkarns.gazetteer.places import Points
from mkarns.report.maps.marks import Frame, Point
from mkarns.report.maps.shapes import Shapes
from mkarns.report.style import INK, MUTED, text


class _Style(NamedTuple):
    """`letter` is a generous width, as a share of the font's size. `gaps` are the pixels tried from dot to label."""

    size: int
    colour: str
    letter: float
    gaps: tuple[int, ...]


_FAR = (2, 14, 30, 50, 75, 105, 140, 180)
_STYLES = {
    "major": _Style(12, INK, 0.68, _FAR),
    "large": _Style(12, INK, 0.6, _FAR),
    "minor": _Style(10, "#4a5a66", 0.6, (2, 12)),
    "state": _Style(15, "#a3ada4", 0.85, (0, 20)),
}
_ANGLES = np.radians([0, 180, 90, 270, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])
_FINE_ANGLES = np.concatenate([_ANGLES, _ANGLES + np.radians(11)])
_STANDOFFS = (0, 30, 75, 105)  # pixels
_REORDERINGS = 4
_BEYOND = 20  # pixels; a point further off the plot has no bearing on it
_LONGEST = 28
_PHONE = 400  # pixels
_ADJOINING = 5  # pixels; a label further from its dot gets a leader line
_CLEAR = 20  # pixels; a key label this near another key dot would rather have one


class Label(NamedTuple):
    """`radius` is that of its dot, in pixels. A major label is of a purchase, and a large one of a busy port."""

    point: Point
    lines: Sequence[str]
    kind: Literal["major", "large", "minor", "state"]
    radius: float = 0

    @property
    def is_key(self) -> bool:
        """Whether the map is incomplete without it."""
        return self.kind in ("major", "large")


class _Places(NamedTuple):
    """Where a label may lie, the best first. One of the `leaders` is drawn only where `led` is true.

    `astray` marks the leaders that run through another key label's dot, and so seem to name that port.
    """

    offsets: Points
    gaps: NDArray[np.int_]
    boxes: Shapes
    leaders: Shapes
    led: NDArray[np.bool_]
    astray: NDArray[np.bool_]

    def covered(self, row: int) -> Shapes:
        return self.boxes.take([row]).join(self.leaders.take([row] if self.led[row] else []))


def annotations(labels: Sequence[Label], frame: Frame) -> Iterator[dict[str, Any]]:
    """Key labels choose first, and then earlier ones.

    At any width of the frame's room, no label or leader line meets another. Only a key label covers a dot, and only
    one of a lesser kind, when it has no other place.
    """
    if not labels:
        return
    spots = np.stack(
        [frame.pixels(np.array([label.point for label in labels]), w) for w in _widths(frame)], axis=1
    )
    reach = np.array([(width, frame.height) for width in _widths(frame)]) / 2
    in_view = (np.abs(spots) <= reach + _BEYOND).all(axis=2).any(axis=1)
    if not in_view.any():
        return
    labels, spots = list(compress(labels, in_view)), spots[in_view]
    radii = np.array([label.radius for label in labels])
    dots = Shapes.boxes(*_pins(spots), radii[:, None])
    are_key = np.array([label.is_key for label in labels])
    kinds = np.array([label.kind for label in labels])
    by_kind = {kind: dots.take((kinds == kind) & (radii > 0)) for kind in _STYLES}
    places = [_places(label, spot, frame, by_kind) for label, spot in zip(labels, spots, strict=True)]
    chosen = _arrange(np.flatnonzero(are_key).tolist(), places)
    chosen = _place_in_turn(np.flatnonzero(~are_key).tolist(), places, chosen)
    for number, row in sorted(chosen.items()):
        yield _annotation(labels[number], frame, places[number].offsets[row], leader=places[number].led[row])


def _arrange(ranked: list[int], places: Sequence[_Places]) -> dict[int, int]:
    """The row of its places that each label takes. None is given up for any number of a lower rank.

    Labels that hug a cluster shut in the rest of it. So later attempts stand further off, and are then drawn in.
    """
    ranked = [number for number in ranked if len(places[number].offsets)]
    attempts = []
    for attempt in _attempts(ranked, places):
        attempts.append(attempt)
        if not _missing_or_astray(ranked, places, attempt):
            break
    # The best names the highest ranks, and then has the fewest leaders astray.
    best = max(
        attempts,
        key=lambda each: ([n in each for n in ranked], -len(_missing_or_astray(ranked, places, each))),
    )
    for number in ranked if len(attempts) > 1 else ():
        best = _place_in_turn([number], places, {other: best[other] for other in best if other != number})
    return best


def _attempts(ranked: list[int], places: Sequence[_Places]) -> Iterator[dict[int, int]]:
    """At each standoff, the first label that is missing or astray chooses first the next time."""
    for standoff in _STANDOFFS:
        order = ranked
        for _ in range(_REORDERINGS):
            yield (chosen := _place_in_turn(order, places, {}, standoff))
            first = _missing_or_astray(ranked, places, chosen)[:1]
            order = [*first, *(number for number in order if number not in first)]


def _missing_or_astray(ranked: list[int], places: Sequence[_Places], chosen: Mapping[int, int]) -> list[int]:
    """The labels with no place, and then those whose leader line is astray."""
    missing = [number for number in ranked if number not in chosen]
    return missing + [
        number for number in ranked if number in chosen and places[number].astray[chosen[number]]
    ]


def _place_in_turn(
    order: list[int], places: Sequence[_Places], chosen: dict[int, int], standoff: int = 0
) -> dict[int, int]:
    """Adds each label's first free place, if it has one. Those with a gap under `standoff` come last."""
    chosen, taken = dict(chosen), places[0].boxes.take([])
    for number, row in chosen.items():
        taken = taken.join(places[number].covered(row))
    for number in order:
        own = places[number]
        free = np.flatnonzero(~own.boxes.hit(taken) & ~(own.led & own.leaders.hit(taken)))
        if len(free):
            chosen[number] = int(free[np.argmax(own.gaps[free] >= standoff)])
            taken = taken.join(own.covered(chosen[number]))
    return chosen


def _places(label: Label, spots: Points, frame: Frame, dots: Mapping[str, Shapes]) -> _Places:
    """Those within the plot, the ones clear of dots first. `spots` is where the label's point lies at each width."""
    style, half = _style(label, frame), _half_size(label, frame)
    angles, gaps = (
        grid.ravel() for grid in np.meshgrid(_FINE_ANGLES if label.is_key else _ANGLES, style.gaps)
    )
    headings = np.column_stack([np.cos(angles), np.sin(angles)])
    lengths = ((half + label.radius + gaps[:, None]) / np.maximum(np.abs(headings), 1e-9)).min(axis=1)
    offsets, (pin, drift) = headings * lengths[:, None], _pins(spots)
    leaders = Shapes.lines(pin + headings * label.radius, pin + offsets, drift)
    if not label.radius:
        offsets[0] = 0  # with no dot to keep clear of, it lies best on its point
    boxes = Shapes.boxes(pin + offsets, drift, half)
    edges = np.array([(width / 2, frame.height / 2) for width in _widths(frame)])
    fits = (np.abs(spots + offsets[:, None]) + half <= edges).all(axis=(1, 2)) & ~boxes.hit(dots["major"])
    led = (gaps > _ADJOINING) & (label.kind != "state")
    poor, worst = boxes.hit(dots["minor"]), boxes.hit(dots["large"])
    astray = np.zeros_like(led)
    if label.is_key:  # with no leader line, it would seem to name any other dot beside it
        key_dots = dots["major"].join(dots["large"])
        neighbours = key_dots.take((key_dots.middles != pin).any(axis=1))
        poor |= ~led & Shapes.boxes(pin + offsets, drift, half + _CLEAR).hit(neighbours)
        astray = led & leaders.hit(neighbours)
    tiers = (~poor & ~worst, poor & ~worst & label.is_key, worst & (label.kind == "major"))
    rows = [int(row) for tier in tiers for row in np.flatnonzero(fits & tier)]
    rows.sort(key=lambda row: bool(astray[row]))
    return _Places(offsets[rows], gaps[rows], boxes.take(rows), leaders.take(rows), led[rows], astray[rows])


def _widths(frame: Frame) -> list[int]:
    return sorted((frame.room.width, *frame.room.others))


def _pins(spots: Points) -> tuple[Points, Points]:
    """The middles and drifts of points, from where they lie at each of the widths."""
    least, largest = spots[..., 0, :], spots[..., -1, :]
    return (least + largest) / 2, (largest - least) / 2


def _style(label: Label, frame: Frame) -> _Style:
    style = _STYLES[label.kind]
    size, furthest = style.size, frame.room.width / 2
    if frame.room.width <= _PHONE:
        size, furthest = max(size - 2, 10), _ADJOINING if label.kind == "minor" else furthest
    return style._replace(size=size, gaps=tuple(gap for gap in style.gaps if gap <= furthest))


def _lines(label: Label) -> list[str]:
    return [line if len(line) <= _LONGEST else line[: _LONGEST - 1] + "\u2026" for line in label.lines]


def _half_size(label: Label, frame: Frame) -> Points:
    style, lines = _style(label, frame), _lines(label)
    width, height = max(map(_width, lines)) * style.size * style.letter, len(lines) * style.size * 1.3
    return np.array([width / 2 + 3, height / 2 + 2.5])


def _width(line: str) -> float:
    """In usual letters. Capitals and Asian scripts are wider."""
    return sum(
        1.7 if ord(letter) > 0x2E7F else 1.25 if letter.isupper() or letter in "mw@" else 1 for letter in line
    )


def _annotation(label: Label, frame: Frame, offset: Points, *, leader: bool) -> dict[str, Any]:
    style, shown = _style(label, frame), "<br>".join(map(text, _lines(label)))
    note = {
        "x": label.point[0],
        "y": label.point[1],
        "text": f"<b>{shown}</b>" if label.kind in ("major", "state") else shown,
        "font": {"size": style.size, "color": style.colour, "shadow": "0 0 3px white, 0 0 3px white"},
        "borderpad": 0,
        "bgcolor": "rgba(255, 255, 255, 0.7)" if label.is_key else None,
    }
    x, y = offset.round(1).tolist()
    if leader:
        line = {"arrowhead": 0, "arrowwidth": 1, "arrowcolor": INK if label.is_key else MUTED}
        return note | line | {"ax": x, "ay": -y, "standoff": label.radius}
    anchor, half = "center", float(_half_size(label, frame)[0])
    if abs(x) > half:  # its width is overestimated, so it is held by the side that faces its dot
        anchor, x = ("left", round(x - half, 1)) if x > 0 else ("right", round(x + half, 1))
    return note | {"showarrow": False, "xshift": x, "yshift": y, "xanchor": anchor, "yanchor": "middle"}
