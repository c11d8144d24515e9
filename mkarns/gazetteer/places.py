"""Counties, freight zones, river towns and outlines, and the distances between points."""

import gzip
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mkarns.gazetteer import EARTH_RADIUS_MILES

Points = NDArray[np.float64]

# What a zone's tons can be split by: crop acres, people, and the jobs in five sectors.
WEIGHTS = ("crops", "people", "farming", "mining", "construction", "manufacturing", "wholesale")


def _table(name: str) -> pd.DataFrame:
    path = Path(__file__).with_name(f"{name}.csv.gz")
    return pd.read_csv(path, dtype={"county": str, "zone": str}, keep_default_na=False)


def stored(name: str) -> Any:
    return json.loads(gzip.decompress(Path(__file__).with_name(f"{name}.json.gz").read_bytes()))


@cache
def counties() -> pd.DataFrame:
    """By FIPS code: name, state, zone, position, area in square miles, the `WEIGHTS`, and miles of rail."""
    return _table("counties").set_index("county")


@cache
def zone_names() -> dict[str, str]:
    """The Freight Analysis Framework's zones, by code."""
    return dict(_table("zones").itertuples(index=False))


@cache
def towns() -> pd.DataFrame:
    return _table("towns")


@cache
def outlines(layer: str) -> dict[str, list[Points]]:
    """The outer rings of the "counties" or the "states", by FIPS code."""
    return {code: [line(ring) for ring in rings] for code, rings in stored("outlines")[layer].items()}


def line(steps: Sequence[int]) -> Points:
    """A stored line is its first point and then each move, in thousandths of a degree."""
    return np.asarray(np.cumsum(np.reshape(steps, (-1, 2)), axis=0) / 1000)


def points(table: pd.DataFrame) -> Points:
    return table[["longitude", "latitude"]].to_numpy(dtype=float)


def in_space(where: Points) -> Points:
    """Points as x, y and z in miles. Over short distances a straight line is as long as a great circle."""
    east, north = np.radians(where).T
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(EARTH_RADIUS_MILES * np.column_stack(axes))


def miles_between(one: Points, other: Points) -> NDArray[np.float64]:
    """Great-circle miles from each of some points to each of some others."""
    from scipy.spatial.distance import cdist

    chords = cdist(in_space(one), in_space(other)) / (2 * EARTH_RADIUS_MILES)
    return np.asarray(2 * EARTH_RADIUS_MILES * np.arcsin(np.minimum(chords, 1)))
