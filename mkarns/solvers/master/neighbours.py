"""The plans that are one unit away from another, screened by the cuts."""

from itertools import islice

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.solvers.search.search import Search

_MOST_SCREENED, _MOST_CHECKED = 2000, 20  # a check of custom constraints takes a solver


def best_neighbour(search: Search, plan: Floats) -> Floats | None:
    """Of those that add, drop or move one unit, keep the rules and are not solved yet: the one that the cuts favour."""
    first, (cuts, feasibility) = (
        search.formulation.first,
        search.pool.held.split(search.formulation.risk.probabilities),
    )
    own = np.flatnonzero(cuts.scenario >= 0)
    if not len(cuts := cuts[own[np.argsort(cuts.scenario[own], kind="stable")]]):
        return None
    scenarios, starts = np.unique(cuts.scenario, return_index=True)
    weights, heights = search.formulation.risk.mean_weights[scenarios], cuts.heights(plan)
    # The site after the last stands for none.
    slopes, charge = np.column_stack([cuts.slopes, 0 * heights]), np.append(first.charge, 0)
    givers = np.append(np.flatnonzero(plan >= 1), len(plan))
    costs = np.array(
        [
            weights @ np.maximum.reduceat(slopes + (heights - slopes[:, giver])[:, None], starts)
            - charge[giver]
            for giver in givers
        ]
    )
    order = np.argsort(costs + charge, axis=None, kind="stable")[:_MOST_SCREENED]
    sites = np.arange(len(plan))
    moves = (
        (givers[giver], taker) for giver, taker in zip(*np.unravel_index(order, costs.shape), strict=True)
    )
    plans = (plan - (sites == giver) + (sites == taker) for giver, taker in moves if giver != taker)
    plans = (other for other in plans if not (first.broken_rules(other) or feasibility.rule_out(other)))
    fresh = (other for other in plans if not search.is_solved(other))
    return next(filter(first.allows, islice(fresh, _MOST_CHECKED)), None)
