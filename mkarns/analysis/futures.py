"""The futures that perfect information would tell apart. A future is a path, with one scenario for each stage."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from mkarns.model.arrays import Floats, Ints
from mkarns.model.risk import Risk
from mkarns.network.stages import StageTree

MOST_FUTURES = 100


class Futures(NamedTuple):
    """Each one's `scenarios` and probability. `by_rank` says that they are not every combination."""

    scenarios: list[list[int]]
    probabilities: Floats
    by_rank: bool

    def risk(self, of_scenarios: Risk) -> Risk:
        """How their costs become one figure. As in the objective, the CVaR is of the scenarios and not of the path."""
        _, path = np.unique(
            [of_scenarios.stage[future[-1]] for future in self.scenarios], return_inverse=True
        )
        chances = np.bincount(path, self.probabilities).astype(float)
        return Risk(
            self.probabilities / chances[path], of_scenarios.weight, of_scenarios.level, path, chances
        )


def futures(tree: StageTree, risk: Risk, costs: Floats) -> Futures:
    """The stages' scenarios are independent. If that makes too many futures, a dear stage follows a dear one."""
    stages = [np.flatnonzero(risk.stage == stage) for stage in range(len(tree))]
    if len(stages) > 1:
        stages = [own[risk.probabilities[own] > 0] for own in stages]
    leaves = [leaf for leaf in tree.leaves if tree.chances[leaf]]
    paths = [[stages[stage] for stage in tree.path_to(leaf)] for leaf in leaves]
    if by_rank := len(stages) > 1 and sum(math.prod(map(len, path)) for path in paths) > MOST_FUTURES:
        paths = [[own[np.argsort(costs[own], kind="stable")] for own in path] for path in paths]
    parts = [(_by_rank if by_rank else _every)(path, risk.probabilities) for path in paths]
    chances = [tree.chances[leaf] * part.probabilities for leaf, part in zip(leaves, parts, strict=True)]
    return Futures([future for part in parts for future in part.scenarios], np.concatenate(chances), by_rank)


def _every(stages: list[Ints], probabilities: Floats) -> Futures:
    combined = [list(map(int, future)) for future in product(*stages)]
    return Futures(combined, np.array([probabilities[future].prod() for future in combined]), False)


def _by_rank(stages: list[Ints], probabilities: Floats) -> Futures:
    """Every stage is at the same quantile of its cost, so each scenario keeps its probability."""
    reached = [np.cumsum(probabilities[own]) for own in stages]
    edges = np.unique(np.round(np.concatenate([[0.0], *reached]), 12))
    combined = [
        [
            int(own[np.searchsorted(sums[:-1], (low + high) / 2)])
            for own, sums in zip(stages, reached, strict=True)
        ]
        for low, high in pairwise(edges)
    ]
    return Futures(combined, np.diff(edges), True)
