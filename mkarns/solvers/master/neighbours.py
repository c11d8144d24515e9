"""The plans that are one unit away from another, screened by the cuts."""

from itertools import islice

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.curves import Curves
from mkarns.solvers.search.search import Search

_MOST_SCREENED, _MOST_CHECKED = 2000, 20  # a check of custom constraints takes a solver
_MOST_WORK = 1e8  # cuts, times the moves that each of them judges


def best_neighbour(search: Search, plan: Floats) -> Floats | None:
    """Of those that add, drop or move one unit, keep the rules and are not solved yet: the one that the cuts favour."""
    first, risk = search.formulation.first, search.formulation.risk
    straight, feasibility = search.pool.held.split(risk.probabilities)
    givers = np.append(np.flatnonzero(plan >= 1), len(plan))  # the site after the last stands for none
    cuts = Curves.of(straight[np.flatnonzero(straight.scenario >= 0)]) + search.oracle.curves
    if not len(
        cuts := _highest(cuts, plan, _MOST_WORK / len(givers) / (len(plan) + 1) / len(search.scenarios))
    ):
        return None
    scenarios, starts = np.unique(cuts.straight.scenario, return_index=True)
    heights, charge, sites = cuts.heights(plan), np.append(first.charge, 0), np.arange(len(plan))
    more, fewer = (np.column_stack([cuts.rises(plan, step), 0 * heights]) for step in (1, -1))
    sees = first.tree.paths[risk.stage[cuts.straight.scenario]]  # by cut and stage

    def after_taking(giver: int) -> Floats:
        """By site: the least cost if the giver's unit goes there. One that only changes stages stays for some cuts."""
        rises = more + fewer[:, [giver]]
        if giver < len(plan):
            stage, pair = divmod(giver, len(first.pairs))
            rises[:, pair : len(plan) : len(first.pairs)] *= ~(sees & sees[:, [stage]])
        highest = np.maximum.reduceat(rises + heights[:, None], starts)
        return np.asarray(risk.mean_weights[scenarios] @ highest + charge - charge[giver])

    costs = np.array([after_taking(giver) for giver in givers])
    order = np.argsort(costs, axis=None, kind="stable")[:_MOST_SCREENED]
    moves = (
        (givers[giver], taker) for giver, taker in zip(*np.unravel_index(order, costs.shape), strict=True)
    )
    plans = (plan - (sites == giver) + (sites == taker) for giver, taker in moves if giver != taker)
    plans = (other for other in plans if not (first.broken_rules(other) or feasibility.rule_out(other)))
    fresh = (other for other in plans if not search.is_solved(other))
    return next(filter(first.allows, islice(fresh, _MOST_CHECKED)), None)


def _highest(cuts: Curves, plan: Floats, most: float) -> Curves:
    """Scenario by scenario: at `most` so many of its cuts, the highest at the plan."""
    order = np.lexsort((-cuts.heights(plan), scenario := cuts.straight.scenario))
    rank = np.arange(1, len(order) + 1) - np.searchsorted(scenario[order], scenario[order])
    return cuts[order[rank <= most]]
