"""Rid the best plan of the units that it can do without. A solver leaves them in when they are free, or nearly."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.units import ROUNDING
from mkarns.solvers.recourse.scenario import AGREED
from mkarns.solvers.search.search import Search

_ROUNDED = 1e-12  # of the tons that a site handles


def drop_idle_units(search: Search) -> None:
    """Drop the units that the plan's own flows never use, and buy later those that it uses only later.

    Those flows still fit, so no cost rises.
    """
    assert search.best_plan is not None and search.upper_bound is not None
    plan, first = search.best_plan, search.formulation.first
    if not (plan > first.fewest).any():
        return
    used = _units_in_use(search, plan)
    owned = search.formulation.operations.owned
    spare = np.minimum.accumulate((owned(plan) - used)[::-1])[::-1].ravel()
    fewer = _shrunk(
        plan,
        np.flatnonzero(spare > 0),
        lambda other: all((owned(other) >= used).flat) and first.allows(other),
    )
    fewer = _postponed(fewer, used, first.allows)
    if (fewer != plan).any():
        cost = search.upper_bound - (first.cost(plan) - first.cost(fewer))
        with search.overtime():
            search.prefer(fewer, min(cost, search.evaluate(fewer)))


def drop_needless_units(search: Search) -> None:
    """Drop each unit without which the plan is no dearer. If the gap is still open, only free ones are tried."""
    assert search.best_plan is not None
    first, usual = search.formulation.first, search.formulation.operations.usual_cost.sum(axis=1).max()
    rounding = 8 * ROUNDING * (search.evaluate(search.best_plan) + usual)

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
        # Flows are optimal only to the engine's tolerance. Within that, the plan's own cut must show a rise.
        highest, own = search.upper_bound * (1 + AGREED) + rounding, search.evaluate(plan)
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


def _postponed(plan: Floats, used: Floats, allows: Callable[[Floats], bool]) -> Floats:
    """Units that are idle in their stage move on to the next, as far as the rules allow."""
    for stage, site in np.ndindex(used[:-1].shape):
        bought = plan.reshape(used.shape).copy()
        if (idle := min(bought[stage, site], bought[: stage + 1, site].sum() - used[stage, site])) > 0:
            bought[stage : stage + 2, site] += -idle, idle
            plan = bought.ravel() if allows(bought.ravel()) else plan
    return plan


def _units_in_use(search: Search, plan: Floats) -> Floats:
    """By stage and site: the new units that the busiest period of any scenario needs."""
    operations = search.formulation.operations
    used = np.zeros((operations.stages, len(operations.unit_capacity)))
    shape = len(operations.activities), operations.periods
    for scenario, flows in zip(search.scenarios, search.oracle.flows(plan, search.scenarios), strict=True):
        tons = sparse.csr_array((flows.tons, (flows.activity, flows.period)), shape)
        for block in operations.blocks.values():
            if (block.site >= 0).all():
                beyond = (block.now @ tons).toarray().T * (1 - _ROUNDED) - block.limit[scenario]
                each = block.working[scenario] * operations.unit_capacity[block.site]
                units = np.divide(beyond, each, out=np.zeros(each.shape), where=each > 0)
                sites = operations.stage[scenario], block.site
                used[sites] = np.maximum(used[sites], np.ceil(units.max(axis=0)))
    return np.minimum(used, operations.owned(plan))
