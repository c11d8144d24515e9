"""Benders cuts."""

import numpy as np
from attrs import evolve, frozen
from scipy import sparse

from mkarns.model.arrays import Floats, Ints, Mask
from mkarns.model.risk import Risk
from mkarns.model.units import ROUNDING
from mkarns.network.stages import StageTree

_LEAST_SHARE = 1e-8
_VIOLATED = 1e-9  # a feasibility cut's largest number is 1


@frozen(eq=False)
class Cuts:
    """Under any plan, `shares @ costs >= constant + slopes @ owned`, where `costs` are the scenarios' operating costs.

    `owned` has the units that each stage of the `tree` has at each site. A scenario sees only its own stage's.

    A cut's shares sum to 1. Only an average of cuts has more than one. A `feasibility` cut has 0 on its left side: its
    scenario has no feasible flows under a plan that violates it.

    A cut depends on neither the budget nor the probabilities, so it stays valid when they change.
    """

    tree: StageTree
    shares: sparse.csr_array
    constant: Floats
    slopes: sparse.csr_array
    feasibility: Mask

    @classmethod
    def of(
        cls,
        tree: StageTree,
        scenarios: int,
        scenario: Ints,
        constant: Floats,
        slopes: sparse.csr_array,
        feasibility: Mask | None = None,
    ) -> "Cuts":
        """Cuts that each belong to one `scenario`, out of so many."""
        count = len(scenario)
        shares = sparse.csr_array((np.ones(count), scenario, np.arange(count + 1)), (count, scenarios))
        return cls(
            tree,
            shares,
            constant,
            slopes,
            np.zeros(count, dtype=bool) if feasibility is None else feasibility,
        )

    @classmethod
    def none(cls, tree: StageTree, scenarios: int, sites: int) -> "Cuts":
        return cls.of(tree, scenarios, np.zeros(0, dtype=np.int64), np.zeros(0), sparse.csr_array((0, sites)))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, which: Ints) -> "Cuts":
        return Cuts(
            self.tree, self.shares[which], self.constant[which], self.slopes[which], self.feasibility[which]
        )

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(
            self.tree,
            sparse.vstack([self.shares, other.shares], format="csr"),
            np.concatenate([self.constant, other.constant]),
            sparse.vstack([self.slopes, other.slopes], format="csr"),
            np.concatenate([self.feasibility, other.feasibility]),
        )

    @property
    def scenario(self) -> Ints:
        """Each cut's scenario, or -1 if it has several."""
        starts = self.shares.indptr
        return np.where(np.diff(starts) == 1, self.shares.indices[starts[:-1]], -1).astype(np.int64)

    def split(self, probabilities: Floats) -> tuple["Cuts", "Cuts"]:
        """The optimality cuts, and the feasibility cuts of the scenarios that can happen."""
        if not self.feasibility.any():
            return self, Cuts.none(self.tree, len(probabilities), self.slopes.shape[1])
        binding = self.feasibility & (self.shares @ probabilities > 0)
        return self[np.flatnonzero(~self.feasibility)], self[np.flatnonzero(binding)]

    @property
    def owner(self) -> Ints:
        """By entry of `slopes`: its cut."""
        return np.repeat(np.arange(len(self)), np.diff(self.slopes.indptr))

    def by_purchase(self, slopes: sparse.csr_array | None = None) -> Floats:
        """The slopes for the units that each stage buys, which its heirs own too."""
        dense = (self.slopes if slopes is None else slopes).toarray()
        by_stage = dense.reshape(len(dense), len(self.tree), dense.shape[1] // len(self.tree)).swapaxes(0, 1)
        return self.tree.onward(by_stage).swapaxes(0, 1).reshape(dense.shape)

    def heights(self, plan: Floats) -> Floats:
        return np.asarray(self.constant + self.slopes @ self.tree.owned_by_site(plan))

    def rule_out(self, plan: Floats) -> bool:
        return bool((self.heights(plan)[self.feasibility] > _VIOLATED).any())

    def highest_cost(self, floors: Floats, most: Floats) -> float:
        """No optimality cut asks for more of any scenario than this, with at `most` so many units at each site."""
        heights = (
            self.constant + self.slopes.maximum(0) @ self.tree.owned_by_site(most) - self.shares @ floors
        )
        return float((np.repeat(heights, np.diff(self.shares.indptr)) / self.shares.data).max(initial=0))

    def least_cost(self, plan: Floats, risk: Risk, floors: Floats) -> float:
        """A lower bound on what the scenarios' costs come to under a plan. None is ever below its floor."""
        if self.feasibility.any():
            optimality, feasibility = self.split(risk.probabilities)
            return np.inf if feasibility.rule_out(plan) else optimality.least_cost(plan, risk, floors)
        scenario, heights, least = self.scenario, self.heights(plan), floors.copy()
        np.maximum.at(least, scenario[scenario >= 0], heights[scenario >= 0])
        if not len(mixed := np.flatnonzero(scenario < 0)):
            return risk.value(least)
        # What an average asks for beyond those goes to the scenario where it would raise the mean least.
        shares = self.shares[mixed]
        cheapest = np.minimum.reduceat(risk.mean_weights[shares.indices] / shares.data, shares.indptr[:-1])
        mean = risk.mean_weights @ least + (cheapest * (heights[mixed] - shares @ least)).max()
        return max(risk.value(least), float(mean))

    def average(self, weights: Floats, floors: Floats) -> "Cuts":
        """One cut. If some are feasibility cuts it is the mean of those, and so rules out a plan that they all do."""
        feasibility = bool(weights @ self.feasibility)
        weights = weights * (self.feasibility == feasibility)
        weights = weights / weights.sum()
        constant = weights @ self.constant - ROUNDING * (weights @ np.abs(self.constant))
        # A solver would not see a tiny share. It can be raised, since no cost is below its floor.
        shares = sparse.csr_array((weights @ self.shares)[None])
        raised = np.maximum(shares.data, _LEAST_SHARE)
        constant += 0 if feasibility else (raised - shares.data) @ floors[shares.indices]
        shares.data = raised
        slopes = sparse.csr_array((weights @ self.slopes)[None])
        return Cuts(self.tree, shares, np.array([constant]), slopes, np.array([feasibility]))

    def tightened(self, floors: Floats, ceilings: Floats) -> "Cuts":
        """Optimality cuts with smaller numbers, which hold for whole plans. Both limits are by scenario.

        No cost is below its floor. So one unit need never take off more than lies above that (coefficient tightening).
        And a cut stays valid when it is averaged with the floor, until its constant is down to the ceiling.
        """
        floor = self.shares @ floors
        owner, slopes = self.owner, self.slopes.copy()
        # Where a slope rises, another unit could add back what one took off.
        rises = np.bincount(owner, slopes.data > 0, len(self)) > 0
        above = self.constant - floor
        above, room = np.where(rises, above, np.maximum(above, 0)), self.shares @ ceilings - floor
        kept = room / np.maximum(above, room)
        slopes.data = np.maximum(slopes.data, np.where(rises, -np.inf, -above)[owner]) * kept[owner]
        # The constant is left as it is where it can be, since a floor that is far below it would round it.
        constant = np.where((kept < 1) | (above == 0), floor + above * kept, self.constant)
        return evolve(self, constant=constant, slopes=slopes)

    def flattened(self, which: Mask, useful: Floats) -> "Cuts":
        """These entries of `slopes` become 0. All that they could take off with the `useful` units comes off now."""
        gone, left = self.slopes.copy(), self.slopes.copy()
        gone.data, left.data = np.minimum(gone.data, 0) * which, np.where(which, 0, left.data)
        left.eliminate_zeros()
        return evolve(self, constant=self.constant + gone @ useful, slopes=left)
