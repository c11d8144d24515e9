"""Rid the best plan of the units that it can do without. A solver leaves them in when they are free, or nearly."""

from collections.abc import Callable, Iterable

import numpy as np

from mkarns.model.arrays import Floats
from mkarns.model.flows import in_scenario
from mkarns.model.units import ROUNDING
from mkarns.network.stages import StageTree
from mkarns.solvers.recourse.interface import AGREED
from mkarns.solvers.search.search import Search

_ROUNDED = 1e-12  # of the tons that a site handles


def drop_idle_units(search: Search) -> None:
    """Drop the units that the plan's own flows never use, and buy later those that it uses only later.

    Those flows still fit, so no cost rises, unless a user's terms reward the units themselves.
    """
    assert search.best_plan is not None and search.upper_bound is not None
    plan, first = search.best_plan, search.formulation.first
    if not (plan > first.fewest).any() or search.formulation.recourse.rewarded.any():
        return
    used = _units_in_use(search, plan)
    owned = search.formulation.recourse.owned
    spare = first.tree.onward(owned(plan) - used, np.minimum).ravel()
    fewer = _shrunk(
        plan,
        np.flatnonzero(spare > 0),
        lambda other: all((owned(other) >= used).flat) and first.allows(other),
    )
    fewer = _postponed(first.tree, fewer, used, first.allows)
    if (fewer != plan).any():
        cost = search.upper_bound - (first.cost(plan) - first.cost(fewer))
        with search.overtime():
            search.prefer(fewer, min(cost, search.evaluate(fewer)))


def drop_needless_units(search: Search) -> None:
    """Drop each unit without which the plan is no dearer. If the gap is still open, only free ones are tried."""
    assert search.best_plan is not None
    first, usual = search.formulation.first, search.formulation.recourse.usual_cost.sum(axis=1).max()
    rounding = 8 * ROUNDING * (abs(search.evaluate(search.best_plan)) + usual)

    def is_proven_dearer(plan: Floats) -> bool:
        """Rounding can put the best plan's flows a little below its cuts, so the higher of the two counts."""
        best = search.best_plan
        assert best is not None
        return bool(search.estimate(plan) > max(search.evaluate(best), search.estimate(best)) + rounding)

    def will_do(plan: Floats) -> bool:
        assert search.upper_bound is not None
        # The cuts rule most plans out, and only the rest need their scenarios solved.
        if is_proven_dearer(plan) or not first.allows(plan):
            return False
        # Flows are optimal only to a recourse solver's tolerance. Within that, the plan's own cut must show a rise.
        highest, own = search.upper_bound + search.size * AGREED + rounding, search.evaluate(plan)
        if own > highest or is_proven_dearer(plan):
            return False
        search.prefer(plan, search.upper_bound)
        return True

    _shrunk(search.best_plan, np.flatnonzero(search.proven | (first.charge == 0)), will_do)


def _shrunk(plan: Floats, sites: Iterable[int], will_do: Callable[[Floats], bool]) -> Floats:
    """Take units from the `sites` until no single one can go. Steps double while they succeed."""
    sites, before = list(sites), None
    while before is not plan:
        before = plan
        for site in sites:
            step = 1.0
            while (step := min(step, plan[site])) >= 1:
                fewer = plan - step * (np.arange(len(plan)) == site)
                plan, step = (fewer, 2 * step) if will_do(fewer) else (plan, step // 2)
    return plan


def _postponed(tree: StageTree, plan: Floats, used: Floats, allows: Callable[[Floats], bool]) -> Floats:
    """Units that are idle in their stage move on to those that follow it, as far as the rules allow."""
    for stage, site in np.ndindex(used.shape):
        bought = plan.reshape(used.shape)
        if stage in tree.leaves or not bought[stage, site]:
            continue
        owned = tree.owned(bought)
        if (idle := min(bought[stage, site], owned[stage, site] - used[stage, site])) > 0:
            owned[stage, site] -= idle
            plan = later if allows(later := tree.bought(owned).ravel()) else plan
    return plan


def _units_in_use(search: Search, plan: Floats) -> Floats:
    """By stage and site: the new units that the busiest period of any scenario needs, to stay below any step.

    Every project counts as used.
    """
    recourse = search.formulation.recourse
    used = np.zeros((len(recourse.tree), len(recourse.unit_capacity)))
    used[:, len(search.formulation.first.pairs) - len(search.formulation.first.projects) :] = 1
    for scenario, flows in zip(search.scenarios, search.oracle.flows(plan, search.scenarios), strict=True):
        for block in recourse.blocks.values():
            if (block.site >= 0).all():
                share, steps = np.ones(len(block.site)), block.steps
                np.minimum.at(share, steps.row[steps.above > 0], steps.above[steps.above > 0])
                beyond = (
                    flows.weighed(block.now, recourse.periods).T * (1 - _ROUNDED) / share
                    - block.limit[scenario]
                )
                each = block.working[scenario] * recourse.unit_capacity[block.site]
                units = np.divide(beyond, each, out=np.zeros(each.shape), where=each > 0)
                sites = recourse.stage[scenario], block.site
                used[sites] = np.maximum(used[sites], np.ceil(units.max(axis=0)))
    return np.minimum(used, recourse.owned(plan))


def require_bounded(search: Search) -> None:
    """Raise if the best plan buys as many units as the search would look at, for a reward that they earn."""
    assert search.best_plan is not None
    first, recourse = search.formulation.first, search.formulation.recourse
    at_the_cap = (
        (search.best_plan >= first.useful) & (first.most > first.useful) & (first.fewest < first.useful)
    )
    if len(sites := np.flatnonzero(at_the_cap & (first.in_each_stage(recourse.rewarded) > 0))):
        flows = zip(search.scenarios, search.oracle.flows(search.best_plan, search.scenarios), strict=True)
        charges = [(cost, label, at) for at, own in flows for label, cost in own.charges.items()]
        _, label, scenario = min(charges, default=(0, "", search.scenarios[0]))
        raise in_scenario(
            search.formulation.scenarios[scenario],
            f"{f'the charge {label!r}' if label else 'a term'} is unbounded: {first.name(int(sites[0]))} still pays "
            f"after {search.best_plan[sites[0]]:,.0f} units; give a budget or a max_new",
        )
