"""Where a map's labels go, on random layouts. The geometry is worked out again from what Plotly is given."""

from itertools import combinations, permutations

import numpy as np
import pytest

from mkarns.report.maps.labels import Label, annotations
from mkarns.report.maps.marks import OTHER_ROOMS, PAGE, Frame

ROOMS = [PAGE, *OTHER_ROOMS["narrow"], *OTHER_ROOMS["paper"]]
SPREADS = (0, 0.003, 0.05, 0.2, 0.6)  # degrees, around the middle of a cluster


def layout(seed, bought, large=5, minor=10):
    random = np.random.default_rng(seed)
    frame = Frame(np.array([-94.0, 34.0]), np.array([-90.0, 37.0]), ROOMS[seed % len(ROOMS)])
    clusters = random.uniform(frame.low + 0.5, frame.high - 0.5, (random.integers(1, 4), 2))
    labels = []
    for number, kind in enumerate(["major"] * bought + ["large"] * large + ["minor"] * minor):
        point = random.normal(random.choice(clusters), SPREADS[seed % len(SPREADS)])
        x, y = point.clip(frame.low + 0.3, frame.high - 0.3).tolist()
        lines = [f"Dock {number}" + "n" * random.integers(8), *["1.25M"] * (kind == "major")]
        labels.append(Label((x, y), lines, kind, random.uniform(4, 17) if kind == "major" else 4))
    return labels, frame


def drawn(note, frame, width):
    """The corners of a label's text, in order around it, and its leader line if it has one."""
    spot = frame.pixels(np.array([note["x"], note["y"]]), width)
    lines = note["text"].removeprefix("<b>").removesuffix("</b>").split("<br>")
    half = np.array([0.6 * max(map(len, lines)), 1.3 * len(lines)]) * note["font"]["size"] / 2
    if "ax" in note:
        offset = np.array([note["ax"], -note["ay"]])
        leader = (complex(*spot + offset * note["standoff"] / np.hypot(*offset)), complex(*spot + offset))
    else:
        side = {"left": 1, "center": 0, "right": -1}[note["xanchor"]]
        offset, leader = np.array([note["xshift"] + side * half[0], note["yshift"]]), None
    return [complex(*spot + offset + half * way) for way in ((-1, -1), (1, -1), (1, 1), (-1, 1))], leader


def cross(one, other):
    def parts(line, ends):
        first, second = (((end - line[0]) / (line[1] - line[0])).imag for end in ends)
        return first * second < 0

    return parts(one, other) and parts(other, one)


def overlap(one, other):
    return all(gap.real > 0 and gap.imag > 0 for gap in (one[2] - other[0], other[2] - one[0]))


@pytest.mark.parametrize(
    "seed", [*range(40), *(pytest.param(n, marks=pytest.mark.slow) for n in range(40, 120))]
)
def test_no_leader_line_or_label_meets_another_at_any_width(seed):
    labels, frame = layout(seed, bought=2 + seed % 11)
    notes, widths = list(annotations(labels, frame)), (frame.room.width, *frame.room.others)
    assert len(notes) >= 4
    for width in {*widths, *np.geomspace(min(widths), max(widths), 7).round()}:
        shapes = [drawn(note, frame, width) for note in notes]
        leaders = [leader for _, leader in shapes if leader]
        assert not any(cross(*pair) for pair in combinations(leaders, 2))
        assert not any(overlap(one, other) for (one, _), (other, _) in combinations(shapes, 2))
        for (box, _), (_, leader) in permutations(shapes, 2):
            assert not (leader and any(cross(leader, (box[n - 1], box[n])) for n in range(4)))


@pytest.mark.parametrize("seed", range(40))
def test_a_few_purchases_and_the_largest_ports_are_all_named(seed):
    labels, frame = layout(seed, bought=3)
    shown = {note["text"].removeprefix("<b>").partition("<br>")[0] for note in annotations(labels, frame)}
    assert {label.lines[0] for label in labels[:8]} <= shown


@pytest.mark.parametrize("seed", range(8))
def test_no_purchase_gives_way_to_a_large_port(seed):
    labels, frame = layout(seed, bought=12)
    alone = [
        label._replace(lines=["x"], kind="minor") if label.kind == "large" else label for label in labels
    ]
    counts = [sum("1.25M" in note["text"] for note in annotations(each, frame)) for each in (labels, alone)]
    assert counts[0] >= counts[1]


def distance(spot, line):
    """From a spot to the nearest point of a leader line."""
    share = np.clip(((spot - line[0]) / (line[1] - line[0])).real, 0, 1)
    return abs(spot - line[0] - share * (line[1] - line[0]))


def along_a_river(seed):
    """Eight purchases, each well clear of the next, on a winding line through the middle of the map."""
    random = np.random.default_rng(seed)
    frame = Frame(np.array([-94.0, 34.0]), np.array([-90.0, 37.0]), PAGE)
    headings = random.uniform(0, np.pi) + random.normal(0, 0.3, 8).cumsum()
    points = (0.3 * np.column_stack([np.cos(headings), np.sin(headings)])).cumsum(axis=0)
    points += (frame.low + frame.high) / 2 - points.mean(axis=0)
    return [
        Label((x, y), [f"Near Dock {number}, TN", "$434,184 in 2026"], "major", 15)
        for number, (x, y) in enumerate(points.tolist())
    ], frame


@pytest.mark.parametrize("seed", range(40))
def test_a_leader_line_keeps_off_other_purchases_where_there_is_room(seed):
    labels, frame = along_a_river(seed)
    notes = list(annotations(labels, frame))
    assert len(notes) == len(labels)
    for width in (frame.room.width, *frame.room.others):
        for (note, _), (_, other) in permutations(zip(notes, labels, strict=True), 2):
            spot, leader = complex(*frame.pixels(np.array(other.point), width)), drawn(note, frame, width)[1]
            assert not leader or distance(spot, leader) >= other.radius
