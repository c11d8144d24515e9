"""Where to split a box of plans.

Neighbouring ports are near-ties: a fraction that is branched away from one just moves next door. So the candidates
are an asset's totals over clusters of ports, from the whole river down to one port. With stages, they are
totals of what one stage owns.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import linkage

from mkarns.model.arrays import Floats, Ints
from mkarns.model.first_stage.purchases import FirstStage
from mkarns.network.stages import StageTree
from mkarns.solvers.master.relaxation import Box, Group, Relaxation, Start, Vertex

WHOLE = 1e-6
_MOST_TRIALS = 8

Part = tuple[Box, Vertex | None]


class Fractions(NamedTuple):
    """The groups whose sums are not whole, the most promising first, and those sums."""

    groups: Ints
    sums: Floats


class Brancher:
    """Pseudo-cost branching: a group is tried when it is first met, and then judged by its mean gain in bound."""

    def __init__(
        self, first: FirstStage, relaxation: Relaxation, solve: Callable[[Box, Start | None], Vertex | None]
    ) -> None:
        self._first, self._relaxation, self._solve = first, relaxation, solve
        self._groups, self._priority = _groups(first, relaxation)
        columns, starts = np.concatenate(self._groups), np.cumsum([0, *map(len, self._groups)])
        self._sums = sparse.csr_array((np.ones(len(columns)), columns, starts))
        self._numbers = {group: number for number, group in enumerate(self._groups)}
        self._gains = np.zeros((2, len(self._groups)))  # per unit moved, down and up
        self._trials = np.zeros(len(self._groups))

    def fractions(self, box: Box, vertex: Vertex) -> Fractions | None:
        """None at a whole plan. Groups with equal sums mostly differ in empty sites, so only the first is kept."""
        sums = self._sums @ vertex.values[: self._sums.shape[1]]
        # A solver's tolerance may leave a sum just outside its box, and to split the box there would change nothing.
        for group, (low, high) in box.items():
            if (number := self._numbers.get(group)) is not None and not low <= sums[number] <= high:
                sums[number] = min(max(sums[number], low), high)
        fraction = np.abs(sums - np.round(sums))
        groups = np.flatnonzero(fraction > WHOLE)
        groups = groups[np.argsort(-self._priority[groups] * np.sqrt(fraction[groups]), kind="stable")]
        groups = groups[np.sort(np.unique(np.round(sums[groups], 9), return_index=True)[1])]
        return Fractions(groups, sums[groups]) if len(groups) else None

    def split(
        self, box: Box, start: Start | None, bound: float, fractions: Fractions, enough: float
    ) -> list[Part]:
        """The box's two parts, solved. A gain above `enough` is worth no more than that."""
        groups, sums = fractions
        moves, tried = np.array([sums % 1, -sums % 1]), {}

        def gains_of(choice: int) -> Floats:
            group, total = groups[choice], sums[choice]
            parts = either_side(box, self._groups[group], math.floor(total), math.ceil(total))
            tried[choice] = [(part, self._solve(part, start)) for part in parts]
            gains = np.array([max(at.bound - bound, 0) if at else 2 * enough for _, at in tried[choice]])
            self._gains[:, group] += gains / np.maximum(moves[:, choice], 0.05)
            self._trials[group] += 1
            return gains

        gains = self._gains[:, groups] / np.maximum(self._trials[groups], 1) * moves
        for choice in np.flatnonzero(self._trials[groups] == 0)[:_MOST_TRIALS]:
            gains[:, choice] = gains_of(choice)
        best = int(np.argmax(np.clip(gains / enough, 1e-6, 1).prod(axis=0)))
        if best not in tried:
            gains_of(best)
        return tried[best]

    def open_or_shut(self, box: Box, vertex: Vertex) -> list[Box]:
        """The box's two parts, if a port owns whole units while its opening is a fraction that rounds to 0."""
        first, relaxation = self._first, self._relaxation
        opened = relaxation.opened.reshape(first.shape[0], -1)
        sites = relaxation.owned[first.openings.sites].reshape(*opened.shape, first.shape[2])
        for stage, port in np.ndindex(opened.shape):
            by_then, owned = _group(opened[first.tree.paths[stage], port]), _group(sites[stage, port])
            if vertex.values[list(by_then)].sum() < 0.5 < vertex.values[list(owned)].sum():
                return [*_within(box, owned, -math.inf, 0), *_within(box, by_then, 1, math.inf)]
        return []


def either_side(box: Box, group: Group, at_most: float, at_least: float) -> list[Box]:
    return [*_within(box, group, -math.inf, at_most), *_within(box, group, at_least, math.inf)]


def _within(box: Box, group: Group, at_least: float, at_most: float) -> list[Box]:
    """The part of a box in which a group's sum lies between two limits, unless there is none."""
    low, high = box.get(group, (-math.inf, math.inf))
    low, high = max(low, at_least), min(high, at_most)
    return [{**box, group: (low, high)}] if low <= high else []


def _group(columns: Ints) -> Group:
    return tuple(sorted(set(columns.tolist())))


def _halving(tree: StageTree) -> Floats:
    """By stage: 1 where half of the discounted years are left, 1/2 at a quarter or three, and so on.

    A fraction that is barred from one of many short stages only moves to the next. So the years are bisected.
    """
    share = tree.weights / tree.weights.sum()
    left, halving = tree.onward(share), np.full(len(tree), 1e-9)
    for depth in reversed(range(30)):
        parts = 2.0 ** (depth + 1)
        has_boundary = np.floor(left * parts * (1 - 1e-12)) > np.floor(np.maximum(left - share, 0) * parts)
        halving[has_boundary] = 2.0**-depth
    return halving


def _groups(first: FirstStage, relaxation: Relaxation) -> tuple[list[Group], Floats]:
    """The groups of columns whose sums must be whole. Wide clusters of dear assets come first."""
    # A free site could make any sum whole at no cost, and branching on that sum would never end.
    counts = first.at_ports((first.price > 0) & (relaxation.owned != relaxation.nothing))
    ports = np.flatnonzero(counts.any(axis=(0, 2)))
    clusters, widths = [[port] for port in ports], [0.0] * len(ports)
    if len(clusters) > 1:
        for one, other, width, _ in linkage(first.positions[ports], "average"):
            clusters.append(clusters[int(one)] + clusters[int(other)])
            widths.append(width)
    widest, dearest = max(widths, default=0) or 1, first.price.max(initial=0) or 1
    columns, prices, stages = first.at_ports(relaxation.owned), first.at_ports(first.price), len(first.tree)
    halving = _halving(first.tree)
    singles = np.setdiff1d(relaxation.integers, relaxation.opened)
    priorities: dict[Group, float] = {(column,): 1.0 for column in singles.tolist()}
    for cluster, width in zip(clusters, widths, strict=True):
        for asset, stage in np.ndindex(len(first.assets), stages):
            if len(own := np.compress(counts[stage, cluster, asset], cluster)):
                price = (prices[stage, own, asset].mean() / dearest + 1e-3) * halving[stage]
                priorities[_group(columns[stage, own, asset])] = (width / widest + 0.02) * price
    # Whether a project is built by each stage, and whether a port is open.
    priorities |= {(column,): 3.0 for column in relaxation.owned[first.is_project].tolist()}
    opened = relaxation.opened.reshape(stages, -1)
    priorities |= {
        _group(opened[first.tree.paths[stage], port]): 2.0 for stage, port in np.ndindex(opened.shape)
    }
    return list(priorities), np.array(list(priorities.values()))
