"""Whether rectangles that are pinned to a map overlap, at any of the scales that it may be drawn at."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mkarns.gazetteer.places import Points

_LINE = 1  # pixels, on each side of a line


class Shapes(NamedTuple):
    """Rectangles, one to a row. Each keeps its size, and moves with its pin as the map's scale changes.

    In pixels: `middles` is where a centre lies at the middle scale, and `drifts` how far it moves from there to the
    largest. `arms` has two vectors for each, from its centre to the middles of adjoining sides.
    """

    middles: Points
    drifts: Points
    arms: Points

    @classmethod
    def boxes(cls, middles: Points, drifts: Points, halves: Points) -> "Shapes":
        """Upright ones. `halves` are half the width and half the height."""
        arms = np.broadcast_to(halves, middles.shape)[:, :, None] * np.eye(2)
        return cls(middles, np.broadcast_to(drifts, middles.shape), arms)

    @classmethod
    def lines(cls, starts: Points, ends: Points, drifts: Points) -> "Shapes":
        along = (ends - starts) / 2
        across = _LINE * _normals(along) / np.linalg.norm(along, axis=1, keepdims=True)
        return cls(starts + along, np.broadcast_to(drifts, along.shape), np.stack([along, across], axis=1))

    def take(self, rows: NDArray[np.bool_] | list[int]) -> "Shapes":
        return Shapes(*(part[rows] for part in self))

    def join(self, others: "Shapes") -> "Shapes":
        return Shapes(*map(np.concatenate, zip(self, others, strict=True)))

    def hit(self, others: "Shapes") -> NDArray[np.bool_]:
        """Which of these ever overlap any of the others.

        This is the separating axis test, with a pair's relative drift as a fifth arm. So it covers every scale from
        the least to the largest. Only pairs whose bounding boxes meet are put to it.
        """
        apart, drifts = self.middles[:, None] - others.middles, self.drifts[:, None] - others.drifts
        reach = np.abs(self.arms).sum(axis=1)[:, None] + np.abs(others.arms).sum(axis=1) + np.abs(drifts)
        ours, theirs = near = np.nonzero((np.abs(apart) < reach).all(axis=2))
        arms = np.concatenate([self.arms[ours], others.arms[theirs], drifts[near][:, None]], axis=1)
        axes = _normals(arms)
        distances = np.abs(axes @ apart[near][:, :, None])[:, :, 0]
        separate = (distances > np.abs(axes @ arms.transpose(0, 2, 1)).sum(axis=2)).any(axis=1)
        return np.bincount(ours[~separate], minlength=len(self.middles)) > 0


def _normals(vectors: Points) -> Points:
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)
